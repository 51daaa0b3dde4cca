"""What the flags add to a result, and the outputs that they ask for."""

import dataclasses
import re
import shlex
from collections.abc import Sequence

from absl.flags import FlagValues

from jdisp.base.text import NO_PROOF
from jdisp.cli.flags import Invocation
from jdisp.expressions.synonyms import SYNONYMS
from jdisp.reports import Source, Summary, as_csv, as_json, as_text
from jdisp.reports.writing import content_of, format_for
from jdisp.runtime.files import STANDARD_OUTPUT, descriptor_of, write_output

_USUAL_DELTA = 0.05


def publish(invocation: Invocation, result: object, notes: Sequence[str] = ()) -> None:
    flags = invocation.flags
    source = source_of(invocation, notes)
    summary = content_of(result, source)
    seeded = f" --seed={summary.call.seed}" if summary.call.seed is not None and flags.seed is None else ""
    last_notes = _cost_of_report(flags, summary) if isinstance(summary, Summary) else ()
    summary = content_of(
        result, dataclasses.replace(source, command=f"{source.command}{seeded}", last_notes=last_notes)
    )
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


def source_of(invocation: Invocation, notes: Sequence[str] = ()) -> Source:
    return Source(
        command=shlex.join(["jdisp", invocation.command, *invocation.arguments]),
        notes=tuple(note for note in [*_on_synonyms(invocation), *notes] if note != NO_PROOF),
        shows_shares=bool(invocation.get("shares")),
    )


def _on_synonyms(invocation: Invocation) -> list[str]:
    """Results have a measure's own name, which whoever typed another might not look for."""
    typed = re.findall(r"\w+", str([*map(invocation.get, ("measure", "objective", "require"))]).lower())
    return [f"{one.signature} is shown as {one.summary}." for name, one in SYNONYMS.items() if name in typed]


def _cost_of_report(flags: FlagValues, summary: Summary) -> tuple[str, ...]:
    if not summary.call.bands:
        return ()
    cost = "share the chance of error with these bounds, which can widen them"
    if flags.method == "auto":
        widening = "by under 4%" if flags.delta <= _USUAL_DELTA else "a little"
        cost = f"take a tenth of the chance of error, which widens a bound {widening}"
    return (f"The report's bands {cost}. --nobands gives the bounds of a run with no report.",)
