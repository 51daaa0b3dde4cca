"""Reads a table's columns in their roles, and keeps account of the values that are missing."""

import contextlib
import functools
import math
from collections.abc import Collection, Sequence

import numpy as np

from jdisp.base.wording import count, listing, quoted
from jdisp.tables import Column, Labels, RawTable, read_indicator, read_labels, read_numbers
from jdisp.tables.loading.comparing import order_of_dates, rows_equal_to, rows_without_value
from jdisp.tables.loading.conditions import ORDERINGS, Condition, Test, threshold
from jdisp.tables.loading.options import LoadOptions
from jdisp.tables.numbers import NotANumber
from jdisp.tables.spelling import is_missing


class Reader:
    """Every column read through it is checked for missing values by `complete_rows`."""

    def __init__(self, table: RawTable, options: LoadOptions) -> None:
        self.table, self.options = table, options
        self._missing: dict[str, np.ndarray] = {}
        self._remarks: dict[str, list[str]] = {}
        self._doubt = ""  # For the error, if what was taken for missing could be a class.

    def numbers(self, column: Column, cap: float | None = None) -> np.ndarray:
        """With a `cap`, infinity is one more value above it."""
        values = read_numbers(column, self.options)
        if cap is not None:
            values = np.where(values == np.inf, np.nextafter(cap, np.inf), values)
        self._mark(column, np.isnan(values))
        refuse(
            column,
            np.isinf(values),
            "is not finite. Correct it, or cap the column at a value you can defend, as --cap does a loss.",
        )
        return values

    def labels(self, column: Column) -> Labels:
        labels = read_labels(column, self.options)
        self._mark(column, labels.codes < 0)
        return labels

    def as_found(self, column: Column) -> np.ndarray:
        """Numbers if every value is one, and otherwise labels. A row that has none is kept, with NaN or None."""
        with contextlib.suppress(NotANumber):
            numbers = read_numbers(column, self.options)
            # Words such as yes and no are read as numbers too, but a subgroup is better named by them.
            if not np.all((numbers == 0) | (numbers == 1) | np.isnan(numbers)):
                return numbers
        labels = read_labels(column, self.options)
        return np.array([*labels.names, None], object)[labels.codes]

    def classes(self, column: Column, named: Sequence[str] = ()) -> Labels:
        """Labels in which NA and the like are missing, unless --na_is_class, or a condition has `named` them."""
        labels = self.labels(column)
        doubtful = [
            code
            for code, name in enumerate(labels.names)
            if is_missing(name) and name not in named and not self.options.na_is_class
        ]
        if doubtful:
            self.doubt_word(labels.names[doubtful[0]])
            labels = Labels(labels.names, np.where(np.isin(labels.codes, doubtful), -1, labels.codes))
            self._mark(column, labels.codes < 0)
        return labels

    def allow_gaps(self, column: Column) -> None:
        """A row is complete without a value in this column, which has been read."""
        self._missing.pop(column.name, None)

    def remark(self, column: Column, text: str) -> None:
        """A note in which {} stands for the column. Columns with the same remark share one note."""
        self._remarks.setdefault(text, []).append(quoted(column.name))

    def note_remarks(self) -> None:
        for text, names in self._remarks.items():
            columns = f"column{'s' if len(names) > 1 else ''} {listing(names, 4)}"
            self.table.origin.note(text.replace("{}", columns, 1))

    def doubt_word(self, word: str) -> None:
        self._doubt = f" If {quoted(word)} is a class, pass --na_is_class."

    def holds(self, condition: Condition, flag: str) -> np.ndarray:
        """The rows in which `condition` holds."""
        return np.logical_and.reduce([self._passes(test, flag) != test.negated for test in condition.tests])

    @property
    def lacking(self) -> np.ndarray:
        """The rows that lack a value in any column read so far."""
        return functools.reduce(np.logical_or, self._missing.values(), np.zeros(len(self.table.lines), bool))

    def complete_rows(self, fillable: Collection[str] = ()) -> np.ndarray:
        """The rows with no missing value. Unless they may be dropped, any other row is an error.

        --missing applies to the `fillable` columns.
        """
        origin, lines = self.table.origin, self.table.lines
        missing = self.lacking
        for name, rows in self._missing.items():
            if rows.all():
                raise ValueError(
                    f"{origin.name}: column {quoted(name)} is empty in all {count(len(rows), 'row')}."
                )
        if missing.all():
            raise ValueError(
                f"{origin.name}: every row lacks a value in one of {listing(list(self._missing))}."
            )
        if missing.any() and not self.options.drop_missing:
            can_fill = any(rows.any() for name, rows in self._missing.items() if name in fillable)
            where = [
                f"column {quoted(name)} has no value on {origin.places(lines[rows])}"
                for name, rows in self._missing.items()
                if rows.any()
            ]
            raise ValueError(
                f"{origin.name}: {'; '.join(where[:5])}{'; and others' if where[5:] else ''}. Fill them in, "
                f"or pass --drop_missing to leave out {count(int(missing.sum()), 'row')}.{self._doubt}"
                + " If they are failures, --missing=NUMBER says what each counts as."
                * can_fill
            )
        return ~missing

    def _mark(self, column: Column, missing: np.ndarray) -> None:
        self._missing[column.name] = missing | self._missing.get(column.name, False)

    def _passes(self, test: Test, flag: str) -> np.ndarray:
        if test.absence:
            return rows_without_value(self.table, test, self.options.na_is_class)
        column = self.table.column(test.column, flag)
        if not test.values:
            values = read_indicator(
                column, self.options, f"For other labels, write {flag}='{column.name} == VALUE'."
            )
            self._mark(column, np.isnan(values))
            return values == 1
        if test.ordering and not math.isfinite(threshold(test.values[0])):
            orders = order_of_dates(column, test.values[0])
            self._mark(column, np.isnan(orders))
            return ORDERINGS[test.ordering](orders, 0)
        if test.ordering:
            _check_unit(column, test.values[0])
            return ORDERINGS[test.ordering](self.numbers(column), threshold(test.values[0]))
        labels = self.labels(column) if flag == "--group" else self.classes(column, test.values)
        if flag == "--group" and (
            words := [name for name in labels.names if is_missing(name) and name not in test.values]
        ):
            column.origin.note(
                f"{quoted(words[0])} in column {quoted(column.name)} was taken for a label, not a gap."
            )
        return rows_equal_to(test, labels, column, self.options)


def _check_unit(column: Column, value: str) -> None:
    is_doubtful = "%" not in value and abs(threshold(value)) > 1 and column.cells.dtype.kind not in "biuf"
    if is_doubtful and (np.strings.find(column.cells, "%") >= 0).any():
        raise ValueError(f"Column {quoted(column.name)} holds percentages, so write {value}% for {value}.")


def refuse(column: Column, wrong: np.ndarray, problem: str) -> None:
    """Raises an error that points at the first wrong cell, if there is one, and counts the others."""
    if wrong.any():
        others = int(wrong.sum()) - 1
        more = f" The same goes for {count(others, 'more row')}." if others else ""
        raise column.fault(int(wrong.argmax()), problem + more)
