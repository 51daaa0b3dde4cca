"""Reading a user's groups, in any of their three forms, into the rows of each; and the ids of clusters."""

import itertools
import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jdisp.base.similar import lookalikes
from jdisp.base.wording import count
from jdisp.sample.columns import frame_columns, read_labels

MAX_GROUPS = 1_000
_FEWEST_IDS = 30  # With fewer rows than this, a label for each row may be meant.
MOST_UNSEEN_NAMED = 20


class UnseenGroups(NamedTuple):
    """Combinations of labels that were each seen, but never in one row: the first few, and how many there are."""

    names: tuple[Hashable, ...] = ()
    total: int = 0

    def __bool__(self) -> bool:
        return self.total > 0


class Grouping(NamedTuple):
    """Each group's row numbers, in rising order. If they came from `columns` of labels, also each one's `labels`."""

    rows: dict[Hashable, np.ndarray]
    are_labels: bool = False
    unseen: UnseenGroups = UnseenGroups()
    columns: tuple[str, ...] = ()
    labels: Mapping[Hashable, tuple[Hashable, ...]] | None = None


class DistinctId(str):
    """A cluster's id that is known to differ from all others, however like one of them it looks."""


def read_clusters(clusters: object, rows: int) -> tuple[list[Hashable], np.ndarray]:
    """The ids, and each row's position among them. Two spellings of one id would count a cluster twice."""
    ids, codes = read_labels(clusters, rows, "clusters")
    if set(map(type, ids)) - {int, float, bool, DistinctId} and (pair := next(lookalikes(ids), None)):
        raise ValueError(
            f"The clusters {ids[pair[1]]!r} and {ids[pair[0]]!r} differ only in case, spaces, type or form. If "
            "they are one, write them the same way. If not, number the clusters, as pandas.factorize(ids)[0] does."
        )
    return ids, codes


def limit_groups(groups: int, rows: int, source: str) -> None:
    """Refuses labels that are ids or measurements, on which a call would take long and prove nothing."""
    if groups > MAX_GROUPS or groups == rows >= _FEWEST_IDS:
        raise ValueError(
            f"{source} makes {count(groups, 'group')} of {count(rows, 'row')}; the limit is {MAX_GROUPS:,}, and "
            "fewer than one a row. Is it an id or a measurement? Use a column with a few labels, or bin this one."
        )


def label_prefixes(headings: Sequence[Hashable], labels: Sequence[Sequence[Hashable]]) -> list[str]:
    """For each named column, `name=` if another column has one of its labels, as 0/1 columns do."""
    uses = Counter(str(label) for column in labels for label in column)
    return [
        f"{heading}=" if isinstance(heading, str) and any(uses[str(label)] > 1 for label in column) else ""
        for heading, column in zip(headings, labels, strict=True)
    ]


def read_groups(groups: object, rows: int) -> dict[Hashable, np.ndarray]:
    """Each group's row numbers."""
    return read_grouping(groups, rows).rows


def read_grouping(groups: object, rows: int) -> Grouping:
    """Masks keep their order; labels are sorted; intersections join with " & "."""
    if groups is None:
        return Grouping({})
    if isinstance(groups, Mapping):
        if not groups or None in groups:
            raise ValueError(
                "A dict of groups needs at least one mask, each with a name. For none, pass None."
            )
        return Grouping({name: _rows_of_mask(name, mask, rows) for name, mask in groups.items()})
    given = _label_columns(groups, rows)
    columns = [read_labels(column, rows, "groups", name) for name, column in given]
    if not columns:
        raise ValueError("The table of groups has no column. For no groups, pass None.")
    # Narrow codes are sorted by radix, which is several times faster.
    codes = [codes.astype(np.min_scalar_type(len(labels))) for labels, codes in columns]
    order = np.lexsort(codes[::-1])
    ordered = np.stack([one[order] for one in codes])
    starts = np.flatnonzero(np.r_[True, np.any(ordered[:, 1:] != ordered[:, :-1], axis=0)])
    limit_groups(len(starts), rows, "groups=")
    seen = dict.fromkeys(map(tuple, ordered[:, starts].T.tolist()))
    prefixes = label_prefixes([name for name, _ in given], [labels for labels, _ in columns])

    def name_of(combination: Sequence[int]) -> Hashable:
        parts = [labels[code] for (labels, _), code in zip(columns, combination, strict=True)]
        return parts[0] if len(parts) == 1 else " & ".join(map("{}{!s}".format, prefixes, parts))

    names = list(map(name_of, seen))
    if len(set(map(str, names))) < len(names):
        raise ValueError(
            "Two different groups would print under one name, as 1 and '1' do. Rename their labels."
        )
    sizes = [len(labels) for labels, _ in columns]
    absent = (one for one in itertools.product(*map(range, sizes)) if one not in seen)
    unseen = UnseenGroups(
        tuple(map(name_of, itertools.islice(absent, MOST_UNSEEN_NAMED))), math.prod(sizes) - len(seen)
    )
    labels = {
        name: tuple(labels[code] for (labels, _), code in zip(columns, combination, strict=True))
        for name, combination in zip(names, seen, strict=True)
    }
    members = dict(zip(names, np.split(order, starts[1:]), strict=True))
    return Grouping(members, True, unseen, _headings(given), labels)


def _headings(given: list[tuple[Hashable, object]]) -> tuple[str, ...]:
    """A name for each column of labels, whether or not it came with one."""
    names = [getattr(column, "name", None) if name is None else name for name, column in given]
    unnamed = ["group"] if len(names) == 1 else [f"column {place}" for place in range(len(names))]
    return tuple(
        name if isinstance(name, str) and name else other for name, other in zip(names, unnamed, strict=True)
    )


def _rows_of_mask(name: Hashable, mask: object, rows: int) -> np.ndarray:
    labels, codes = read_labels(mask, rows, "groups", name)
    if not set(labels) <= {False, True}:
        raise ValueError(
            f"The mask of group {name!r} holds {labels[-1]!r}, not only True and False. "
            "For columns of labels, pass a list of them or a DataFrame."
        )
    if True not in labels:
        raise ValueError(f"The group {name!r} is empty: no row is in it. Leave it out.")
    return np.flatnonzero(codes == labels.index(True))


def _label_columns(groups: object, rows: int) -> list[tuple[Hashable, object]]:
    if (named := frame_columns(groups)) is not None:
        return list(named.items())
    if isinstance(groups, list | tuple) and groups and all(np.ndim(part) == 1 for part in groups[:2]):
        is_by_column = len(groups) != rows or (len(groups[0]) == rows and not isinstance(groups[0], tuple))
        parts = groups if is_by_column else zip(*groups, strict=True)
        return [(getattr(part, "name", None) or place, part) for place, part in enumerate(parts)]
    if getattr(groups, "ndim", 1) == 2:
        return list(enumerate(np.asanyarray(groups).T))
    return [(None, groups)]
