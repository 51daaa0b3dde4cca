"""Results for programs: strict JSON, and CSV."""

import csv
import io
import json
import math
from typing import Any

from jdisp.cli.output.findings import Findings

FORMAT = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def as_json(findings: Findings) -> str:
    content = {
        "format": FORMAT,
        "delta": findings.source.delta,
        "support": findings.sample.support,
        "side": findings.request.get("side") or "upper",
        "seed": findings.source.seed,
        "results": findings.records(),
    }
    if selection := findings.selection:
        content |= {
            "best": None if selection.best is None else selection.candidates[selection.best],
            "certified": [
                name for name, passed in zip(selection.candidates, selection.certified, strict=True) if passed
            ],
            "failures": [failure._asdict() for failure in selection.failures],
            "correction": selection.correction,
        }
    extras = {
        "guaranteed": findings.source.guaranteed,
        "dropped_rows": findings.sample.dropped,
        "notes": findings.notes(),
    }
    return strict_json(content | extras)


def strict_json(content: dict[str, Any]) -> str:
    """An unbounded or undefined number becomes null."""

    def strict(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return list(map(strict, value))
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(strict(content), indent=1, allow_nan=False)


def as_csv(findings: Findings) -> str:
    records = findings.records() or [{"candidate": name} for name in findings.sample.losses]
    shared = {
        "delta": findings.source.delta,
        "seed": findings.source.seed,
        "dropped_rows": findings.sample.dropped,
        "notes": " ".join(findings.notes()),
    }
    if selection := findings.selection:
        columns = {name: column for column, name in enumerate(selection.candidates)}
        for record in records:
            column = columns[record["candidate"]]
            record |= {"certified": bool(selection.certified[column]), "best": column == selection.best}
    text = io.StringIO()
    writer = csv.DictWriter(text, [*records[0], *shared])
    writer.writeheader()
    writer.writerows({name: _inert(value) for name, value in (record | shared).items()} for record in records)
    return text.getvalue()


def _inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, unless a quote comes first."""
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value
