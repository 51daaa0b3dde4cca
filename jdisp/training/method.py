"""`NNOpt`: trained levels as a `method`."""

import dataclasses
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from jdisp import checks
from jdisp.grouping import read_groups
from jdisp.inputs import read_losses
from jdisp.levels import Levels
from jdisp.measures.groups import reads_other_rows
from jdisp.measures.scope import EACH, POOLED
from jdisp.methods import Found, Method, Population, Task
from jdisp.methods.banded import read_band
from jdisp.methods.task import edges_for
from jdisp.training.batches import Member, Trainer
from jdisp.training.pilots import fingerprint, guess_quantiles, is_bounded, warn_of_no_proof
from jdisp.training.recipe import Recipe

_Pilots = list[np.ndarray | None]  # For each population, a row for each candidate or one for all.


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

    def find(self, task: Task) -> Iterator[Found]:
        populations, pilots = self._divide(task)
        has_proof = self.train_on != "same"
        if self.train_on == "pilot":
            seen = [
                *read_losses(self.pilot, task.support).table.T,
                *(row for one in pilots if one is not None for row in one),
            ]
            has_proof = not is_bounded(set(map(fingerprint, seen)), task)
        if not has_proof:
            warn_of_no_proof()
        for population, levels in zip(populations, self._train(task, populations, pilots), strict=True):
            found = Found(guaranteed=has_proof)
            if population.wants and population.n:
                read_band(task, population, levels, "nn_opt", found)
            yield found

    def _divide(self, task: Task) -> tuple[list[Population], _Pilots]:
        """The rows to bound, and the losses to train on."""
        populations = task.populations
        if self.train_on == "pilot":
            return populations, self._read_pilots(task)
        if self.train_on != "split":
            return populations, [one.losses if self.train_on == "same" else None for one in populations]
        # One split for all, or overlapping groups would leak into each other's training.
        is_held_out = np.random.default_rng(task.seed).permutation(len(task.table)) >= len(task.table) // 2
        held_out = [
            dataclasses.replace(
                one, rows=one.rows[is_held_out[one.rows]], losses=one.losses[:, is_held_out[one.rows]]
            )
            for one in populations
        ]
        return held_out, [one.losses[:, ~is_held_out[one.rows]] for one in populations]

    def _read_pilots(self, task: Task) -> _Pilots:
        try:
            table, names, _ = read_losses(self.pilot, task.support)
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

    def _train(self, task: Task, populations: list[Population], pilots: _Pilots) -> list[Levels]:
        """For each population, levels with a row for each candidate."""
        candidates = range(len(populations[0].losses))

        def member(index: int, candidate: int) -> Member:
            population, pilot = populations[index], pilots[index]
            own = None if pilot is None else pilot[candidate % len(pilot)]
            edges = edges_for(population.wants) if population.wants and population.n else None
            return Member(guess_quantiles(own, max(population.n, 1), task.support), edges)

        groups = tuple(one.group for one in populations if one.group is not None)
        if any(reads_other_rows(goal.measure) for goal in task.goals):
            jobs = [(task.goals, groups, [list(range(len(populations)))])]
        else:
            jobs = [
                (
                    [goal._replace(place=POOLED) for goal in task.goals if goal.place == place],
                    (),
                    [[i] for i, one in enumerate(populations) if (one.group is None) == (place == POOLED)],
                )
                for place in (EACH, POOLED)
            ]
        trained: list[list[Levels]] = [[] for _ in populations]
        for goals, names, teams in jobs:
            places = [(team, candidate) for team in teams for candidate in candidates]
            problems = [[member(index, candidate) for index in team] for team, candidate in places]
            if any(one.edges for problem in problems for one in problem):
                trainer = Trainer(goals, names, task.support, populations[0].delta, self, mesh=task.mesh)
                for (team, _), levels in zip(places, trainer.solve(problems), strict=True):
                    for index, own in zip(team, levels, strict=True):
                        trained[index].append(own)
        return [
            Levels(np.array([one.floor for one in rows]), np.array([one.ceiling for one in rows]))
            for rows in trained
        ]
