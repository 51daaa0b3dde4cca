"""Bounds on a selection's limits and objective that all hold at once, however delta is aimed among the candidates."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from jdisp.certify.engine import bound_questions
from jdisp.certify.orders import Order, bound_in_order
from jdisp.certify.request import Request
from jdisp.certify.results import Bound
from jdisp.measures import Constraint, GroupMax, GroupMin
from jdisp.measures.groups import reads_other_rows
from jdisp.measures.scope import EACH, ENDS, POOLED, other_end
from jdisp.methods import Question
from jdisp.methods.allocating import FOR_DISPROOFS


def of_worst_group(request: Request, limit: Question) -> Question:
    """A limit in every group as one claim about the worst of them, which needs no share of delta for each.

    Its bound holds for every group, but the groups' own bounds at that delta would not hold together.
    """
    is_free = _can_disprove(request) and len(request.sample.groups) > 1
    if not is_free or limit.place != EACH or reads_other_rows(limit.measure):
        return limit
    worst = GroupMax if limit.ends == ("upper",) else GroupMin
    return Question(worst(limit.measure), limit.ends, POOLED)


def with_other_ends(request: Request, questions: list[Question], how_many: int) -> list[Bound]:
    """A bound for each question. Under auto, the first `how_many` get their other end too, for little delta."""
    extended = questions[:how_many] if _can_disprove(request) else []
    asked = [of_worst_group(request, one) for one in extended] + questions[len(extended) :]
    extras = [
        one._replace(ends=(other_end(one.ends[0]),) if one is main else ENDS, is_extra=True)
        for one, main in zip(extended, asked, strict=False)
    ]
    bounds = bound_questions(request, [*asked, *extras])
    for index, extra in enumerate(bounds[len(questions) :]):
        is_same = asked[index] is questions[index]
        bounds[index] = _narrowed(bounds[index], extra) if is_same else _narrowed(extra, bounds[index])
    return bounds[: len(questions)]


def with_both_ends(request: Request, question: Question) -> Bound:
    """Both ends, with nearly all of delta on the one that was asked for if the method can divide it so."""
    return with_other_ends(
        request, [question if _can_disprove(request) else question._replace(ends=ENDS)], 1
    )[0]


def bound_with_aim(
    request: Request,
    questions: list[Question],
    limits: Sequence[Constraint],
    orders: Sequence[Order | None],
    shortlist: np.ndarray,
) -> list[Bound]:
    """A bound for each question, of which the limits' come first.

    A fiftieth of delta gives every candidate rough bounds, and can disprove limits. The questions share the rest
    equally. A limit that has an order is tested along it, and any other question pays for each candidate on the
    shortlist.
    """
    candidates = request.sample.candidate_count
    rough = [
        one._replace(ends=ENDS) if index < len(limits) and _can_disprove(request) else one
        for index, one in enumerate(questions)
    ]
    bounds = bound_questions(request, rough, candidate_delta=request.delta * FOR_DISPROOFS / candidates)
    shares, each = bounds[0].shares, request.delta * (1 - FOR_DISPROOFS) / len(questions)
    in_order = {index: order for index, order in enumerate(orders) if order is not None}
    for index, order in in_order.items():
        found = bound_in_order(request, limits[index], questions[index], order, each)
        bounds[index], shares = _narrowed(bounds[index], found), shares + found.shares
    if others := [index for index in range(len(questions)) if index not in in_order]:
        level = each * len(others) / len(shortlist)
        asked = [of_worst_group(request, one) for one in questions[: len(limits)]] + questions[len(limits) :]
        united = bound_questions(request, [asked[index] for index in others], candidate_delta=level)
        for index, found in zip(others, united, strict=True):
            bounds[index] = _narrowed(bounds[index], found, np.isin(np.arange(candidates), shortlist))
        shares += tuple(
            one._replace(delta=one.delta * len(shortlist) / candidates) for one in united[0].shares
        )
    return [dataclasses.replace(one, shares=shares) for one in bounds]


def methods_of(*bounds: Bound) -> str:
    return "+".join(sorted({name for one in bounds for name in one.method.split("+")}))


def _can_disprove(request: Request) -> bool:
    return "whole_questions" in request.method.supports


def _narrowed(first: Bound, second: Bound, is_paid: np.ndarray | bool = True) -> Bound:
    """The better ends of two bounds that each had their own delta. The second's count only where it `is_paid` for."""
    is_paid = np.squeeze(is_paid)
    return dataclasses.replace(
        first,
        lower=np.fmax(first.lower, np.where(is_paid, second.lower, np.nan)),
        upper=np.fmin(first.upper, np.where(is_paid, second.upper, np.nan)),
        side=first.side if first.side == second.side else "both",
        method=methods_of(first, second),
        guaranteed=first.guaranteed and second.guaranteed,
    )
