"""--time, --every and --through: each row's period, and which periods are closed."""

import functools
import math
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta

import numpy as np

from jdisp.base.wording import Caution, count, listing, quoted
from jdisp.sample.periods import sort_as_times
from jdisp.tables import Column, Labels, RawTable, read_labels
from jdisp.tables.dates import Period, period
from jdisp.tables.loading.comparing import AS_WRITTEN
from jdisp.tables.loading.conditions import threshold
from jdisp.tables.loading.options import LoadOptions
from jdisp.tables.spelling import is_missing

Name = str | float
"""A period's name. Those of one table sort in the order of time."""

_OF_MONTHS = re.compile(r"(\d{4})(?:-?Q([1-4]))?")
_WEEK = re.compile(r"\d{4}-W\d\d")
_MOST_NAMED = 5


def closed_rows(table: RawTable, options: LoadOptions) -> tuple[RawTable, Labels | None]:
    """The rows of closed periods, and their periods. What the others still lack, such as labels, is no fault."""
    if not options.time:
        return table, None
    column, origin = table.column(options.time, "--time"), table.origin
    written = read_labels(column, AS_WRITTEN)
    own = _names(column, written, options.every)
    names = sorted(set(own))
    codes = np.searchsorted(np.array(names, object), np.array(own, object))[written.codes]
    closed = len(names) - 1 if options.through is None else count_by(names, options.through, "--through")
    if not closed:
        raise ValueError(
            f"No period of {origin.name} is closed yet: the first is {names[0]}. One closes when a later one has a "
            "row, or when --through=DATE reaches its end."
        )
    if left := int(np.sum(codes >= closed)):
        fact = f"Left out {count(left, 'row')} of {listing(names[closed:], _MOST_NAMED)}, which may still be filling."
        origin.note(Caution(f"{fact} --through=DATE closes the periods that end by then."))
    if options.every and (empty := list(_empty(names[:closed], options.every))):
        origin.note(f"No row is in {listing(empty, _MOST_NAMED)}, so nothing is known of that time.")
    if (end := _end_of(names[closed - 1])) and end > datetime.now(UTC).replace(tzinfo=None) + timedelta(1):
        origin.warn(f"The period {names[closed - 1]} was taken for closed, but it has not ended yet.")
    return table.keep(codes < closed), Labels(names, codes[codes < closed])  # type: ignore[arg-type]


def count_by(names: Sequence[Name], last: str, flag: str) -> int:
    """How many of these periods, which are in order, have ended by the end of `last`."""
    if not isinstance(names[0], str):
        if math.isfinite(number := threshold(last)):
            return sum(float(name) <= number for name in names)
    elif (end := _end_of(last)) and all(ends := [*map(_end_of, names)]):
        return sum(one <= end for one in ends)  # type: ignore[operator]
    elif sort_as_times([*names, last]):
        return sum(str(name) <= last for name in names)
    raise ValueError(f"{flag}={quoted(last)} cannot be put in order with periods such as {names[-1]}.")


def _names(column: Column, written: Labels, every: str | None) -> list:
    """The period of each distinct value."""

    def refuse(is_wrong: Sequence[bool], problem: str) -> None:
        if any(is_wrong):
            raise column.fault(int(np.array(is_wrong)[written.codes].argmax()), problem)

    texts, times = written.names, [*map(period, written.names)]
    gaps = [not time and (is_missing(text) or text == "NaT") for text, time in zip(texts, times, strict=True)]
    refuse(
        [*gaps, bool(np.any(written.codes < 0))],
        f"is no time. Fill it in, or pass --where='{column.name} is not missing'.",
    )
    if not (every or all(times)):
        if all(map(math.isfinite, numbers := [*map(threshold, texts)])):
            return [int(number) if number.is_integer() else number for number in numbers]
        if sort_as_times(texts):
            return texts
    refuse(
        [time is None for time in times],
        "is not a date that begins with its year, as 2024-07-31 does."
        + " With no --every, periods may also be numbers, or text that differs only in digits, such as 2024-Q3.",
    )
    known = [*filter(None, times)]
    refuse([time.is_month and every in ("day", "week") for time in known], f"names no {every}.")
    if any(time.start.tzinfo for time in known):
        refuse(
            [not time.start.tzinfo for time in known], "has no time zone, but others do. Give all or none."
        )
        column.origin.note(
            f"The times in column {quoted(column.name)} have zones, so periods are those of UTC."
        )
    return [_name_of(_in_utc(time).date(), every) if every else _as_text(time) for time in known]


def _in_utc(time: Period) -> datetime:
    return time.start.astimezone(UTC).replace(tzinfo=None) if time.start.tzinfo else time.start


def _as_text(time: Period) -> str:
    return _in_utc(time).isoformat()[: 7 if time.is_month else None if time.is_instant else 10]


@functools.lru_cache(maxsize=2**14)
def _name_of(day: date, every: str) -> str:
    """Weeks are ISO's, which begin on Monday."""
    if every == "week":
        return "{:04}-W{:02}".format(*day.isocalendar())
    if every == "quarter":
        return f"{day.year:04}-Q{(day.month + 2) // 3}"
    return day.isoformat()[: {"day": 10, "month": 7, "year": 4}[every]]


def _end_of(name: Name) -> datetime | None:
    """The first instant after the year, quarter, month, week, day or instant that the text names."""

    def after(year: int, month: int) -> datetime:
        return datetime(year + month // 12, month % 12 + 1, 1)

    try:
        if not isinstance(name, str):
            return None
        if match := _OF_MONTHS.fullmatch(name):
            return after(int(match[1]), 3 * int(match[2] or 4))
        if _WEEK.fullmatch(name):
            return datetime.fromisoformat(name) + timedelta(7)
        if (time := period(name)) and time.is_month:
            return after(time.start.year, time.start.month)
        return time and _in_utc(time) + (timedelta.resolution if time.is_instant else timedelta(1))
    except (ValueError, OverflowError):
        return None


def _empty(names: Sequence[str], every: str) -> Iterator[str]:
    name, seen = names[0], set(names)
    while name < names[-1] and (end := _end_of(name)):
        if (name := _name_of(end.date(), every)) not in seen:
            yield name
