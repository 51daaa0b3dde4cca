"""`select`."""

import dataclasses
from collections.abc import Hashable, Iterator

import numpy as np
from jax.sharding import Mesh

from jdisp.base import checks
from jdisp.certify.arguments import (
    ConstraintsLike,
    Correction,
    MeasureLike,
    MethodLike,
    on_the_host,
    one_measure,
    read_constraints,
)
from jdisp.certify.corrections import certify_in_turn, proved_by, shortfalls_of
from jdisp.certify.engine import bound_questions
from jdisp.certify.notes import with_notes
from jdisp.certify.request import Request, read_request
from jdisp.certify.results import Bound
from jdisp.certify.selection import Failure, Selection
from jdisp.measures import Constraint, Measure
from jdisp.measures.scope import other_end
from jdisp.methods import Question
from jdisp.sample import Column, Groups, Outcomes, Support, Table


def select(
    objective: MeasureLike | None,
    losses: Table | Outcomes,
    *,
    support: Support | None = None,
    constraints: ConstraintsLike = (),
    delta: float = 0.05,
    groups: Groups | None = None,
    method: MethodLike = "auto",
    seed: int | None = None,
    correction: Correction = "bonferroni",
    keep_bands: bool = False,
    mesh: Mesh | None = None,
    against: Hashable = None,
    clusters: Column | None = None,
    weights: Column | None = None,
    max_weight: float | None = None,
) -> Selection:
    """Proves constraints for each candidate, and picks the certified one whose objective has the least bound.

    P(every certified candidate meets every constraint) >= 1 - delta, on the assumptions of `bound`.

    Args:
      objective: A measure or its text, or None to prove constraints alone. With groups, any part of it that
        does not span them is read on all rows.
      losses: A table or a dict of vectors, with a column for each candidate; or `outcomes`.
      constraints: Such as "cvar(0.9) <= 0.8" or `jdisp.CVaR(0.9) <= 0.8`, or a list of them. With groups, one
        that does not span them must hold in each.
      correction: With "bonferroni", all bounds and verdicts hold together. "holm" and "fixed_sequence" (in
        column order, up to the first failure) can certify more. They need `objective=None`, and promise only
        that every certified candidate meets every constraint.
      keep_bands: As for `bound`. With "bonferroni" and the method "auto", it also pays for the other end of
        each constraint, which can disprove it.
      support, delta, groups, method, seed, mesh, against, clusters, weights, max_weight: As for `bound`.

    >>> losses = {"bold": [0, 0, 0, 1] * 50, "steady": [0.3] * 200}
    >>> select("mean", losses, support=(0, 1), constraints=["cvar(0.8) <= 0.5"]).best
    1
    """
    with on_the_host("select", objective, losses, delta, weights):
        limits = read_constraints(constraints)
        _check(objective, limits, correction)
        aim = None if objective is None else one_measure(objective, "The objective")
        is_drawn = keep_bands and correction == "bonferroni"
        keep_bands = is_drawn and not isinstance(losses, Outcomes)
        request = read_request(
            losses,
            support,
            delta,
            groups,
            method,
            seed,
            keep_bands,
            mesh,
            against=against,
            clusters=clusters,
            weights=weights,
            max_weight=max_weight,
        )
        return choose(
            request,
            aim,
            limits,
            correction,
            can_disprove=is_drawn and isinstance(method, str) and method == "auto",
        )


def choose(
    request: Request,
    objective: Measure | None,
    limits: tuple[Constraint, ...],
    correction: str,
    can_disprove: bool,
) -> Selection:
    questions = [request.question(limit.measure, (limit.end,)) for limit in limits]
    if objective is not None:
        questions.append(request.question(objective, ("upper",), by_group=False))
    if correction == "bonferroni":
        bounds = _with_other_ends(request, questions, len(limits) if can_disprove else 0)
        certified = proved_by(request, limits, bounds)
    else:
        certified, bounds = certify_in_turn(request, limits, questions, correction)
    bounds = with_notes(request, questions, bounds)
    aim = None if objective is None else bounds[-1]
    eligible = np.flatnonzero(certified)
    return Selection(
        best=int(eligible[_least(aim, eligible)]) if aim and len(eligible) else None,
        certified=certified,
        bound=aim,
        candidates=request.sample.candidates or (0,),
        constraints=limits,
        constraint_bounds=tuple(bounds[: len(limits)]) if correction == "bonferroni" else (),
        failures=tuple(sorted(_failures(limits, bounds, certified), key=lambda failure: failure.shortfall)),
        correction=correction,
        delta=request.delta,
        method=_methods_of(*bounds),
        seed=request.seed,
        guaranteed=all(one.guaranteed for one in bounds),
        bands=bounds[0].bands,
        # Tests in turn each spend a whole level, so they have no shares that add up to delta.
        shares=bounds[0].shares if correction == "bonferroni" else (),
        notes=tuple(dict.fromkeys(note for one in bounds for note in one.notes)),
        basis=bounds[0].basis,
    )


def _with_other_ends(request: Request, questions: list[Question], how_many: int) -> list[Bound]:
    """A bound for each question. The first `how_many` get their other end too, from the delta for extras."""
    extras = [one._replace(ends=(other_end(one.ends[0]),), is_extra=True) for one in questions[:how_many]]
    bounds = bound_questions(request, [*questions, *extras])
    for index, (asked, extra) in enumerate(zip(bounds, bounds[len(questions) :], strict=False)):
        bounds[index] = dataclasses.replace(
            asked,
            lower=np.fmax(asked.lower, extra.lower),
            upper=np.fmin(asked.upper, extra.upper),
            side="both",
            method=_methods_of(asked, extra),
        )
    return bounds[: len(questions)]


def _methods_of(*bounds: Bound) -> str:
    return "+".join(sorted({name for one in bounds for name in one.method.split("+")}))


def _least(aim: Bound, columns: np.ndarray) -> int:
    """Equal bounds, such as trivial ones, are ranked by their estimates."""
    return int(np.lexsort([np.ravel(aim.estimate)[columns], np.ravel(aim.upper)[columns]])[0])


def _check(objective: MeasureLike | None, limits: tuple[Constraint, ...], correction: str) -> None:
    if objective is None and not limits:
        raise ValueError("There is nothing to choose by. Pass an objective, constraints, or both.")
    checks.choice("correction", correction, ("bonferroni", "holm", "fixed_sequence"))
    if objective is not None and correction != "bonferroni":
        raise ValueError(
            f"correction={correction!r} gives no intervals to rank by. Use it with objective=None."
        )


def _failures(
    limits: tuple[Constraint, ...], bounds: list[Bound], certified: np.ndarray
) -> Iterator[Failure]:
    for limit, bound in zip(limits, bounds, strict=False):
        shortfalls = shortfalls_of(limit, bound)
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
