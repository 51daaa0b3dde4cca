"""`jdisp select`."""

import jdisp
from jdisp.certify.arguments import one_measure
from jdisp.cli.commands.calling import asked_limits, options, start, warnings_as_notes
from jdisp.cli.commands.publishing import publish
from jdisp.cli.flags import Request
from jdisp.measures import Measure

_NONE_CERTIFIED = 1


def run(request: Request) -> int:
    objective = _objective(request)
    requirements = asked_limits(request)
    dataset = start(request)
    with warnings_as_notes(dataset):
        selection = jdisp.select(
            objective,
            dataset.data,
            constraints=requirements,
            correction=request.flags.correction,
            **options(request, dataset),
        )
    publish(request, dataset, selection)
    return 0 if selection.certified.any() else _NONE_CERTIFIED


def _objective(request: Request) -> Measure | None:
    flags = request.flags
    if not flags.objective:
        if not flags.require:
            raise ValueError(
                "Say what to choose by: --objective=mean, --require='cvar(0.9) <= 0.8', or both."
            )
        return None
    if flags.correction != "bonferroni":
        raise ValueError(f"--correction={flags.correction} only proves limits. Leave out it or --objective.")
    return one_measure(flags.objective, "--objective")
