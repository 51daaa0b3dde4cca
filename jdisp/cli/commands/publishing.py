"""What the flags add to a result, and the outputs that they ask for."""

import dataclasses
import shlex
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from absl.flags import FlagValues

from jdisp.base.text import NO_PROOF
from jdisp.base.wording import listing, quoted
from jdisp.certify import Bounds, Selection
from jdisp.cli.flags import Request
from jdisp.cli.loading import Dataset
from jdisp.reports import Source, Summary, as_csv, as_json, as_text
from jdisp.reports.writing import format_for
from jdisp.runtime.files import STANDARD_OUTPUT, descriptor_of, write_output

_USUAL_DELTA = 0.05
_LOSSES = {
    "brier": "The squared gap between the predicted probability and {label} (the Brier loss).",
    "zero_one": "1 where the prediction of {label} is wrong, and 0 where it is right.",
    "absolute_error": "The gap between the prediction and {label}.",
    "squared_error": "The squared gap between the prediction and {label}.",
}
_BRIER_OF_CLASSES = "How far the predicted probabilities are from the class in {label} (the Brier loss)."


def publish(request: Request, dataset: Dataset, result: Bounds[str] | Selection) -> None:
    flags = request.flags
    summary = Summary.of(result, source_of(request, dataset))
    source, seed = summary.source, summary.call.seed
    seeded = f" --seed={seed}" if seed is not None and flags.seed is None else ""
    source = dataclasses.replace(
        source, command=f"{source.command}{seeded}", last_notes=_cost_of_report(flags, summary)
    )
    summary = dataclasses.replace(summary, source=source)
    is_replaced = any(
        path and (path == STANDARD_OUTPUT or descriptor_of(path) == 1) for path in (flags.csv, flags.report)
    )
    # A failure to write a file loses no printed result, and a closed pipe loses no file.
    try:
        if flags.json or not is_replaced:
            print(as_json(summary) if flags.json else as_text(summary), flush=True)
    finally:
        try:
            if flags.csv:
                write_output(flags.csv, as_csv(summary))
        finally:
            if flags.report:
                write_output(flags.report, format_for(flags.report)(summary))


def source_of(request: Request, dataset: Dataset) -> Source:
    return Source(
        title=f"Bounds for {Path(dataset.origin.name).name}",
        command=shlex.join(["jdisp", request.command, *request.arguments]),
        notes=tuple(note for note in dataset.notes if note != NO_PROOF),
        glossary=dict(_glossary(request.flags, dataset)),
        facts={
            "dropped_rows": dataset.dropped,
            "rows_read": dataset.rows_read,
            "rows_kept": dataset.rows_kept,
        },
        digest=dataset.origin.sha256,
        shows_shares=bool(request.get("shares")),
    )


def _glossary(flags: FlagValues, dataset: Dataset) -> Iterator[tuple[str, str]]:
    def named(patterns: list[list[str]]) -> str:
        return listing([*map(quoted, chain(*patterns))])

    if flags.gain:
        yield (
            "loss",
            f"How far a candidate's gain on one row, in {named(flags.gain)}, is below the best possible.",
        )
    elif flags.loss:
        yield "loss", f"How badly a candidate did on one row, as given in {named(flags.loss)}."
    elif flags.loss_fn:
        form = (
            _BRIER_OF_CLASSES if flags.class_scores and flags.loss_fn == "brier" else _LOSSES[flags.loss_fn]
        )
        yield "loss", form.format(label=quoted(flags.label.name))
    else:
        yield "decision", f"The prediction in {named(flags.score)} of the truth, {quoted(flags.label.name)}."
    if flags.thresholds:
        yield "candidate", "A threshold: a row is called positive if its score is at least that."
    if flags.group_by:
        yield "group", f"The rows that agree in {listing([*map(quoted, dataset.membership)])}."
    elif flags.group:
        yield "group", "The rows that meet a condition. A row can be in several groups."
    if flags.cluster_by:
        yield "cluster", f"The rows that agree in {quoted(flags.cluster_by)}."
    if flags.weight:
        yield (
            "weight",
            f"How much a row counts: {quoted(flags.weight)}, which is at most {flags.max_weight:,.15g}.",
        )


def _cost_of_report(flags: FlagValues, summary: Summary) -> tuple[str, ...]:
    can_disprove = summary.selection is not None and any(bound.side == "both" for bound in summary.bounds)
    if not (summary.call.bands or can_disprove):
        return ()
    extras = listing(["bands"] * bool(summary.call.bands) + ["attempts to disprove limits"] * can_disprove)
    cost = "share delta with these bounds, which can widen them"
    if flags.method == "auto":
        widening = "by under 4%" if flags.delta <= _USUAL_DELTA else "a little"
        cost = f"take a tenth of delta, which widens a bound {widening}"
    return (f"The report's {extras} {cost}. --nobands gives the bounds of a run with no report.",)
