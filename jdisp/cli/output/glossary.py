"""What was measured, for a reader who did not type the command."""

import re
from itertools import chain

from jdisp.base.wording import listing, quoted
from jdisp.cli.output.findings import Findings
from jdisp.expressions import catalogue

_LOSSES = {
    "brier": "The squared gap between the predicted probability and {label} (the Brier loss).",
    "zero_one": "1 where the prediction of {label} is wrong, and 0 where it is right.",
    "absolute_error": "The gap between the prediction and {label}.",
    "squared_error": "The squared gap between the prediction and {label}.",
}


def glossary(findings: Findings) -> dict[str, str]:
    flags, selection = findings.request.flags, findings.selection
    entries = {
        "loss": _LOSSES[flags.loss_fn].format(label=quoted(flags.label.name))
        if flags.score
        else f"How badly a candidate did on one row, as given in {listing([*map(quoted, chain(*flags.loss))])}."
    }
    if flags.group_by:
        entries["group"] = f"The rows that agree in {listing([*map(quoted, findings.sample.membership)])}."
    elif flags.group:
        entries["group"] = "The rows that meet a condition. A row can be in several groups."
    written = [
        *(bound.measure for bound in findings.bounds),
        *map(str, selection.constraints if selection else ()),
    ]
    words = re.findall(r"\w+", re.sub(r"'[^']*'|\"[^\"]*\"", "", " ".join(written)))
    known = {entry.name: entry for entry in catalogue()}
    return entries | {known[word].signature: known[word].summary for word in words if word in known}
