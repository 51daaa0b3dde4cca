"""The groups that --group_by makes: how many there may be, what they are called, and which were lost."""

import re

import numpy as np

from jdisp.base.wording import listing, quoted
from jdisp.sample.groups import label_prefixes, limit_groups
from jdisp.tables import Labels
from jdisp.tables.table import Origin


class _Name(str):
    """A label that sorts as people count: 2 before 10."""

    def __lt__(self, other: str) -> bool:
        return _counting_key(self) < _counting_key(other)


def check_group_count(labels: dict[str, Labels]) -> None:
    if not labels:
        return
    combined = _combined(labels)
    limit_groups(int(combined.max()) + 1, len(combined), f"--group_by on {listing([*map(quoted, labels)])}")


def names_by_row(labels: Labels, rows: np.ndarray, prefix: str = "") -> np.ndarray:
    return np.array([_Name(prefix + name) for name in labels.names], object)[labels.codes[rows]]


def group_columns(labels: dict[str, Labels], rows: np.ndarray) -> list[np.ndarray]:
    """Each column's labels, as `column=label` if another column has one of the same, as 0/1 columns do."""
    prefixes = label_prefixes(list(labels), [column.names for column in labels.values()])
    return [names_by_row(one, rows, prefix) for prefix, one in zip(prefixes, labels.values(), strict=True)]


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
