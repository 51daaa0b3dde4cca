"""`jdisp worst_groups`."""

from itertools import chain

import jdisp
from jdisp.certify.arguments import one_measure
from jdisp.cli.commands.calling import start, warnings_as_notes
from jdisp.cli.commands.publishing import publish
from jdisp.cli.flags import Invocation


def run(invocation: Invocation) -> int:
    flags, named = invocation.flags, list(chain(*invocation.flags.among))
    if not named:
        raise ValueError("Say which columns may define a subgroup: --among=age,job,sex.")
    measure = one_measure(flags.measure, "--measure")
    sample = start(invocation, columns=dict.fromkeys(named, "as_found"))
    # A glob may match the losses themselves, whose worst rows are no discovery.
    own = {*(sample.candidates or ()), sample.baseline} - {*named} if not flags.score else set()
    with warnings_as_notes() as notes:
        found = jdisp.worst_groups(
            measure,
            sample,
            {name: column for name, column in sample.columns.items() if name not in own},
            depth=flags.depth,
            min_group=flags.min_group,
            delta=flags.delta,
            method=flags.method,
            seed=flags.seed,
        )
    publish(invocation, found, notes)
    return 0
