"""`jdisp select`."""

import jdisp
from jdisp.cli.commands.common import library_arguments, parse_all, start, warnings_as_notes
from jdisp.cli.flags import Request
from jdisp.cli.output import Findings, publish
from jdisp.expressions import constraints_in, measures_in
from jdisp.measures import Measure

_NONE_CERTIFIED = 1


def run(request: Request) -> int:
    objective = _objective(request)
    requirements = parse_all(constraints_in, request.flags.require)
    sample = start(request)
    with warnings_as_notes(sample):
        selection = jdisp.select(
            objective,
            sample.losses,
            constraints=requirements,
            correction=request.flags.correction,
            **library_arguments(request, sample),
        )
    bounds = [*([selection.bound] if selection.bound else []), *selection.constraint_bounds]
    publish(Findings(request, sample, bounds, selection))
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
    objective, *others = measures_in(flags.objective)
    if others:
        raise ValueError("--objective is one measure. Add several up, as in 'mean + 0.2*gini'.")
    return objective
