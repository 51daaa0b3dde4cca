"""Reads a column as numbers. The decimal mark is told from the whole column, never guessed."""

import re

import numpy as np

from jdisp.base.wording import quoted
from jdisp.tables.cells import chunks, distinct
from jdisp.tables.names import fold
from jdisp.tables.spelling import MISSING, TRUTH_FAMILIES, is_missing, number
from jdisp.tables.table import TEXT, Column, ReadOptions

_LONGEST_MISSING = max(map(len, MISSING))
_GRADED = re.compile(r"scores\..+\.value(\..+)?")  # Where inspect_ai writes a scorer's verdict.
_GRADES = {"C": 1.0, "P": 0.5, "I": 0.0, "N": 0.0, "": np.nan}


def read_numbers(column: Column, options: ReadOptions) -> np.ndarray:
    """The column in float64, with NaN where a value is missing."""
    if column.cells.dtype in (np.float16, np.float32):
        # As a text file would spell them: float32's 0.7 is otherwise below a threshold of 0.7.
        values = np.empty(len(column.cells))
        for rows in chunks(len(values)):
            values[rows] = column.cells[rows].astype(TEXT).astype(np.float64)
        return values
    if column.cells.dtype.kind in "biuf":
        return column.cells.astype(np.float64)
    column.check_saved()
    for quick in (_plain_numbers, _grades):
        if (found := quick(column, options)) is not None:
            return found
    readings = {}
    for decimal in options.decimal or ".,":
        readings[decimal] = _spelled_numbers(column, decimal)
    values = _only_reading(column, readings)
    _check_percentages(column, values)
    _check_truth_words(column, values)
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
    values = np.empty(len(column.cells))
    for rows in chunks(len(values)):
        if (part := _floats(column.cells[rows], ".")) is None:
            return None
        values[rows] = part
    if column.origin.comma_locale and not options.decimal and not ((values > 0) & (values < 1)).any():
        return None
    return values


def _floats(cells: np.ndarray, decimal: str) -> np.ndarray | None:
    """The values of cells that are each missing or a bare number; None if any is something else."""
    for sign in "_" if decimal == "." else "_.":  # float() takes "1_2" for 12.
        if (np.strings.find(cells, sign) >= 0).any():
            return None
    if decimal == ",":
        cells = np.strings.replace(cells, ",", ".")
    try:
        return cells.astype(np.float64)
    except ValueError:
        short = np.flatnonzero(np.strings.str_len(cells) <= _LONGEST_MISSING)
    words, codes = distinct(cells[short])
    cells = cells.copy()
    cells[short[np.fromiter(map(is_missing, words), bool)[codes]]] = "nan"
    try:
        return cells.astype(np.float64)
    except ValueError:
        return None


def _grades(column: Column, options: ReadOptions) -> np.ndarray | None:
    if not (_GRADED.fullmatch(column.name) or (column.origin.has_reductions and column.name == "value")):
        return None
    words, codes = distinct(column.cells)
    values = [_GRADES[word] if word in _GRADES else number(word, ".") for word in words]
    if None in values or not _GRADES.keys() & filter(None, words):
        return None
    column.origin.note(
        f"In {quoted(column.name)}, C was read as 1, P as 0.5, and I and N as 0, as inspect_ai does."
    )
    return np.array(values)[codes]


def _spelled_numbers(column: Column, decimal: str) -> np.ndarray | int:
    """The values under one decimal mark, or the first row that it cannot read."""
    values = np.empty(len(column.cells))
    for rows in chunks(len(values)):
        if (part := _floats(column.cells[rows], decimal)) is None:
            words, codes = distinct(column.cells[rows])
            part = np.empty(len(words))
            for code, word in enumerate(words):
                if (value := number(word, decimal)) is None:
                    return rows.start + int((codes == code).argmax())
                part[code] = value
            part = part[codes]
        values[rows] = part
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
        if cell.startswith("[") and cell.endswith("]"):
            return NotANumber(
                column, last, f"In JSON or Parquet, a list's first item is {quoted(column.name + '.0')}."
            )
        in_words = f" For an outcome in words, name a condition, as in --gain='{column.name} == WORD'."
        remedy = "Correct it, or empty the cell and pass --drop_missing."
        return NotANumber(column, last, remedy + in_words * (last == 0))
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


def _check_truth_words(column: Column, values: np.ndarray) -> None:
    """Classes called T, F and N are not true, false and no."""
    rows = np.flatnonzero((values == 0) | (values == 1))
    words, codes = distinct(column.cells[rows])
    one, other = (
        rows[np.array([word.strip().lower() in family for word in words], bool)[codes]]
        for family in TRUTH_FAMILIES
    )
    if len(one) and len(other):
        first = quoted(column.cells[one[0]])
        raise NotANumber(column, int(other[0]), f"The column also has {first}. Write it all one way.")
