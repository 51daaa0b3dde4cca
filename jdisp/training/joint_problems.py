"""Which populations of a task are trained together, and what each may know of the others."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from jdisp.levels import Levels
from jdisp.measures.groups import reads_other_rows
from jdisp.measures.scope import EACH, POOLED
from jdisp.methods import Population, Question, Task
from jdisp.methods.task import edges_for
from jdisp.training.batches import Member, Trainer
from jdisp.training.pilots import guess_quantiles
from jdisp.training.recipe import Recipe

Pilots = list[np.ndarray | None]
"""For each population, a row for each candidate or one for all."""


class _Team(NamedTuple):
    """Populations by index: the size at which each takes part in one problem, and those that keep its levels."""

    sizes: dict[int, int]
    kept: list[int]


def train_levels(task: Task, populations: list[Population], pilots: Pilots, recipe: Recipe) -> list[Levels]:
    """For each population, levels with a row for each candidate."""

    def member(index: int, n: int, candidate: int) -> Member:
        population, pilot = populations[index], pilots[index]
        own = None if pilot is None else pilot[candidate % len(pilot)]
        term_ends, delta, _ = task.purchases[population.group]
        edges = edges_for(term_ends) if term_ends and n else None
        return Member(guess_quantiles(own, max(n, 1), task.support), edges, delta)

    trained: list[list[Levels]] = [[] for _ in populations]
    jobs = list(_jobs(task, populations))
    if not task.groups_are_labels:
        # A batch's padding and length change the last digits of all that are in it, so no two masks share one.
        jobs = [(questions, groups, [team]) for questions, groups, teams in jobs for team in teams]
    for questions, groups, teams in jobs:
        places = [(team, candidate) for team in teams for candidate in range(len(task.candidates or [None]))]
        problems = [[member(*entry, candidate) for entry in team.sizes.items()] for team, candidate in places]
        if any(one.edges for problem in problems for one in problem):
            solved = Trainer(questions, groups, task.support, recipe, mesh=task.mesh).solve(problems)
            for (team, _), levels in zip(places, solved, strict=True):
                for index in team.kept:
                    trained[index].append(levels[list(team.sizes).index(index)])
    return [
        Levels(np.array([one.floor for one in rows]), np.array([one.ceiling for one in rows]))
        for rows in trained
    ]


def _jobs(
    task: Task, populations: list[Population]
) -> Iterator[tuple[list[Question], tuple[Hashable, ...], list[_Team]]]:
    sizes = {index: population.n for index, population in enumerate(populations)}
    groups = {index: one.group for index, one in enumerate(populations) if one.group is not None}
    if not any(reads_other_rows(question.measure) for question in task.questions):
        for place in (EACH, POOLED):
            questions = [
                question._replace(place=POOLED) for question in task.questions if question.place == place
            ]
            yield (
                questions,
                (),
                [_Team({i: n}, [i]) for i, n in sizes.items() if (i in groups) == (place == EACH)],
            )
        return
    # The size of a mask that overlaps another says something about that one's losses, so each is trained as if all
    # others had its own size. Given all labels, by contrast, each group's losses are still independent draws.
    if not task.groups_are_labels:
        teams = [
            _Team(dict.fromkeys(sizes, n), [i])
            for i, n in sizes.items()
            if task.purchases[populations[i].group].term_ends
        ]
        yield task.questions, tuple(groups.values()), teams
        return
    yield task.questions, tuple(groups.values()), [_Team(sizes, list(groups))]
    # Even the number of labels says something about the losses, so all rows are trained for their own terms alone.
    for i in sizes.keys() - groups.keys():
        yield (
            [Question(term, (end,), POOLED) for term, end in task.purchases[None].term_ends],
            (),
            [_Team({i: sizes[i]}, [i])],
        )
