"""Bounding a measure across groups as a whole, from ladders of bounds on each group."""

from collections.abc import Hashable, Mapping

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jdisp import interval
from jdisp.base import numerics
from jdisp.base.pytree import Pytree, static
from jdisp.certify.combining import term_interval
from jdisp.inequalities.strata import strata_upper
from jdisp.interval import Interval
from jdisp.measures import GroupMean
from jdisp.measures.group_weights import shares_of
from jdisp.measures.groups import AcrossGroups
from jdisp.measures.scope import ENDS, POOLED, Scope
from jdisp.measures.term import Term
from jdisp.methods import TermBounds
from jdisp.methods.budget import Whole
from jdisp.methods.populations import Row, Rows
from jdisp.methods.questions import with_stand_ins
from jdisp.runtime.progress import track


class _Combination(Pytree):
    """A measure across groups whose terms are stand-ins, and the rule that bounds it as a whole."""

    node: AcrossGroups
    partners: np.ndarray
    budget: int
    groups: tuple[Hashable, ...] = static()
    ends: tuple[str, ...] = static()


def bound_whole(whole: Whole, populations: Mapping[Hashable, Rows]) -> tuple[Interval, set[str]]:
    """The ends of the whole that were paid for, the other infinite, and the methods behind them."""
    groups, ladder = tuple(group for group in populations if group is not None), whole.rule.ladder
    found = {(group, end): TermBounds() for group in groups for end in ENDS}
    for (group, end), portions in track(whole.statements.items(), "Bounding"):
        for statement, part in portions:
            found[group, end].add(statement, populations[group], part * ladder.deltas)
    node, terms = with_stand_ins(whole.node)
    assert isinstance(node, AcrossGroups)
    first = populations[groups[0]]

    def by_group(term: Term, end: str) -> Interval:
        each = [
            term_interval(term, populations[group], found[group, end], len(ladder.deltas)) for group in groups
        ]
        return Interval(*(first.xp.stack(values, axis=-2) for values in zip(*each, strict=True)))

    ladders = {end: [by_group(term, end) for term in terms] for end in ENDS}
    result = first.run(
        _combine, ladders, _Combination(node, ladder.partners, ladder.budget, groups, whole.ends)
    )
    methods = {name for one in found.values() for names in one.methods.values() for name in names}
    if whole.rule.strata_delta:
        assert isinstance(whole.node, GroupMean)
        moments = [populations[group].run(_moments, populations[group].row(False), None) for group in groups]
        sizes = np.array([populations[group].n for group in groups], float)
        shared = (
            whole.node,
            sizes,
            first.support,
            np.log(whole.rule.strata_delta),
            _Names(groups, whole.ends),
        )
        return first.run(_by_strata, (first.xp.stack(moments, axis=-1), result), shared), methods | {"strata"}
    return result, methods


def _combine(ladders: dict[str, list[Interval]], rule: _Combination) -> Interval:
    def inner(end: str) -> Array:
        scope = Scope(lambda stand_in, _: ladders[end][stand_in.index], place=POOLED)
        return getattr(rule.node.m.interval_in(scope), end)

    # A higher rung must not be tighter, so that one holds whenever a lower one does.
    lower, upper = lax.cummin(inner("lower"), axis=1), lax.cummax(inner("upper"), axis=1)
    if isinstance(rule.node, GroupMean) and lower.shape[1] > 1:
        shares = shares_of(rule.node.weights, rule.groups)
        found = Interval(-_largest_sum(shares, -lower, rule.budget), _largest_sum(shares, upper, rule.budget))
    else:
        corners = (lower.T[rule.partners], upper.T)
        each = lax.map(lambda corner: rule.node.combine_intervals(Interval(*corner), rule.groups), corners)
        found = Interval(jnp.min(each.lower), jnp.max(each.upper))
    return Interval(
        *(
            end if name in rule.ends else np.inf * sign
            for name, end, sign in zip(ENDS, found, (-1, 1), strict=True)
        )
    )


def _largest_sum(shares: Array, values: Array, budget: int) -> Array:
    """At least the sum of shares * values, with a rung for each group whose squares are within the budget.

    Any price for the budget gives such a bound, so the search for the best one need not be exact.
    """
    gains, costs = numerics.times(shares[:, None], values), np.arange(values.shape[1]) ** 2
    finite = numerics.finite_or(gains)
    known = lax.stop_gradient(finite)

    def is_within(price: Array) -> Array:
        return jnp.sum(jnp.asarray(costs)[jnp.argmax(known - price * costs[None], axis=1)]) <= budget

    price = numerics.bisect(is_within, jnp.zeros_like(known[0, 0]), jnp.max(known[:, -1] - known[:, 0]))
    best = jnp.max(finite - price * costs[None], axis=1)
    total = jnp.sum(best) + price * budget
    total += numerics.round_off(total) * lax.stop_gradient(jnp.sum(jnp.abs(best)) + price * budget)
    return jnp.where(jnp.all(jnp.isfinite(gains)), total, jnp.sum(gains[:, -1]))


class _Names(Pytree):
    groups: tuple[Hashable, ...] = static()
    ends: tuple[str, ...] = static()


def _moments(row: Row, _: None) -> Array:
    values = jnp.where(row.masses > 0, row.values, 0)
    mean = jnp.sum(values) / row.n
    return jnp.stack([mean, jnp.sum(row.masses * (values - mean) ** 2) / row.n])


def _by_strata(own: tuple[Array, Interval], shared: tuple) -> Interval:
    ((means, variances), found), (node, sizes, support, log_delta, names) = own, shared
    shares = shares_of(node.weights, names.groups)
    lower, upper = (
        sign * strata_upper(sign * means, variances, sizes, shares, sign * top, log_delta)
        if end in names.ends
        else sign * np.inf
        for end, sign, top in zip(ENDS, (-1, 1), support, strict=True)
    )
    return interval.within(found, Interval(lower, upper))
