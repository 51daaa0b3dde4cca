"""Evaluating a measure's algebra on what is known of its terms."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jdisp.base.pytree import Pytree, static
from jdisp.interval import Interval
from jdisp.measures import Measure
from jdisp.measures.evaluation import is_term, terms_of
from jdisp.measures.scope import EACH, POOLED, Scope
from jdisp.measures.term import Term
from jdisp.methods import Question
from jdisp.runtime.batching import map_rows


class Reading(NamedTuple):
    """Arrays with an axis for the candidates, then one for the groups where they apply."""

    lower: np.ndarray
    estimate: np.ndarray
    upper: np.ndarray


class _Slot(Term):
    """Stands for a term, whose numbers come as data."""

    index: int = static()


class _Formula(Pytree):
    measure: Measure
    limits: list[Interval]
    groups: tuple[Hashable, ...] = static()
    place: str = static()


def combine(
    question: Question,
    groups: tuple[Hashable, ...],
    limits: dict[Term, Interval],
    read: Callable[[Term, str], Reading],
    candidates: int,
) -> tuple[Reading, Interval]:
    """The question's result, and the bound on it that needs no data. An end that was not asked for is that bound's."""
    if isinstance(question.measure, Term):
        result, trivial = read(question.measure, question.place), limits[question.measure]
    else:
        terms = list(dict.fromkeys(terms_of(question.measure)))
        slotted = jax.tree.map(
            lambda node: _Slot(terms.index(node)) if is_term(node) else node,
            question.measure,
            is_leaf=is_term,
        )
        needs = question.measure.all_parts(question.place)
        places = {(terms.index(need.term), POOLED if need.place == POOLED else EACH) for need in needs}
        rows = ({(index, place): read(terms[index], place) for index, place in places}, np.zeros(candidates))
        formula = _Formula(slotted, [limits[term] for term in terms], groups, question.place)
        result, ranges = map_rows(_evaluate, rows, formula)
        trivial = Interval(float(ranges.lower.min()), float(ranges.upper.max()))
    unasked = {
        end: np.full_like(result.estimate, value)
        for end, value in trivial._asdict().items()
        if end not in question.ends
    }
    return result._replace(**unasked), trivial


def _evaluate(row: Any, formula: _Formula) -> tuple[Any, Interval]:
    readings, _ = row

    def shape(place: str) -> tuple[int, ...]:
        return (len(formula.groups),) if place == EACH else ()

    def reading(slot: _Slot, place: str) -> Any:
        # A term that is multiplied by 0 is not read.
        return readings.get((slot.index, place), Reading(*jnp.zeros((3, *shape(place)))))

    def limits(slot: _Slot, place: str) -> Interval:
        return Interval(*(jnp.full(shape(place), end) for end in formula.limits[slot.index]))

    def ends(slot: _Slot, place: str) -> Interval:
        return Interval(reading(slot, place).lower, reading(slot, place).upper)

    measure, where = formula.measure, (formula.groups, formula.place)
    lower, upper = measure.interval_in(Scope(ends, *where, limits))
    estimate = measure.estimate_in(Scope(lambda *at: reading(*at).estimate, *where))
    result = (jnp.broadcast_to(values, shape(formula.place)) for values in (lower, estimate, upper))
    return Reading(*result), measure.interval_in(Scope(limits, *where, limits))  # type: ignore[arg-type]
