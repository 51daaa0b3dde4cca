"""Risks: averages of the quantile function under a non-negative weight."""

from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erf

from jdisp import interval
from jdisp.bands import Band, Steps
from jdisp.base import numerics
from jdisp.base.pytree import is_traced
from jdisp.interval import Interval
from jdisp.measures import catalogue, parameters
from jdisp.measures.tangents import Distortion, distortion_of, hinge
from jdisp.measures.term import Term


class Risk(Term):
    """The integral of w(p) Q(p), for a weight w >= 0 that integrates to 1."""

    family = catalogue.SIZE

    def antiderivative(self, p: Array) -> Array:
        raise NotImplementedError

    def span(self) -> tuple[Any, Any]:
        """Where the weight is positive, though it may round to 0."""
        return 0.0, 1.0

    def focus(self) -> tuple[Any, Any]:
        return self.span()

    def evaluate(self, steps: Steps) -> Array:
        return numerics.clamp(self._integrate(steps)[0], *steps.extent)

    def enclose(self, band: Band) -> Interval:
        (low, low_size), (high, high_size) = self._integrate(band.lowest), self._integrate(band.highest)
        found = Interval(low, high)
        return Interval(interval.widen(found, low_size).lower, interval.widen(found, high_size).upper)

    def _integrate(self, steps: Steps) -> tuple[Array, Array]:
        """The integral, and the size of the numbers that it sums."""
        counts = jnp.diff(jnp.clip(steps.edges, *self.span())) > 0
        values = jnp.where(counts, steps.values, 0)
        finite = numerics.finite_or(values)
        total = jnp.sum(jnp.diff(self.antiderivative(steps.edges)) * finite)
        unbounded = jnp.sum(jnp.where(jnp.isinf(values), values, 0))
        return jnp.where(jnp.isinf(unbounded), unbounded, total), jnp.max(jnp.abs(finite))

    def tangent(self) -> Distortion | None:
        return distortion_of(self.antiderivative)


class Mean(Risk):
    """The expected loss.

    >>> float(Mean().estimate([0, 1, 2, 5]))
    2.0
    """

    summary = "The average loss."

    def antiderivative(self, p: Array) -> Array:
        return p

    def tangent(self) -> Distortion | None:
        return hinge(1.0, 1.0)


class CVaR(Risk):
    """The mean of the worst 1 - beta of losses. An atom at the boundary is split.

    >>> round(float(CVaR(0.75).estimate([0, 1, 2, 3, 4])), 4)
    3.8
    """

    summary = "The average of the worst losses: cvar(0.9) is over the worst 10%."
    beta: Any
    rules: ClassVar = {"beta": parameters.TAIL_START}

    def antiderivative(self, p: Array) -> Array:
        return jnp.maximum(p - self.beta, 0) / (1 - self.beta)

    def span(self) -> tuple[Any, Any]:
        return self.beta, 1.0

    def tangent(self) -> Distortion | None:
        return hinge(1 - self.beta, 1 / (1 - self.beta))


class VaRInterval(Risk):
    """The mean of the quantiles from `lo` to `hi`."""

    summary = "The average loss between two quantiles."
    lo: Any
    hi: Any
    rules: ClassVar = {"lo": parameters.SHARE, "hi": parameters.SHARE}

    def __post_init__(self) -> None:
        super().__post_init__()
        if not is_traced(self) and not np.all(self.lo < self.hi):
            raise ValueError(
                f"VaRInterval needs lo < hi, not {self.lo} and {self.hi}. For one, use Quantile."
            )

    def antiderivative(self, p: Array) -> Array:
        return (jnp.clip(p, self.lo, self.hi) - self.lo) / (self.hi - self.lo)

    def span(self) -> tuple[Any, Any]:
        return self.lo, self.hi

    def tangent(self) -> Distortion | None:
        lo, hi = self.lo, self.hi
        if hi == 1:
            return CVaR(lo).tangent()
        return Distortion(lambda s: np.clip((s - (1 - hi)) / (hi - lo), 0, 1))


class SmoothedQuantile(Risk):
    """The mean of the quantiles under the weight exp(-((u - p) / width)^2), normalised on [0, 1]."""

    summary = "A local average of quantiles near p."
    p: Any
    width: Any = 0.01
    rules: ClassVar = {"p": parameters.SHARE, "width": parameters.POSITIVE}

    def antiderivative(self, p: Array) -> Array:
        start, stop = erf(-self.p / self.width), erf((1 - self.p) / self.width)
        return (erf((p - self.p) / self.width) - start) / (stop - start)

    def focus(self) -> tuple[Any, Any]:
        return max(self.p - 3 * self.width, 0), min(self.p + 3 * self.width, 1)


class QuantileWeighted(Risk):
    """The mean of the quantiles under the weight (power + 1) p^power."""

    summary = "An average that weighs worse losses more."
    power: Any = 1.0
    rules: ClassVar = {"power": parameters.NON_NEGATIVE}

    def antiderivative(self, p: Array) -> Array:
        return numerics.power(p, self.power + 1)

    def tangent(self) -> Distortion | None:
        k = self.power
        if k == 0:
            return Mean().tangent()
        return Distortion(lambda s: 1 - (1 - s) ** (k + 1), lambda s: (k + 1) * (1 - s) ** k)
