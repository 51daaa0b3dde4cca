"""`jdisp bound`."""

import jdisp
from jdisp.cli.commands.calling import asked_measures, options, start, warnings_as_notes
from jdisp.cli.commands.publishing import publish
from jdisp.cli.flags import Request


def run(request: Request) -> int:
    measures = asked_measures(request)
    sample = start(request)
    with warnings_as_notes(sample):
        bounds = jdisp.bound(measures, sample.data, side=request.flags.side, **options(request, sample))
    publish(request, sample, bounds)
    return 0
