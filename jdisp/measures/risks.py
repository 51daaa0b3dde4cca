"""Risks: averages of the quantile function under a non-negative weight."""

from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erf

from jdisp import interval
from jdisp.bands import Band, Steps
from jdisp.base import numerics
from jdisp.base.pytree import is_built_in, is_traced
from jdisp.interval import Interval
from jdisp.measures import catalogue, parameters
from jdisp.measures.parameters import Number
from jdisp.measures.tangents import Distortion, distortion_of, hinge
from jdisp.measures.term import Term

_CHECK_POINTS, _NOISE = 1025, 1e-12


class Risk(Term):
    """The integral of w(p) Q(p) over [0, 1], where Q is the loss's quantile function. Subclass it for your own.

    A subclass gives `antiderivative`, of a weight w >= 0 that integrates to 1, and declares its parameters as
    annotated fields. With a one-line `summary`, expressions know it by its name in snake case. Its methods must
    depend on nothing but its fields.

    >>> class BestOf(Risk):
    ...     k: float
    ...     def antiderivative(self, p):
    ...         return 1 - (1 - p) ** self.k
    >>> print(BestOf(2), BestOf(2).estimate([0, 4]))
    best_of(2) 1.0
    """

    family = catalogue.SIZE

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # What a parent said of its own weight is not true of a new one.
        for name in ("span", "focus", "tangent"):
            first = next(vars(base) for base in cls.__mro__ if vars(base).keys() & {name, "antiderivative"})
            if name not in first:
                setattr(cls, name, getattr(Risk, name))

    def __post_init__(self) -> None:
        super().__post_init__()
        if is_built_in(type(self)) or is_traced(self) or any(map(np.ndim, jax.tree.leaves(self))):
            return
        with jax.enable_x64(), jax.core.eval_context():
            values = np.asarray(self.antiderivative(jnp.linspace(0, 1, _CHECK_POINTS)))
        if not (abs(values[-1] - values[0] - 1) <= _NOISE and np.diff(values).min() >= -_NOISE):
            raise ValueError(
                f"The antiderivative of {self} must never fall, and must rise by 1 from p = 0 to p = 1. "
                "For any other weight, use jdisp.QuantileIntegral."
            )

    def antiderivative(self, p: Array) -> Array:
        """W with W' = w, for each entry of p. It is continuous, and written with `jax.numpy`."""
        raise NotImplementedError

    def limits(self, support: Interval) -> Interval:
        return support

    def span(self) -> tuple[Number, Number]:
        """Where the weight is positive, though it may round to 0."""
        return 0.0, 1.0

    def focus(self) -> tuple[float, float]:
        start, stop = self.span()
        return float(start), float(stop)

    def evaluate(self, steps: Steps) -> Array:
        return numerics.clamp(self._integrate(steps)[0], *steps.extent)

    def enclose(self, band: Band) -> Interval:
        (low, low_size), (high, high_size) = self._integrate(band.lowest), self._integrate(band.highest)
        found = Interval(low, high)
        return Interval(interval.widen(found, low_size).lower, interval.widen(found, high_size).upper)

    def _integrate(self, steps: Steps) -> tuple[Array, Array]:
        """The integral, and the size of the numbers that it sums."""
        counts = jnp.diff(jnp.clip(steps.edges, *self.span())) > 0
        total = jnp.sum(
            jnp.diff(self.antiderivative(steps.edges))
            * numerics.finite_or(jnp.where(counts, steps.values, 0))
        )
        # The values are in order, so the first and the last that count say all about their size.
        index = jnp.arange(len(counts))
        ends = steps.values[
            jnp.stack([jnp.min(jnp.where(counts, index, index[-1])), jnp.max(index * counts)])
        ]
        unbounded = jnp.sum(jnp.where(jnp.isinf(ends), ends, 0))
        return jnp.where(jnp.isinf(unbounded), unbounded, total), jnp.max(jnp.abs(ends))

    def tangent(self) -> Distortion | None:
        return distortion_of(self.antiderivative)


class Mean(Risk):
    """The expected loss, E X.

    Its upper bound is finite only if the support has a top, and its lower bound only if it has a foot.

    >>> round(float(Mean().estimate([0, 1, 2, 5])), 4)
    2.0
    """

    summary = "The average loss."

    def antiderivative(self, p: Array) -> Array:
        return p

    def tangent(self) -> Distortion | None:
        return hinge(1.0, 1.0)


class CVaR(Risk):
    """The mean of the worst 1 - beta of losses: the mean of the quantile function over [beta, 1].

    0 <= beta < 1. An atom at the boundary is split. The upper bound is finite only if the support has a top.

    >>> round(float(CVaR(0.75).estimate([0, 1, 2, 3, 4])), 4)
    3.8
    """

    summary = "The average of the worst losses: cvar(0.9) is over the worst 10%."
    beta: Number
    rules: ClassVar = {"beta": parameters.TAIL_START}

    def antiderivative(self, p: Array) -> Array:
        return jnp.maximum(p - self.beta, 0) / (1 - self.beta)

    def span(self) -> tuple[Number, Number]:
        return self.beta, 1.0

    def tangent(self) -> Distortion | None:
        return hinge(1 - float(self.beta), 1 / (1 - float(self.beta)))


class VaRInterval(Risk):
    """The mean of the quantile function over [lo, hi], for 0 <= lo < hi <= 1.

    With hi < 1 and enough rows, its upper bound is finite even if the support has no top.

    >>> round(float(VaRInterval(0.25, 0.75).estimate([1, 2, 3, 100])), 4)
    2.5
    """

    summary = "The average loss between two quantiles."
    lo: Number
    hi: Number
    rules: ClassVar = {"lo": parameters.SHARE, "hi": parameters.SHARE}

    def __post_init__(self) -> None:
        super().__post_init__()
        if not is_traced(self) and not np.all(self.lo < self.hi):
            raise ValueError(
                f"VaRInterval needs lo < hi, not {self.lo} and {self.hi}. For one, use Quantile."
            )

    def antiderivative(self, p: Array) -> Array:
        return (jnp.clip(p, self.lo, self.hi) - self.lo) / (self.hi - self.lo)

    def span(self) -> tuple[Number, Number]:
        return self.lo, self.hi

    def tangent(self) -> Distortion | None:
        lo, hi = self.lo, self.hi
        if hi == 1:
            return CVaR(lo).tangent()
        return Distortion(lambda s: np.clip((s - (1 - hi)) / (hi - lo), 0, 1), straight=True)


class SmoothedQuantile(Risk):
    """The mean of the quantiles Q(u) under the weight exp(-((u - p) / width)^2), normalised on [0, 1].

    0 <= p <= 1 and width > 0. The weight is positive everywhere, so finite bounds need a finite support.

    >>> round(float(SmoothedQuantile(0.5).estimate([1, 2, 3, 4])), 4)
    2.5
    """

    summary = "A local average of quantiles near p."
    p: Number
    width: Number = 0.01
    rules: ClassVar = {"p": parameters.SHARE, "width": parameters.POSITIVE}

    def antiderivative(self, p: Array) -> Array:
        start, stop = erf(-self.p / self.width), erf((1 - self.p) / self.width)
        return (erf((p - self.p) / self.width) - start) / (stop - start)

    def focus(self) -> tuple[float, float]:
        return max(float(self.p - 3 * self.width), 0), min(float(self.p + 3 * self.width), 1)


class QuantileWeighted(Risk):
    """The mean of the quantiles Q(u) under the weight (power + 1) u^power, for power >= 0.

    At a whole power, it is the expected largest of power + 1 independent losses.

    >>> round(float(QuantileWeighted(1).estimate([0, 4])), 4)
    3.0
    """

    summary = "An average that weighs worse losses more."
    power: Number = 1.0
    rules: ClassVar = {"power": parameters.NON_NEGATIVE}

    def antiderivative(self, p: Array) -> Array:
        return numerics.power(p, self.power + 1)

    def tangent(self) -> Distortion | None:
        k = self.power
        if k == 0:
            return Mean().tangent()
        return Distortion(lambda s: 1 - (1 - s) ** (k + 1), lambda s: (k + 1) * (1 - s) ** k)
