"""Levels that a user made or stored, as a `method`."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from jdisp.levels import Levels, achieved_delta
from jdisp.methods import Method, Setting, Task, TermBounds, TermEnd
from jdisp.methods.banded import on_one_band
from jdisp.methods.task import Portions
from jdisp.training.pilots import is_bounded, warn_of_no_proof
from jdisp.training.stored import TrainedLevels, checked_levels


class GivenLevels(Method):
    """Bounds each population with its own levels, or all with the same, if they are fit for it."""

    def __init__(self, levels: Levels | Mapping[Hashable, Levels]) -> None:
        self._given = levels

    def find(self, task: Task) -> Iterator[TermBounds]:
        every = self._given.values() if isinstance(self._given, Mapping) else [self._given]
        pilots = {pilot for levels in every for pilot in _training(levels).get("pilot_hashes", ())}
        has_proof = not is_bounded(pilots, task)
        if not has_proof:
            warn_of_no_proof()
        for found in super().find(task):
            found.guaranteed = has_proof
            yield found

    def statements(self, term_ends: Sequence[TermEnd], setting: Setting, group: Hashable = None) -> Portions:
        given = self._given.get(group) if isinstance(self._given, Mapping) else self._given
        if not isinstance(given, Levels):
            raise ValueError(f"The dict given as method has no Levels for {group!r}. Add them.")
        floor, ceiling = checked_levels(*given)
        achieved = achieved_delta(Levels(floor, ceiling))
        if setting.n != len(floor):
            where = "the sample" if group is None else f"group {group!r}"
            raise ValueError(
                f"The levels are for n = {len(floor)}, but {where} has {setting.n} rows. Make new ones."
            )

        def levels(n: int, delta: float, edges: str) -> Levels:
            if not achieved <= delta:
                raise ValueError(
                    f"The levels spend a delta of {achieved:.4g}, but each candidate and group may spend only "
                    f"{delta:.4g} here. Make levels for that delta."
                )
            return Levels(floor, ceiling)

        present = {"floor": floor.any(), "ceiling": np.any(ceiling < 1)}
        for term, end in term_ends:
            if missing := [edge for edge in sorted(term.edges(end)) if not present[edge]]:
                raise ValueError(
                    f"The {end} bound on {term} needs a {missing[0]}, and these levels have none. "
                    "Ask only for the side that they were made for, or make them for both."
                )
        return on_one_band("nn_opt" if _training(given) else "levels", levels, term_ends, setting)


def _training(levels: Levels) -> dict[str, Any]:
    if isinstance(levels, TrainedLevels) and levels.training is None:
        raise ValueError(
            "These levels have lost the record of their pilot, as they do in JAX's tree functions. "
            "Pass what nn_opt returned, or jdisp.Levels(*levels) if they were not trained on this sample."
        )
    return getattr(levels, "training", None) or {}
