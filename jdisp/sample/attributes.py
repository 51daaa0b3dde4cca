"""Groups as an audit takes them: each column of labels alone, and then their intersection."""

import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jdisp.base.wording import listing, suggestion
from jdisp.sample.groups import MOST_UNSEEN_NAMED, Grouping, UnseenGroups

# A label that tells a reader nothing without its column: a number, a range or an answer.
_CODE = re.compile(r"[\W\d_]*|yes|no|true|false", re.IGNORECASE)


class Attribute(NamedTuple):
    """One way to divide the rows.

    Attributes:
      columns: The names of its columns. Masks, and a lone column with no name, are called "group".
      grouping: Its groups, under names that say what they are.
      favoured: The groups that agree with all that the user said of the reference.
      is_named: Whether the user said anything of it for these columns.
    """

    columns: tuple[str, ...]
    grouping: Grouping
    favoured: tuple[Hashable, ...]
    is_named: bool

    @property
    def name(self) -> str:
        return " & ".join(self.columns)


def attributes_of(grouping: Grouping, reference: object = None) -> list[Attribute]:
    """Each attribute's groups depend on its own columns alone. Masks are one attribute, with their own names.

    `reference` is a dict from columns to labels, or one label if there is only one column.
    """
    if not grouping.rows:
        if reference is not None:
            raise ValueError(
                "The reference is a group, but there are none. Say which rows are in which group."
            )
        return []
    columns = grouping.columns or ("group",)
    labels = grouping.labels or {name: (name,) for name in grouping.rows}
    seen = [list(dict.fromkeys(column)) for column in zip(*labels.values(), strict=True)]
    seen = [_in_order(column) for column in seen] if len(seen) > 1 else seen
    names = _names(columns, seen) if grouping.labels else [{name: name for name in seen[0]}]
    wanted = _read_reference(reference, columns, names)

    def attribute(places: Sequence[int]) -> Attribute:
        def name_of(key: Sequence[Hashable]) -> Hashable:
            parts = [names[place][label] for place, label in zip(places, key, strict=True)]
            return parts[0] if len(parts) == 1 else " & ".join(map(str, parts))

        members = defaultdict(list)
        for group, own in labels.items():
            members[tuple(own[place] for place in places)].append(grouping.rows[group])
        keys = list(members) if len(places) > 1 else [(label,) for label in seen[places[0]]]
        rows = {name_of(key): np.sort(np.concatenate(members[key])) for key in keys}
        if len(set(map(str, rows))) < len(keys):
            raise ValueError("Two different groups would print under one name. Rename their labels.")
        absent = (key for key in itertools.product(*(seen[place] for place in places)) if key not in members)
        unseen = UnseenGroups(
            tuple(map(name_of, itertools.islice(absent, MOST_UNSEEN_NAMED))),
            math.prod(len(seen[place]) for place in places) - len(keys),
        )
        favoured = [
            name_of(key)
            for key in keys
            if all(wanted.get(place, label) == label for place, label in zip(places, key, strict=True))
        ]
        return Attribute(
            tuple(columns[place] for place in places),
            Grouping(rows, grouping.are_labels, unseen),
            tuple(favoured),
            any(place in wanted for place in places),
        )

    every = range(len(columns))
    return [attribute([place]) for place in every] + ([attribute(every)] if len(columns) > 1 else [])


def _in_order(labels: list) -> list[Hashable]:
    """An order that the other columns have no part in."""
    try:
        return sorted(labels)
    except TypeError:
        return sorted(labels, key=str)


def _names(columns: Sequence[str], seen: Sequence[Sequence[Hashable]]) -> list[dict[Hashable, Hashable]]:
    """Each label's name, which is `column=label` if its column has a code, or a label of another column."""
    uses = Counter(str(label) for labels in seen for label in labels)

    def named(column: str, labels: Sequence[Hashable]) -> dict[Hashable, Hashable]:
        is_unclear = any(_CODE.fullmatch(str(label)) or uses[str(label)] > 1 for label in labels)
        is_done = all(str(label).startswith(f"{column}=") for label in labels)
        return {label: f"{column}={label}" if is_unclear and not is_done else label for label in labels}

    return list(map(named, columns, seen))


def _read_reference(
    reference: object, columns: Sequence[str], names: Sequence[Mapping[Hashable, Hashable]]
) -> dict[int, Hashable]:
    """The reference's label, by the place of its column."""
    if reference is None:
        return {}
    if not isinstance(reference, Mapping):
        if len(columns) > 1:
            raise ValueError(
                f"Say which of {listing(columns)} the reference is a label of: reference={{column: {reference!r}}}."
            )
        reference = {columns[0]: reference}
    wanted = {}
    for column, given in reference.items():
        if str(column) not in columns:
            raise ValueError(
                f"The reference names {column!r}, which is no column of the groups."
                f"{suggestion(column, columns, or_list=True)}"
            )
        place = columns.index(str(column))
        spellings = {str(given), f"{column}={given}"}
        found = [
            label
            for label, name in names[place].items()
            if (isinstance(given, Hashable) and label == given) or str(name) in spellings
        ]
        if not found:
            raise ValueError(
                f"The reference {given!r} is no label of {column}.{suggestion(given, names[place], or_list=True)}"
            )
        wanted[place] = found[0]
    return wanted
