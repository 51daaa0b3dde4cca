"""Measures across groups: each takes a measure m, reads it in every group, and gives one number."""

from collections.abc import Callable, Hashable
from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from jdisp import interval
from jdisp.base import numerics
from jdisp.base.pytree import static
from jdisp.interval import Interval
from jdisp.measures import boxes, catalogue, parameters
from jdisp.measures.algebra import Measure, Reading, readings
from jdisp.measures.direction import Better
from jdisp.measures.group_weights import Weights, group_weights, shares_of
from jdisp.measures.parameters import Number
from jdisp.measures.scope import (
    ANY_GROUPS,
    EACH,
    POOLED,
    GroupNames,
    Only,
    Place,
    Scope,
    Value,
    index_of,
    other_end,
)


class OfMeasure(Measure):
    family = catalogue.ACROSS_GROUPS
    m: Measure

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.m, Measure):
            raise ValueError(f"{type(self).__name__} takes a measure, such as jdisp.Mean(), not {self.m!r}.")

    @property
    def better(self) -> Better:
        return self.m.better


class Overall(OfMeasure):
    """m over all rows, whatever their groups. `Mean() - Overall(Mean())` is each group's excess.

    With a dict of bands or samples, pass all rows together as `overall`.

    >>> from jdisp import Mean
    >>> float(Overall(Mean()).estimate({"a": [1, 3], "b": [8]}, overall=[1, 3, 8]))
    4.0
    """

    summary = "m over all rows, whatever their group."

    def interval_in(self, scope: Scope[Interval]) -> Interval:
        return self.m.interval_in(scope.at(POOLED))

    def estimate_in(self, scope: Scope[Array]) -> Array:
        return self.m.estimate_in(scope.at(POOLED))

    def _readings(self, end: str, place: Place) -> list[Reading]:
        return [(self.m, end, POOLED)]


class AcrossGroups(OfMeasure):
    """A subclass combines one value a group, and encloses that over one interval a group.

    One that `compares_groups` has no meaning in fewer than two. Its bound is then `limits`, since the groups
    that it was not given may be anything.
    """

    compares_groups: ClassVar[bool] = False
    _is_monotone: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if hasattr(self, "weights"):
            self._store("weights", group_weights(type(self).__name__, self.weights))

    def combine(self, values: Array, groups: GroupNames) -> Array:
        """The measure, from m's value in each group."""
        raise NotImplementedError

    def combine_intervals(self, box: Interval, groups: GroupNames) -> Interval:
        """Its least and greatest values, when m in each group is within that entry of the box."""
        raise NotImplementedError

    def limits(self, each: Interval) -> Interval:
        """What holds for any two or more groups, with any weights, if m lies within `each` in all of them."""
        return Interval(-jnp.inf, jnp.inf) if self.compares_groups else each

    @property
    def better(self) -> Better:
        return self.m.better if self._is_monotone else None

    def interval_in(self, scope: Scope[Interval]) -> Interval:
        if scope.groups is ANY_GROUPS:
            return self.limits(self.m.interval_in(scope))
        if self.compares_groups and len(scope.groups) == 1:
            lower, upper = self._by_group(self.m.interval_in, scope.without_data())
            return Interval(
                *(jnp.asarray(end, lower.dtype) for end in self.limits(Interval(lower[0], upper[0])))
            )
        return self.combine_intervals(self._by_group(self.m.interval_in, scope), scope.groups)

    def estimate_in(self, scope: Scope[Array]) -> Array:
        return self.combine(self._by_group(self.m.estimate_in, scope), scope.groups)

    def _readings(self, end: str, place: Place) -> list[Reading]:
        return readings(self.m, self._is_monotone, end, EACH)

    def _by_group(self, evaluate: Callable[[Scope[Value]], Value], scope: Scope[Value]) -> Value:
        if not scope.groups:
            raise ValueError(f"{self} compares groups, so it needs a dict of bands or samples, one a group.")
        return jax.tree.map(lambda x: jnp.broadcast_to(x, len(scope.groups)), evaluate(scope.at(EACH)))


class GroupMean(AcrossGroups):
    """The weighted mean of m over the groups: the sum of w_g m_g.

    `weights` is a dict by group, or a list in the groups' order, and is scaled to sum to 1. It must be chosen
    without looking at the sample. By default all groups weigh the same. JAX sorts the keys of a dict that is
    passed to `jit`, so prefer a dict of weights there.

    >>> from jdisp import Mean
    >>> round(float(GroupMean(Mean(), [2, 1, 1]).estimate({"a": [1, 3], "b": [4], "c": [8]})), 4)
    4.0
    """

    summary = "The average of m over the groups."
    weights: Weights = None
    _is_monotone: ClassVar[bool] = True

    def combine(self, values: Array, groups: GroupNames) -> Array:
        shares = shares_of(self.weights, groups)
        return jnp.sum(shares * jnp.where(shares > 0, values, 0))

    def combine_intervals(self, box: Interval, groups: GroupNames) -> Interval:
        found = interval.weighted_sum(shares_of(self.weights, groups), box)
        return interval.within(found, Interval(jnp.min(box.lower), jnp.max(box.upper)))


class GroupMax(AcrossGroups):
    """m in the group where it is largest, among the groups that are given.

    >>> from jdisp import Mean
    >>> round(float(GroupMax(Mean()).estimate({"a": [1, 3], "b": [4], "c": [8]})), 4)
    8.0
    """

    summary = "m in the group where it is largest."
    _is_monotone: ClassVar[bool] = True

    def combine(self, values: Array, groups: GroupNames) -> Array:
        return jnp.max(values)

    def combine_intervals(self, box: Interval, groups: GroupNames) -> Interval:
        return Interval(jnp.max(box.lower), jnp.max(box.upper))


class GroupMin(AcrossGroups):
    """m in the group where it is least, among the groups that are given.

    >>> from jdisp import Mean
    >>> round(float(GroupMin(Mean()).estimate({"a": [1, 3], "b": [4], "c": [8]})), 4)
    2.0
    """

    summary = "m in the group where it is least."
    _is_monotone: ClassVar[bool] = True

    def combine(self, values: Array, groups: GroupNames) -> Array:
        return jnp.min(values)

    def combine_intervals(self, box: Interval, groups: GroupNames) -> Interval:
        return Interval(jnp.min(box.lower), jnp.min(box.upper))


class MaxGap(AcrossGroups):
    """The largest difference in m between two groups: max m_g - min m_g.

    Given only one group, its bound is the trivial one.

    >>> from jdisp import Mean
    >>> round(float(MaxGap(Mean()).estimate({"a": [1, 3], "b": [4], "c": [8]})), 4)
    6.0
    """

    summary = "The largest difference in m between two groups."
    better = "low"
    compares_groups = True

    def combine(self, values: Array, groups: GroupNames) -> Array:
        return jnp.max(values) - jnp.min(values)

    def combine_intervals(self, box: Interval, groups: GroupNames) -> Interval:
        return boxes.largest_gap(box)

    def limits(self, each: Interval) -> Interval:
        return Interval(0.0, interval.subtract(each, each).upper)


class MinRatio(AcrossGroups):
    """The least m among the groups over the greatest: min m_g / max m_g. The four-fifths rule asks for 0.8.

    It is meant for an m that cannot be negative, and then lies in [0, 1]. Unless the greatest is positive, the
    estimate is NaN. If m may be negative in every group, nothing bounds it. Given only one group, its bound is
    the trivial one.

    >>> from jdisp import Mean
    >>> round(float(MinRatio(Mean()).estimate({"a": [1, 3], "b": [4], "c": [8]})), 4)
    0.25
    """

    summary = "The least m among the groups over the greatest: 0.8 is the four-fifths rule."
    better = "high"
    compares_groups = True

    def combine(self, values: Array, groups: GroupNames) -> Array:
        return numerics.ratio(jnp.min(values), jnp.maximum(jnp.max(values), 0), jnp.nan)

    def combine_intervals(self, box: Interval, groups: GroupNames) -> Interval:
        return boxes.least_ratio(box)

    def limits(self, each: Interval) -> Interval:
        return boxes.least_ratio(Interval(*(jnp.stack([end, end]) for end in each)))


class OfTwoGroups(AcrossGroups):
    """A comparison that rises with m in group a, and falls with m in group b."""

    compares_groups = True
    a: Hashable = static()
    b: Hashable = static()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.a == self.b:
            raise ValueError(f"{type(self).__name__} compares two different groups, but both are {self.a!r}.")

    def _compare(self, a: Array, b: Array) -> Array:
        raise NotImplementedError

    def _compare_intervals(self, a: Interval, b: Interval) -> Interval:
        raise NotImplementedError

    def combine(self, values: Array, groups: GroupNames) -> Array:
        if len(groups) == 1:
            return values[0] * jnp.nan
        return self._compare(values[index_of(self.a, groups)], values[index_of(self.b, groups)])

    def combine_intervals(self, box: Interval, groups: GroupNames) -> Interval:
        places = index_of(self.a, groups), index_of(self.b, groups)
        return self._compare_intervals(*(Interval(box.lower[i], box.upper[i]) for i in places))

    def limits(self, each: Interval) -> Interval:
        return self._compare_intervals(each, each)

    def _readings(self, end: str, place: Place) -> list[Reading]:
        return [(self.m, end, Only(self.a)), (self.m, other_end(end), Only(self.b))]


class Gap(OfTwoGroups):
    """m in group a less m in group b. Use `abs(gap)`, `gap ** 2` or any `Map` of it for other distances.

    A group is named by its label, or by that label's text. Given only one group, its bound is the trivial one.

    >>> from jdisp import Mean
    >>> round(float(Gap(Mean(), "c", "b").estimate({"a": [1, 3], "b": [4], "c": [8]})), 4)
    4.0
    """

    summary = "m in group a less m in group b: gap(mean, 'poor', 'good')."

    def _better_in_size(self) -> Better:
        return "low"

    def _compare(self, a: Array, b: Array) -> Array:
        return a - b

    def _compare_intervals(self, a: Interval, b: Interval) -> Interval:
        return interval.subtract(a, b)


class Ratio(OfTwoGroups):
    """m in group a over m in group b.

    It is meant for an m that cannot be negative: otherwise ask for both ends, since one alone may be infinite.
    It is unbounded while m in group b may be 0, and the estimate of 0 / 0 is NaN. Given only one group, its
    bound is the trivial one.

    >>> from jdisp import Mean
    >>> round(float(Ratio(Mean(), "b", "c").estimate({"a": [1, 3], "b": [4], "c": [8]})), 4)
    0.5
    """

    summary = "m in group a over m in group b."

    def _compare(self, a: Array, b: Array) -> Array:
        return a / b

    def _compare_intervals(self, a: Interval, b: Interval) -> Interval:
        return interval.divide(a, b)


class GroupVariance(AcrossGroups):
    """The weighted variance of m between the groups: the sum of w_g (m_g - group_mean(m))^2.

    `weights` is as for `GroupMean`. Given only one group, its bound is the trivial one.

    >>> from jdisp import Mean
    >>> round(float(GroupVariance(Mean(), [2, 1, 1]).estimate({"a": [1, 3], "b": [4], "c": [8]})), 4)
    6.0
    """

    summary = "The variance of m between the groups."
    better = "low"
    compares_groups = True
    weights: Weights = None

    def combine(self, values: Array, groups: GroupNames) -> Array:
        return boxes.variance(shares_of(self.weights, groups), values)

    def combine_intervals(self, box: Interval, groups: GroupNames) -> Interval:
        return boxes.enclose_variance(shares_of(self.weights, groups), box)

    def limits(self, each: Interval) -> Interval:
        return Interval(0.0, (each.upper - each.lower) ** 2 / 4)


class CVaRFairness(AcrossGroups):
    """The mean of m in the worst-off 1 - alpha of the groups, by weight, less its mean in all of them.

    0 <= alpha < 1, and `weights` is as for `GroupMean`. Given only one group, its bound is the trivial one.

    >>> from jdisp import Mean
    >>> round(float(CVaRFairness(Mean(), 0.5, [2, 1, 1]).estimate({"a": [1, 3], "b": [4], "c": [8]})), 4)
    2.0
    """

    summary = "The groups' CVaR of m less their mean."
    better = "low"
    compares_groups = True
    alpha: Number
    weights: Weights = None
    rules: ClassVar = {"alpha": parameters.TAIL_START}

    def combine(self, values: Array, groups: GroupNames) -> Array:
        return boxes.excess_of_tail(shares_of(self.weights, groups), self.alpha, values)

    def combine_intervals(self, box: Interval, groups: GroupNames) -> Interval:
        return boxes.enclose_excess_of_tail(shares_of(self.weights, groups), self.alpha, box)

    def limits(self, each: Interval) -> Interval:
        return Interval(0.0, numerics.times(self.alpha, each.upper - each.lower))


def reads_other_rows(measure: Measure) -> bool:
    """Whether the measure, read in one group, depends on rows outside it."""
    nodes = jax.tree.leaves(measure, is_leaf=lambda node: isinstance(node, OfMeasure))
    return any(isinstance(node, OfMeasure) for node in nodes)
