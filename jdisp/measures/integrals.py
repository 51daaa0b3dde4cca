"""Integrals of a user's own weight and map, over the quantiles or over the CDF."""

from collections.abc import Callable, Sequence
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jdisp import interval
from jdisp.bands import Band, Steps
from jdisp.bands.thresholds import blurred
from jdisp.base import checks, numerics
from jdisp.base.pytree import Pytree, static
from jdisp.interval import Interval
from jdisp.measures import catalogue, parameters
from jdisp.measures.functions import frozen, function_name
from jdisp.measures.maps import IDENTITY, Map
from jdisp.measures.parameters import Number
from jdisp.measures.tangents import Distortion, distortion_of, hinge
from jdisp.measures.term import Term
from jdisp.runtime.devices import in_float64

_CHECK_POINTS = 1025


class Weight(Pytree):
    """A weight w(p) on [0, 1], given by an antiderivative so that it is integrated exactly.

    Args:
      antiderivative: W with W' = w, written with `jax.numpy`. A jump in W is not allowed.
      sign_changes: Every p at which w changes sign.
      increasing: Whether w never falls. If so, `auto` and `betting` can bound its integral more tightly.

    Raises:
      ValueError: If a grid of values contradicts these claims. Passing that check does not prove them.

    The function is traced at once, so a later change to a variable that it reads does not change this weight.

    >>> float(QuantileIntegral(Weight(lambda p: p**2, increasing=True)).estimate([0, 4]))
    3.0
    """

    antiderivative: Callable[[Array], Array] = static()
    sign_changes: Sequence[float] = static(default=())
    increasing: bool = static(default=False)
    _trend: int = static(default=0, init=False, repr=False)
    _masses: tuple[float, float] = static(default=(0.0, 0.0), init=False, repr=False)
    _signs: tuple[float, ...] = static(default=(), init=False, repr=False)  # Between the sign changes.
    _span: tuple[float, float] = static(default=(0.0, 1.0), init=False, repr=False)

    def __post_init__(self) -> None:
        self._store("antiderivative", frozen(self.antiderivative))
        changes = np.sort(
            parameters.checked("A weight", "sign_changes", self.sign_changes, parameters.SHARE), None
        )
        self._store("sign_changes", tuple(changes.tolist()))
        grid = np.linspace(0, 1, _CHECK_POINTS)
        pieces = np.linspace([0, *changes], [*changes, 1], _CHECK_POINTS).T
        with in_float64():
            whole, *parts = np.asarray(self.antiderivative(jnp.asarray(np.vstack([grid, pieces]))))
        if not np.isfinite(whole).all():
            raise ValueError("A weight's antiderivative must be finite on all of [0, 1].")
        noise, rises = 1e-12 * np.abs(whole).max(), np.diff(parts)
        if np.any((rises.max(axis=1) > noise) & (rises.min(axis=1) < -noise)):
            raise ValueError(
                f"This weight changes sign at more points than sign_changes={self.sign_changes}."
            )
        if self.increasing and np.diff(whole, 2).min() < -noise:
            raise ValueError("This weight falls somewhere, so it cannot be declared increasing.")
        self._store("_trend", int(rises.max() > noise) - int(rises.min() < -noise))
        masses = np.array([part[-1] - part[0] for part in parts])
        self._store(
            "_masses", tuple(_as_meant(masses[side].sum(), noise / 100) for side in (masses > 0, masses < 0))
        )
        self._store("_signs", tuple(np.sign(masses).tolist()))
        self._store("_span", _span_of(self.antiderivative))

    def cell_masses(self, edges: Array) -> Array:
        """The integral over each cell, none of which holds a sign change.

        A mass that round-off has hidden or turned still counts against an infinite loss, so it gets its sign back.
        """
        masses = jnp.diff(self.antiderivative(edges))
        starts, widths = jax.lax.stop_gradient((edges[:-1], jnp.diff(edges)))
        middles = starts + widths / 2
        slopes = jnp.where(widths > 0, jax.jvp(self.antiderivative, (middles,), (widths,))[1], 0)
        signs = jnp.asarray(self._signs, edges.dtype)[
            jnp.searchsorted(jnp.array([*self.sign_changes, 2.0]), middles)
        ]
        counts = (widths > 0) & (edges[1:] > self._span[0]) & (starts < self._span[1])
        least = jnp.maximum(jnp.abs(slopes), counts * jnp.finfo(edges.dtype).tiny)
        return jnp.where(masses * signs > 0, masses, jnp.where(signs == 0, slopes, signs * least))

    def __setstate__(self, state: dict[str, object]) -> None:
        # A pickle holds only the function's name, so what was checked of it must be checked again.
        vars(self).update(state)
        self.__post_init__()

    def __str__(self) -> str:
        return function_name(self.antiderivative, "weight")


def _span_of(antiderivative: Callable[[Array], Array]) -> tuple[float, float]:
    """The outermost points at which the weight is seen not to be 0."""
    near_ends = np.geomspace(1e-12, 0.5, _CHECK_POINTS)
    grid = np.r_[np.linspace(0, 1, _CHECK_POINTS)[1:-1], near_ends, 1 - near_ends]
    with in_float64():
        slopes = np.asarray(jax.jvp(antiderivative, (jnp.asarray(grid),), (jnp.ones(len(grid)),))[1])
    return float(np.min(grid, where=slopes != 0, initial=1)), float(
        np.max(grid, where=slopes != 0, initial=0)
    )


def _as_meant(mass: float, noise: float) -> float:
    """A weight that sums to 1 + 2e-16 was meant to sum to 1, and must not carry a range past the support."""
    short = float(f"{mass:.6g}")
    return short if abs(short - mass) <= noise else float(mass)


class QuantileIntegral(Term):
    """The integral of w(p) map(Q(p)) over [0, 1]. With no weight, that is the expectation of map(loss).

    Q is the loss's quantile function. The `Weight` may have either sign, and the `Map` must be as declared on
    the whole support.

    >>> second_moment = QuantileIntegral(map=Map.polynomial([0, 0, 1]))
    >>> float(second_moment.estimate([1, 3]))
    5.0
    """

    weight: Weight | None = None
    map: Map | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.weight, Weight | None) and isinstance(self.map, Map | None)):
            raise ValueError("QuantileIntegral takes a jdisp.Weight and a jdisp.Map, not bare functions.")

    def trend(self) -> int:
        return (self.weight._trend if self.weight else 1) * (self.map or IDENTITY)._trend

    def evaluate(self, steps: Steps) -> Array:
        masses = jnp.diff(self.weight.antiderivative(steps.edges)) if self.weight else steps.masses
        values = (self.map or IDENTITY)(steps.values)
        total = jnp.sum(numerics.times(masses, values))
        return numerics.clamp(total, *self._range(Interval(jnp.min(values), jnp.max(values))))

    def enclose(self, band: Band) -> Interval:
        cuts = jnp.array(self.weight.sign_changes if self.weight else (), band.floor.dtype)
        lowest, highest = band.cells(cuts)
        masses = self.weight.cell_masses(lowest.edges) if self.weight else lowest.masses
        values = (self.map or IDENTITY)._enclose_values(Interval(lowest.values, highest.values))
        return interval.weighted_sum(masses, values)

    def limits(self, support: Interval) -> Interval:
        return self._range((self.map or IDENTITY)._enclose_values(support))

    def _range(self, values: Interval) -> Interval:
        """Not widened, so that a function of this measure is never taken beyond it."""
        positive, negative = self.weight._masses if self.weight else (1.0, 0.0)
        return interval.add(interval.scale(positive, values), interval.scale(negative, values))

    def tangent(self) -> Distortion | None:
        if self.map or not self.weight:
            return None if self.map else hinge(1.0, 1.0)
        turns = tuple(1 - p for p in self.weight.sign_changes)
        return distortion_of(self.weight.antiderivative, concave=self.weight.increasing, turns=turns)


class CdfIntegral(Term):
    """The integral of map(F(x)) dx over a finite range of losses, `between=(low, high)`.

    F is the loss's CDF, so the `Map` must be as declared on [0, 1].

    >>> mean = CdfIntegral(Map.decreasing(lambda f: 1 - f), between=(0, 4))
    >>> float(mean.estimate([1, 3]))
    2.0
    """

    map: Map
    between: tuple[float, float] = static()

    def __post_init__(self) -> None:
        if not isinstance(self.map, Map):
            raise ValueError("CdfIntegral takes a jdisp.Map, not a bare function.")
        parameters.checked("CdfIntegral", "between", self.between, parameters.FINITE)
        self._store("between", checks.support(self.between))

    def trend(self) -> int:
        return -self.map._trend

    def evaluate(self, steps: Steps) -> Array:
        values, length = self.map(steps.edges), self.between[1] - self.between[0]
        total = jnp.sum(numerics.times(self._widths(steps.values), values))
        return numerics.clamp(total, length * jnp.min(values), length * jnp.max(values))

    def enclose(self, band: Band) -> Interval:
        return interval.weighted_sum(self._widths(band.points), self.map._enclose_values(band.cdf_steps))

    def limits(self, support: Interval) -> Interval:
        whole = self.map._enclose_values(Interval(jnp.zeros(()), jnp.ones(())))
        return interval.scale(self.between[1] - self.between[0], whole)

    def _widths(self, points: ArrayLike) -> Array:
        return jnp.diff(jnp.pad(jnp.clip(points, *self.between), 1, constant_values=self.between))


class Cdf(Term):
    """The chance of a loss of at most x. On a band, an array of x gives ends of its shape.

    A loss that differs from x only by what may be round-off counts on whichever side widens each end, and as
    equal to x in the estimate. One that equals x, or is the float32 nearest to it, costs no width.

    >>> round(float(Cdf(0.1).estimate([0.0, 1.1 - 1.0, 0.2, 0.3])), 4)
    0.5
    """

    summary = "The share of examples whose loss is at most x."
    family = catalogue.SIZE
    x: Number
    rules: ClassVar = {"x": parameters.FINITE}

    def surely_within(self, losses: ArrayLike) -> Array | np.ndarray:
        """Whether each loss is at most x whatever its round-off. For NumPy and JAX arrays of any shape.

        >>> Cdf(0.1).surely_within(np.array([0.1, 1.1 - 1.0, 0.2])).tolist()
        [True, False, False]
        """
        return blurred(losses).surely_at_most(self.x)

    def perhaps_within(self, losses: ArrayLike) -> Array | np.ndarray:
        """Whether each loss is at most x, or may be above it only by round-off.

        >>> Cdf(0.1).perhaps_within(np.array([0.1, 1.1 - 1.0, 0.2])).tolist()
        [True, True, False]
        """
        return blurred(losses).perhaps_at_most(self.x)

    def trend(self) -> int:
        return -1

    def evaluate(self, steps: Steps) -> Array:
        is_below = steps.values <= self.x
        doubtful = steps.expect(jnp.asarray(self.perhaps_within(steps.values)) & ~is_below)
        return jnp.minimum(steps.edges[jnp.sum(is_below)] + doubtful, 1)

    def enclose(self, band: Band) -> Interval:
        return band.cdf(self.x)

    def limits(self, support: Interval) -> Interval:
        return Interval(0.0, 1.0)
