"""`select`, and the three ways in which candidates share delta."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from jax.sharding import Mesh

from jdisp.base import checks
from jdisp.certify.engine import bound_questions
from jdisp.certify.request import Request, read_request
from jdisp.certify.results import Bound
from jdisp.certify.selection import Failure, Selection
from jdisp.measures import Constraint, GroupMax
from jdisp.measures.groups import reads_other_rows
from jdisp.measures.scope import EACH
from jdisp.methods import Question
from jdisp.methods.questions import question_for, wants_by_group


def select(
    objective: Any,
    losses: Any,
    *,
    support: Any,
    constraints: Iterable[Constraint] = (),
    delta: float = 0.05,
    groups: Any = None,
    method: Any = "auto",
    seed: int | None = None,
    correction: str = "bonferroni",
    keep_bands: bool = False,
    mesh: Mesh | None = None,
) -> Selection:
    """Proves constraints for each candidate, and picks the certified one whose objective has the least bound.

    Args:
      objective: A measure, or None to prove constraints alone. With groups, any part of it that does not
        span them is read on all rows.
      losses: A table or a dict of vectors, with a column for each candidate.
      constraints: Such as `jdisp.CVaR(0.9) <= 0.8`. With groups, one that does not span them must hold in each.
      correction: With "bonferroni", all bounds and verdicts hold together. "holm" and "fixed_sequence" (in
        column order, up to the first failure) can certify more. They need `objective=None`, and promise only
        that every certified candidate meets every constraint.
      support, delta, groups, method, seed, keep_bands, mesh: As for `bound`.

    >>> import jdisp
    >>> losses = {"bold": [0, 0, 0, 1] * 50, "steady": [0.3] * 200}
    >>> select(jdisp.Mean(), losses, support=(0, 1), constraints=[jdisp.CVaR(0.8) <= 0.5]).best
    1
    """
    limits = _checked(objective, constraints, correction)
    request = read_request(
        losses, support, delta, groups, method, seed, keep_bands and correction == "bonferroni", mesh
    )
    least = request.losses.support[0]
    questions = [question_for(limit.measure, (limit.end,), request.groups, least) for limit in limits]
    if correction == "bonferroni":
        aims = (
            []
            if objective is None
            else [question_for(objective, ("upper",), request.groups, least, by_group=False)]
        )
        bounds = bound_questions(request, [*questions, *aims])
        certified = _proved(request, limits, bounds)
    else:
        certified, bounds = _test_in_turn(request, limits, questions, correction)
    aim = None if objective is None else bounds[-1]
    eligible = np.flatnonzero(certified)
    return Selection(
        best=int(eligible[_least(aim, eligible)]) if aim and len(eligible) else None,
        certified=certified,
        bound=aim,
        candidates=request.losses.candidates or (0,),
        constraints=limits,
        constraint_bounds=tuple(bounds[: len(limits)]) if correction == "bonferroni" else (),
        failures=tuple(sorted(_failures(limits, bounds, certified), key=lambda failure: failure.shortfall)),
        correction=correction,
        delta=request.delta,
        method="+".join(sorted({name for one in bounds for name in one.method.split("+")})),
        seed=request.seed,
        guaranteed=all(one.guaranteed for one in bounds),
        bands=bounds[0].bands,
    )


def _least(aim: Bound, columns: np.ndarray) -> int:
    """Equal bounds, such as trivial ones, are ranked by their estimates."""
    return int(np.lexsort([np.ravel(aim.estimate)[columns], np.ravel(aim.upper)[columns]])[0])


def _checked(objective: Any, constraints: Any, correction: str) -> tuple[Constraint, ...]:
    limits = (constraints,) if isinstance(constraints, Constraint) else tuple(constraints or ())
    for limit in limits:
        if not isinstance(limit, Constraint) or np.ndim(limit.limit):
            raise ValueError(f"{limit} is not a constraint. Write one such as jdisp.CVaR(0.9) <= 0.8.")
    if objective is None and not limits:
        raise ValueError("There is nothing to choose by. Pass an objective, constraints, or both.")
    checks.choice("correction", correction, ("bonferroni", "holm", "fixed_sequence"))
    if objective is not None and correction != "bonferroni":
        raise ValueError(
            f"correction={correction!r} gives no intervals to rank by. Use it with objective=None."
        )
    return limits


def _test_in_turn(
    request: Request, limits: tuple[Constraint, ...], questions: list[Question], correction: str
) -> tuple[np.ndarray, list[Bound]]:
    """A candidate passes only if all its tests do, so each test may use the whole level."""

    def test(level: float) -> tuple[np.ndarray, list[Bound]]:
        bounds = [
            bound_questions(
                request, [question], candidate_delta=level, by_group=_is_one_test_a_group(question)
            )[0]
            for question in questions
        ]
        return _proved(request, limits, bounds), bounds

    read = {group for group, wanted in wants_by_group(questions, tuple(request.groups)).items() if wanted}
    # Which candidates break a limit would depend on the groups seen, and so on the losses of all rows.
    if request.groups_are_labels and read > {None}:
        raise ValueError(
            f"{correction} has no proof for limits on all rows beside limits on groups that come from labels. "
            "Name each group beforehand, with a mask (--group in the command), or use bonferroni."
        )
    if correction == "fixed_sequence":
        proved, bounds = test(request.delta)
        return np.logical_and.accumulate(proved), bounds
    if not request.method.is_nested:
        raise ValueError(
            "Holm's procedure needs bounds that widen as delta falls: use auto, berk_jones or dkw."
        )
    certified = np.zeros(request.losses.table.shape[1], bool)
    while True:
        proved, bounds = test(request.delta / np.sum(~certified))
        is_stuck = not np.any(proved & ~certified)
        certified |= proved
        if is_stuck or certified.all():
            return certified, bounds


def _is_one_test_a_group(question: Question) -> bool:
    measure, is_each = question.measure, question.place == EACH
    if isinstance(measure, GroupMax) and question.ends == ("upper",):
        measure, is_each = measure.m, True
    return is_each and not reads_other_rows(measure)


def _shortfalls(limit: Constraint, bound: Bound) -> np.ndarray:
    """By group and candidate, how far the bound is on the wrong side of the limit."""
    over = bound.upper - limit.limit if limit.end == "upper" else limit.limit - bound.lower
    return np.reshape(over, (len(bound.groups or [None]), -1))


def _proved(request: Request, limits: tuple[Constraint, ...], bounds: list[Bound]) -> np.ndarray:
    proved = np.ones(request.losses.table.shape[1], bool)
    for limit, bound in zip(limits, bounds, strict=False):
        proved &= np.all(_shortfalls(limit, bound) <= 0, axis=0)
    return proved


def _failures(
    limits: tuple[Constraint, ...], bounds: list[Bound], certified: np.ndarray
) -> Iterator[Failure]:
    for limit, bound in zip(limits, bounds, strict=False):
        shortfalls = _shortfalls(limit, bound)
        for column in np.flatnonzero(~certified & ~np.all(shortfalls <= 0, axis=0)):
            row = shortfalls[:, column].argmax()
            yield Failure(
                candidate=(bound.candidates or (0,))[column],
                constraint=str(limit),
                end=limit.end,
                group=(bound.groups or (None,))[row],
                bound=float(np.reshape(getattr(bound, limit.end), shortfalls.shape)[row, column]),
                shortfall=float(shortfalls[row, column]),
                estimate=float(np.reshape(bound.estimate, shortfalls.shape)[row, column]),
            )
