"""`jdisp bound`."""

import jdisp
from jdisp.cli.commands.common import asked_measures, library_arguments, start, warnings_as_notes
from jdisp.cli.flags import Request
from jdisp.cli.output import Findings, publish


def run(request: Request) -> int:
    measures = {str(measure): measure for measure in asked_measures(request)}
    sample = start(request)
    with warnings_as_notes(sample):
        bounds = jdisp.bound(
            measures, sample.losses, side=request.flags.side, **library_arguments(request, sample)
        )
    publish(Findings(request, sample, list(bounds.values())))
    return 0
