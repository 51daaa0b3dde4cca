"""`jdisp select`."""

import jdisp
from jdisp.certify.arguments import one_measure
from jdisp.certify.selection import AT_ONCE
from jdisp.cli.commands.calling import asked_limits, judge_pilot, options, pilot, start, warnings_as_notes
from jdisp.cli.commands.publishing import publish
from jdisp.cli.flags import Invocation
from jdisp.measures import Measure

_NONE_CERTIFIED = 1


def run(invocation: Invocation) -> int:
    objective = _objective(invocation)
    requirements = asked_limits(invocation)
    sample = start(invocation)
    with warnings_as_notes() as notes:
        selection = jdisp.select(
            objective,
            sample,
            constraints=requirements,
            correction=invocation.flags.correction,
            pilot=pilot(invocation) if invocation.flags.correction == "split" else judge_pilot(invocation),
            **options(invocation),
        )
    publish(invocation, selection, notes)
    return 0 if selection.certified.any() else _NONE_CERTIFIED


def _objective(invocation: Invocation) -> Measure | None:
    flags = invocation.flags
    if not flags.objective:
        if not flags.require:
            raise ValueError(
                "Say what to choose by: --objective=mean, --require='cvar(0.9) <= 0.8', or both."
            )
        return None
    if flags.correction not in AT_ONCE:
        raise ValueError(f"--correction={flags.correction} only proves limits. Leave out it or --objective.")
    return one_measure(flags.objective, "--objective")
