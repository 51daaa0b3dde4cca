"""Where the terms of a measure are read: on all rows, in each group, or in one."""

import math
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

from jdisp.base.wording import suggestion
from jdisp.interval import Interval

if TYPE_CHECKING:
    from jdisp.measures.term import Term

Value = TypeVar("Value")
GroupNames = tuple[Hashable, ...]

ENDS = ("lower", "upper")
POOLED, EACH = "pooled", "each"
ANY_GROUPS: GroupNames = (object(),)  # In a scope that reads no data, and so need not know the groups.


def other_end(end: str) -> str:
    return "lower" if end == "upper" else "upper"


class Only(NamedTuple):
    """A place that is one group."""

    group: Hashable


Place = str | Only


class Part(NamedTuple):
    """One end of one term, which a bound depends on. `place` is POOLED, EACH or an `Only`."""

    term: "Term"
    place: Place
    end: str


class Scope(NamedTuple, Generic[Value]):
    """`read(term, place)` gives a term's interval, or its estimate; at EACH, with one entry a group.

    `limits(term, place)` gives the interval that holds with no data. Without it, that is the whole line.
    """

    read: Callable[..., Value]
    groups: GroupNames = ()
    place: str = POOLED
    limits: Callable[..., Interval] | None = None

    def without_data(self) -> "Scope[Interval]":
        read = self.limits or (lambda term, place: Interval(-math.inf, math.inf))
        return Scope(read, self.groups, self.place, self.limits)

    def at(self, place: str) -> "Scope[Value]":
        return self._replace(place=place)


def index_of(group: Hashable, groups: GroupNames) -> int:
    """The position of a group, given by its label or by that label's text."""
    for names, wanted in ((groups, group), (tuple(map(str, groups)), str(group))):
        if wanted in names:
            return names.index(wanted)
    raise ValueError(f"There is no group {group!r}.{suggestion(group, groups, or_list=True)}")
