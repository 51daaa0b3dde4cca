"""Integrals of a user's own weight and map, over the quantiles or over the CDF."""

from collections.abc import Sequence
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jdisp import interval
from jdisp.bands import Band, Steps
from jdisp.base import checks, numerics
from jdisp.base.pytree import Pytree, static
from jdisp.interval import Interval
from jdisp.measures import catalogue, parameters, thresholds
from jdisp.measures.maps import IDENTITY, Function, Map, function_name, traceable
from jdisp.measures.tangents import Distortion, distortion_of, hinge
from jdisp.measures.term import Term

_CHECK_POINTS = 1025


class Weight(Pytree):
    """A weight w(p) on [0, 1], given by an antiderivative so that it is integrated exactly.

    Args:
      antiderivative: W with W' = w, written with `jax.numpy`. A jump in W is not allowed.
      sign_changes: Every p at which w changes sign.
      increasing: Whether w never falls. If so, `auto` and `betting` can bound its integral more tightly.

    Raises:
      ValueError: If a grid of values contradicts these claims. Passing that check does not prove them.
    """

    antiderivative: Function = static()
    sign_changes: Sequence[float] = static(default=())
    increasing: bool = static(default=False)
    _trend: int = static(default=0, init=False, repr=False)

    def __post_init__(self) -> None:
        changes = np.sort(
            parameters.checked("A weight", "sign_changes", self.sign_changes, parameters.SHARE), None
        )
        self._store("sign_changes", tuple(changes.tolist()))
        grid = np.linspace(0, 1, _CHECK_POINTS)
        pieces = np.linspace([0, *changes], [*changes, 1], _CHECK_POINTS).T
        with jax.enable_x64(), jax.core.eval_context():
            whole, *parts = np.asarray(
                jax.vmap(traceable(self.antiderivative))(jnp.asarray(np.vstack([grid, pieces])))
            )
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

    def __str__(self) -> str:
        return function_name(self.antiderivative, "weight")


class QuantileIntegral(Term):
    """The integral of w(p) map(Q(p)) over [0, 1]. With no weight, that is the expectation of map(loss).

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
        return jnp.sum(numerics.times(masses, (self.map or IDENTITY)(steps.values)))

    def enclose(self, band: Band) -> Interval:
        cuts = jnp.array(self.weight.sign_changes if self.weight else (), band.floor.dtype)
        lowest, highest = band.cells(cuts)
        masses = jnp.diff(self.weight.antiderivative(lowest.edges)) if self.weight else lowest.masses
        values = (self.map or IDENTITY)._enclose_values(Interval(lowest.values, highest.values))
        if self.weight:
            # A weight may round to 0 in its antiderivative and still count against an infinite loss.
            middles = jax.lax.stop_gradient(lowest.edges[:-1] + lowest.masses / 2)
            slopes = jax.jvp(self.weight.antiderivative, (middles,), (jax.lax.stop_gradient(lowest.masses),))[
                1
            ]
            masses = jnp.where((masses == 0) & (lowest.masses > 0), slopes, masses)
        return interval.weighted_sum(masses, values)

    def limits(self, support: Interval) -> Interval:
        nothing = jnp.zeros(0, jnp.result_type(*support, float))
        return self.enclose(Band(jnp.stack(support), nothing, nothing))

    def tangent(self) -> Distortion | None:
        if self.map or not self.weight:
            return None if self.map else hinge(1.0, 1.0)
        turns = tuple(1 - p for p in self.weight.sign_changes)
        return distortion_of(self.weight.antiderivative, concave=self.weight.increasing, turns=turns)


class CdfIntegral(Term):
    """The integral of map(F(x)) dx over a finite range of losses, `between=(low, high)`.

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
        return jnp.sum(numerics.times(self._widths(steps.values), self.map(steps.edges)))

    def enclose(self, band: Band) -> Interval:
        return interval.weighted_sum(self._widths(band.points), self.map._enclose_values(band.cdf_steps))

    def limits(self, support: Interval) -> Interval:
        whole = self.map._enclose_values(Interval(jnp.zeros(()), jnp.ones(())))
        return interval.scale(self.between[1] - self.between[0], whole)

    def _widths(self, points: Array) -> Array:
        return jnp.diff(jnp.pad(jnp.clip(points, *self.between), 1, constant_values=self.between))


class Cdf(Term):
    """The chance of a loss of at most x.

    >>> round(float(Cdf(2).estimate([1, 2, 2, 2, 3])), 4)
    0.8
    """

    summary = "The share of examples whose loss is at most x."
    family = catalogue.SIZE
    x: Any
    rules: ClassVar = {"x": parameters.FINITE}

    def surely_within(self, losses: ArrayLike) -> Array | np.ndarray:
        """Whether each loss is at most x whatever its round-off. For NumPy and JAX arrays of any shape."""
        return thresholds.sides(losses, self.x).surely

    def perhaps_within(self, losses: ArrayLike) -> Array | np.ndarray:
        """Whether each loss is at most x, or may be above it only by round-off."""
        return thresholds.sides(losses, self.x).perhaps

    def trend(self) -> int:
        return -1

    def evaluate(self, steps: Steps) -> Array:
        is_below = steps.values <= self.x
        return steps.edges[jnp.sum(is_below)] + steps.expect(self.perhaps_within(steps.values) & ~is_below)

    def enclose(self, band: Band) -> Interval:
        points = jnp.asarray(band.points)
        surely, perhaps = thresholds.sides(points, self.x)
        # The support's ends are declared, not computed.
        lower = jnp.where(points[-1] <= self.x, 1, band.cdf_steps.lower[jnp.sum(surely[1:-1]) + 1])
        return Interval(lower, band.cdf_steps.upper[jnp.sum(perhaps[1:]) + jnp.any(perhaps)])

    def limits(self, support: Interval) -> Interval:
        return Interval(0.0, 1.0)
