"""Compares a column with the values in a condition: numbers as numbers, dates as dates, and the rest as labels."""

import math
import re
from collections import Counter

import numpy as np

from jdisp.base.similar import similarity_key
from jdisp.base.wording import listing, quoted, suggestion
from jdisp.tables import Column, Labels, RawTable, ReadOptions, read_labels
from jdisp.tables.dates import period
from jdisp.tables.loading.conditions import GRAMMAR, Condition, Test, threshold
from jdisp.tables.names import NoSuchColumn
from jdisp.tables.spelling import TRUTH, is_missing, number

AS_WRITTEN = ReadOptions(similar_labels="keep", encoding="any")
_EXACT_INTEGERS = 2**53
_PADDED = re.compile(r"\s*0\d")
_DIGITS = re.compile(r"\d+")
_SYNTAX = re.compile(r"[=<>|]|\s(and|or)\s", re.IGNORECASE)


def resolve(condition: Condition, table: RawTable) -> Condition:
    """`condition` as the table's header settles it; an error if it names a column that is not there."""
    condition = condition.resolved(table.has)
    for test in condition.tests:
        if not any(map(table.has, test.patterns)):
            raise ValueError(f"{NoSuchColumn(table.origin.name, test.column, table.header)}\n{GRAMMAR}")
    return condition


def is_label(value: str) -> bool:
    """Whether a condition's value is neither a number nor a date."""
    return not math.isfinite(threshold(value)) and period(value) is None


def rows_equal_to(test: Test, labels: Labels, column: Column, options: ReadOptions) -> np.ndarray:
    """The rows with one of the test's values.

    A value that no row has is an error. A test that only leaves it out, as `status != error` does on a clean run,
    gets a warning instead, unless the value looks like a slip.
    """
    codes: list[int] = []
    for value in test.values:
        found = _codes(value, labels.names, column, options) or _codes(
            value.strip("'"), labels.names, column, options
        )
        codes += found
        if found:
            continue
        hint = suggestion(value, labels.names[:1000]) if is_label(value) else ""
        fact = f"Column {quoted(column.name)} has no label {quoted(value)}"
        known = f"It has {listing([*map(quoted, labels.names)]) or 'no values'}."
        if is_missing(value.strip("'\"")):
            known += f" For a gap, write '{column.name} is {'not ' * test.negated}missing'."
        if _SYNTAX.search(value):
            raise ValueError(f"{fact}. {known} If that is several tests, check their columns.\n{GRAMMAR}")
        if not test.negated or (hint and any(_is_slip(value, name) for name in labels.names[:1000])):
            raise ValueError(f"{fact}.{hint} {known}")
        column.origin.warn(f"{fact}, so no row was left out for having it. {known}")
    return np.isin(labels.codes, codes)


def _is_slip(value: str, label: str) -> bool:
    """Whether two words differ by one letter, or in the order of their letters. site3 is no slip for site2."""
    typed, meant = (_DIGITS.sub("", similarity_key(word)) for word in (value, label))
    extra, lacking = Counter(typed) - Counter(meant), Counter(meant) - Counter(typed)
    return typed != meant and len(meant) > 3 and max(extra.total(), lacking.total()) <= 1


def _codes(value: str, names: list[str], column: Column, options: ReadOptions) -> list[int]:
    exact = [names.index(value)] if value in names else []
    if exact and options.similar_labels == "keep":
        return exact
    if when := period(value):
        times = map(period, names)
        return [code for code, time in enumerate(times) if time and when.order_of(time) == 0]
    if abs(wanted := _number(value, ".")) < _EXACT_INTEGERS:
        is_comma = column.origin.comma_locale and any("," in name for name in names)
        mark = options.decimal or ("," if is_comma else ".")
        equal = [code for code, name in enumerate(names) if code in exact or _number(name, mark) == wanted]
        # Where 01 and 1 both occur they are codes, each of which is only itself.
        if exact and any(_PADDED.match(names[code]) for code in equal):
            return exact
        if len(equal) > 1:
            column.origin.note(
                f"In column {quoted(column.name)}, {listing([quoted(names[code]) for code in equal], 4)} were "
                "compared as one number; --similar_labels=keep tells them apart."
            )
        return equal
    key = similarity_key(value)
    return [code for code, name in enumerate(names) if similarity_key(name) == key]


def _number(text: str, decimal: str) -> float:
    """NaN for a word. True and false count as 1 and 0, but F and N may be classes."""
    word = text.strip().lower()
    value = None if word in TRUTH and word not in ("true", "false") else number(word, decimal)
    return math.nan if value is None else value


def order_of_dates(column: Column, value: str) -> np.ndarray:
    """-1, 0 or 1 as each row is before, within or after the period `value`, and NaN where it has no date."""
    if (when := period(value.strip("'"))) is None:
        raise ValueError(
            f"Column {quoted(column.name)} cannot be put in order with {quoted(value)}, which is neither a number, "
            f"such as 0.5, nor a date that begins with its year, such as 2024-07-31.\n{GRAMMAR}"
        )
    labels = read_labels(column, AS_WRITTEN)
    orders = np.full(len(labels.names) + 1, np.nan)
    for code, name in enumerate(labels.names):
        if is_missing(name) or name == "NaT":
            continue
        if (time := period(name)) is None or (order := when.order_of(time)) is None:
            form = "as exactly, with a time zone if that has one" if time else "year first, as in 2024-07-31"
            row = int((labels.codes == code).argmax())
            raise column.fault(row, f"cannot be compared with {quoted(value)}. Write the dates {form}.")
        orders[code] = order
    return orders[labels.codes]


def rows_without_value(table: RawTable, test: Test, na_is_class: bool) -> np.ndarray:
    """The rows in which the test's column is empty, or says NA or the like.

    If it has no value of its own in any row, it is a nested record, and its keys are asked.
    """
    absent = np.ones(len(table.lines), bool)
    for pattern in filter(table.has, test.patterns):
        for column in table.columns([pattern]) if absent.all() else ():
            absent &= _gaps(column, na_is_class)
    return absent


def _gaps(column: Column, na_is_class: bool) -> np.ndarray:
    labels = read_labels(column, AS_WRITTEN)
    words = [code for code, name in enumerate(labels.names) if is_missing(name) and not na_is_class]
    if words:
        column.origin.note(
            f"{quoted(labels.names[words[0]])} in column {quoted(column.name)} was taken for a missing value; "
            "--na_is_class makes it a label."
        )
    return np.isin(labels.codes, [-1, *words])
