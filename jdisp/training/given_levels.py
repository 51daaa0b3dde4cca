"""Levels that a user made or stored, as a `method`."""

import dataclasses
import functools
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from jdisp.levels import Levels, achieved_delta
from jdisp.methods import Allocation, Question, Target
from jdisp.methods.banded import NamedBand, OnBand
from jdisp.methods.method import Fitted
from jdisp.runtime.devices import in_float64
from jdisp.sample import Design, Sample
from jdisp.training.pilots import is_bounded, warn_of_no_proof
from jdisp.training.stored import TrainedLevels, checked_levels


class GivenLevels(NamedBand, Fitted):
    """Bounds with a user's levels: the same for all, a dict of them by group, or a function of n and delta.

    The kernel finds the chance that they are crossed, so the proof is jdisp's own.
    """

    name = "levels"

    def __init__(self, levels: Levels | Mapping[Hashable, Levels] | Callable[[int, float], Levels]) -> None:
        self._given = functools.cache(lambda n, delta: levels(n, delta)) if callable(levels) else levels

    def band(self, targets: Sequence[Target], design: Design) -> OnBand:
        @functools.cache
        def certified(n: int, delta: float, edges: str) -> Levels:
            levels = _fit_for(self._levels(design.group, n, delta), targets, n, design.group)
            if not (achieved := achieved_delta(levels)) <= delta:
                raise ValueError(
                    f"The levels spend a delta of {achieved:.4g}, but each candidate and group may spend only "
                    f"{delta:.4g} here. Make levels for that delta."
                )
            return levels

        if callable(self._given):
            return OnBand(self.name, certified)
        given = self._levels(design.group, design.n, 1)
        _fit_for(given, targets, design.n, design.group)
        return OnBand("nn_opt" if _training(given) else self.name, certified)

    def fit(
        self, questions: Sequence[Question], allocation: Allocation, sample: Sample, design: Design
    ) -> tuple[Allocation, Sample]:
        """Levels that were trained on this very sample lose their proof."""
        used = [
            self._levels(claim.group, design.of(claim.group).n, claim.delta) for claim in allocation.claims
        ]
        if not is_bounded(
            {pilot for one in used for pilot in _training(one).get("pilot_hashes", ())}, sample
        ):
            return allocation, sample
        warn_of_no_proof()
        claims = (
            claim._replace(method=dataclasses.replace(claim.method, is_proved=False))
            for claim in allocation.claims
            if isinstance(claim.method, OnBand)
        )
        return dataclasses.replace(allocation, claims=tuple(claims)), sample

    def _levels(self, group: Hashable, n: int, delta: float) -> Levels:
        if not callable(self._given):
            given = self._given.get(group) if isinstance(self._given, Mapping) else self._given
            if not isinstance(given, Levels):
                raise ValueError(f"The dict given as method has no Levels for {group!r}. Add them.")
            return given
        with in_float64():
            made = self._given(n, float(delta))
        if not isinstance(made, Levels):
            raise ValueError(
                f"A function given as method must return jdisp.Levels, not {type(made).__name__}."
            )
        return made


def _fit_for(given: Levels, targets: Sequence[Target], n: int, group: Hashable) -> Levels:
    """The levels in float64, if they are of this size and have the edges that the targets read."""
    floor, ceiling = checked_levels(*given)
    if n != len(floor):
        where = "the sample" if group is None else f"group {group!r}"
        raise ValueError(f"The levels are for n = {len(floor)}, but {where} has {n} rows. Make new ones.")
    present = {"floor": floor.any(), "ceiling": np.any(ceiling < 1)}
    for term, end in targets:
        if missing := [edge for edge in sorted(term.edges(end)) if not present[edge]]:
            raise ValueError(
                f"The {end} bound on {term} needs a {missing[0]}, and these levels have none. "
                "Ask only for the side that they were made for, or make them for both."
            )
    return Levels(floor, ceiling)


def _training(levels: Levels) -> dict[str, Any]:
    if isinstance(levels, TrainedLevels) and levels.training is None:
        raise ValueError(
            "These levels have lost the record of their pilot, as they do in JAX's tree functions. "
            "Pass what nn_opt returned, or jdisp.Levels(*levels) if they were not trained on this sample."
        )
    return getattr(levels, "training", None) or {}
