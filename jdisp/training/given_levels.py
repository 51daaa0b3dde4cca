"""Levels that a user made or stored, as a `method`."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np

from jdisp.levels import Levels, achieved_delta
from jdisp.methods import Found, Method, Population, Task
from jdisp.methods.banded import read_band
from jdisp.training.pilots import is_bounded, warn_of_no_proof
from jdisp.training.stored import TrainedLevels, checked_levels


class GivenLevels(Method):
    """Bounds each population with its own levels, or all with the same, if they are fit for it."""

    def __init__(self, levels: Levels | Mapping[Hashable, Levels]) -> None:
        self._given = levels

    def find(self, task: Task) -> Iterator[Found]:
        every = self._given.values() if isinstance(self._given, Mapping) else [self._given]
        pilots = {pilot for levels in every for pilot in _training(levels).get("pilot_hashes", ())}
        has_proof = not is_bounded(pilots, task)
        if not has_proof:
            warn_of_no_proof()
        for found in super().find(task):
            found.guaranteed = has_proof
            yield found

    def find_one(self, task: Task, population: Population, found: Found) -> None:
        given = self._given.get(population.group) if isinstance(self._given, Mapping) else self._given
        if not isinstance(given, Levels):
            raise ValueError(f"The dict given as method has no Levels for {population.group!r}. Add them.")
        floor, ceiling = checked_levels(*given)
        achieved = achieved_delta(Levels(floor, ceiling))
        if population.n != len(floor):
            where = "the sample" if population.group is None else f"group {population.group!r}"
            raise ValueError(
                f"The levels are for n = {len(floor)}, but {where} has {population.n} rows. Make new ones."
            )
        if not achieved <= population.delta:
            raise ValueError(
                f"The levels spend a delta of {achieved:.4g}, but each candidate and group may spend only "
                f"{population.delta:.4g} here. Make levels for that delta."
            )
        present = {"floor": floor.any(), "ceiling": np.any(ceiling < 1)}
        for term, end in population.wants:
            if missing := [edge for edge in sorted(term.edges(end)) if not present[edge]]:
                raise ValueError(
                    f"The {end} bound on {term} needs a {missing[0]}, and these levels have none. "
                    "Ask only for the side that they were made for, or make them for both."
                )
        read_band(task, population, Levels(floor, ceiling), "nn_opt" if _training(given) else "levels", found)


def _training(levels: Levels) -> dict[str, Any]:
    if isinstance(levels, TrainedLevels) and levels.training is None:
        raise ValueError(
            "These levels have lost the record of their pilot, as they do in JAX's tree functions. "
            "Pass what nn_opt returned, or jdisp.Levels(*levels) if they were not trained on this sample."
        )
    return getattr(levels, "training", None) or {}
