"""`select`."""

import dataclasses
from collections.abc import Hashable, Iterator
from itertools import compress

import numpy as np
from jax.sharding import Mesh

from jdisp.base import checks
from jdisp.base.wording import Note, listing
from jdisp.certify.arguments import (
    ConstraintsLike,
    Correction,
    MeasureLike,
    MethodLike,
    on_the_host,
    one_measure,
    read_constraints,
)
from jdisp.certify.at_once import bound_with_aim, methods_of, with_other_ends
from jdisp.certify.corrections import certify_in_turn, proved_by, shortfalls_of
from jdisp.certify.judging import Judging, is_judged
from jdisp.certify.notes import with_notes
from jdisp.certify.orders import order_of_thresholds
from jdisp.certify.request import Request, check_fixed_shares, read_request
from jdisp.certify.results import Bound
from jdisp.certify.searching import read_pilot, search, split
from jdisp.certify.selection import AT_ONCE, Failure, Selection
from jdisp.measures import Constraint, Measure
from jdisp.measures.direction import Better
from jdisp.methods import Question
from jdisp.methods.weight_sums import summands_of
from jdisp.sample import Column, Groups, Outcomes, Sample, Support, Table

_MANY = 20  # Candidates. A union over fewer costs little more than a split.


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
    judge: Table | None = None,
    judge_weight: float | None = None,
    pilot: Table | Outcomes | Sample | None = None,
    pilot_groups: Groups | None = None,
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
      correction: With "bonferroni", all bounds and verdicts hold together, and each candidate is paid for. Only
        a limit on a rate that moves one way with the thresholds of `outcomes` pays nothing for their number.
        With "split" they hold together too: a random quarter of the rows is searched, and the rest prove the most
        promising candidates. "holm" and "fixed_sequence" (in column order, up to the first failure) need
        `objective=None`, and promise only that every certified candidate meets every constraint.
      pilot, pilot_groups: Other rows of the same candidates, and their groups. They imply "split", and are
        searched in place of the quarter. A pilot with a judge also gives its weight, under any correction.
      support, delta, groups, method, seed, keep_bands, mesh, against, clusters, weights, max_weight,
        clusters_span_groups, judge, judge_weight: As for `bound`.

    >>> losses = {"bold": [0, 0, 0, 1] * 50, "steady": [0.3] * 200}
    >>> select("mean", losses, support=(0, 1), constraints=["cvar(0.8) <= 0.5"]).best
    1
    """
    with on_the_host("select", objective, losses, delta, weights):
        limits = read_constraints(constraints)
        _check(objective, limits, correction)
        if pilot is not None and correction in AT_ONCE:
            correction = "split"
        elif (pilot is not None and not is_judged(pilot)) or pilot_groups is not None:
            raise ValueError("A pilot goes with correction='split', and pilot_groups with a pilot.")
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
            is_split=correction == "split" and pilot is None,
            judging=Judging(judge, judge_weight, pilot if is_judged(pilot) else None),
            against=against,
            clusters=clusters,
            weights=weights,
            max_weight=max_weight,
            clusters_span_groups=clusters_span_groups,
        )
        searched = None
        if correction == "split":
            if "every_look" in request.method.supports:
                check_fixed_shares(request.sample, request.method, is_split=True)
            searched, request = split(request) if pilot is None else read_pilot(request, pilot, pilot_groups)
        return choose(request, aim, limits, correction, searched)


def choose(
    request: Request,
    objective: Measure | None,
    limits: tuple[Constraint, ...],
    correction: str,
    searched: Sample | None = None,
) -> Selection:
    questions = [request.question(limit.measure, (limit.end,)) for limit in limits]
    if objective is not None:
        end = "lower" if direction_of(objective) == "high" else "upper"
        questions.append(request.question(objective, (end,), by_group=False))
    if correction in AT_ONCE:
        bounds, advice = _at_once(request, questions, limits, searched)
        certified = proved_by(request, limits, bounds)
    else:
        (certified, bounds), advice = certify_in_turn(request, limits, questions, correction), []
    bounds = with_notes(request, questions, bounds)
    aim = None if objective is None else bounds[-1]
    eligible = np.flatnonzero(certified)
    return Selection(
        best=int(eligible[_best(aim, eligible)]) if aim and len(eligible) else None,
        certified=certified,
        bound=aim,
        candidates=request.sample.candidates or (0,),
        constraints=limits,
        constraint_bounds=tuple(bounds[: len(limits)]) if correction in AT_ONCE else (),
        failures=tuple(sorted(_failures(limits, bounds, certified), key=lambda failure: failure.shortfall)),
        correction=correction,
        delta=request.delta,
        method=methods_of(*bounds),
        seed=request.seed,
        guaranteed=all(one.guaranteed for one in bounds),
        bands=bounds[0].bands,
        # Tests in turn each spend a whole level, so they have no shares that add up to delta.
        shares=bounds[0].shares if correction in AT_ONCE else (),
        notes=(
            *dict.fromkeys(note for one in bounds for note in one.notes),
            *advice,
            *_on_direction(objective),
        ),
        basis=bounds[0].basis,
    )


def _at_once(
    request: Request, questions: list[Question], limits: tuple[Constraint, ...], searched: Sample | None
) -> tuple[list[Bound], list[str]]:
    """Bounds that all hold together, and notes on how the candidates were paid for."""
    sample = request.sample
    if searched is None:
        shortlist = np.arange(sample.candidate_count)
        orders = [order_of_thresholds(sample, question) for question in questions[: len(limits)]]
    else:
        shortlist, orders = search(searched, request, questions, limits)
    if searched is None and not any(orders):
        bounds = with_other_ends(request, questions, len(limits))
    else:
        bounds = bound_with_aim(request, questions, limits, orders, shortlist)
    notes: list[str] = []
    if len(shortlist) < sample.candidate_count:
        notes.append(
            f"The search kept {len(shortlist):,} of the {sample.candidate_count:,} candidates. "
            "The others have rough bounds, from a fiftieth of delta."
        )
    if any(orders):
        notes.append(
            f"Candidates were tested in order, safest first, for {listing([*compress(limits, orders)])}. "
            "That proves a limit and no more, so a bound may be the limit itself. Past a miss, bounds are rough."
        )
    is_united = searched is None and any(not one or one.chains.max() >= _MANY for one in orders)
    if is_united and sample.candidate_count >= _MANY and _misses_by_slack(request, limits, bounds):
        notes.append(
            Note.of(
                f"Paying for all {sample.candidate_count:,} candidates widened these bounds. Another try on these "
                "rows would spend delta again, but on fresh rows more may be proved with",
                python="correction='split'.",
                command="--correction=split.",
            )
        )
    return bounds, notes


def _misses_by_slack(request: Request, limits: tuple[Constraint, ...], bounds: list[Bound]) -> bool:
    """Whether nothing is certified, though the sample itself meets every limit for some candidate."""
    plain = [dataclasses.replace(one, lower=one.estimate, upper=one.estimate) for one in bounds]
    return bool(proved_by(request, limits, plain).any() and not proved_by(request, limits, bounds).any())


def _best(aim: Bound, columns: np.ndarray) -> int:
    """Equal bounds, such as trivial ones, are ranked by their estimates."""
    sign, ranks = 1 if aim.side == "upper" else -1, (aim.estimate, getattr(aim, aim.side))
    return int(np.lexsort([sign * np.ravel(values)[columns] for values in ranks])[0])


def direction_of(objective: object) -> Better:
    """A bare minus sign, as in `-mean`, is how one asks for the greatest mean, so that is still minimised."""
    if not isinstance(objective, Measure):
        return None
    is_negated = all(factor < 0 and part.better == "low" for factor, part in summands_of(objective))
    return None if is_negated else objective.better


def _on_direction(objective: Measure | None) -> list[str]:
    if objective is None or direction_of(objective):
        return []
    return [
        f"It is not clear which way {objective} is better, so the least is taken as best. "
        "For the greatest, change the objective's sign."
    ]


def _check(objective: MeasureLike | None, limits: tuple[Constraint, ...], correction: str) -> None:
    if objective is None and not limits:
        raise ValueError("There is nothing to choose by. Pass an objective, constraints, or both.")
    checks.choice("correction", correction, (*AT_ONCE, "holm", "fixed_sequence"))
    if objective is not None and correction not in AT_ONCE:
        raise ValueError(
            f"correction={correction!r} gives no intervals to rank by. Use it with objective=None, or use 'split'."
        )


def _failures(
    limits: tuple[Constraint, ...], bounds: list[Bound], certified: np.ndarray
) -> Iterator[Failure]:
    for limit, bound in zip(limits, bounds, strict=False):
        shortfalls = shortfalls_of(limit, bound)
        estimates = np.reshape(bound.estimate, shortfalls.shape)
        for column in np.flatnonzero(~certified & ~np.all(shortfalls <= 0, axis=0)):
            # Groups that share a bound are told apart by their estimates.
            badness = estimates[:, column] * (1 if limit.end == "upper" else -1)
            row = np.lexsort([badness, shortfalls[:, column]])[-1]
            yield Failure(
                candidate=(bound.candidates or (0,))[column],
                constraint=str(limit),
                end=limit.end,
                group=(bound.groups or (None,))[row],
                bound=float(np.reshape(getattr(bound, limit.end), shortfalls.shape)[row, column]),
                shortfall=float(shortfalls[row, column]),
                estimate=float(estimates[row, column]),
            )
