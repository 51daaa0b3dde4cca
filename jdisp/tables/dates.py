"""Reads dates and times that are written year first, since 01/02/2024 could be either of two days."""

import re
from datetime import datetime
from typing import NamedTuple

_DATE = re.compile(r"(\d{4})[-/](\d\d?)(?:[-/](\d\d?)(?:[T ](\d\d:.+))?)?")
_MONTH, _DAY, _INSTANT = 2, 3, 6  # How many fields of a time tuple each one fixes.


class Period(NamedTuple):
    """A month, a day or an instant."""

    start: datetime
    fields: int

    @property
    def is_month(self) -> bool:
        return self.fields == _MONTH

    @property
    def is_instant(self) -> bool:
        return self.fields == _INSTANT

    def order_of(self, other: "Period") -> int | None:
        """-1, 0 or 1 as `other` is before, within or after this period; None if that cannot be told.

        Clocks are read as they are written, unless this period names a time zone.
        """
        if other.fields < min(self.fields, _DAY) or (self.start.tzinfo and not other.start.tzinfo):
            return None
        if self.fields == _INSTANT:
            time = other.start if self.start.tzinfo else other.start.replace(tzinfo=None)
            return (time > self.start) - (time < self.start)
        theirs, own = other.start.timetuple()[: self.fields], self.start.timetuple()[: self.fields]
        return (theirs > own) - (theirs < own)


def period(text: str) -> Period | None:
    """What `2024-07`, `2024-07-31` or `2024-07-31 14:00` names; None for any other text."""
    if not (match := _DATE.fullmatch(text.strip())):
        return None
    year, month, day, time = match.groups()
    clock = (time or "00:00").replace(" UTC", "Z")
    try:
        start = datetime.fromisoformat(f"{year}-{month:0>2}-{day or 1:0>2}T{clock}")
    except ValueError:
        return None
    return Period(start, _INSTANT if time else _DAY if day else _MONTH)
