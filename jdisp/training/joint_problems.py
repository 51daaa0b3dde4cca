"""Which populations of a call are trained together, and what each may know of the others."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jdisp.levels import Levels
from jdisp.measures.groups import reads_other_rows
from jdisp.measures.scope import EACH, POOLED
from jdisp.methods import Allocation, Claim, Question
from jdisp.methods.banded import edges_for
from jdisp.sample import Sample
from jdisp.training.batches import Member, Trainer
from jdisp.training.pilots import guess_quantiles
from jdisp.training.recipe import Recipe

Pilots = dict[Hashable, np.ndarray | None]
"""For each group, and last for all rows if they are read: a row of losses for each candidate, or one for all."""


class _Team(NamedTuple):
    """The size at which each population takes part in one problem, and those that keep its levels."""

    sizes: dict[Hashable, int]
    kept: list[Hashable]


def train_levels(
    questions: Sequence[Question], allocation: Allocation, sample: Sample, pilots: Pilots, recipe: Recipe
) -> dict[Hashable, Levels]:
    """For each population, levels with a row for each candidate."""
    claims = {claim.group: claim for claim in allocation.claims}

    def member(group: Hashable, n: int, candidate: int) -> Member:
        pilot, claim = pilots[group], claims.get(group)
        quantiles = guess_quantiles(
            None if pilot is None else pilot[candidate % len(pilot)], max(n, 1), sample.support
        )
        if claim is None or not n:
            return Member(quantiles, None, allocation.delta)
        return Member(quantiles, edges_for(claim.targets), claim.delta)

    trained: dict[Hashable, list[Levels]] = {group: [] for group in pilots}
    sizes = {group: sample.draws(group).n for group in pilots}
    jobs = list(_jobs(questions, claims, sizes, sample.groups_are_labels))
    has_masks = bool(sample.groups) and not sample.groups_are_labels
    if has_masks:
        # A batch's padding and length change the last digits of all that are in it, so no two masks share one.
        jobs = [(asked, groups, [team]) for asked, groups, teams in jobs for team in teams]
    for asked, groups, teams in jobs:
        places = [(team, candidate) for team in teams for candidate in range(sample.candidate_count)]
        problems = [[member(*entry, candidate) for entry in team.sizes.items()] for team, candidate in places]
        if any(one.edges for problem in problems for one in problem):
            trainer = Trainer(
                asked, groups, sample.support, recipe, mesh=sample.mesh, pads_coarsely=has_masks
            )
            solved = trainer.solve(problems)
            for (team, _), levels in zip(places, solved, strict=True):
                for group in team.kept:
                    trained[group].append(levels[list(team.sizes).index(group)])
    return {
        group: Levels(np.array([one.floor for one in rows]), np.array([one.ceiling for one in rows]))
        for group, rows in trained.items()
    }


def _jobs(
    questions: Sequence[Question], claims: dict[Hashable, Claim], sizes: dict[Hashable, int], are_labels: bool
) -> Iterator[tuple[Sequence[Question], tuple[Hashable, ...], list[_Team]]]:
    groups = tuple(group for group in sizes if group is not None)
    if not any(reads_other_rows(question.measure) for question in questions):
        for place in (EACH, POOLED):
            alone = [question._replace(place=POOLED) for question in questions if question.place == place]
            yield (
                alone,
                (),
                [_Team({one: n}, [one]) for one, n in sizes.items() if (one is None) == (place == POOLED)],
            )
        return
    # The size of a mask that overlaps another says something about that one's losses, so each is trained as if all
    # others had its own size. Given all labels, by contrast, each group's losses are still independent draws.
    if not are_labels:
        yield (
            questions,
            groups,
            [_Team(dict.fromkeys(sizes, n), [one]) for one, n in sizes.items() if one in claims],
        )
        return
    yield questions, groups, [_Team(sizes, list(groups))]
    # Even the number of labels says something about the losses, so all rows are trained for their own terms alone.
    if None in sizes:
        own = [Question(term, (end,), POOLED) for term, end in claims[None].targets]
        yield own, (), [_Team({None: sizes[None]}, [None])]
