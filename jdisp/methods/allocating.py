"""`allocate`: the one place where a candidate's delta is divided. It sees the design, and no loss.

In order: pictures and disproofs take small fixed parts; all rows take half of the rest if groups are read too; the
groups and the rules across them share what is left; and each population's method divides its own part.
"""

import dataclasses
from collections.abc import Hashable, Iterable, Mapping

from jdisp.measures.evaluation import terms_of
from jdisp.measures.scores import CalibrationError, OfScores
from jdisp.measures.term import Term
from jdisp.methods.curves import ScoreBands
from jdisp.methods.method import Allocation, Claim, Method, check_supports, claims_of
from jdisp.methods.questions import Question, TargetsByGroup, targets_by_group, with_shared_nodes
from jdisp.methods.weight_sums import with_summed_weights
from jdisp.methods.whole_questions import better_as_wholes
from jdisp.sample import Design

_FOR_PICTURES = 0.1  # With any disproofs. It widens a bound by under 4%.
FOR_DISPROOFS = 0.02  # It widens a bound by under 1%.
_FOR_ALL_ROWS = 0.5  # Fixed, since the number of groups that are seen says something about the losses.


def allocate(
    questions: list[Question], design: Design, method: Method, delta: float, by_group: bool = False
) -> tuple[list[Question], Allocation]:
    """The questions as they will be answered, with equal terms made one, and the claims that answer them.

    Args:
      questions: What is asked.
      design: The sample's.
      method: What divides each population's share.
      delta: One candidate's.
      by_group: Whether each population is a test of its own, with the whole of delta.
    """
    check_supports(method, design)
    if design.keep_curves and any(
        isinstance(term, OfScores) for one in questions for term in terms_of(one.measure)
    ):
        plain = dataclasses.replace(design, keep_curves=False)
        questions, rest = allocate(questions, plain, method, delta * (1 - _FOR_PICTURES), by_group)
        return questions, Allocation((*rest.claims, *_curves(questions, design, delta)), delta, by_group)
    questions = with_shared_nodes(questions)
    if "whole_questions" not in method.supports:
        wanted = targets_by_group(questions, design.groups)
        claims = _in_each(wanted, design, method, delta, population_shares(wanted, by_group))
        return questions, Allocation(tuple(claims), delta, by_group)

    if not (design.is_binary or design.is_weighted or design.is_judged):
        alone = {one.measure for one in questions if isinstance(one.measure, Term)}
        summed = [one._replace(measure=with_summed_weights(one.measure, alone)) for one in questions]
        questions = with_shared_nodes(summed)
    asked, disproofs = ([one for one in questions if one.is_extra == kind] for kind in (False, True))
    wanted, plain = targets_by_group(asked, design.groups), dataclasses.replace(design, keep_bands=False)
    for_disproofs = FOR_DISPROOFS * bool(disproofs)
    for_pictures = (_FOR_PICTURES - for_disproofs) * (design.keep_bands and not design.is_weighted)
    claims = _answers(asked, wanted, plain, method, delta * (1 - for_disproofs - for_pictures), by_group)
    if for_pictures:
        for group, share in population_shares(wanted).items():
            if wanted[group]:
                claims = _joined(
                    claims, *claims_of(method, [], design.of(group), delta * for_pictures * share)
                )
    if for_disproofs:
        more = targets_by_group(disproofs, design.groups)
        claims += _in_each(more, plain, method, delta * for_disproofs, population_shares(more))
    return questions, Allocation(tuple(claims), delta, by_group)


def population_shares(wanted: TargetsByGroup, by_group: bool = False) -> dict[Hashable, float]:
    """Groups that supply anything share equally, after half goes to all rows if those do."""
    if by_group:
        return dict.fromkeys(wanted, 1.0)
    groups = sum(bool(targets) for group, targets in wanted.items() if group is not None)
    pooled = (_FOR_ALL_ROWS if groups else 1.0) if wanted.get(None) else 0.0
    return {group: pooled if group is None else (1 - pooled) / max(groups, 1) for group in wanted}


def _answers(
    asked: list[Question],
    wanted: TargetsByGroup,
    design: Design,
    method: Method,
    delta: float,
    by_group: bool,
) -> list[Claim]:
    """Claims on each population, and on whole questions across groups where that is tighter."""
    shares = population_shares(wanted, by_group)
    choice = None if by_group or len(design.groups) < 2 else better_as_wholes(asked, wanted, design, method)
    if choice is None:
        return _in_each(wanted, design, method, delta, shares)
    for_groups = 1 - shares.get(None, 0)
    suppliers = max(sum(bool(choice.wanted[group]) for group in design.groups), 1)
    shares |= dict.fromkeys(design.groups, for_groups * choice.for_parts / suppliers)
    wholes = [claim._replace(delta=delta * for_groups * claim.delta) for claim in choice.wholes]
    return _in_each(choice.wanted, design, method, delta, shares) + wholes


def _in_each(
    wanted: TargetsByGroup, design: Design, method: Method, delta: float, shares: Mapping[Hashable, float]
) -> list[Claim]:
    return [
        claim
        for group, targets in wanted.items()
        if targets
        for claim in claims_of(method, targets, design.of(group), delta * shares[group])
    ]


def _curves(questions: list[Question], design: Design, delta: float) -> list[Claim]:
    """A claim for the pictures of each population that is read, in the bins of any calibration error that is asked."""
    terms = (term for one in questions for term in terms_of(one.measure))
    method = ScoreBands(
        next((term for term in terms if isinstance(term, CalibrationError)), CalibrationError())
    )
    wanted = targets_by_group(questions, design.groups)
    shares = population_shares(wanted)
    return [
        Claim((), method, delta * _FOR_PICTURES * shares[group], group) for group in wanted if wanted[group]
    ]


def _joined(claims: Iterable[Claim], picture: Claim) -> list[Claim]:
    """If the band to draw is one that is paid for already, that claim takes the picture's delta too."""
    joined = list(claims)
    for place, claim in enumerate(joined):
        if (claim.group, claim.method) == (picture.group, picture.method):
            joined[place] = claim._replace(delta=claim.delta + picture.delta, is_drawn=True)
            return joined
    return [*joined, picture]
