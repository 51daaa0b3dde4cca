"""Evaluating a question's algebra on what is known of its terms, on the host or inside a pure function."""

from collections.abc import Hashable, Iterator, Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jdisp import interval
from jdisp.base import numerics
from jdisp.base.pytree import Pytree, static
from jdisp.interval import Interval
from jdisp.measures import Measure
from jdisp.measures.groups import AcrossGroups
from jdisp.measures.scope import EACH, ENDS, POOLED, Part, Place, Scope
from jdisp.measures.term import Term
from jdisp.methods import Question, TermBounds, TermEnd
from jdisp.methods.populations import Numbers, Rows
from jdisp.methods.questions import StandIn, limits_of, nodes_of, replace_nodes, with_stand_ins

_FLOAT32_MARGIN = 1e-3  # Of the slack. Tables and shared numbers are rounded to the nearest, not outward.


class Estimated(NamedTuple):
    """Arrays with any axis for the candidates, then one for the groups where they apply."""

    lower: Numbers
    estimate: Numbers
    upper: Numbers


def term_interval(term: Term, rows: Rows, found: TermBounds, rungs: int = 1) -> Interval:
    """The best of each end's bounds, with a last axis of rungs. It holds the estimate, and is within the limits.

    Taking the best is valid because each bound has a share of delta to itself.
    """
    xp, limits, estimate = rows.xp, limits_of(term, rows.support), rows.estimate(term)[..., None]
    ends = []
    for end, better, worse in zip(ENDS, (xp.fmax, xp.fmin), (xp.fmin, xp.fmax), strict=True):
        best = xp.full((*estimate.shape[:-1], rungs), getattr(limits, end), estimate.dtype)
        for values in found.ends.get(TermEnd(term, end), ()):
            if estimate.dtype != np.float64:
                values = values + _FLOAT32_MARGIN * lax.stop_gradient(numerics.finite_or(values - estimate))
            best = better(values, best)
        ends.append(worse(best, estimate))
    return Interval(*ends)


class _Narrowed(Measure):
    """A measure across groups that was also bounded as a whole. Its index is negative, unlike a term's."""

    m: Measure
    index: int = static()

    def interval_in(self, scope: Scope) -> Interval:
        return interval.within(self.m.interval_in(scope), scope.read(StandIn(self.index), POOLED))

    def estimate_in(self, scope: Scope) -> Array:
        return self.m.estimate_in(scope)

    def parts(self, end: str, place: Place) -> Iterator[Part]:
        return self.m.parts(end, place)


class _Formula(Pytree):
    measure: Measure
    limits: list[Interval]
    groups: tuple[Hashable, ...] = static()
    place: str = static()


def combine(
    question: Question,
    populations: Mapping[Hashable, Rows],
    found: Mapping[Hashable, TermBounds],
    wholes: Mapping[AcrossGroups, Interval],
) -> tuple[Estimated, Interval]:
    """The question's result, and the bound on it that needs no data. An end that was not asked for is that bound's."""
    groups, first = (
        tuple(group for group in populations if group is not None),
        next(iter(populations.values())),
    )

    def read(term: Term, place: str) -> Estimated:
        def within(group: Hashable) -> Estimated:
            lower, upper = term_interval(term, populations[group], found.get(group, TermBounds()))
            return Estimated(lower[..., 0], populations[group].estimate(term), upper[..., 0])

        if place == POOLED:
            return within(None)
        return Estimated(
            *(first.xp.stack(values, axis=-1) for values in zip(*map(within, groups), strict=True))
        )

    if isinstance(question.measure, Term):
        result, trivial = read(question.measure, question.place), limits_of(question.measure, first.support)
    else:
        paid = {node: ends for node, ends in wholes.items() if node in nodes_of(question.measure)}
        nodes: list[Measure] = [*paid]
        narrowed = replace_nodes(
            question.measure, nodes.__contains__, lambda node: _Narrowed(node, -1 - nodes.index(node))
        )
        measure, terms = with_stand_ins(narrowed)
        places = {
            (part.term.index, POOLED if part.place == POOLED else EACH)
            for part in measure.all_parts(question.place)
            if isinstance(part.term, StandIn)
        }
        known = {(index, place): read(terms[index], place) for index, place in places}
        own = (known, [*paid.values()], first.xp.zeros(first.losses.shape[:-1]))
        limits = [limits_of(term, first.support) for term in terms]
        result, trivial = first.run(_evaluate, own, _Formula(measure, limits, groups, question.place))
        trivial = Interval(trivial.lower.min(), trivial.upper.max())
    unasked = {
        end: first.xp.full_like(result.estimate, value)
        for end, value in zip(ENDS, trivial, strict=True)
        if end not in question.ends
    }
    return result._replace(**unasked), trivial


def _evaluate(
    own: tuple[dict[tuple[int, str], Estimated], list[Interval], Array], formula: _Formula
) -> tuple[Estimated, Interval]:
    known, wholes, _ = own

    def shape(place: str) -> tuple[int, ...]:
        return (len(formula.groups),) if place == EACH else ()

    def result_of(term: StandIn, place: str) -> Estimated:
        # A term that is multiplied by 0 is not read.
        return known.get((term.index, place), Estimated(*jnp.zeros((3, *shape(place)))))

    def limits(term: StandIn, place: str) -> Interval:
        ends = formula.limits[term.index] if term.index >= 0 else (-np.inf, np.inf)
        return Interval(*(jnp.full(shape(place), end) for end in ends))

    def ends(term: StandIn, place: str) -> Interval:
        if term.index < 0:
            return wholes[-1 - term.index]
        return Interval(result_of(term, place).lower, result_of(term, place).upper)

    measure, where = formula.measure, (formula.groups, formula.place)
    lower, upper = measure.interval_in(Scope(ends, *where, limits))
    estimate = measure.estimate_in(Scope(lambda *at: jnp.asarray(result_of(*at).estimate), *where))
    result = (jnp.broadcast_to(values, shape(formula.place)) for values in (lower, estimate, upper))
    return Estimated(*result), measure.interval_in(Scope(limits, *where, limits))
