"""`NNOpt`: trained levels as a `method`."""

import dataclasses
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from jdisp.base import checks
from jdisp.levels import berk_jones
from jdisp.methods import Method, Population, Setting, Task, TermBounds, TermEnd
from jdisp.methods.banded import OnBand, on_one_band
from jdisp.methods.task import Portions
from jdisp.sample.columns import check_aligned
from jdisp.sample.groups import read_groups
from jdisp.sample.losses import read_losses
from jdisp.training.joint_problems import Pilots, train_levels
from jdisp.training.pilots import fingerprints, is_bounded, warn_of_no_proof
from jdisp.training.recipe import Recipe


@dataclass(frozen=True, eq=False, repr=False)
class NNOpt(Recipe, Method):
    """A `method` that trains levels for the measures that are asked for.

    Attributes:
      train_on: What the levels are fitted to. "reference" (the default) is a uniform shape, and spends no data.
        "pilot" (the default with a pilot) is other rows. "split" is a random half of the rows, and bounds
        on the rest. "same" is the rows that are bounded: that has NO PROOF, and the result says so.
      pilot: Losses on rows that are not in the sample: any number of rows, and one column or one a candidate.
      pilot_groups: The pilot's groups. A group that has no pilot rows of its own trains on all of them.
      recipe: "default", or "paper" for a warm-up on Berk-Jones and then a fixed penalty, which is far slower.
      steps: The number of training steps: 200 by default, and 10,000 for the paper's recipe.
      warm_up_steps: The length of the paper's warm-up.
    """

    train_on: str | None = None
    pilot: Any = None
    pilot_groups: Any = None

    is_pure: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.train_on is None:
            object.__setattr__(self, "train_on", "reference" if self.pilot is None else "pilot")
        checks.choice("train_on", self.train_on, ("reference", "pilot", "split", "same"))
        if (self.train_on == "pilot") != (self.pilot is not None):
            raise ValueError("A pilot goes with train_on='pilot', and only with it. Give both or neither.")

    @property
    def is_random(self) -> bool:
        return self.train_on == "split"

    def statements(self, term_ends: Sequence[TermEnd], setting: Setting, group: Hashable = None) -> Portions:
        """One band, on the levels that training starts from. `find` puts the trained ones in their place."""
        return on_one_band("nn_opt", berk_jones, term_ends, setting)

    def find(self, task: Task) -> Iterator[TermBounds]:
        populations, pilots = self._divide(task)
        has_proof = self.train_on != "same"
        if self.train_on == "pilot":
            seen = [
                *read_losses(self.pilot, task.support).table.T,
                *(row for one in pilots if one is not None for row in one),
            ]
            has_proof = not is_bounded(fingerprints(seen), task)
        if not has_proof:
            warn_of_no_proof()
        for population, levels in zip(
            populations, train_levels(task, populations, pilots, self), strict=True
        ):
            found = TermBounds(guaranteed=has_proof)
            for band, delta in task.purchases[population.group].statements if population.n else ():
                assert isinstance(band, OnBand)
                found.pay(
                    dataclasses.replace(band, levels=lambda n, delta, edges, own=levels: own),
                    population,
                    delta,
                )
            yield found

    def _divide(self, task: Task) -> tuple[list[Population], Pilots]:
        """The rows to bound, and the losses to train on."""
        populations = task.populations
        if self.train_on == "pilot":
            return populations, self._read_pilots(task)
        if self.train_on != "split":
            return populations, [one.losses if self.train_on == "same" else None for one in populations]
        # One split for all, or overlapping groups would leak into each other's training.
        is_held_out = (
            np.random.default_rng(task.seed).permutation(rows := task.all_losses().shape[1]) >= rows // 2
        )
        held_out = [
            dataclasses.replace(
                one, rows=one.rows[is_held_out[one.rows]], losses=one.losses[:, is_held_out[one.rows]]
            )
            for one in populations
        ]
        return held_out, [one.losses[:, ~is_held_out[one.rows]] for one in populations]

    def _read_pilots(self, task: Task) -> Pilots:
        try:
            table, names, _ = read_losses(self.pilot, task.support)
            check_aligned(self.pilot, self.pilot_groups)
            rows = read_groups(self.pilot_groups, len(table))
        except ValueError as error:
            raise ValueError(f"In the pilot: {error}") from None
        candidates: tuple[Hashable, ...] = task.candidates or (0,)
        if names and set(candidates) <= set(names):
            table = table[:, [names.index(candidate) for candidate in candidates]]
        if table.shape[1] not in (1, len(candidates)):
            raise ValueError(
                f"The pilot has {table.shape[1]} columns. Give it one, or one for each candidate."
            )
        return [table[rows.get(population.group, slice(None))].T for population in task.populations]
