"""`jdisp select`."""

import jdisp
from jdisp.cli.commands.common import library_arguments, parse_all, start, warnings_as_notes
from jdisp.cli.flags import Request
from jdisp.cli.output import Findings, publish
from jdisp.expressions import Term, build, parse_measures, parse_requirements

_NONE_CERTIFIED = 1


def run(request: Request) -> int:
    objective = _objective(request)
    requirements = parse_all(parse_requirements, request.flags.require)
    sample = start(request)
    with warnings_as_notes(sample):
        selection = jdisp.select(
            build(objective) if objective else None,
            sample.losses,
            constraints=[build(term) for term in requirements],
            correction=request.flags.correction,
            **library_arguments(request, sample),
        )
    bounds = [*([selection.bound] if selection.bound else []), *selection.constraint_bounds]
    publish(Findings(request, sample, bounds, selection))
    return 0 if selection.certified.any() else _NONE_CERTIFIED


def _objective(request: Request) -> Term | None:
    flags = request.flags
    if not flags.objective:
        if not flags.require:
            raise ValueError(
                "Say what to choose by: --objective=mean, --require='cvar(0.9) <= 0.8', or both."
            )
        return None
    if flags.correction != "bonferroni":
        raise ValueError(f"--correction={flags.correction} only proves limits. Leave out it or --objective.")
    objective, *others = parse_measures(flags.objective)
    if others:
        raise others[0].token.fault("--objective is one measure. Add several up, as in 'mean + 0.2*gini'.")
    return objective
