"""The notes on a result: how to read it, and why a bound says little or nothing."""

import dataclasses
import math
import re
from collections.abc import Hashable, Iterator, Sequence
from itertools import compress

import numpy as np

from jdisp.base.wording import Note, advice, count, listing
from jdisp.certify.basis import Basis
from jdisp.certify.request import Request
from jdisp.certify.results import Bound
from jdisp.certify.worth import notes_on_judge
from jdisp.measures.changes import AucChange, UnpairedChange
from jdisp.measures.evaluation import terms_of
from jdisp.measures.groups import OfMeasure, reads_other_rows
from jdisp.measures.regret import Regret
from jdisp.measures.scope import EACH, Only, index_of
from jdisp.measures.scores import Auc
from jdisp.measures.term import Term
from jdisp.methods import Question
from jdisp.methods.questions import nodes_of, targets_by_group
from jdisp.sample import Sample

_Sizes = dict[tuple[Term | None, Hashable], np.ndarray]

_MOST_NAMED = 3
_WIDE = 0.25  # Of the range that needs no data, or else of the estimate.
_SMALL = 0.1  # Of the largest group.
_NEAR_LEAST = 4  # Times the smallest group, whose slack is then twice as large.


def with_notes(request: Request, questions: Sequence[Question], bounds: Sequence[Bound]) -> list[Bound]:
    """The bounds of one call, each with the notes on the call and on itself."""
    basis = Basis.of(request.sample, request.method)
    first, last = list(notes_on_sample(request.sample, basis)), list(notes_on_settings(request))
    first += _on_pairing(questions)
    return [
        dataclasses.replace(
            bound,
            notes=(
                *first,
                *notes_on_bound(request.sample, basis, question, bound),
                *notes_on_judge(request, question, bound.measure),
                *last,
            ),
            basis=basis,
            expression=str(question.measure),
        )
        for question, bound in zip(questions, bounds, strict=True)
    ]


def notes_on_sample(sample: Sample, basis: Basis) -> Iterator[str]:
    yield from sample.notes
    yield from basis.notes()
    if sample.is_weighted and sample.groups:
        least = min(sample.groups, key=sample.effective_size)
        yield f"The group with the least effective number is {least}, with {sample.effective_size(least):,.0f}."
    if unseen := sample.unseen_groups:
        names = [*map(str, unseen.names[:_MOST_NAMED])]
        names += [f"{unseen.total - len(names):,} more"] * (unseen.total > len(names))
        yield f"No {basis.unit} is in {listing(names)}, so nothing here covers {'them' if len(names) > 1 else 'it'}."


def notes_on_settings(request: Request) -> Iterator[str]:
    if request.delta > 0.5:
        yield advice("Delta is the chance of being wrong. For 95% confidence, pass --delta=0.05.")
    if request.seed is not None:
        yield advice(
            f"This run is random; --seed={request.seed} repeats it. "
            "Running it again until a bound pleases voids the guarantee."
        )


def _on_pairing(questions: Sequence[Question]) -> Iterator[str]:
    unpaired = (
        node for one in questions for node in nodes_of(one.measure) if isinstance(node, UnpairedChange)
    )
    if names := list(dict.fromkeys(map(str, unpaired))):
        yield (
            f"Pairing the rows has no proof for {listing(names, len(names))}, so that change comes from the two "
            "models' own bounds, and is wider."
        )


def _on_one_class(sample: Sample, question: Question) -> Iterator[str]:
    for group, targets in targets_by_group([question], sample.groups).items():
        term = next((term for term, _ in targets if isinstance(term, Auc | AucChange)), None)
        if term is not None and len(classes := set(sample.draws(group, term).labels)) < 2:
            where, lacking = (
                "" if group is None else f" in {group}",
                "negative" if any(classes) else "positive",
            )
            yield f"auc is undefined{where}: no row is truly {lacking}, so {_anything(sample)}."


def _anything(sample: Sample) -> str:
    return (
        "it could be anything from 0 to 1" if sample.baseline is None else "it could have changed by anything"
    )


def notes_on_bound(
    sample: Sample, basis: Basis, question: Question, bound: Bound, is_brief: bool = False
) -> list[str]:
    """The likeliest reason why the bound says little, if it does. If it `is_brief`, too few rows go unmentioned."""
    if basis.has_nothing_to_compare(question.measure):
        return [_on_one_group(sample, bound)]
    if (
        basis.groups == 1
        and reads_other_rows(question.measure)
        and not isinstance(question.measure, OfMeasure)
    ):
        return [f"There is only one group, {sample.groups[0]}, so {bound.measure} compares it with no other."]
    if sample.candidate_count == 1 and any(isinstance(term, Regret) for term in terms_of(question.measure)):
        return ["There is only one candidate, so it has no regret. Give a column of losses for each rival."]
    if np.isnan(bound.estimate).any() and (
        empty := [*_on_empty_rates(sample, _sizes(sample, question)), *_on_one_class(sample, question)]
    ):
        return empty
    if is_brief and np.isfinite(sample.support).all() and not _is_ruled_by_zeros(str(question.measure)):
        return []
    note = _why_trivial(sample, basis, question, bound) or _on_small_groups(sample, basis, question, bound)
    return [note] if note else []


def _on_one_group(sample: Sample, bound: Bound) -> str:
    fact = f"{bound.measure} compares groups, but there is only one, {sample.groups[0]}, so its bound says nothing."
    if sample.groups_are_labels:
        return Note.of(
            f"{fact} Every row has that label:",
            python="check the labels, and any filter on the rows.",
            command="check --group_by, and any --where.",
        )
    return Note.of(
        fact,
        python="A mask is one group. To compare the rows in it with the rest, pass it as labels: groups=mask.",
        command="--group makes one group of the rows that meet it. To compare a column's labels, use --group_by.",
    )


def _sizes(sample: Sample, question: Question) -> _Sizes:
    """By rate (None for other terms) and group, how many draws each candidate has for it."""
    sizes: _Sizes = {}
    for part in question.measure.all_parts(question.place):
        groups = sample.groups if part.place == EACH else (None,)
        if isinstance(part.place, Only):
            groups = (sample.groups[index_of(part.place.group, sample.groups)],)
        rate = part.term if sample.variable(part.term).counted is not None else None
        for group in groups:
            if (rate, group) not in sizes:
                weights = None if rate is None else sample.draws(group, rate).weights
                sizes[rate, group] = (
                    np.array([len(sample.rows(group))])
                    if weights is None
                    else np.count_nonzero(weights, axis=1)
                )
    return sizes


def _on_empty_rates(sample: Sample, sizes: _Sizes) -> Iterator[str]:
    places: dict[str, list[str]] = {}
    names = sample.candidates if sample.candidate_count > 1 else None
    for (rate, group), by_candidate in sizes.items():
        columns = np.flatnonzero(by_candidate == 0)
        whose = [f" for {names[column]}" for column in columns] if names and by_candidate.any() else [""]
        if len(columns):
            places.setdefault(str(rate), []).extend(
                one + ("" if group is None else f" in {group}") for one in whose
            )
    for name, where in places.items():
        shown = f" {listing([one.strip() for one in where], _MOST_NAMED)}".rstrip()
        yield f"{name} is undefined{shown}: no row is in its denominator, so {_anything(sample)}."


def _on_small_groups(sample: Sample, basis: Basis, question: Question, bound: Bound) -> str | None:
    """For a wide bound across groups, those that are far smaller than the largest."""
    if question.place == EACH or not sample.groups or not _is_wide(bound, question.ends):
        return None
    sizes = _sizes(sample, question)
    fewest: dict[Hashable, int] = {}
    for (_, group), by_candidate in sizes.items():
        if group is not None:
            fewest[group] = min(fewest.get(group, sample.size), int(by_candidate.max()))
    enough = min(_SMALL * max(fewest.values(), default=0), _NEAR_LEAST * min(fewest.values(), default=0))
    small = sorted((group for group in fewest if fewest[group] < enough), key=fewest.__getitem__)
    if not small:
        return None
    named = listing([f"{one} ({count(fewest[one], basis.unit)})" for one in small], _MOST_NAMED)
    where = " in the rate's denominator" if any(rate is not None for rate, _ in sizes) else ""
    return Note.of(
        f"{bound.measure} is bounded loosely, since there is little of {named}{where}.",
        python="Masks can leave small groups out.",
        command="--where can leave small groups out.",
    )


def _is_wide(bound: Bound, ends: tuple[str, ...]) -> bool:
    width = (bound.upper if "upper" in ends else bound.estimate) - (
        bound.lower if "lower" in ends else bound.estimate
    )
    room = bound.trivial.upper - bound.trivial.lower
    return bool(np.any(width > _WIDE * (room if math.isfinite(room) else np.abs(bound.estimate))))


def _why_trivial(sample: Sample, basis: Basis, question: Question, bound: Bound) -> str | None:
    """For an end that says no more than the support does."""
    end = question.ends[-1]
    limit = getattr(bound.trivial, end)
    is_trivial = np.isclose(getattr(bound, end), limit, rtol=1e-9, atol=0)
    if basis.is_decisions and len(question.ends) == 2 and not _is_wide(bound, question.ends):
        return None  # A rate from 0.99 to 1 says much.
    if not is_trivial.any():
        return None
    records = bound.records()
    empty = [*compress(records, np.ravel(is_trivial))]
    groups = list(dict.fromkeys(str(record["group"]) for record in empty if record["group"] is not None))
    where = f" in {listing(groups, _MOST_NAMED)}" if groups and len(empty) < len(records) else ""
    fact = f"{bound.measure} at {'most' if end == 'upper' else 'least'} {limit:.4g}{where} says nothing:"
    if isinstance(basis.support, tuple) and math.isinf(basis.support[end == "upper"]):
        return Note.of(
            f"{fact} the support has no {end} end, so a rare, extreme loss cannot be ruled out. "
            "If the loss has a limit, state it with",
            python="support=." + " If it has none, cap it, as jdisp.load does with cap=." * (end == "upper"),
            command="--support."
            + " If it has none, --cap sets the most that it counts as." * (end == "upper"),
        )
    if all(math.isclose(record["estimate"], limit, rel_tol=1e-6) for record in empty):
        return f"{fact} the sample itself is at that limit."
    if _is_ruled_by_zeros(str(question.measure)):
        return f"{fact} any chance of a loss of 0 takes this index to its limit, and no sample can rule that out."
    if small_groups := _on_small_groups(sample, basis, question, bound):
        return small_groups
    return Note.of(
        f"{fact} {count(max(record['n'] for record in empty), basis.unit)} cannot rule out a population that extreme.",
        python="jdisp.plan estimates how many would.",
        command="The command jdisp plan estimates how many would.",
    )


def _is_ruled_by_zeros(expression: str) -> bool:
    index = re.match(r"(atkinson|generalized_entropy)\(([^)]+)\)", expression)
    return index is not None and (float(index[2]) >= 1 if index[1] == "atkinson" else float(index[2]) <= 0)
