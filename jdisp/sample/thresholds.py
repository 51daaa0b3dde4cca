"""`Thresholds`: the rules that turn scores into decisions, as the user declared them."""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jdisp.base.wording import count

_MOST_RULES, _MOST_DECISIONS = 20_000, 50_000_000


class Thresholds(NamedTuple):
    """Each candidate's rule. It says nothing of the rows, so an order that is read from it is fixed beforehand.

    Attributes:
      scores: For each candidate, the number of the column of scores that it reads.
      cuts: With shape (candidates, labels): the threshold for each label, or else one for all rows.
      labels: Those that have thresholds of their own.
    """

    scores: np.ndarray
    cuts: np.ndarray
    labels: tuple[Hashable, ...] = ()

    @classmethod
    def of(cls, columns: int, cuts: Sequence[float], labels: Sequence[Hashable] = ()) -> "Thresholds":
        """For each column of scores in turn, every choice that `rules` makes."""
        choices = np.array([*itertools.product(cuts, repeat=len(labels) or 1)], float)
        return cls(np.repeat(np.arange(columns), len(choices)), np.tile(choices, (columns, 1)), tuple(labels))


def rules(cuts: Sequence[str], labels: Sequence[Hashable] = ()) -> Iterator[tuple[str, np.ndarray]]:
    """Every choice of one of these thresholds for each label, or of one for all rows: its name, and its numbers.

    >>> [name for name, _ in rules(["0.3", "0.5"], "ab")][:2]
    ['0.3 for a & 0.3 for b', '0.3 for a & 0.5 for b']
    """
    for choice in itertools.product(cuts, repeat=len(labels) or 1):
        yield " & ".join(map("{} for {}".format, choice, labels)) or choice[0], np.array(choice, float)


def check_rule_count(columns: int, cuts: int, labels: int, rows: int) -> None:
    """Each rule's decisions are held in memory, and a threshold for each label makes very many rules."""
    most = min(_MOST_RULES, max(_MOST_DECISIONS // max(rows, 1), 100))
    if columns * cuts**labels > most:
        raise ValueError(
            f"{count(cuts, 'threshold')} for each of {count(labels, 'label')} make too many candidates: the most for "
            f"{count(rows, 'row')} is {most:,}. Give fewer thresholds, or merge or leave out some labels."
        )


def own_thresholds_note(labels: int) -> str:
    return (
        f"Each of {count(labels, 'label')} has a threshold of its own, which some laws forbid. No other label has "
        "one, so the population is taken to have none."
    )
