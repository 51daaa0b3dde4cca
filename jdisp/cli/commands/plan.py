"""`jdisp plan`."""

import math
from typing import Any

import numpy as np

import jdisp
from jdisp.base.text import aligned
from jdisp.base.wording import count
from jdisp.cli.commands.common import asked_measures, library_arguments, parse_all, start
from jdisp.cli.flags import Request
from jdisp.cli.loading import Sample
from jdisp.cli.output.findings import reading_notes
from jdisp.cli.output.machine import FORMAT, strict_json
from jdisp.cli.output.terminal import paragraphs
from jdisp.cli.planning import Outlook, resized, rows_needed
from jdisp.expressions import constraints_in


def run(request: Request) -> int:
    flags = request.flags
    if not (flags.width or flags.require) or (flags.require and flags.measure):
        raise ValueError(
            "Say what to plan for: --measure with --width=0.05, or --require='cvar(0.9) <= 0.8'."
        )
    terms = parse_all(constraints_in, flags.require) or asked_measures(request)
    sample = start(request)
    targets = {str(target): target for target in terms}
    outlook = _limits if flags.require else _widths
    needed = rows_needed(lambda rows: outlook(request, resized(sample, rows), targets))
    suffix = f" within {flags.width:g}" if flags.width else ""
    results: list[dict[str, Any]] = [
        {"target": target + suffix, "candidate": candidate, "rows": None if math.isinf(rows) else int(rows)}
        for target, by_candidate in zip(targets, needed, strict=True)
        for candidate, rows in zip(sample.losses, by_candidate, strict=True)
    ]
    notes = [*reading_notes(sample), *_caveats(sample, bool(np.isinf(needed).any()))]
    if flags.json:
        print(
            strict_json(
                {
                    "format": FORMAT,
                    "delta": flags.delta,
                    "is_estimate": True,
                    "results": results,
                    "dropped_rows": sample.dropped,
                    "notes": notes,
                }
            )
        )
        return 0
    lines = [
        [row["target"], row["candidate"], f"about {row['rows']:,}" if row["rows"] else "out of reach"]
        for row in results
    ]
    print(*aligned(["target", "candidate", "rows needed"], lines, 2), "", paragraphs(notes), sep="\n")
    return 0


def _widths(request: Request, sample: Sample, measures: dict[str, Any]) -> Outlook:
    side = request.flags.side
    bounds = jdisp.bound(measures, sample.losses, side=side, **_arguments(request, sample)).values()
    widths = [
        (one.estimate if side == "lower" else one.upper) - (one.estimate if side == "upper" else one.lower)
        for one in bounds
    ]
    return Outlook.of(list(bounds), widths, [request.flags.width] * len(widths))


def _limits(request: Request, sample: Sample, limits: dict[str, Any]) -> Outlook:
    selection = jdisp.select(None, sample.losses, constraints=limits.values(), **_arguments(request, sample))
    pairs = list(zip(limits.values(), selection.constraint_bounds, strict=True))
    slacks = [np.abs(getattr(bound, limit.end) - bound.estimate) for limit, bound in pairs]
    room = [(limit.limit - bound.estimate) * (1 if limit.end == "upper" else -1) for limit, bound in pairs]
    return Outlook.of(selection.constraint_bounds, slacks, room)


def _arguments(request: Request, sample: Sample) -> dict[str, Any]:
    return library_arguments(request, sample) | {"seed": 0}  # The rows are made up, so nothing is at stake.


def _caveats(sample: Sample, has_unreachable: bool) -> list[str]:
    unreachable = "Out of reach: the pilot itself breaks the limit, or more rows do not narrow the bound."
    return [unreachable] * has_unreachable + [
        f"These are estimates, not guarantees. They suppose that new rows look like the pilot's "
        f"{count(sample.rows, 'row')}, with groups in the same shares; then each is enough about half the time."
    ]
