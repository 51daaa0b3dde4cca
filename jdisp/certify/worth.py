"""The notes on what a judge was worth. They tell a rough number of labels, so there is no second bound to choose."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from jdisp.base.wording import Note, advice, count, listing
from jdisp.certify.engine import bound_questions
from jdisp.certify.judging import WEIGHTS, forecast
from jdisp.certify.request import Request
from jdisp.measures.scope import EACH
from jdisp.methods import Question
from jdisp.methods.judged import can_judge
from jdisp.methods.questions import targets_by_group, with_shared_nodes

_NOMINAL_DELTA = 0.025  # For each end.
_MOST_NAMED = 3


def notes_on_judge(request: Request, question: Question, name: str) -> Iterator[str]:
    """Which of a measure's terms the judge could not serve, and how many labels it was worth to the measure."""
    sample = request.sample
    if sample.judge is None or not sample.design.is_judged:
        return
    wanted = targets_by_group(with_shared_nodes([question]), sample.groups)
    read = dict.fromkeys((target.measure, group) for group in wanted for target in wanted[group])
    served = [(term, group) for term, group in read if can_judge(term, sample.support)]
    for term in dict.fromkeys(term for term, _ in read if not can_judge(term, sample.support)):
        yield f"{term} uses the labels alone. A judge serves cdf, and mean and cvar on a finite support."
    if not served or not np.isfinite(gains := _gains(request, question)).any():
        return
    noun = "labelled cluster" if sample.is_clustered else "label"
    # Slack falls as the root of the number of labels.
    least, most = (_roughly(sample.size * pick(gains) ** 2) for pick in (np.nanmin, np.nanmax))
    worth = least if least == most else f"{least} to {most}, by candidate"
    name += " in each group" * (question.place == EACH)
    fact = f"For {name}, the {count(sample.size, noun)} and the judge were together worth about {worth}."
    if not (harmed := np.flatnonzero(gains < 1)).size:
        yield fact
        return
    weights = np.r_[WEIGHTS, sample.judge.weight]
    *widths, used = np.sum([forecast(term, sample, group, weights) for term, group in served], axis=0)
    # The forecast knows how the width moves with the weight, but not what the method itself costs.
    weight = WEIGHTS[np.argmin(widths)] * (np.nanmean(gains) * used > min(widths))
    names = [(sample.candidates or [None])[column] for column in harmed]
    whom = f" to {listing(names, _MOST_NAMED)}" * (len(harmed) < len(gains))
    remedy = advice(f"Next time, on fresh rows, use --judge_weight={weight:g}.")
    yield Note.of(
        f"{fact} The judge did harm{whom}, though the bounds hold.", python=remedy, command=remedy.in_command
    )


def _gains(request: Request, question: Question) -> np.ndarray:
    """For each candidate, the labels' own slack over that with the judge. Ends that meet a limit tell nothing."""
    sample, delta = request.sample, _NOMINAL_DELTA * len(question.ends)
    slacks = []
    for one in (dataclasses.replace(sample, judge=None), sample):
        trial = dataclasses.replace(request, sample=one, keep_bands=False)
        (found,) = bound_questions(trial, [question], candidate_delta=delta)
        ends = [(getattr(found, end), getattr(found.trivial, end)) for end in question.ends]
        slacks.append([np.where(end == limit, np.nan, np.abs(end - found.estimate)) for end, limit in ends])
    table: np.ndarray = np.array(slacks).reshape(2, -1, sample.candidate_count)
    alone, judged = table.sum(axis=1, where=np.isfinite(table).all(axis=0))
    return np.divide(alone, judged, out=np.full_like(alone, np.nan), where=judged > 0)


def _roughly(number: float) -> str:
    return f"{float(f'{number:.2g}'):,.0f}"
