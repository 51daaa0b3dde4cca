"""`jdisp plan`."""

import jdisp
from jdisp.cli.commands.calling import asked_limits, asked_measures, sample_options, start
from jdisp.cli.commands.publishing import source_of
from jdisp.cli.flags import Request
from jdisp.reports import plan_as_json, plan_as_text


def run(request: Request) -> int:
    flags = request.flags
    if not (flags.width or flags.require) or (flags.require and flags.measure):
        raise ValueError(
            "Say what to plan for: --measure with --width=0.05, or --require='cvar(0.9) <= 0.8'."
        )
    targets = asked_limits(request) or asked_measures(request)
    dataset = start(request)
    plan = jdisp.plan(
        targets, dataset.data, width=flags.width, side=flags.side, **sample_options(request, dataset)
    )
    print((plan_as_json if flags.json else plan_as_text)(plan, source_of(request, dataset)))
    return 0
