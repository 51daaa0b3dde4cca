"""Losses and gains that a table gives as something other than a number: a condition, a list of marks, or a gap."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from jdisp.base.wording import count, quoted
from jdisp.sample import Support
from jdisp.sample.decimals import as_operands, nearest_simple, round_off_of
from jdisp.tables import Column, RawTable, ReadOptions, read_numbers
from jdisp.tables.cells import distinct
from jdisp.tables.loading.comparing import resolve
from jdisp.tables.loading.conditions import Condition, condition
from jdisp.tables.loading.options import LoadOptions
from jdisp.tables.loading.reader import Reader
from jdisp.tables.spelling import number


def conditions_among(patterns: Sequence[str]) -> dict[str, Condition]:
    """The patterns that can be read as a condition, should the table have no column of that name."""
    found = {}
    for pattern in patterns:
        with suppress(ValueError):
            if not (parsed := condition(pattern)).resolved(lambda _: False).bare_column:
                found[pattern] = parsed
    return found


def with_conditions(table: RawTable, conditions: dict[str, Condition], options: LoadOptions) -> RawTable:
    """`table` with a column for each condition: 1 where it holds, 0 where it does not, and NaN for a gap."""
    added = {}
    for name, parsed in conditions.items():
        if not table.has(name):
            reader = Reader(table, options)
            holds = reader.holds(
                resolve(parsed, table), "--gain" if options.gain else "--loss" if options.loss else "--score"
            )
            added[name] = np.where(reader.lacking, np.nan, holds)
    cells = table.cells | dict(enumerate(added.values(), len(table.header)))
    return replace(table, header=[*table.header, *added], cells=cells)


def with_lists_averaged(column: Column, support: Support, missing: float | None) -> Column:
    """`column` with the mean in place of each list. A gap in a list counts as `missing`, or makes the mean a gap."""
    if column.cells.dtype.kind != "T" or not np.strings.startswith(column.cells, "[").any():
        return column
    low, high = (0, 1) if isinstance(support, str) else support
    cells, codes = distinct(column.cells)
    lists = []
    first = f"To read only the first item of a list in JSON or Parquet, name {quoted(column.name + '.0')}."
    for code, cell in enumerate(cells):
        listed = re.fullmatch(r"\[(.*)\]", cell.strip(), re.DOTALL)
        items = listed[1].replace(",", " ").split() if listed else [cell] * bool(cell.strip())
        read = [number(item.strip("\"'"), ".") for item in items]
        marks = [missing if missing is not None and math.isnan(m) else m for m in read if m is not None]
        problem = ""
        if len(marks) < len(items):
            problem = "is not a list of numbers."
        elif any(mark < low or mark > high for mark in marks):
            problem = "has an item outside --support."
        elif support == "binary" and len(marks) > 1:
            problem = "is a list, whose mean need not be 0 or 1. Pass --support=0,1."
        if problem:
            raise column.fault(int((codes == code).argmax()), f"{problem} {first}")
        lists.append(marks)
        if missing is not None and marks != read:
            column.origin.note(f"A gap in a list in {quoted(column.name)} counts as {missing:.15g}.")
    column.origin.note(
        f"Each list in {quoted(column.name)} is one draw, whose value is the mean of its items. {first}"
    )
    return replace(column, cells=_means(lists, column.precision)[codes])


def _means(lists: list[list[float]], precision: np.dtype) -> np.ndarray:
    """Those of the numbers that were meant, so that lists whose means tie give one number."""
    flat = np.fromiter(chain.from_iterable(lists), float)
    stored = flat.astype(precision)
    meant = iter(as_operands(stored if np.array_equal(stored, flat, equal_nan=True) else flat).tolist())
    means, sizes = np.full((2, len(lists)), np.nan)
    for code, marks in enumerate(list(islice(meant, len(one))) for one in lists):
        if marks:
            means[code] = np.clip(math.fsum(marks) / len(marks), min(marks), max(marks))
            sizes[code] = max(map(abs, marks))
    return nearest_simple(means, 2 * round_off_of(sizes))


def with_gaps_filled(column: Column, missing: float | None, options: ReadOptions) -> Column:
    """`column` with `missing` wherever it has no value, which a note states."""
    if missing is None:
        return column
    values = read_numbers(column, options)
    gaps = np.isnan(values)
    column.origin.note(
        f"A missing value in {quoted(column.name)} counts as {missing:.15g}, as --missing says: "
        f"{int(gaps.sum()):,} of {count(len(gaps), 'row')}."
    )
    column.origin.precisions[column.name] = column.precision
    return replace(column, cells=np.where(gaps, missing, values)) if gaps.any() else column
