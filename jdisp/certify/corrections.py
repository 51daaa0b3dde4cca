"""Testing candidates in turn, by Holm's procedure or in a fixed sequence."""

import numpy as np

from jdisp.certify.engine import bound_questions
from jdisp.certify.request import Request
from jdisp.certify.results import Bound
from jdisp.measures import Constraint, GroupMax
from jdisp.measures.groups import reads_other_rows
from jdisp.measures.scope import EACH
from jdisp.methods import Question
from jdisp.methods.questions import targets_by_group
from jdisp.sample import Sample


def certify_in_turn(
    request: Request, limits: tuple[Constraint, ...], questions: list[Question], correction: str
) -> tuple[np.ndarray, list[Bound]]:
    """A candidate passes only if all its tests do, so each test may use the whole level."""

    def test(level: float) -> tuple[np.ndarray, list[Bound]]:
        bounds = [
            bound_questions(
                request,
                [question],
                candidate_delta=level,
                by_group=is_one_test_a_group(question),
                is_nested=correction == "holm",
            )[0]
            for question in questions
        ]
        return proved_by(request, limits, bounds), bounds

    if mixes_labels_with_all_rows(request.sample, questions):
        raise ValueError(
            f"{correction} has no proof for limits on all rows beside limits on groups that come from labels. "
            "Name each group beforehand, with a mask (--group in the command), or use bonferroni."
        )
    if correction == "fixed_sequence":
        proved, bounds = test(request.delta)
        return np.logical_and.accumulate(proved), bounds
    certified = np.zeros(request.sample.candidate_count, bool)
    while True:
        proved, bounds = test(request.delta / np.sum(~certified))
        is_stuck = not np.any(proved & ~certified)
        certified |= proved
        if is_stuck or certified.all():
            return certified, bounds


def mixes_labels_with_all_rows(sample: Sample, questions: list[Question]) -> bool:
    """Then which candidates break a limit would depend on the groups seen, and so on the losses of all rows."""
    read = {group for group, wanted in targets_by_group(questions, sample.groups).items() if wanted}
    return sample.groups_are_labels and read > {None}


def is_one_test_a_group(question: Question) -> bool:
    measure, is_each = question.measure, question.place == EACH
    if isinstance(measure, GroupMax) and question.ends == ("upper",):
        measure, is_each = measure.m, True
    return is_each and not reads_other_rows(measure)


def shortfalls_of(limit: Constraint, bound: Bound) -> np.ndarray:
    """By group and candidate, how far the bound is on the wrong side of the limit."""
    over = bound.upper - limit.limit if limit.end == "upper" else limit.limit - bound.lower
    return np.reshape(over, (len(bound.groups or [None]), -1))


def proved_by(request: Request, limits: tuple[Constraint, ...], bounds: list[Bound]) -> np.ndarray:
    proved = np.ones(request.sample.candidate_count, bool)
    for limit, bound in zip(limits, bounds, strict=False):
        proved &= np.all(shortfalls_of(limit, bound) <= 0, axis=0)
    return proved
