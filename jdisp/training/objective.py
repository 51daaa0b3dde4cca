"""What training minimises: the bounds that the levels would give if the losses were the pilots'."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jdisp.bands import Band, band_from_sorted
from jdisp.base import numerics
from jdisp.base.pytree import Pytree, static
from jdisp.crossing import padded_log_crossing_probability
from jdisp.interval import Interval
from jdisp.measures import Measure, SmoothedQuantile
from jdisp.measures.scope import EACH, Scope


class Problem(NamedTuple):
    """Populations whose levels are trained together. Each array's first axis runs over them.

    Levels are held as `floors`, with axes (population, edge, rank): a ceiling as the floor that it mirrors,
    whose small numbers float32 can hold.
    """

    pilots: Array
    n: Array
    log_delta: Array
    floors: Array
    in_use: Array


class _SmoothBand(Band):
    """A single quantile has no slope in the levels, so a smoothed one stands in for it."""

    def quantile(self, p: ArrayLike) -> Interval[Array]:
        return Interval(*jnp.vectorize(lambda one: tuple(SmoothedQuantile(one).bound_on(self)))(p))


class Objective(Pytree):
    """The sum of the wanted upper ends, less the wanted lower ends. Groups come first, then all rows."""

    measures: tuple[Measure, ...]
    support: tuple[float, float]
    ends: tuple[tuple[str, ...], ...] = static()
    places: tuple[str, ...] = static()
    groups: tuple[Hashable, ...] = static()
    edges: tuple[str, ...] = static()

    def value(self, problem: Problem, floors: Array, *, smooth: bool = False) -> Array:
        """With `smooth`, a stand-in that has a slope wherever the value itself has steps."""

        def band_of(pilot: Array, n: Array, own: Array, in_use: Array) -> Any:
            floor, ceiling = self._levels(n, own, in_use)
            unused = jnp.where(jnp.arange(len(pilot)) < n, 0, jnp.ones_like(pilot))
            levels = (
                unused if floor is None else floor,
                jnp.ones_like(pilot) if ceiling is None else ceiling,
            )
            band = band_from_sorted(pilot, *levels, self.support)
            return _SmoothBand(band.points, band.floor, band.ceiling) if smooth else band

        bands = jax.vmap(band_of)(problem.pilots, problem.n, floors, problem.in_use)

        def read(term: Any, place: str) -> Interval:
            if place == EACH:
                return jax.vmap(term.bound_on)(jax.tree.map(lambda rows: rows[: len(self.groups)], bands))
            return term.bound_on(jax.tree.map(lambda rows: rows[-1], bands))

        total = jnp.zeros((), floors.dtype)
        for measure, ends, place in zip(self.measures, self.ends, self.places, strict=True):
            found = measure.interval_in(Scope(read, self.groups, place))
            for end in ends:
                signed = jnp.sum(found.upper if end == "upper" else -found.lower)
                total += numerics.finite_or(signed) if smooth else signed
        return total

    def log_deltas(self, problem: Problem, floors: Array) -> Array:
        """For each population, the log of the chance that its levels are crossed."""

        def log_delta(n: Array, own: Array, in_use: Array) -> Array:
            if len(self.edges) == 1:  # A ceiling alone is crossed as often as the floor that it mirrors.
                return padded_log_crossing_probability(own[0] * in_use[0], None, n)
            return padded_log_crossing_probability(*self._levels(n, own, in_use), n)

        return jax.vmap(log_delta)(problem.n, floors, problem.in_use)

    def _levels(self, n: Array, floors: Array, in_use: Array) -> tuple[Any, Any]:
        rank = jnp.arange(floors.shape[1])
        by_edge = dict(zip(self.edges, floors * in_use[:, None], strict=True))
        if "ceiling" in by_edge:
            by_edge["ceiling"] = 1 - by_edge["ceiling"][jnp.maximum(n - 1 - rank, 0)]
        floor, ceiling = (
            jnp.where(rank < n, by_edge[edge], 1) if edge in by_edge else None
            for edge in ("floor", "ceiling")
        )
        return floor, ceiling
