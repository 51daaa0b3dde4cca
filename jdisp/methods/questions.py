"""From the ends of measures that are asked for, to what each population must supply."""

import dataclasses
from collections.abc import Hashable, Iterable
from typing import Any

import jax
import numpy as np

from jdisp.base import checks
from jdisp.measures import Constraint, Measure
from jdisp.measures.evaluation import check_support, is_term
from jdisp.measures.scope import EACH, ENDS, POOLED, Only, index_of
from jdisp.measures.term import Term
from jdisp.methods.task import Question, TermEnd

_OWN = "own"  # Stands for the place of the measure as a whole, until that is known.


def ends_of(side: Any) -> tuple[str, ...]:
    return ENDS if checks.choice("side", side, ("upper", "lower", "both")) == "both" else (side,)


def question_for(
    measure: Any, ends: tuple[str, ...], groups: Iterable[Hashable], least: float, by_group: bool = True
) -> Question:
    """Checks a measure. With groups and `by_group`, one that does not span them is bounded in each."""
    if not isinstance(measure, Measure):
        hint = (
            "Constraints go to jdisp.select."
            if isinstance(measure, Constraint)
            else "Pass one such as jdisp.Mean()."
        )
        raise ValueError(f"{measure!r} is not a measure. {hint}")
    if _has_array_parameter(measure):
        raise ValueError(f"The parameters of {measure} must be single numbers here. Pass a dict of measures.")
    check_support(measure, least, "the support starts at")
    places = {need.place for need in measure.all_parts(_OWN)}
    if not groups and places - {_OWN, POOLED}:
        raise ValueError(f"{measure} compares groups, but there are none. Say which rows are in which group.")
    return Question(measure, ends, EACH if groups and by_group and _OWN in places else POOLED)


def with_shared_terms(questions: list[Question]) -> list[Question]:
    """The same questions, in which equal terms are one object, and so are paid for once."""
    known: dict[Any, Term] = {}

    def share(node: Any) -> Any:
        if not is_term(node):
            return node
        leaves, structure = jax.tree.flatten(node)
        numbers = tuple(map(float, leaves))
        return known.setdefault((structure, numbers), jax.tree.unflatten(structure, numbers))

    return [
        question._replace(measure=jax.tree.map(share, question.measure, is_leaf=is_term))
        for question in questions
    ]


def wants_by_group(
    questions: Iterable[Question], groups: tuple[Hashable, ...]
) -> dict[Hashable, list[TermEnd]]:
    """What is wanted of each group in order, and last of all rows (None), if anything."""
    wants: dict[Hashable, dict[TermEnd, None]] = {group: {} for group in groups}
    for measure, ends, place, _ in questions:
        for need in (need for end in ends for need in measure.parts(end, place)):
            if isinstance(need.place, Only):
                # One group has nothing to be compared with, and the bound is trivial.
                suppliers = (groups[index_of(need.place.group, groups)],) if len(groups) > 1 else groups
            else:
                suppliers = groups if need.place == EACH else (None,)
            for group in suppliers:
                wants.setdefault(group, {})[TermEnd(need.term, need.end)] = None
    return {group: list(wanted) for group, wanted in wants.items()}


def shares_of_delta(wants: dict[Hashable, list[TermEnd]]) -> dict[Hashable, float]:
    """Each population's share. Groups that supply anything share equally, after half goes to all rows if those do.

    The share of all rows must not depend on how many groups were seen, which says something about the losses.
    """
    groups = sum(bool(wanted) for group, wanted in wants.items() if group is not None)
    whole = 0.5 if groups and wants.get(None) else 1.0
    return {group: whole if group is None else whole / max(groups, 1) for group in wants}


def _has_array_parameter(measure: Measure) -> bool:
    fields = ((field.name, getattr(measure, field.name)) for field in dataclasses.fields(measure))
    return any(
        _has_array_parameter(value)
        if isinstance(value, Measure)
        else name in measure.rules and np.ndim(value) > 0
        for name, value in fields
    )
