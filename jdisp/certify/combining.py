"""Evaluating a question's algebra on what is known of its terms, on the host or inside a pure function."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp import interval
from jdisp.base.pytree import Pytree, static
from jdisp.interval import Interval
from jdisp.measures import Measure
from jdisp.measures.scope import EACH, ENDS, POOLED, Part, Place, Scope
from jdisp.measures.term import Term
from jdisp.methods import Question, Target
from jdisp.methods.evaluating import Evidence, estimate, term_interval
from jdisp.methods.questions import Placeholder, limits_of, nodes_of, replace_nodes, with_placeholders
from jdisp.methods.traced import AnySample
from jdisp.sample.draws import Numbers


class Estimated(NamedTuple):
    """Arrays with any axis for the candidates, then one for the groups where they apply."""

    lower: Numbers
    estimate: Numbers
    upper: Numbers


class Narrowed(Measure):
    """A measure across groups that was also bounded as a whole. Its index is negative, unlike a term's."""

    m: Measure
    index: int = static()

    def interval_in(self, scope: Scope) -> Interval:
        return interval.within(self.m.interval_in(scope), self.whole_in(scope))

    def whole_in(self, scope: Scope) -> Interval:
        return scope.read(Placeholder(self.index), POOLED)

    def estimate_in(self, scope: Scope) -> Array:
        return self.m.estimate_in(scope)

    def parts(self, end: str, place: Place) -> Iterator[Part]:
        return self.m.parts(end, place)


class _Formula(Pytree):
    measure: Measure
    limits: list[Interval]
    groups: tuple[Hashable, ...] = static()
    place: str = static()


def combine(question: Question, sample: AnySample, evidence: Evidence) -> tuple[Estimated, Interval]:
    """The question's result, and the bound on it that needs no data. An end that was not asked for is that bound's."""
    groups = sample.groups
    first = sample.draws(groups[0] if groups else None)

    def within(term: Term, group: Hashable) -> Estimated:
        lower, upper = term_interval(term, group, sample, evidence)
        return Estimated(lower[..., 0], estimate(term, sample.draws(group, term)), upper[..., 0])

    def read(term: Term, place: str) -> Estimated:
        if place == POOLED:
            return within(term, None)
        each = [within(term, group) for group in groups]
        return Estimated(*(first.xp.stack(values, axis=-1) for values in zip(*each, strict=True)))

    if isinstance(question.measure, Term):
        result, trivial = read(question.measure, question.place), limits_of(question.measure, first.support)
    else:
        # Of one claim's alternatives only one need hold, so a question that did not pay for them may not read them.
        paid = (
            {}
            if question.is_extra
            else _wholes(question.measure, evidence, first.xp.zeros(first.values.shape[:-1]))
        )
        nodes: list[Measure] = [*paid]
        narrowed = replace_nodes(
            question.measure, nodes.__contains__, lambda node: Narrowed(node, -1 - nodes.index(node))
        )
        measure, terms = with_placeholders(narrowed)
        places = {
            (part.term.index, POOLED if part.place == POOLED else EACH)
            for part in measure.all_parts(question.place)
            if isinstance(part.term, Placeholder)
        }
        known = {(index, place): read(terms[index], place) for index, place in places}
        own = (known, [*paid.values()], first.xp.zeros(first.values.shape[:-1]))
        limits = [limits_of(term, first.support) for term in terms]
        result, trivial = first.run(_evaluate, own, _Formula(measure, limits, groups, question.place))
        trivial = Interval(trivial.lower.min(), trivial.upper.max())
    unasked = {
        end: first.xp.full_like(result.estimate, value)
        for end, value in zip(ENDS, trivial, strict=True)
        if end not in question.ends
    }
    return result._replace(**unasked), trivial


def _wholes(measure: Measure, evidence: Evidence, zeros: Numbers) -> dict[Measure, Interval]:
    """The bounds on those of its nodes that a rule across groups proved. An end that none did is infinite."""
    found = {}
    for node in nodes_of(measure):
        lower, upper = (evidence.get((None, Target(node, end))) for end in ENDS)
        if (lower or upper) and not isinstance(node, Term):
            found[node] = Interval(
                lower[0][..., 0] if lower else zeros - np.inf, upper[0][..., 0] if upper else zeros + np.inf
            )
    return found


def _evaluate(
    own: tuple[dict[tuple[int, str], Estimated], list[Interval], Array], formula: _Formula
) -> tuple[Estimated, Interval]:
    known, wholes, _ = own

    def shape(place: str) -> tuple[int, ...]:
        return (len(formula.groups),) if place == EACH else ()

    def result_of(term: Placeholder, place: str) -> Estimated:
        # A term that is multiplied by 0 is not read.
        return known.get((term.index, place), Estimated(*jnp.zeros((3, *shape(place)))))

    def limits(term: Placeholder, place: str) -> Interval:
        ends = formula.limits[term.index] if term.index >= 0 else (-np.inf, np.inf)
        return Interval(*(jnp.full(shape(place), end) for end in ends))

    def ends(term: Placeholder, place: str) -> Interval:
        if term.index < 0:
            return wholes[-1 - term.index]
        return Interval(result_of(term, place).lower, result_of(term, place).upper)

    measure, where = formula.measure, (formula.groups, formula.place)
    lower, upper = measure.interval_in(Scope(ends, *where, limits))
    estimate = measure.estimate_in(Scope(lambda *at: jnp.asarray(result_of(*at).estimate), *where))
    result = (jnp.broadcast_to(values, shape(formula.place)) for values in (lower, estimate, upper))
    return Estimated(*result), measure.interval_in(Scope(limits, *where, limits))
