"""A call's use of a judge: its weight, which the bounded rows never choose, and the checks of its rows."""

import dataclasses
import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple, TypeGuard

import numpy as np

from jdisp.base.wording import Caution, advice, count, listing
from jdisp.certify.resizing import UNLABELLED_FOR_EACH
from jdisp.measures import Mean
from jdisp.measures.term import Term
from jdisp.methods import Auto, Method
from jdisp.methods.judged import payoff_of, payoffs_on
from jdisp.sample import Sample, Table, read_sample
from jdisp.sample.judges import labelled_part, read_weight

_DEFAULT_WEIGHT = 0.66  # Times the share of draws with no label: 0.6 if they are ten to one.
WEIGHTS = np.arange(41) / 20
_NOMINAL_ERRORS = 1.96
_LEVELS = np.r_[0:1:0.1, 0.95, 0.99]
_UNLIKE = 1e-3  # The most often that a random part is said to be unlike the rest.
_MOST_NAMED = 3


class Judging(NamedTuple):
    """A call's arguments about a judge. Only a call that gives them can take a sample that has one."""

    judge: Table | None = None
    weight: float | None = None
    pilot: object = None
    is_plan: bool = False  # The sample is then a pilot itself.


def for_bounding(whole: Sample, judging: Judging, method: Method) -> Sample:
    """The labelled part of a sample that has a judge, with the weight settled. Any other sample is as it was."""
    weight = read_weight(judging.weight, whole)
    if whole.row_judged is None:
        return whole
    sample = labelled_part(whole, 0)
    assert sample.judge is not None
    rest, unit = sample.judge.rest.size, _unit(sample)
    if weight is not None:
        source = "as given"
    elif judging.is_plan:
        weight, source = _best_weight(sample, UNLABELLED_FOR_EACH), "the best for this pilot"
    elif judging.pilot is not None:
        weight, source = _learned(judging.pilot, whole, sample), "learned from the pilot"
    else:
        weight, source = round(_DEFAULT_WEIGHT * rest / whole.size, 2), "the default for these sizes"
    if weight and not isinstance(method, Auto):
        raise ValueError(
            advice(
                f"The method {method.name} cannot use a judge. Use the default method, auto, "
                "or pass --judge_weight=0 to use the labels alone."
            )
        )
    notes: list[str] = [
        f"Of the {count(whole.size, unit)}, the true loss is known for {sample.size:,}, and n counts those. "
        f"The judge's weight is {weight:g}, {source}."
        if rest
        else f"Every {unit} has a true loss, so the judge adds nothing."
    ]
    if judging.is_plan:
        notes = [
            advice(
                f"The plan is for {UNLABELLED_FOR_EACH} more judged {unit}s for each one labelled, and for "
                f"--judge_weight={weight:g}, {source}."
            )
        ]
    if unlabelled := [group for group in sample.groups if not len(sample.rows(group))]:
        fact = f"No {unit} in {listing(unlabelled, _MOST_NAMED)} has a true loss"
        if not sample.groups_are_labels:
            raise ValueError(f"{fact}. Label more, or leave out such groups.")
        notes.append(Caution(f"{fact}, so nothing here covers {'them' if unlabelled[1:] else 'it'}."))
    rows = {group: rows for group, rows in sample.grouping.rows.items() if len(rows)}
    return dataclasses.replace(
        sample,
        grouping=sample.grouping._replace(rows=rows),
        judge=sample.judge._replace(weight=weight),
        notes=(*_on_unlike_rows(sample), *sample.notes, *notes),
    )


def is_judged(given: object) -> TypeGuard[Sample]:
    return isinstance(given, Sample) and given.row_judged is not None


def check_pilot(pilot: object, sample: Sample, weight: float | None) -> None:
    """For a call whose pilot has no use but to give the judge's weight."""
    if pilot is not None and (sample.judge is None or read_weight(weight, sample) is not None):
        raise ValueError(
            advice(
                "Here a pilot serves only to learn a judge's weight. Give it with --judge, and no --judge_weight."
            )
        )


def _best_weight(sample: Sample, ratio: float) -> float:
    """The weight that suits the means of these labelled draws, with `ratio` unlabelled ones for each."""
    groups = [group for group in sample.groups if len(sample.rows(group))] or [None]
    return float(WEIGHTS[np.argmin(sum(forecast(Mean(), sample, group, WEIGHTS, ratio) for group in groups))])


def forecast(
    term: Term, sample: Sample, group: Hashable, weights: np.ndarray, ratio: float | None = None
) -> np.ndarray:
    """For each weight, the slack that normal theory expects with one unseen extreme row, summed over candidates."""
    draws, weights = sample.draws(group), weights[:, None]
    own, scores, rest, ends = payoffs_on(payoff_of(term, draws), draws)
    others = rest.shape[-1] if ratio is None else ratio * draws.n
    covariance = np.mean((own - own.mean(axis=-1, keepdims=True)) * scores, axis=-1)
    spread = scores.var(axis=-1) * (1 + draws.n / max(others, 1))
    variance = np.maximum(own.var(axis=-1) - 2 * weights * covariance + weights**2 * spread, 0) / draws.n
    # On an endless support the judge serves only chances, for which a pilot's mean is a rough guide.
    unseen = (1 + weights) * np.nan_to_num(np.ptp(ends, axis=-1), posinf=0) / (2 * draws.n)
    return np.sum(unseen + _NOMINAL_ERRORS * np.sqrt(variance + unseen**2), axis=-1)


def _learned(pilot: object, whole: Sample, sample: Sample) -> float:
    from jdisp.training.pilots import is_copy  # Training is slow to import, and other calls do without it.

    if not is_judged(pilot):
        raise ValueError(
            "To give the judge's weight, the pilot needs the judge's scores beside its true losses. "
            "Read it with jdisp.load(..., judge=), which takes a dict of columns too, or pass judge_weight=."
        )
    pilot = read_sample(pilot, against=sample.baseline if pilot.baseline is None else None)
    other = labelled_part(pilot, 0)
    if is_copy(other, sample) or is_copy(pilot.as_judged(), whole.as_judged()):
        raise ValueError(
            "The pilot holds the very rows that are to be bounded, so no guarantee would apply. Give it other rows, "
            "or leave it out."
        )
    return _best_weight(other, whole.size / sample.size - 1)


def _on_unlike_rows(sample: Sample) -> Iterator[str]:
    """Compares the shares of scores above a few levels, by Hoeffding's bound for draws without replacement."""
    judge = sample.draws().judge
    if judge is None or not judge.rest.size:
        return
    from scipy.special import rel_entr

    for name, own, rest in zip(sample.candidates or [None], judge.scores, judge.rest, strict=True):
        scores, fewer = np.r_[own, rest], min(own, rest, key=len)
        cuts = np.unique(np.quantile(scores, _LEVELS, method="lower"))[:, None]
        seen, expected = ((one > cuts).mean(axis=-1) for one in (fewer, scores))
        surprise = len(fewer) * (rel_entr(seen, expected) + rel_entr(1 - seen, 1 - expected))
        if surprise.max() > math.log(2 * len(cuts) * sample.candidate_count / _UNLIKE):
            whose = f" for {name}" * (sample.candidate_count > 1)
            yield Caution(
                f"The labelled {_unit(sample)}s do not look like a random part: the judge's losses{whose} are spread "
                f"differently on them, with a mean of {own.mean():.3g} against {rest.mean():.3g} on the rest. "
                "If they were not chosen at random, no bound here is guaranteed."
            )
            return


def _unit(sample: Sample) -> str:
    return "cluster" if sample.is_clustered else "row"
