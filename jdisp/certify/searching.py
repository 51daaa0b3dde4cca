"""Searching some rows for the candidates that are worth proving on the others.

The search sees none of the rows that are bounded, so it may be rough, and no guarantee rests on it. With an objective
and limits it is a form of Pareto testing (Laufer-Goldshtein et al., 2023).
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jdisp.base.wording import count
from jdisp.certify.corrections import mixes_labels_with_all_rows
from jdisp.certify.engine import bound_questions
from jdisp.certify.orders import Order
from jdisp.certify.request import Request
from jdisp.measures import Constraint
from jdisp.methods import Auto, Question
from jdisp.sample import Groups, Outcomes, Sample, Table, read_sample
from jdisp.sample.judges import labelled_part

_SEARCHED = 0.25  # Of the draws. It widens a bound by 15%.
_NOMINAL_DELTA = 0.05
# Margins to a limit, in slacks of the proof. It passes at about 1, and the search's error is a little over 1.
_RUNGS = np.arange(4.5, -1.1, -0.25)


class Shortlist(NamedTuple):
    """The candidates that may be best, and for each limit the order in which to test them, if one may be used."""

    columns: np.ndarray
    orders: list[Order | None]


def split(request: Request, share: float = _SEARCHED) -> tuple[Sample, Request]:
    """The rows to search, and the request on the others, whose notes say so."""
    sample, unit = request.sample, "cluster" if request.sample.is_clustered else "row"
    # A stream of its own, since the method may shuffle with the seed itself.
    searched, rest = sample.split((request.seed or 0, 1), share)
    if not searched.size:
        raise ValueError(f"There are too few {unit}s to split: only {sample.size}.")
    for group in rest.groups:
        if not len(rest.rows(group)):
            raise ValueError(
                f"The group {group!r} has only {count(len(sample.rows(group)), unit)}, and the split left it none to "
                "prove anything on. Leave that group out, or search a pilot."
            )
    note = (
        f"Of the {count(sample.size, unit)}, a random {searched.size:,} were searched. "
        f"All numbers here are from the other {rest.size:,}."
    )
    return searched, _with_note(request, rest, note)


def read_pilot(
    request: Request, pilot: Table | Outcomes | Sample, groups: Groups | None
) -> tuple[Sample, Request]:
    """As `split`, where the rows to search are given."""
    from jdisp.training.pilots import is_copy  # Training is slow to import, and other calls do without it.

    sample = request.sample
    is_paired = isinstance(pilot, Sample) and pilot.baseline is not None
    try:
        searched = read_sample(
            pilot, sample.declared_support, groups, against=None if is_paired else sample.baseline
        )
    except ValueError as error:
        raise ValueError(f"In the pilot: {error}") from None
    if searched.row_judged is not None:
        searched = labelled_part(searched, sample.judge.weight if sample.judge else 0)
    if searched.candidates != sample.candidates or searched.baseline != sample.baseline:
        raise ValueError(
            "The pilot must have the sample's candidates, with the same names and in the same order."
        )
    if sample.groups and not searched.groups:
        raise ValueError("The sample has groups, so the pilot needs its own. Pass pilot_groups=.")
    if is_copy(searched, sample):
        raise ValueError(
            "The pilot holds the very rows that are to be bounded, so no guarantee would apply. Give it other rows, "
            "or leave it out, and a random part of these is searched."
        )
    note = f"A pilot of {count(searched.row_count, 'row')} was searched. None of them may be among those bounded."
    return searched, _with_note(request, sample, note)


def search(
    searched: Sample, request: Request, questions: Sequence[Question], limits: Sequence[Constraint]
) -> Shortlist:
    """The limits' questions come first, and then any objective's."""
    seen = {group: rows for group, rows in searched.grouping.rows.items() if len(rows)}
    searched = dataclasses.replace(searched, grouping=searched.grouping._replace(rows=seen))
    trial = dataclasses.replace(request, sample=searched, method=Auto(), keep_bands=False, keep_curves=False)
    forecasts = [_forecast(trial, question, request.sample.size) for question in questions]
    margins = [_margins(limit, *forecast) for limit, forecast in zip(limits, forecasts, strict=False)]
    columns = np.arange(searched.candidate_count)
    if len(questions) > len(limits):
        estimates, slacks = (values[0] for values in forecasts[-1])
        ranked = np.lexsort([estimates, estimates + slacks])
        least = np.min(margins or [np.zeros(len(columns))], axis=0)[ranked]
        # At each level of safety, the best candidate that is so safe.
        columns = np.unique([ranked[np.argmax(least >= rung)] for rung in np.minimum(_RUNGS, least.max())])
    # The others follow the shortlist, where they cost nothing.
    is_left = ~np.isin(np.arange(searched.candidate_count), columns)
    orders = [
        None
        if mixes_labels_with_all_rows(request.sample, [question])
        else Order.along(np.lexsort([-margin, is_left]))
        for question, margin in zip(questions, margins, strict=False)
    ]
    return Shortlist(columns, orders)


def _forecast(trial: Request, question: Question, size: int) -> tuple[np.ndarray, np.ndarray]:
    """By group and candidate, the estimate, signed so that less is better, and the slack that `size` draws leave."""
    (end,) = question.ends
    (found,) = bound_questions(trial, [question], candidate_delta=_NOMINAL_DELTA)
    estimates, ends = np.reshape([found.estimate, getattr(found, end)], (2, -1, trial.sample.candidate_count))
    with np.errstate(invalid="ignore"):
        slacks = np.abs(ends - estimates) * math.sqrt(trial.sample.size / size)
    return estimates * (1 if end == "upper" else -1), slacks


def _margins(limit: Constraint, estimates: np.ndarray, slacks: np.ndarray) -> np.ndarray:
    """For each candidate, how many slacks its worst group lies inside the limit."""
    with np.errstate(divide="ignore", invalid="ignore"):
        margins = (limit.limit * (1 if limit.end == "upper" else -1) - estimates) / slacks
    is_telling = ~np.isnan(margins).all(axis=1, keepdims=True)
    return np.min(np.where(np.isnan(margins), -np.inf, margins), axis=0, where=is_telling, initial=np.inf)


def _with_note(request: Request, sample: Sample, note: str) -> Request:
    return dataclasses.replace(request, sample=dataclasses.replace(sample, notes=(*sample.notes, note)))
