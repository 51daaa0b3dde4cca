"""`jdisp bound`."""

import jdisp
from jdisp.cli.commands.calling import asked_measures, options, start, warnings_as_notes
from jdisp.cli.commands.publishing import publish
from jdisp.cli.flags import Request


def run(request: Request) -> int:
    measures = asked_measures(request)
    dataset = start(request)
    with warnings_as_notes(dataset):
        bounds = jdisp.bound(measures, dataset.data, side=request.flags.side, **options(request, dataset))
    publish(request, dataset, bounds)
    return 0
