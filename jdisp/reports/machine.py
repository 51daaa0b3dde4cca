"""Results for programs: strict JSON, and CSV."""

import csv
import io
import json
import math
from collections.abc import Mapping

import numpy as np

from jdisp.base.text import printable
from jdisp.certify import Plan
from jdisp.certify.basis import Basis
from jdisp.reports.content import Content, Source

FORMAT = 1
_FORMULA_STARTS = ("=", "+", "-", "@")


def as_json(summary: Content) -> str:
    call = summary.call
    content: dict[str, object] = {
        "format": FORMAT,
        "delta": call.delta,
        "support": summary.support,
        "side": summary.side,
        "seed": call.seed,
        "results": summary.records(),
        **summary.json_fields(),
    }
    if summary.source.shows_shares:
        content["shares"] = [share._asdict() for share in call.shares]
    extras = {
        "guaranteed": call.guaranteed,
        "guarantee": call.promise,
        **_facts(summary.basis),
    }
    return _strict_json(content | extras | {"conclusions": summary.conclusions(), "notes": summary.notes()})


def plan_as_json(plan: Plan, source: Source) -> str:
    content = {"format": FORMAT, "delta": plan.delta, "is_estimate": True, "results": plan.records()}
    return _strict_json(content | _facts(plan.basis) | {"notes": source.with_notes(plan.notes)})


def as_csv(summary: Content) -> str:
    records = summary.csv_records()
    facts = _facts(summary.basis)
    # Released columns keep their places, and later ones follow the notes.
    shared: dict[str, object] = {"delta": summary.call.delta, "seed": summary.call.seed}
    shared |= {"dropped_rows": facts.pop("dropped_rows"), "notes": " ".join(summary.notes())}
    verdict = ["verdict"] * ("verdict" in records[0])
    later = {"guarantee": summary.call.promise, **facts}
    text = io.StringIO()
    writer = csv.DictWriter(
        text, [*(name for name in records[0] if name != "verdict"), *shared, *verdict, *later]
    )
    writer.writeheader()
    writer.writerows(
        {name: _inert(value) for name, value in (one | shared | later).items()} for one in records
    )
    return text.getvalue()


def _facts(basis: Basis) -> dict[str, object]:
    read = basis.provenance
    return {
        "dropped_rows": read.dropped_rows,
        "rows": basis.rows,
        "clusters": basis.clusters,
        "effective_rows": basis.effective_rows,
        "against": basis.against,
        "positive": basis.positive,
        "seen_groups_only": basis.seen_groups_only,
        **({"unlabelled": basis.unlabelled, "judge_weight": basis.judge_weight} if basis.unlabelled else {}),
        **({"rows_read": read.rows_read, "rows_kept": read.rows_kept} if read.name else {}),
    }


def _strict_json(content: Mapping[str, object]) -> str:
    """An unbounded or undefined number becomes null, and a label that JSON has no type for becomes text."""

    def strict(value: object) -> object:
        if isinstance(value, Mapping):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return list(map(strict, value))
        value = value.item() if isinstance(value, np.generic) else value
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(strict(content), indent=1, allow_nan=False, default=str)


def _inert(value: object) -> object:
    """Text can neither act on a terminal that shows the file, nor run as a formula in a spreadsheet."""
    if value is None or isinstance(value, int | float | np.number):
        return value
    text = printable(str(value))
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
