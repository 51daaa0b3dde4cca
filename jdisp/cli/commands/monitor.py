"""`jdisp monitor`."""

from collections.abc import Hashable

import jdisp
from jdisp.cli.commands.audit import reference_of
from jdisp.cli.commands.calling import start, warnings_as_notes
from jdisp.cli.commands.publishing import publish
from jdisp.cli.flags import Invocation
from jdisp.sample import Sample
from jdisp.sample.periods import read_periods
from jdisp.tables.loading.periods import count_by


def run(invocation: Invocation) -> int:
    flags = invocation.flags
    if not flags.time:
        raise ValueError("Name the column of dates or periods, as in --time=timestamp --every=month.")
    sample = start(invocation)
    with warnings_as_notes() as notes:
        found = jdisp.monitor(
            flags.require,
            sample,
            reference_until=flags.reference_until and _last_by(sample, flags.reference_until),
            tolerance=flags.tolerance or 0.0,
            reference=reference_of(flags.reference, sample.grouping.columns),
            favourable=flags.favourable and flags.favourable == "yes",
            min_group=flags.min_group,
            delta=flags.delta,
        )
    publish(invocation, found, notes)
    return int(found.alarm is not None)


def _last_by(sample: Sample, date: str) -> Hashable:
    names = read_periods(None, sample)[0]
    if not (ended := count_by(names, date, "--reference_until")):  # type: ignore[arg-type]
        raise ValueError(f"No period has ended by --reference_until={date}. The first is {names[0]}.")
    return names[ended - 1]
