"""Measures across groups: each takes a measure m, reads it in every group, and gives one number."""

from collections.abc import Hashable, Iterator
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from jdisp import interval
from jdisp.base.pytree import static
from jdisp.interval import Interval
from jdisp.measures import boxes, parameters
from jdisp.measures.algebra import Measure
from jdisp.measures.group_weights import group_weights, shares_of
from jdisp.measures.scope import EACH, POOLED, Only, Part, Scope, index_of, other_end


class OfMeasure(Measure):
    m: Measure

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.m, Measure):
            raise ValueError(f"{type(self).__name__} takes a measure, such as jdisp.Mean(), not {self.m!r}.")


class Overall(OfMeasure):
    """m over all rows, whatever their groups. `Mean() - Overall(Mean())` is each group's excess."""

    def interval_in(self, scope: Scope) -> Interval:
        return self.m.interval_in(scope.at(POOLED))

    def estimate_in(self, scope: Scope) -> Any:
        return self.m.estimate_in(scope.at(POOLED))

    def parts(self, end: str, place: Any) -> Iterator[Part]:
        return self.m.parts(end, POOLED)


class AcrossGroups(OfMeasure):
    """A subclass combines one value a group, and encloses that over one interval a group."""

    _is_monotone: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if hasattr(self, "weights"):
            self._store("weights", group_weights(type(self).__name__, self.weights))

    def _combine(self, values: Array, groups: tuple[Hashable, ...]) -> Array:
        raise NotImplementedError

    def _combine_intervals(self, box: Interval, groups: tuple[Hashable, ...]) -> Interval:
        raise NotImplementedError

    def interval_in(self, scope: Scope) -> Interval:
        return self._combine_intervals(self._by_group(self.m.interval_in, scope), scope.groups)

    def estimate_in(self, scope: Scope) -> Any:
        return self._combine(self._by_group(self.m.estimate_in, scope), scope.groups)

    def parts(self, end: str, place: Any) -> Iterator[Part]:
        return self.m.directed_parts(self._is_monotone, end, EACH)

    def _by_group(self, evaluate: Any, scope: Scope) -> Any:
        if not scope.groups:
            raise ValueError(f"{self} compares groups, so it needs a dict of bands or samples, one a group.")
        return jax.tree.map(lambda x: jnp.broadcast_to(x, len(scope.groups)), evaluate(scope.at(EACH)))


class GroupMean(AcrossGroups):
    """The weighted mean of m over the groups.

    `weights` is a dict by group, or a list in the groups' order, and is scaled to sum to 1. It must be chosen
    without looking at the sample. By default all groups weigh the same. JAX sorts the keys of a dict that is
    passed to `jit`, so prefer a dict of weights there.
    """

    weights: Any = None
    _is_monotone: ClassVar[bool] = True

    def _combine(self, values: Array, groups: tuple[Hashable, ...]) -> Array:
        shares = shares_of(self.weights, groups)
        return jnp.sum(shares * jnp.where(shares > 0, values, 0))

    def _combine_intervals(self, box: Interval, groups: tuple[Hashable, ...]) -> Interval:
        found = interval.weighted_sum(shares_of(self.weights, groups), box)
        return interval.within(found, Interval(jnp.min(box.lower), jnp.max(box.upper)))


class GroupMax(AcrossGroups):
    """m in the group where it is largest."""

    _is_monotone: ClassVar[bool] = True

    def _combine(self, values: Array, groups: tuple[Hashable, ...]) -> Array:
        return jnp.max(values)

    def _combine_intervals(self, box: Interval, groups: tuple[Hashable, ...]) -> Interval:
        return Interval(jnp.max(box.lower), jnp.max(box.upper))


class MaxGap(AcrossGroups):
    """The largest difference in m between two groups."""

    def _combine(self, values: Array, groups: tuple[Hashable, ...]) -> Array:
        return jnp.max(values) - jnp.min(values)

    def _combine_intervals(self, box: Interval, groups: tuple[Hashable, ...]) -> Interval:
        return boxes.largest_gap(box)


class Gap(AcrossGroups):
    """m in group a less m in group b. Use `abs(gap)`, `gap ** 2` or any `Map` of it for other distances."""

    a: Hashable = static()
    b: Hashable = static()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.a == self.b:
            raise ValueError(f"Gap compares two different groups, but both are {self.a!r}.")

    def _combine(self, values: Array, groups: tuple[Hashable, ...]) -> Array:
        return values[index_of(self.a, groups)] - values[index_of(self.b, groups)]

    def _combine_intervals(self, box: Interval, groups: tuple[Hashable, ...]) -> Interval:
        a, b = index_of(self.a, groups), index_of(self.b, groups)
        return interval.subtract(Interval(box.lower[a], box.upper[a]), Interval(box.lower[b], box.upper[b]))

    def parts(self, end: str, place: Any) -> Iterator[Part]:
        yield from self.m.parts(end, Only(self.a))
        yield from self.m.parts(other_end(end), Only(self.b))


class GroupVariance(AcrossGroups):
    """The weighted variance of m between the groups. `weights` is as for `GroupMean`."""

    weights: Any = None

    def _combine(self, values: Array, groups: tuple[Hashable, ...]) -> Array:
        return boxes.variance(shares_of(self.weights, groups), values)

    def _combine_intervals(self, box: Interval, groups: tuple[Hashable, ...]) -> Interval:
        return boxes.enclose_variance(shares_of(self.weights, groups), box)


class CVaRFairness(AcrossGroups):
    """The mean of m in the worst-off 1 - alpha of the groups, by weight, less its mean in all of them."""

    alpha: Any
    weights: Any = None
    rules: ClassVar = {"alpha": parameters.TAIL_START}

    def _combine(self, values: Array, groups: tuple[Hashable, ...]) -> Array:
        return boxes.excess_of_tail(shares_of(self.weights, groups), self.alpha, values)

    def _combine_intervals(self, box: Interval, groups: tuple[Hashable, ...]) -> Interval:
        return boxes.enclose_excess_of_tail(shares_of(self.weights, groups), self.alpha, box)


def reads_other_rows(measure: Measure) -> bool:
    """Whether the measure, read in one group, depends on rows outside it."""
    nodes = jax.tree.leaves(measure, is_leaf=lambda node: isinstance(node, OfMeasure))
    return any(isinstance(node, OfMeasure) for node in nodes)
