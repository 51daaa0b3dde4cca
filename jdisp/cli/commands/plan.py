"""`jdisp plan`."""

import jdisp
from jdisp.cli.commands.calling import asked_limits, asked_measures, start, usual_measures
from jdisp.cli.commands.publishing import source_of
from jdisp.cli.flags import Invocation
from jdisp.reports import plan_as_json, plan_as_text


def run(invocation: Invocation) -> int:
    flags = invocation.flags
    if not (flags.width or flags.require) or (flags.require and flags.measure):
        raise ValueError(
            "Say what to plan for: --measure with --width=0.05, or --require='cvar(0.9) <= 0.8'."
        )
    targets = asked_limits(invocation) or asked_measures(invocation)
    sample = start(invocation)
    targets = targets or usual_measures(invocation, sample)
    plan = jdisp.plan(
        targets, sample, width=flags.width, side=flags.side, delta=flags.delta, method=flags.method
    )
    print((plan_as_json if flags.json else plan_as_text)(plan, source_of(invocation)))
    return 0
