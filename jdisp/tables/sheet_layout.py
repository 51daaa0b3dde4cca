"""What openpyxl does not stream of a sheet: its true size, merged cells, hidden rows and unsaved formulas."""

from dataclasses import dataclass, field
from typing import IO
from xml.parsers import expat

from openpyxl.utils.cell import column_index_from_string, range_boundaries

from jdisp.runtime.progress import track
from jdisp.tables.source import blocks

_LAST_ROW = 1_048_576


@dataclass
class Layout:
    """Rows and columns count from 1, as far as the last that holds anything."""

    rows: int = 0
    columns: int = 0
    merged: dict[int, dict[int, int]] = field(default_factory=dict)  # By column: from top row to bottom row.
    unsaved: dict[int, list[int]] = field(default_factory=dict)  # By row: the formulas with no value.
    hidden: list[int] = field(default_factory=list)  # The rows that are hidden, by hand or by a filter.


def read_layout(xml: IO[bytes], is_stale: bool = False, only_start: bool = False) -> Layout:
    """`is_stale` says that the workbook asks to be recalculated; `only_start` stops once a value is found."""
    scan = _Scan()
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler, parser.CharacterDataHandler = scan.start, scan.text
    for block in track(blocks(xml), "Measuring"):
        parser.Parse(block)
        if only_start and scan.layout.rows:
            return scan.layout
    parser.Parse(b"", True)
    # Libraries that calculate nothing, such as XlsxWriter, save 0 for every formula.
    has_only_zeros = is_stale and not scan.has_result
    for row, column in scan.empty + (scan.zeros if has_only_zeros else []):
        scan.layout.unsaved.setdefault(row, []).append(column)
    return scan.layout


class _Scan:
    def __init__(self) -> None:
        self.layout = Layout()
        self.empty: list[tuple[int, int]] = []  # Formulas with no value,
        self.zeros: list[tuple[int, int]] = []  # those with the value 0,
        self.has_result = False  # and whether any has another.
        self._row = self._column = 0
        self._tag = self._type = ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = tag.rpartition(" ")
        self._tag = tag if namespace.endswith("/main") and "/office/" not in namespace else ""
        if self._tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = column_index_from_string(letters) if letters else self._column + 1
            self._type = attributes.get("t", "n")
        elif self._tag == "row":
            row = int(float(attributes.get("r", self._row + 1)))
            if not self._row < row <= _LAST_ROW:  # openpyxl would pass over it without a word.
                raise ValueError(f"row {row} comes after row {self._row}")
            self._row, self._column = row, 0
            if attributes.get("hidden") in ("1", "true"):
                self.layout.hidden.append(row)
        elif self._tag == "f":
            self.empty.append((self._row, self._column))
            self._fill()
        elif self._tag == "v" and self._type == "str" and self._is_in_formula():
            self.empty.pop()  # Its result is text, which may be empty.
        elif self._tag == "mergeCell":
            left, top, _, bottom = range_boundaries(attributes["ref"])
            if top and bottom > top:
                self.layout.merged.setdefault(left, {})[top] = bottom

    def text(self, text: str) -> None:
        if self._tag in ("v", "t") and not text.isspace():
            self._fill()
            if self._is_in_formula():
                cell = self.empty.pop()
                if text == "0" and self._type == "n":
                    self.zeros.append(cell)
                else:
                    self.has_result = True

    def _is_in_formula(self) -> bool:
        return bool(self.empty) and self.empty[-1] == (self._row, self._column)

    def _fill(self) -> None:
        self.layout.rows, self.layout.columns = self._row, max(self.layout.columns, self._column)
