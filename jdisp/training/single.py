"""`nn_opt`: trained levels for one objective, to use in the pure layer or to store."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from jdisp.base import checks
from jdisp.expressions import measures_in
from jdisp.levels import check_request
from jdisp.methods.allocating import population_shares
from jdisp.methods.banded import edges_for
from jdisp.methods.questions import ends_of, question_for, targets_by_group
from jdisp.sample.losses import read_losses
from jdisp.training.batches import Member, Trainer
from jdisp.training.of_band import of_band
from jdisp.training.pilots import fingerprints, guess_quantiles
from jdisp.training.recipe import Recipe
from jdisp.training.stored import TrainedLevels


def nn_opt(
    measure: Any,
    n: Any,
    delta: float,
    support: Any = (0, 1),
    side: str = "upper",
    pilot: Any = None,
    seed: int = 0,
    **recipe: Any,
) -> Any:
    """Levels that are trained to make one measure's bound tight, and certified to be valid for any measure.

    On the shape that they were trained on, they are never worse than Berk-Jones.

    Args:
      measure: What to train for: a measure, its text, or a JAX function of a `Band`. The function returns a
        number to minimise, or an `Interval`.
      n: The number of losses that will be bounded. For a measure across groups, a dict of them by group, with
        the key None for all rows if the measure uses `Overall`. Each group's levels then depend on every size,
        so populations that overlap need sizes that were fixed beforehand. `NNOpt` has no such condition.
      delta: The chance that the levels are crossed. Groups share it as they do in `bound`.
      support: The range that the loss can take.
      side: The ends of the measure to train for: "upper", "lower" or "both".
      pilot: Any number of losses from rows that will not be bounded, or a dict of them by group. By default,
        a uniform shape.
      seed: For the network's first weights. It has no bearing on validity.
      **recipe: `recipe`, `steps`, `warm_up_steps` and `optimizer`, as for `NNOpt`.

    Returns:
      `TrainedLevels`, or a dict of them by group.
    """
    options, delta, ends = Recipe(**recipe), checks.delta(delta), checks.support(support)
    sizes: Mapping[Hashable, Any] = n if isinstance(n, Mapping) else {None: n}
    groups = tuple(group for group in sizes if group is not None)
    measure = _as_measure(measure, n, delta, ends, side)
    question = question_for(measure, ends_of(side), groups, ends[0])
    wants = targets_by_group([question], groups)
    if not any(wants.values()) or wants.keys() - sizes.keys():
        raise ValueError(f"{measure} reads no losses, or reads all rows while n has no entry for None.")
    deltas = {group: delta * share for group, share in population_shares(wants).items()}
    pilots = {group: _pilot(pilot, group, support) for group in wants}
    members = [
        Member(
            guess_quantiles(pilots[group], check_request(sizes[group], deltas[group], "both")[0], ends),
            edges_for(wanted) if wanted else None,
            deltas[group],
        )
        for group, wanted in wants.items()
    ]
    (solved,) = Trainer([question], groups, ends, options, seed).solve([members])
    record = {
        "measure": str(measure),
        "side": side,
        "train_on": "reference" if pilot is None else "pilot",
        "pilot_hashes": sorted(fingerprints(one for one in pilots.values() if one is not None)),
        "recipe": options.recipe,
        "steps": int(options.lengths[0]),
        "seed": int(seed),
    } | ({} if options.optimizer is None else {"optimizer": "custom"})
    trained = {
        group: TrainedLevels(*levels, record | {"delta": deltas[group]})
        for group, levels in zip(wants, solved, strict=True)
    }
    return trained if isinstance(n, Mapping) else trained[None]


def _as_measure(given: Any, n: Any, delta: float, support: tuple[float, float], side: str) -> Any:
    if isinstance(given, str):
        measure, *others = measures_in(given)
        if others:
            raise ValueError(
                f"The objective is one measure, not {given!r}. Add several up, as in 'mean + gini'."
            )
        return measure
    if isinstance(given, type) or not callable(given):
        return given
    if isinstance(n, Mapping):
        raise ValueError("A function reads one band, so n is one number. Across groups, train for a measure.")
    ends_of(side)
    return of_band(given, check_request(n, delta, "both")[0], support, side)


def _pilot(given: Any, group: Hashable, support: Any) -> np.ndarray | None:
    if given is None:
        return None
    if isinstance(given, Mapping) and group not in given:
        raise ValueError(f"The pilot has no group {group!r}. Give each group one, or one vector for all.")
    table = read_losses(given[group] if isinstance(given, Mapping) else given, support).table
    if table.shape[1] != 1:
        raise ValueError(
            "The pilot must be one vector. For many candidates, pass jdisp.NNOpt to jdisp.bound."
        )
    return table[:, 0]
