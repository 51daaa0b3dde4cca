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
from jdisp.measures.direction import Better
from jdisp.measures.scope import other_end
from jdisp.methods import Question
from jdisp.methods.weight_sums import summands_of
from jdisp.sample import Column, Groups, Outcomes, Sample, Support, Table


def select(
    objective: MeasureLike | None,
    losses: Table | Outcomes | Sample,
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
    clusters_span_groups: bool = False,
) -> Selection:
    """Proves constraints for each candidate, and picks the certified one whose objective has the best bound.

    P(every certified candidate meets every constraint) >= 1 - delta, on the assumptions of `bound`.

    Args:
      objective: A measure or its text, or None to prove constraints alone. One that is `better` high, such as
        accuracy, is maximised by its lower end, and any other is minimised by its upper end. With groups, any
        part of it that does not span them is read on all rows.
      losses: A table or a dict of vectors, with a column for each candidate; or `outcomes`.
      constraints: Such as "cvar(0.9) <= 0.8" or `jdisp.CVaR(0.9) <= 0.8`, or a list of them. With groups, one
        that does not span them must hold in each. With "bonferroni" and the method "auto", a fiftieth of delta pays
        for the other end of each, which can disprove it.
      correction: With "bonferroni", all bounds and verdicts hold together. "holm" and "fixed_sequence" (in
        column order, up to the first failure) can certify more. They need `objective=None`, and promise only
        that every certified candidate meets every constraint.
      support, delta, groups, method, seed, keep_bands, mesh, against, clusters, weights, max_weight,
        clusters_span_groups: As for `bound`.

    >>> losses = {"bold": [0, 0, 0, 1] * 50, "steady": [0.3] * 200}
    >>> select("mean", losses, support=(0, 1), constraints=["cvar(0.8) <= 0.5"]).best
    1
    """
    with on_the_host("select", objective, losses, delta, weights):
        limits = read_constraints(constraints)
        _check(objective, limits, correction)
        aim = None if objective is None else one_measure(objective, "The objective")
        request = read_request(
            losses,
            support,
            delta,
            groups,
            method,
            seed,
            keep_bands and correction == "bonferroni",
            mesh,
            against=against,
            clusters=clusters,
            weights=weights,
            max_weight=max_weight,
            clusters_span_groups=clusters_span_groups,
        )
        return choose(request, aim, limits, correction)


def choose(
    request: Request, objective: Measure | None, limits: tuple[Constraint, ...], correction: str
) -> Selection:
    questions = [request.question(limit.measure, (limit.end,)) for limit in limits]
    if objective is not None:
        end = "lower" if _direction(objective) == "high" else "upper"
        questions.append(request.question(objective, (end,), by_group=False))
    if correction == "bonferroni":
        can_disprove = "whole_questions" in request.method.supports
        bounds = _with_other_ends(request, questions, len(limits) if can_disprove else 0)
        certified = proved_by(request, limits, bounds)
    else:
        certified, bounds = certify_in_turn(request, limits, questions, correction)
    bounds = with_notes(request, questions, bounds)
    aim = None if objective is None else bounds[-1]
    eligible = np.flatnonzero(certified)
    return Selection(
        best=int(eligible[_best(aim, eligible)]) if aim and len(eligible) else None,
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
        notes=(*dict.fromkeys(note for one in bounds for note in one.notes), *_on_direction(objective)),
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


def _best(aim: Bound, columns: np.ndarray) -> int:
    """Equal bounds, such as trivial ones, are ranked by their estimates."""
    sign, ranks = 1 if aim.side == "upper" else -1, (aim.estimate, getattr(aim, aim.side))
    return int(np.lexsort([sign * np.ravel(values)[columns] for values in ranks])[0])


def _direction(objective: object) -> Better:
    """A bare minus sign, as in `-mean`, is how one asks for the greatest mean, so that is still minimised."""
    if not isinstance(objective, Measure):
        return None
    is_negated = all(factor < 0 and part.better == "low" for factor, part in summands_of(objective))
    return None if is_negated else objective.better


def _on_direction(objective: Measure | None) -> list[str]:
    if objective is None or _direction(objective):
        return []
    return [
        f"It is not clear which way {objective} is better, so the least is taken as best. "
        "For the greatest, change the objective's sign."
    ]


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
