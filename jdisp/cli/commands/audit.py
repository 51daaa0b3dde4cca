"""`jdisp audit`."""

from collections.abc import Sequence

import jdisp
from jdisp.base.wording import quoted
from jdisp.cli.commands.calling import asked_limits, pilot, start, warnings_as_notes
from jdisp.cli.commands.publishing import publish
from jdisp.cli.flags import Invocation
from jdisp.tables.loading.conditions import condition

_STATUS = {None: 0, "pass": 0, "fail": 1, "undecided": 3}


def run(invocation: Invocation) -> int:
    flags, limits = invocation.flags, asked_limits(invocation)
    sample = start(invocation)
    with warnings_as_notes() as notes:
        found = jdisp.audit(
            sample,
            require=limits,
            measures=flags.measure or None,
            reference=reference_of(flags.reference, sample.grouping.columns),
            favourable=flags.favourable and flags.favourable == "yes",
            min_group=flags.min_group,
            delta=flags.delta,
            method=flags.method,
            seed=flags.seed,
            pilot=pilot(invocation),
        )
    publish(invocation, found, notes)
    return _STATUS[found.verdict]


def reference_of(texts: Sequence[str], columns: Sequence[str]) -> object:
    """A label for each of the columns that the conditions test. With no columns, the name of a --group."""
    if not texts:
        return None
    parsed = condition(" & ".join(texts)).resolved(columns.__contains__)
    if not columns:
        return parsed.name
    if len(columns) == 1 and parsed.bare_column not in (None, *columns):
        return parsed.bare_column
    labels: dict[str, str] = {}
    for test in parsed.tests:
        is_flag = not test.values and test.column in columns
        is_equality = len(test.values) == 1 and not test.negated
        if test.ordering or test.absence or test.column in labels or not (is_flag or is_equality):
            raise ValueError(
                f"--reference={quoted(parsed.name)} must give one label for each column that it names, "
                f"as in --reference='{columns[0]} == LABEL'."
            )
        labels[test.column] = test.values[0] if test.values else "0" if test.negated else "1"
    return labels
