"""`Dataset`: what the flags made of a file."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from jdisp.base.wording import Caution, count
from jdisp.sample import Groups, Outcomes, Support
from jdisp.tables.table import Origin


class Keywords(TypedDict):
    """The arguments of `jdisp.bound` that describe the data."""

    support: Support
    groups: Groups | None
    against: str | None
    clusters: np.ndarray | None
    weights: np.ndarray | None
    max_weight: float | None


@dataclass(frozen=True)
class Dataset:
    """Pass `data` and `keywords` to the library. The rest is for the outputs.

    Attributes:
      losses: By candidate, the baseline among them. For decisions, 1 where one is wrong.
      membership: A mask for each --group, or the labels of each --group_by column.
      support: That of the losses, which for --gain is not the flag's.
      dropped: The number of rows that --drop_missing left out.
      rows_read, rows_kept: The number of the file's rows, and of those that --where kept.
      outcomes: For decisions, the same rows in the form that rates need.
    """

    losses: dict[str, np.ndarray]
    membership: dict[str, np.ndarray]
    support: Support
    origin: Origin
    dropped: int
    rows_read: int
    rows_kept: int
    outcomes: Outcomes | None = None
    against: str | None = None
    clusters: np.ndarray | None = None
    weights: np.ndarray | None = None
    max_weight: float | None = None

    @property
    def data(self) -> dict[str, np.ndarray] | Outcomes:
        return self.losses if self.outcomes is None else self.outcomes

    @property
    def keywords(self) -> Keywords:
        return Keywords(
            support=self.support,
            groups=self.groups,
            against=self.against,
            clusters=self.clusters,
            weights=self.weights,
            max_weight=self.max_weight,
        )

    @property
    def rows(self) -> int:
        """The number of examples, each of which has a loss for every candidate."""
        return len(next(iter(self.losses.values())))

    @property
    def groups(self) -> Groups | None:
        columns = list(self.membership.values())
        if not columns or columns[0].dtype == bool:
            return self.membership or None
        return columns if len(columns) > 1 else columns[0]

    @property
    def notes(self) -> list[str]:
        """All that was noticed while reading, and how many rows were kept. Warnings come first."""
        dropped = f"Left out {count(self.dropped, 'row')} with a missing value; results speak only of complete rows."
        notes = [dropped] * bool(self.dropped) + self.origin.notes
        return sorted(notes, key=lambda note: not isinstance(note, Caution))
