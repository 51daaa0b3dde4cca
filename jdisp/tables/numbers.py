"""Reads a column as numbers. The decimal mark is told from the whole column, never guessed."""

import numpy as np

from jdisp.base.wording import quoted
from jdisp.tables.names import fold
from jdisp.tables.spelling import TRUTH_FAMILIES, number
from jdisp.tables.table import TEXT, Column, ReadOptions


def read_numbers(column: Column, options: ReadOptions) -> np.ndarray:
    """The column in float64, with NaN where a value is missing."""
    if column.cells.dtype in (np.float16, np.float32):
        # As a text file would spell them: float32's 0.7 is otherwise below a threshold of 0.7.
        return column.cells.astype(TEXT).astype(np.float64)
    if column.cells.dtype.kind in "biuf":
        return column.cells.astype(np.float64)
    plain = _plain_numbers(column, options)
    if plain is not None:
        return plain
    readings = {}
    for decimal in options.decimal or ".,":
        readings[decimal] = _spelled_numbers(column, decimal)
    values = _only_reading(column, readings)
    _check_percentages(column, values)
    _check_truth_words(column)
    return values


def read_indicator(column: Column, options: ReadOptions, remedy: str) -> np.ndarray:
    """A column of 0/1, true/false or yes/no as 0.0 and 1.0, with NaN where a value is missing."""
    problem = f"is not 0/1, true/false or yes/no. {remedy}"
    try:
        values = read_numbers(column, options)
    except NotANumber as error:
        raise column.fault(error.row, problem) from None
    other = (values != 0) & (values != 1) & ~np.isnan(values)
    if other.any():
        raise column.fault(int(other.argmax()), problem)
    return values


class NotANumber(ValueError):
    """A cell that is no number under any decimal mark."""

    def __init__(self, column: Column, row: int, remedy: str) -> None:
        super().__init__(*column.fault(row, f"is not a number. {remedy}").args)
        self.row = row


def _plain_numbers(column: Column, options: ReadOptions) -> np.ndarray | None:
    """The quick way, for a column that Python's own float() reads beyond doubt."""
    if options.decimal == ",":
        return None
    try:
        values = column.cells.astype(np.float64)
    except ValueError:
        return None
    if (np.strings.find(column.cells, "_") >= 0).any():  # float() takes "1_2" for 12.
        return None
    if column.origin.comma_locale and not options.decimal and not ((values > 0) & (values < 1)).any():
        return None
    return values


def _spelled_numbers(column: Column, decimal: str) -> np.ndarray | int:
    """The values under one decimal mark, or the first row that it cannot read."""
    values = np.empty(len(column.cells))
    for row, cell in enumerate(column.cells):
        value = number(cell, decimal)
        if value is None:
            return row
        values[row] = value
    return values


def _only_reading(column: Column, readings: dict[str, np.ndarray | int]) -> np.ndarray:
    complete = [reading for reading in readings.values() if not isinstance(reading, int)]
    if not complete:
        raise _unreadable(column, {mark: int(row) for mark, row in readings.items()})
    differ = (complete[0] != complete[-1]) & ~np.isnan(complete[0])
    if not differ.any():
        return complete[0]
    row = int(differ.argmax())
    if not column.origin.comma_locale and not (np.strings.find(column.cells, ",") >= 0).any():
        return complete[0]
    raise column.fault(
        row,
        f"could be {complete[0][row]:g} or {complete[1][row]:g}. "
        "Say which mark begins the decimals: --decimal=point or --decimal=comma.",
    )


def _unreadable(column: Column, failures: dict[str, int]) -> ValueError:
    first, last = min(failures.values()), max(failures.values())
    cell = column.cells[last]
    if all(number(cell, decimal) is None for decimal in ".,"):
        if fold(cell) == fold(column.name):
            return NotANumber(column, last, "It repeats the header: remove that line.")
        return NotANumber(column, last, "Correct it, or empty the cell and pass --drop_missing.")
    if len(failures) == 1:
        return column.fault(last, "does not fit --decimal. Correct it, or give the other mark.")
    return column.fault(
        last,
        f"has another decimal mark than {quoted(column.cells[first])} on "
        f"{column.origin.unit} {column.lines[first]}. Write the whole column one way.",
    )


def _check_percentages(column: Column, values: np.ndarray) -> None:
    marked = np.strings.find(column.cells, "%") >= 0
    doubtful = ~marked & (np.abs(values) > 1)
    if marked.any() and doubtful.any():
        raise column.fault(
            int(doubtful.argmax()),
            f"has no % sign, but {quoted(column.cells[marked.argmax()])} has. Write the whole column one way.",
        )


def _check_truth_words(column: Column) -> None:
    """Classes called T, F and N are not true, false and no."""
    words = np.strings.lower(np.strings.strip(column.cells))
    one, other = (np.any([words == word for word in family], axis=0) for family in TRUTH_FAMILIES)
    if one.any() and other.any():
        first = quoted(column.cells[one.argmax()])
        raise NotANumber(column, int(other.argmax()), f"The column also has {first}. Write it all one way.")
