"""Risks: averages of the quantile function under a non-negative weight."""

from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erf

from jdisp import interval
from jdisp.bands import Band, Steps
from jdisp.base import checks, numerics
from jdisp.base.pytree import is_built_in, is_traced
from jdisp.interval import Interval
from jdisp.measures import catalogue, parameters
from jdisp.measures.formulas import batch_ranks
from jdisp.measures.parameters import Number
from jdisp.measures.tangents import Distortion, distortion_of, hinge
from jdisp.measures.term import Term
from jdisp.runtime.devices import in_float64
from jdisp.sample.sample import LOSS

_CHECK_POINTS, _NOISE, _SINGLE_NOISE = 1025, 1e-12, 1e-6
_LEAST_SEEN_WEIGHT = 1e-9  # As a share of all. Round-off could hide a smaller one.


class Risk(Term):
    """The integral of w(p) Q(p) over [0, 1], where Q is the loss's quantile function. Subclass it for your own.

    A subclass gives `antiderivative`, of a weight w >= 0 that integrates to 1, and declares its parameters as
    annotated fields, which may be arrays. With a one-line `summary`, expressions know it by its name in snake case.
    Its methods must depend on nothing but its fields.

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
        self._check()

    def _check(self) -> None:
        super()._check()
        if is_built_in(type(self)) or is_traced(self) or any(batch_ranks(self)):
            return
        # A grid that was normalised in float32 adds up to 1 only in that precision.
        is_single = any(getattr(leaf, "dtype", None) == np.float32 for leaf in jax.tree.leaves(self))
        noise = _SINGLE_NOISE if is_single else _NOISE
        with in_float64():
            # jax 0.10 cannot take one NumPy array in two precisions, so any are copied.
            own = jax.tree.map(lambda leaf: np.array(leaf) if np.ndim(leaf) else leaf, self)
            values = np.asarray(own.antiderivative(jnp.linspace(0, 1, _CHECK_POINTS)))
        if not (abs(values[-1] - values[0] - 1) <= noise and np.diff(values).min() >= -noise):
            raise ValueError(
                f"The antiderivative of {self} must never fall, and must rise by 1 from p = 0 to p = 1. "
                "For any other weight, use jdisp.QuantileIntegral."
            )

    def antiderivative(self, p: Array) -> Array:
        """W with W' = w, for each entry of p. It is continuous, and written with `jax.numpy`."""
        raise NotImplementedError

    def _formula_on(self, x: Array) -> object:
        if jnp.shape(values := self.antiderivative(x)) != x.shape:
            raise ValueError(f"The antiderivative of {type(self).__name__} must give one number for each p.")
        return values, self.span(), self.limits(Interval(x[0], x[1]))

    def limits(self, support: Interval) -> Interval:
        """The loss's support says nothing of another variable."""
        return support if self.reads == LOSS else super().limits(support)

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
        weights = jnp.where(counts, jnp.diff(self.antiderivative(steps.edges)), 0)
        total = numerics.dot(weights, numerics.finite_or(steps.values))
        # The values are in order, so the first and the last that count say all about their size.
        index = jnp.arange(len(counts))
        ends = steps.values[
            jnp.stack([jnp.min(jnp.where(counts, index, index[-1])), jnp.max(index * counts)])
        ]
        unbounded = jnp.sum(jnp.where(jnp.isinf(ends), ends, 0))
        size = numerics.sum_magnitude(jnp.max(jnp.abs(ends)), jnp.sum(counts))
        return jnp.where(jnp.isinf(unbounded), unbounded, total), size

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


class SpectralRisk(Risk):
    """The mean of the quantiles under a weight that is `weights[j]` on the j-th of equal cells of [0, 1].

    The weights are at least 0, and are scaled to add up to 1. If they never fall, this is a coherent spectral risk
    measure (Acerbi, 2002), and gets tighter bounds. Estimates and bounds on a band have gradients in the weights.

    >>> round(float(SpectralRisk([1, 3]).estimate([0, 4])), 4)
    3.0
    """

    summary = (
        "An average under a grid of weights, from the best losses to the worst: spectral_risk([1, 2, 4])."
    )
    weights: Sequence[float] | np.ndarray | Array
    rules: ClassVar = {"weights": parameters.NON_NEGATIVE}

    def __post_init__(self) -> None:
        if (
            self.weights is None
            or isinstance(self.weights, Mapping)
            or not jnp.ndim(checks.as_array(self.weights))
        ):
            raise ValueError(
                f"SpectralRisk takes a list of weights, such as [1, 2, 4], not {self.weights!r}."
            )
        super().__post_init__()

    def _check(self) -> None:
        super()._check()
        if not is_traced(self):
            totals = np.sum(np.asarray(self.weights, float), axis=-1)
            if not np.all((totals > 0) & np.isfinite(totals)):
                raise ValueError("SpectralRisk's weights must have a positive and finite sum.")

    def antiderivative(self, p: Array) -> Array:
        weights = jnp.asarray(self.weights, jnp.result_type(p, float))
        totals = jnp.cumsum(jnp.pad(weights, (1, 0)))
        # Traced weights are unchecked, and a negative one would make the bound false.
        shares = jnp.where(jnp.all(weights >= 0), totals / totals[-1], jnp.nan)
        return jnp.interp(p, np.arange(len(totals)) / len(weights), shares)

    def span(self) -> tuple[Number, Number]:
        xp: ModuleType = jnp if is_traced(self) else np
        counts = xp.asarray(self.weights) > 0
        return xp.argmax(counts) / len(counts), (len(counts) - xp.argmax(counts[::-1])) / len(counts)

    def _integrate(self, steps: Steps) -> tuple[Array, Array]:
        total, size = super()._integrate(steps)
        # Steps outside the span add nothing, but they would if their weights rose from 0.
        is_outside = jnp.diff(jnp.clip(steps.edges, *self.span())) == 0
        masses = jnp.diff(self.antiderivative(jax.lax.stop_gradient(steps.edges)))
        values = numerics.finite_or(jnp.where(is_outside, steps.values, 0))
        return total + jnp.sum((masses - jax.lax.stop_gradient(masses)) * values), size

    def tangent(self) -> Distortion | None:
        shares = np.asarray(self.weights, float)[::-1] / np.sum(np.asarray(self.weights, float))
        cells, is_concave = len(shares), np.all(np.diff(shares) <= 0)
        if is_concave and np.all((shares == shares[0]) | (shares == 0)):
            corner = np.count_nonzero(shares) / cells
            return hinge(corner, 1 / corner)

        def slope(s: np.ndarray) -> np.ndarray:
            return cells * shares[np.clip(np.ceil(s * cells).astype(int) - 1, 0, cells - 1)]

        return Distortion(
            lambda s: np.interp(s, np.arange(cells + 1) / cells, np.cumsum(np.r_[0, shares])),
            slope if is_concave else None,
            straight=bool(np.min(shares[np.asarray(self.weights)[::-1] > 0]) >= _LEAST_SEEN_WEIGHT),
        )
