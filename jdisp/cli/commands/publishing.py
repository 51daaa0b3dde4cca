"""What the flags add to a result, and the outputs that they ask for."""

import dataclasses
import shlex
from itertools import chain
from pathlib import Path

from absl.flags import FlagValues

from jdisp.base.text import NO_PROOF
from jdisp.base.wording import count, listing, quoted
from jdisp.certify import Bounds, Selection
from jdisp.cli.flags import Request
from jdisp.cli.loading import Dataset
from jdisp.reports import Source, Summary, as_csv, as_html, as_json, as_text
from jdisp.runtime.files import write_atomically

_LOSSES = {
    "brier": "The squared gap between the predicted probability and {label} (the Brier loss).",
    "zero_one": "1 where the prediction of {label} is wrong, and 0 where it is right.",
    "absolute_error": "The gap between the prediction and {label}.",
    "squared_error": "The squared gap between the prediction and {label}.",
}


def publish(request: Request, sample: Dataset, result: Bounds[str] | Selection) -> None:
    flags = request.flags
    summary = Summary.of(result, source_of(request, sample))
    source, seed = summary.source, summary.call.seed
    seeded = f" --seed={seed}" if seed is not None and flags.seed is None else ""
    source = dataclasses.replace(
        source, command=f"{source.command}{seeded}", notes=(*source.notes, *_cost_of_report(flags, summary))
    )
    summary = dataclasses.replace(summary, source=source)
    # A failure to write a file loses no printed result, and a closed pipe loses no file.
    try:
        print(as_json(summary) if flags.json else as_text(summary), flush=True)
    finally:
        if flags.csv:
            write_atomically(flags.csv, as_csv(summary))
        if flags.report:
            write_atomically(flags.report, as_html(summary))


def source_of(request: Request, sample: Dataset) -> Source:
    dropped = (
        f"Left out {count(sample.dropped, 'row')} with a missing value; results speak only of complete rows."
    )
    return Source(
        title=f"Bounds for {Path(sample.origin.name).name}",
        command=shlex.join(["jdisp", request.command, *request.arguments]),
        notes=(
            *[dropped] * bool(sample.dropped),
            *(note for note in sample.origin.notes if note != NO_PROOF),
        ),
        glossary=_glossary(request.flags, sample),
        facts={"dropped_rows": sample.dropped},
        digest=sample.origin.sha256,
        shows_shares=bool(request.get("shares")),
    )


def _glossary(flags: FlagValues, sample: Dataset) -> dict[str, str]:
    entries = {
        "loss": _LOSSES[flags.loss_fn or "zero_one"].format(label=quoted(flags.label.name))
        if flags.label
        else f"How badly a candidate did on one row, as given in {listing([*map(quoted, chain(*flags.loss, *flags.gain))])}."
    }
    if flags.group_by:
        entries["group"] = f"The rows that agree in {listing([*map(quoted, sample.membership)])}."
    elif flags.group:
        entries["group"] = "The rows that meet a condition. A row can be in several groups."
    return entries


def _cost_of_report(flags: FlagValues, summary: Summary) -> list[str]:
    can_disprove = summary.selection is not None and any(bound.side == "both" for bound in summary.bounds)
    if not (summary.call.bands or can_disprove):
        return []
    extras = listing(["bands"] * bool(summary.call.bands) + ["attempts to disprove limits"] * can_disprove)
    cost = (
        "take a tenth of delta, which widens a bound by under 4%"
        if flags.method == "auto"
        else "share delta with these bounds, which can widen them"
    )
    return [f"The report's {extras} {cost}. --nobands gives the bounds of a run with no report."]
