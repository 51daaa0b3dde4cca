"""Notices a spreadsheet's row of totals, which would otherwise pass for one more example."""

import dataclasses
import math
import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from jdisp.tables.cells import CHUNK_CELLS
from jdisp.tables.numbers import read_numbers
from jdisp.tables.table import Column, RawTable, ReadOptions, Row

_TOTAL = r"(?:grand |sub-? ?)?totals?|totale|totaal|gesamt|summe"
_STARTS_A_TOTAL = re.compile(rf"^ *(?:{_TOTAL}) *:? *$", re.IGNORECASE | re.MULTILINE)
_ENDS_A_TABLE = re.compile(
    rf"(?:{_TOTAL})(?: \(.*\))?:?|(?:sum|mean|average|avg|all|overall):?", re.IGNORECASE
)
_LAST_ROWS = 3


def settle_totals(
    table: RawTable, options: ReadOptions, where: Callable[[RawTable], RawTable] | None
) -> RawTable:
    """`table` less its totals under --totals=drop; an error if `where` keeps some and there is no choice."""
    if not table.totals:
        return table
    origin, lines = table.origin, np.array(table.totals)
    if options.totals == "drop":
        origin.note(f"Dropped the totals on {origin.places(lines)}.")
        table = table.keep(~np.isin(table.lines, lines))
        if not len(table.lines):
            raise ValueError(f"{origin.name} has no rows but totals.")
        return table
    with suppress(ValueError):  # The totals may be what the filter cannot read.
        lines = np.intersect1d(lines, where(table).lines) if where else lines
    if len(lines):
        raise ValueError(
            f"{origin.name}, {origin.places(lines)}: this looks like a row of totals, not an example. "
            "Pass --totals=drop to leave it out, or --totals=keep if it is data."
        )
    return table


class TotalsWatch:
    """Sees every row go by, and then marks those that look like totals."""

    def __init__(self, named: list[int]) -> None:
        self._named = named
        self._lines: set[int] = set()
        self._first: list[Row] = []
        self._last: list[Row] = []

    def see(self, chunk: list[Row]) -> None:
        if len(self._first) * len(chunk[0][1]) < CHUNK_CELLS:
            self._first += chunk
        self._last = (self._last + chunk[-_LAST_ROWS:])[-_LAST_ROWS:]
        if _STARTS_A_TOTAL.search("\n".join([cells[0] for _, cells in chunk])):
            self._lines.update(line for line, cells in chunk if _STARTS_A_TOTAL.fullmatch(cells[0]))

    def mark(self, table: RawTable, options: ReadOptions) -> RawTable:
        if options.totals == "keep":
            return table
        lines = self._lines | {row[0] for row in self._last if self._is_summary(row)}
        if not lines and self._sums_up_a_column(table, options):
            lines = {int(table.lines[-1])}
        return dataclasses.replace(table, totals=sorted(lines))

    def _is_summary(self, row: Row) -> bool:
        """Whether a cell says "Total" or "Mean", in a column where that is no ordinary value."""
        return any(
            _ENDS_A_TABLE.fullmatch(cell.strip())
            and not any(other[index] == cell for line, other in self._first if line != row[0])
            for index, cell in enumerate(row[1])
        )

    def _sums_up_a_column(self, table: RawTable, options: ReadOptions) -> bool:
        """Whether the last row has a column's sum or mean, beside no label or one such as "Mean loss"."""
        cells = [cell.strip() for cell in self._last[-1][1]]
        if len(table.lines) < 4 or all(cell and not _ENDS_A_TABLE.match(cell) for cell in cells):
            return False
        return any(_ends_in_summary(column, options) for column in map(table.column_at, self._named))


def _ends_in_summary(column: Column, options: ReadOptions) -> bool:
    try:
        values = read_numbers(column, options)
    except ValueError:
        return False
    last, terms = values[-1], values[:-1][np.isfinite(values[:-1])]
    if not last or np.count_nonzero(terms) < 3 or last in terms:
        return False
    return any(math.isclose(summary, last, rel_tol=1e-6) for summary in (terms.sum(), terms.mean()))
