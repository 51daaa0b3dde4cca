"""`jdisp bound`."""

import jdisp
from jdisp.cli.commands.calling import (
    asked_measures,
    judge_pilot,
    options,
    start,
    usual_measures,
    warnings_as_notes,
)
from jdisp.cli.commands.publishing import publish
from jdisp.cli.flags import Invocation


def run(invocation: Invocation) -> int:
    measures = asked_measures(invocation)
    sample = start(invocation)
    measures = measures or usual_measures(invocation, sample)
    with warnings_as_notes() as notes:
        bounds = jdisp.bound(
            measures, sample, side=invocation.flags.side, pilot=judge_pilot(invocation), **options(invocation)
        )
    publish(invocation, bounds, notes)
    return 0
