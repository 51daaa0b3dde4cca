"""Notices a spreadsheet's row of totals, which would otherwise pass for one more example."""

import math
import re

import numpy as np

from jdisp.cli.tables.spelling import number
from jdisp.cli.tables.table import Row, Table

_TOTAL = r"(?:grand |sub-? ?)?totals?|totale|totaal|gesamt|summe"
_STARTS_A_TOTAL = re.compile(rf"^ *(?:{_TOTAL}) *:? *$", re.IGNORECASE | re.MULTILINE)
_ENDS_A_TABLE = re.compile(
    rf"(?:{_TOTAL})(?: \(.*\))?:?|(?:sum|mean|average|avg|all|overall):?", re.IGNORECASE
)
_LAST_ROWS = 3


class TotalsWatch:
    """Sees every row go by, and then settles what to do about those that look like totals."""

    def __init__(self) -> None:
        self._lines: set[int] = set()
        self._first: list[Row] = []
        self._last: list[Row] = []

    def see(self, chunk: list[Row]) -> None:
        self._first = self._first or chunk
        self._last = (self._last + chunk[-_LAST_ROWS:])[-_LAST_ROWS:]
        if _STARTS_A_TOTAL.search("\n".join([cells[0] for _, cells in chunk])):
            self._lines.update(line for line, cells in chunk if _STARTS_A_TOTAL.fullmatch(cells[0]))

    def settle(self, table: Table, choice: str | None) -> Table:
        """`table` less its totals under --totals=drop; an error if it has some and there is no choice."""
        if choice == "keep":
            return table
        lines = self._lines | {row[0] for row in self._last if self._is_summary(row)}
        if not lines and self._has_blank_beside_sum(table):
            lines = {int(table.lines[-1])}
        if not lines:
            return table
        places = table.origin.places(sorted(lines))
        if choice is None:
            raise ValueError(
                f"{table.origin.name}, {places}: this looks like a row of totals, not an example. "
                "Pass --totals=drop to leave it out, or --totals=keep if it is data."
            )
        table.origin.note(f"Dropped the totals on {places}.")
        keep = ~np.isin(table.lines, list(lines))
        cells = {index: column[keep] for index, column in table.cells.items()}
        return Table(table.header, cells, table.lines[keep], table.origin)

    def _is_summary(self, row: Row) -> bool:
        """Whether a cell says "Total" or "Mean", in a column where that is no ordinary value."""
        return any(
            _ENDS_A_TABLE.fullmatch(cell.strip())
            and not any(other[index] == cell for line, other in self._first if line != row[0])
            for index, cell in enumerate(row[1])
        )

    def _has_blank_beside_sum(self, table: Table) -> bool:
        """Whether the last row has no label, but the sum of a column."""
        if len(table.lines) < 4 or all(cell.strip() for cell in self._last[-1][1]):
            return False
        return any(_ends_in_sum(column, mark) for column in table.cells.values() for mark in ".,")


def _ends_in_sum(cells: np.ndarray, decimal: str) -> bool:
    last, total, terms = number(cells[-1], decimal), 0.0, 0
    for cell in cells[:-1]:
        value = number(cell, decimal)
        if value is None or not last or not abs(total) <= 2 * abs(last):  # Most columns are told at once.
            return False
        if not math.isnan(value):
            total, terms = total + value, terms + (value != 0)
    return last is not None and terms > 2 and math.isclose(total, last, rel_tol=1e-6)
