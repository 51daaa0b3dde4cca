"""Single quantiles: of the loss, and of the largest or least of k losses."""

from types import ModuleType
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp.bands import Band, Steps
from jdisp.base.pytree import is_traced
from jdisp.interval import Interval
from jdisp.measures import catalogue, parameters
from jdisp.measures.parameters import Number
from jdisp.measures.term import Term


class SingleQuantile(Term):
    """The least loss x with F(x) >= `level()`. Its bound is a step function of the levels."""

    def level(self) -> Number:
        raise NotImplementedError

    def limits(self, support: Interval) -> Interval:
        return support

    def focus(self) -> tuple[float, float]:
        return float(self.level()), float(self.level())

    def evaluate(self, steps: Steps) -> Array:
        # A level such as 3/10 must find the third of ten points, however either was rounded.
        return steps.quantile(self.level() * (1 - 2 * float(jnp.finfo(steps.edges.dtype).eps)))

    def enclose(self, band: Band) -> Interval:
        return band.quantile(self.level())


class Quantile(SingleQuantile):
    """The p-quantile, or value at risk: the least x with P(X <= x) >= p, for 0 < p < 1.

    It does not interpolate. With enough rows its bounds are finite on any support.

    >>> round(float(Quantile(0.5).estimate([4, 1, 3, 2])), 4)
    2.0
    """

    summary = "The loss that a share p of examples stay at or below."
    family = catalogue.SIZE
    p: Number
    rules: ClassVar = {"p": parameters.PROBABILITY}

    def level(self) -> Number:
        return self.p


class MaxQuantile(SingleQuantile):
    """The p-quantile of the largest of k independent losses: Q(p^(1/k)).

    Q is the loss's quantile function, k is a whole number of at least 1, and 0 < p < 1.

    >>> round(float(MaxQuantile(2, 0.5).estimate([1, 2, 3, 4])), 4)
    3.0
    """

    summary = "The p-quantile of the largest of k losses."
    family = catalogue.AMONG_K
    k: Number
    p: Number
    rules: ClassVar = {"k": parameters.COUNT, "p": parameters.PROBABILITY}

    def level(self) -> Number:
        return self.p ** (1 / self.k)


class MinQuantile(SingleQuantile):
    """The p-quantile of the least of k independent losses: Q(1 - (1 - p)^(1/k)).

    Q is the loss's quantile function, k is a whole number of at least 1, and 0 < p < 1.

    >>> round(float(MinQuantile(3, 0.5).estimate([1, 2, 3, 4])), 4)
    1.0
    """

    summary = "The p-quantile of the least of k losses."
    family = catalogue.AMONG_K
    k: Number
    p: Number
    rules: ClassVar = {"k": parameters.COUNT, "p": parameters.PROBABILITY}

    def level(self) -> Number:
        xp: ModuleType = jnp if is_traced(self) else np
        return -xp.expm1(xp.log1p(-self.p) / self.k)
