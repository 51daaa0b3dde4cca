"""Evaluating a measure's algebra on what is known of its terms."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jdisp.batching import map_rows
from jdisp.interval import Interval
from jdisp.measures import Measure
from jdisp.measures.evaluation import is_term, terms_of
from jdisp.measures.scope import EACH, POOLED, Scope
from jdisp.measures.term import Term
from jdisp.methods import Goal
from jdisp.pytree import Pytree, static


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
    goal: Goal,
    groups: tuple[Hashable, ...],
    limits: dict[Term, Interval],
    read: Callable[[Term, str], Reading],
    candidates: int,
) -> tuple[Reading, Interval]:
    """The goal's result, and the bound on it that needs no data. An end that was not asked for is that bound's."""
    if isinstance(goal.measure, Term):
        result, trivial = read(goal.measure, goal.place), limits[goal.measure]
    else:
        terms = list(dict.fromkeys(terms_of(goal.measure)))
        slotted = jax.tree.map(
            lambda node: _Slot(terms.index(node)) if is_term(node) else node, goal.measure, is_leaf=is_term
        )
        needs = goal.measure._both_needs(goal.place)
        places = {(terms.index(need.term), POOLED if need.place == POOLED else EACH) for need in needs}
        rows = ({(index, place): read(terms[index], place) for index, place in places}, np.zeros(candidates))
        formula = _Formula(slotted, [limits[term] for term in terms], groups, goal.place)
        result, ranges = map_rows(_evaluate, rows, formula)
        trivial = Interval(float(ranges.lower.min()), float(ranges.upper.max()))
    unasked = {
        end: np.full_like(result.estimate, value)
        for end, value in trivial._asdict().items()
        if end not in goal.ends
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
    lower, upper = measure._interval(Scope(ends, *where))
    estimate = measure._estimate(Scope(lambda *at: reading(*at).estimate, *where))
    result = (jnp.broadcast_to(values, shape(formula.place)) for values in (lower, estimate, upper))
    return Reading(*result), measure._interval(Scope(limits, *where))  # type: ignore[arg-type]
