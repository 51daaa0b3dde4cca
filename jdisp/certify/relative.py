"""The formulas that stand for `impact_ratio` and `reference_gap`, once the groups and the reference are known."""

from collections.abc import Hashable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jdisp import interval
from jdisp.base.pytree import static
from jdisp.certify.combining import Narrowed
from jdisp.interval import Interval
from jdisp.measures import Gap, Measure, Ratio, SelectionRate
from jdisp.measures.algebra import Reading, readings
from jdisp.measures.rates import RejectionRate
from jdisp.measures.references import ImpactRatio, ReferenceGap, Relative
from jdisp.measures.scope import EACH, POOLED, Place, Scope
from jdisp.methods.questions import nodes_of, replace_nodes


class Reference(NamedTuple):
    """The group that the others are compared with. If the user did not name it, impact ratios are to the highest."""

    group: Hashable
    is_named: bool


class GapOfRanges(ReferenceGap):
    """The same gap, read from the groups' own intervals. It is wider, but where those are shown it costs nothing."""

    name = "reference_gap"


def is_relative(measure: Measure) -> bool:
    return any(isinstance(node, Relative) for node in nodes_of(measure))


def has_impact_ratio(measure: Measure) -> bool:
    return any(isinstance(node, ImpactRatio) for node in nodes_of(measure))


def resolved(
    measure: Measure, groups: tuple[Hashable, ...], reference: Reference, favourable: bool | None
) -> Measure:
    """The measure with a formula that the engine can bound in place of each relative part."""

    def formula(node: Measure) -> Measure:
        if isinstance(node, ReferenceGap):
            kind, m = Gap, resolved(node.m, groups, reference, favourable)
        else:
            kind, m = Ratio, SelectionRate() if favourable else RejectionRate()  # type: ignore[assignment]
        if len(groups) == 1:
            return kind(m, groups[0], "another group")
        pairs = tuple(kind(m, group, reference.group) for group in groups if group != reference.group)
        pairs = () if isinstance(node, GapOfRanges) else pairs
        each = _OverHighest if kind is not Gap and not reference.is_named else _FromReference
        return each(m, pairs, groups.index(reference.group), is_gap=kind is Gap)

    return replace_nodes(measure, lambda node: isinstance(node, Relative), formula)


class _FromReference(Measure):
    """A gap or a ratio from each group to the one at the place `at`, whose own is exactly 0 or 1.

    The `pairs` are what is paid for, so that the engine may bound each as a whole. With none, the groups' own
    intervals are. All are evaluated as one vector, which keeps the program short however many groups there are. A
    ratio's m is a rate, and so is never negative.
    """

    m: Measure
    pairs: tuple[Measure, ...]
    at: int = static()
    is_gap: bool = static()

    def interval_in(self, scope: Scope[Interval]) -> Interval:
        lower, upper = self._box(scope)
        compare, least = (jnp.subtract, -jnp.inf) if self.is_gap else (jnp.divide, 0.0)
        found = Interval(compare(lower, upper[self.at]), compare(upper, lower[self.at]))
        wholes = [
            pair.whole_in(scope) if isinstance(pair, Narrowed) else Interval(least, jnp.inf)
            for pair in self.pairs or [None] * (len(scope.groups) - 1)  # type: ignore[list-item]
        ]
        own = float(not self.is_gap)
        wholes.insert(self.at, Interval(own, own))
        floor, ceiling = map(jnp.array, zip(*wholes, strict=True))
        return interval.within(found, Interval(jnp.maximum(floor, least), ceiling))

    def estimate_in(self, scope: Scope[Array]) -> Array:
        values = self.m.estimate_in(scope.at(EACH))
        values = jnp.broadcast_to(values, len(scope.groups))
        return values - values[self.at] if self.is_gap else values / values[self.at]

    def _readings(self, end: str, place: Place) -> list[Reading]:
        return [(pair, end, POOLED) for pair in self.pairs] or readings(self.m, 0, end, EACH)

    def _box(self, scope: Scope[Interval]) -> Interval:
        ends = self.m.interval_in(scope.at(EACH))
        return Interval(*(jnp.broadcast_to(end, len(scope.groups)) for end in ends))


class _OverHighest(_FromReference):
    """Each group's m over that of the group where it is truly highest, which need not be the sample's highest.

    Dividing every m by one group's changes no such ratio. So both the groups' own intervals and their ratios to
    that group confine it, and the bound is what the two have in common. With two groups, their one ratio says all.
    """

    def interval_in(self, scope: Scope[Interval]) -> Interval:
        return interval.within(_over_highest(self._box(scope)), _over_highest(super().interval_in(scope)))

    def estimate_in(self, scope: Scope[Array]) -> Array:
        values = self.m.estimate_in(scope.at(EACH))
        return values / jnp.max(values)

    def _readings(self, end: str, place: Place) -> list[Reading]:
        ratios = [one for pair in self.pairs for one in readings(pair, 0, end, POOLED)]
        return ratios + readings(self.m, 0, end, EACH) * (len(self.pairs) > 1)


def _over_highest(box: Interval) -> Interval:
    """The exact range of each value over the greatest, for values within the box that cannot be negative."""
    lower, upper = (jnp.maximum(end, 0) for end in box)
    is_other = ~jnp.eye(len(lower), dtype=bool)
    least, most = (jnp.max(jnp.where(is_other, end[None], 0), axis=1) for end in (lower, upper))
    return interval.within(Interval(lower / most, upper / least), Interval(0.0, 1.0))
