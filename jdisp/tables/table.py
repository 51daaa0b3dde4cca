"""What a reader is told, and what it returns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from jdisp.base.wording import Caution, listing, quoted
from jdisp.tables.names import Names, tidy
from jdisp.tables.spelling import UNSAVED

TEXT = np.dtypes.StringDType()
Row = tuple[int, list[str]]  # The number under which a user finds the row, and its cells.


@dataclass(frozen=True)
class ReadOptions:
    """The answers to whatever a file may leave ambiguous. None means: tell from the file, or ask."""

    encoding: str | None = None
    delimiter: str | None = None
    quotes: str | None = None
    decimal: str | None = None
    header: int | None = None  # The header's line; 0 if there is none.
    sheet: str | None = None
    totals: str | None = None
    similar_labels: str | None = None
    records: str | None = None  # The dotted path to the list of rows in a JSON document.


@dataclass
class Origin:
    """Where a table came from, and what was noticed while reading it."""

    name: str
    sha256: str | None
    unit: str = "line"
    comma_locale: bool = False  # Whether "1.234" might mean a thousand and more here.
    has_reductions: bool = False  # Whether the rows are inspect_ai's reduced scores, with grades in `value`.
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)  # By column: each code's word.
    precisions: dict[str, np.dtype] = field(default_factory=dict)  # Of columns whose floats were widened.
    index: object = None  # A data frame's pandas index.
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        """Notes something that may make the result wrong."""
        self.note(Caution(f"Warning: {text}"))

    def places(self, lines: Sequence[int] | np.ndarray) -> str:
        """'line 3', or 'lines 3, 7 and 9'."""
        return f"{self.unit}{'s' if len(lines) > 1 else ''} {listing(list(lines))}"


@dataclass(frozen=True)
class Column:
    """One column as the file has it: text, or numbers where the format stores numbers."""

    name: str
    cells: np.ndarray
    lines: np.ndarray
    origin: Origin

    @property
    def precision(self) -> np.dtype:
        """The type of float that the file stored, though the cells may have been widened since."""
        is_narrow = self.cells.dtype in (np.float16, np.float32)
        return self.cells.dtype if is_narrow else self.origin.precisions.get(self.name, np.dtype(np.float64))

    def where(self, row: int) -> str:
        return f"{self.origin.name}, {self.origin.unit} {self.lines[row]}, column {quoted(self.name)}"

    def fault(self, row: int, problem: str) -> ValueError:
        """An error about one cell, which `problem` continues: "... 'abc' is not a number"."""
        return ValueError(f"{self.where(row)}: {quoted(str(self.cells[row]).strip())} {problem}")

    def check_saved(self) -> None:
        """Refuses a workbook's formulas whose values were never calculated."""
        if (
            self.origin.unit == "row"
            and self.cells.dtype.kind == "T"
            and (rows := self.cells == UNSAVED).any()
        ):
            raise ValueError(
                f"{self.origin.name}, {self.origin.places(self.lines[rows])}, column {quoted(self.name)}: the formulas "
                "have no saved values. Open the workbook in Excel or LibreOffice, recalculate it, and save it."
            )


@dataclass(frozen=True)
class RawTable:
    """The columns that were asked for, by position in the file's header."""

    header: list[str]
    cells: dict[int, np.ndarray]
    lines: np.ndarray
    origin: Origin
    totals: Sequence[int] = ()  # The lines that look like totals, until `read_table` has settled them.

    def columns(self, patterns: Sequence[str]) -> Iterator[Column]:
        """The columns that names, globs or positions pick out, each once."""
        found = (index for pattern in patterns for index in self._names.find(pattern, self.origin.name))
        return map(self.column_at, dict.fromkeys(found))

    def has(self, pattern: str) -> bool:
        return self._names.has(pattern)

    def columns_that(self, accepts: Callable[[str], bool]) -> list[Column]:
        """The kept columns whose name `accepts` takes, such as those that `read_table`'s `also` asked for."""
        return [self.column_at(index) for index in self.cells if accepts(tidy(self.header[index]))]

    def keep(self, rows: np.ndarray) -> "RawTable":
        """The table of only these rows, given as a mask or as positions, under their own line numbers."""
        cells = {index: column[rows] for index, column in self.cells.items()}
        return RawTable(self.header, cells, self.lines[rows], self.origin)

    def column_at(self, index: int) -> Column:
        return Column(self._names.shown(index), self.cells[index], self.lines, self.origin)

    def column(self, pattern: str, flag: str) -> Column:
        """The one column that `flag` names."""
        found = list(self.columns([pattern]))
        if len(found) > 1:
            names = listing([quoted(column.name) for column in found])
            raise ValueError(f"{flag} takes one column, but {quoted(pattern)} matches {names}.")
        return found[0]

    @cached_property
    def _names(self) -> Names:
        return Names(self.header)
