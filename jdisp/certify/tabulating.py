"""The one table of results that the prompt, notebooks, the command and the report all show."""

import math
from collections.abc import Hashable, Sequence
from typing import NotRequired, TypedDict

from jdisp.base.grid import Grid
from jdisp.base.rounding import format_outward


class Bounded(TypedDict):
    """One measure, in one group, for one candidate."""

    measure: str
    candidate: Hashable
    group: Hashable
    n: int
    lower: float
    estimate: float
    upper: float
    method: str
    guaranteed: bool


class Record(Bounded):
    """A selection's records have these keys too."""

    constraint: NotRequired[str | None]
    proved: NotRequired[bool | None]
    verdict: NotRequired[str | None]


class AuditRecord(Bounded):
    """See `Audit.records`."""

    attribute: str | None
    reference: Hashable
    standing: str | None
    constraint: str | None
    verdict: str | None
    rows_needed: int | None


def rounded(record: Record) -> dict[str, str]:
    """The record's three numbers, with its ends rounded outward."""
    lower, estimate, upper = format_outward(record["lower"], record["estimate"], record["upper"])
    return {
        "lower": lower,
        "estimate": "undefined" if math.isnan(record["estimate"]) else estimate,
        "upper": upper,
    }


def table_of(records: Sequence[Record], sides: Sequence[str]) -> Grid:
    """`sides` has one for each record. An end that was not asked for is blank, and a blank column is left out."""
    shown = {
        "both": ("lower", "estimate", "upper"),
        "lower": ("lower", "estimate"),
        "upper": ("estimate", "upper"),
    }
    numbers = [name for name in shown["both"] if any(name in shown[side] for side in set(sides))]
    has_groups = any(record["group"] is not None for record in records)
    has_candidates = len({record["candidate"] for record in records}) > 1
    has_limits = any(record.get("verdict") for record in records)
    rows = [
        [
            record.get("constraint") or record["measure"],
            *["(all)" if record["group"] is None else str(record["group"])] * has_groups,
            *[str(record["candidate"])] * has_candidates,
            f"{record['n']:,}",
            *(text * (name in shown[side]) for name, text in rounded(record).items() if name in numbers),
            *[record.get("verdict") or ""] * has_limits,
        ]
        for record, side in zip(records, sides, strict=True)
    ]
    labels = ["measure", *["group"] * has_groups, *["candidate"] * has_candidates]
    return Grid([*labels, "n", *numbers, *["verdict"] * has_limits], rows, len(labels))
