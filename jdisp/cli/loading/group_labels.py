"""The groups that --group_by makes: how many there may be, what they are called, and which were lost."""

import re
from collections import Counter

import numpy as np

from jdisp.base.wording import count, listing, quoted
from jdisp.tables import Labels
from jdisp.tables.table import Origin

MAX_GROUPS = 1_000
_FEWEST_IDS = 30  # With fewer rows than this, a label for each row may be meant.


class _Name(str):
    """A label that sorts as people count: 2 before 10."""

    def __lt__(self, other: str) -> bool:
        return _counting_key(self) < _counting_key(other)


def check_group_count(labels: dict[str, Labels]) -> None:
    if not labels:
        return
    combined = _combined(labels)
    groups = int(combined.max()) + 1
    if groups > MAX_GROUPS or groups == len(combined) >= _FEWEST_IDS:
        raise ValueError(
            f"--group_by on {listing([quoted(name) for name in labels])} makes {count(groups, 'group')} "
            f"of {count(len(combined), 'row')}; the limit is {MAX_GROUPS:,}, and fewer than one a row. "
            "Is it an id or a measurement? Use a column with a few labels, or bin this one."
        )


def names_by_row(labels: dict[str, Labels]) -> dict[str, np.ndarray]:
    """Each column's labels, as `column=label` if another column has one of the same, as 0/1 columns do."""
    uses = Counter(name for column in labels.values() for name in column.names)
    names = {}
    for heading, column in labels.items():
        prefix = f"{heading}=" if any(uses[name] > 1 for name in column.names) else ""
        names[heading] = np.array([_Name(prefix + name) for name in column.names], object)[column.codes]
    return names


def note_lost_groups(labels: dict[str, Labels], kept: np.ndarray, origin: Origin) -> None:
    """A verdict on every group must not pass over one whose rows were all dropped."""
    if not labels:
        return
    combined, is_labelled = (
        _combined(labels),
        np.all([column.codes >= 0 for column in labels.values()], axis=0),
    )
    rows = np.flatnonzero(is_labelled & ~np.isin(combined, combined[kept]))
    lost = [
        quoted(" & ".join(column.names[column.codes[row]] for column in labels.values()))
        for row in rows[np.unique(combined[rows], return_index=True)[1]]
    ]
    if lost:
        origin.note(
            f"No row is left of {listing(lost)}, so nothing here, not even a limit on every group, covers them."
        )


def _combined(labels: dict[str, Labels]) -> np.ndarray:
    """For each row, the number of its combination of labels."""
    combined: np.ndarray = np.zeros(1, np.int64)
    for column in labels.values():
        combined = np.unique(combined * (len(column.names) + 1) + column.codes + 1, return_inverse=True)[1]
    return combined


def _counting_key(label: str) -> tuple[str, str]:
    # Digits after a point are a fraction, which sorts as text.
    return re.sub(r"(?<![.\d])\d+", lambda digits: digits[0].zfill(20), label), str(label)
