"""From questions and pilots to certified levels: padding, batching, and the comparison with Berk-Jones."""

import functools
import hashlib
import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh

from jdisp.levels import Levels, achieved_delta, berk_jones
from jdisp.methods import Question
from jdisp.methods.questions import key_of
from jdisp.runtime.batching import map_rows, pad
from jdisp.training.objective import Objective, Problem
from jdisp.training.recipe import Recipe
from jdisp.training.repair import repair

_LEVELS_PER_CHUNK = 2048  # Few enough that a chunk's activations stay in a processor's cache.
_COARSEST_GRAIN = 1024


class Member(NamedTuple):
    """One population of a problem: n sorted pilot losses, its edges (None if it needs no levels) and its delta."""

    pilot: np.ndarray
    edges: str | None
    delta: float


@dataclass(frozen=True)
class Trainer:
    questions: Sequence[Question]
    groups: tuple[Hashable, ...]
    support: tuple[float, float]
    recipe: Recipe
    seed: int = 0
    mesh: Mesh | None = None
    pads_coarsely: bool = False  # So that problems which may not share a batch can share a compiled program.

    def solve(self, problems: Sequence[Sequence[Member]]) -> list[list[Levels]]:
        """Levels for each member of each problem. Identical problems are solved once."""
        keys = [
            tuple((hashlib.sha256(member.pilot.tobytes()).digest(), *member[1:]) for member in problem)
            for problem in problems
        ]
        aims = tuple((key_of(question.measure), *question[1:]) for question in self.questions)
        settings = (
            self.groups,
            self.support,
            self.recipe.recipe,
            self.recipe.lengths,
            self.recipe.optimizer,
            self.seed,
            self.mesh,
            self.pads_coarsely,
        )
        solved = _solutions(aims, settings, tuple(keys))
        waiting = sorted(dict(zip(keys, problems, strict=True)).items(), key=lambda item: _longest(item[1]))
        while not solved.keys() >= set(keys):
            batch = dict(item for item in waiting if _longest(item[1]) <= 2 * _longest(waiting[0][1]))
            solved.update(zip(batch, self._solve_batch(list(batch.values())), strict=True))
            waiting = waiting[len(batch) :]
        return [solved[key] for key in keys]

    def _solve_batch(self, problems: list[Sequence[Member]]) -> list[list[Levels]]:
        from jdisp.training import descent  # Loads flax and optax.

        wanted = {member.edges for problem in problems for member in problem}
        edges = tuple(edge for edge in ("floor", "ceiling") if wanted & {edge, "both"})
        measures, ends, places, _ = zip(*self.questions, strict=True)
        objective = Objective(measures, self.support, ends, places, self.groups, edges)
        starts = [[self._berk_jones(member) for member in problem] for problem in problems]
        batch = self._stack(problems, starts, edges)
        schedule = descent.Schedule(objective, self.seed, *self.recipe.lengths, self.recipe.optimizer)
        trained = map_rows(
            descent.train_as_the_paper if self.recipe.recipe == "paper" else descent.train,
            batch,
            schedule,
            self.mesh,
            chunk=2 ** max(round(math.log2(_LEVELS_PER_CHUNK / batch.pilots[0].size)), 0),
            x64=False,
            heavy=True,
            description="Training",
        )
        repaired = [
            [
                self._certify(member, dict(zip(edges, floors, strict=True)))
                for member, floors in zip(*pair, strict=True)
            ]
            for pair in zip(problems, trained, strict=True)
        ]
        before, after = (
            map_rows(_value, rows, objective) for rows in (batch, self._stack(problems, repaired, edges))
        )
        return [
            new if is_better else old
            for new, old, is_better in zip(repaired, starts, after < before, strict=True)
        ]

    def _berk_jones(self, member: Member) -> Levels:
        n = len(member.pilot)
        return berk_jones(n, member.delta, member.edges) if member.edges else Levels(np.zeros(n), np.ones(n))

    def _certify(self, member: Member, floors: dict[str, np.ndarray]) -> Levels:
        own = {edge: floor[: len(member.pilot)] for edge, floor in floors.items()}
        if member.edges and all(np.isfinite(floor).all() for floor in own.values()):
            levels = repair(own, member.edges, member.delta)
            if 0.99 * member.delta <= achieved_delta(levels) <= member.delta:
                for edge in levels:
                    edge.flags.writeable = False
                return levels
        return self._berk_jones(member)

    def _stack(
        self, problems: list[Sequence[Member]], levels: list[list[Levels]], edges: tuple[str, ...]
    ) -> Problem:
        longest = max(map(_longest, problems))
        grain = 2 ** max(longest.bit_length() - 5, 2)
        if self.pads_coarsely:
            grain = max(grain, min(2 ** (longest - 1).bit_length(), _COARSEST_GRAIN))
        size = -(-longest // grain) * grain

        def padded(member: Member, own: Levels) -> tuple[Any, ...]:
            floors = {"floor": own.floor, "ceiling": 1 - own.ceiling[::-1]}
            return (
                pad(member.pilot, size, self.support[1]),
                np.int32(len(member.pilot)),
                np.log(member.delta),
                pad(np.stack([floors[edge] for edge in edges]), size, 1),
                np.array([member.edges in (edge, "both") for edge in edges]),
            )

        rows = [_stacked(list(map(padded, *pair))) for pair in zip(problems, levels, strict=True)]
        return Problem(*_stacked(rows))


@functools.lru_cache(maxsize=16)
def _solutions(*request: Hashable) -> dict[Any, list[Levels]]:
    """Where the solutions of a request are kept, so that repeating it trains nothing."""
    return {}


def _stacked(trees: list[Any]) -> Any:
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def _longest(problem: Sequence[Member]) -> int:
    return max(len(member.pilot) for member in problem)


def _value(problem: Problem, objective: Objective) -> jax.Array:
    return objective.value(problem, problem.floors)
