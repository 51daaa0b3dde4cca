"""Holds the kept cells compactly, whether they come a few rows or a whole column at a time."""

import itertools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from jdisp.base.wording import listing, quoted
from jdisp.runtime.progress import track
from jdisp.tables import limits
from jdisp.tables.table import TEXT, Origin, RawTable

CHUNK_CELLS = 50_000  # Few enough to be cheap as Python's objects, and for Ctrl-C to be heard.


class TextCells:
    """Rows of text. Later rows may be wider than earlier ones, whose other cells are then empty."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._blocks: list[np.ndarray] = []
        self._lines: list[np.ndarray] = []
        self._rows = self._bytes = 0

    def add(self, lines: Sequence[int], cells: list[str]) -> None:
        """`cells` holds the rows one after another."""
        self._rows += len(lines)
        self._bytes += sum(map(len, cells))
        limits.check_shape(self._rows, len(cells) // len(lines), self._source)
        limits.check_bytes(self._bytes, self._source)
        self._lines.append(np.array(lines, np.int64))
        self._blocks.append(text_array(cells).reshape(len(lines), -1))

    def __len__(self) -> int:
        return self._rows

    def finish(self) -> tuple[np.ndarray, np.ndarray]:
        """The line of each row, and the cells as (columns, rows)."""
        cells, end = np.zeros((self._blocks[-1].shape[1], self._rows), TEXT), self._rows
        for _ in track(range(len(self._blocks)), "Reading"):
            block = self._blocks.pop()
            cells[: block.shape[1], end - len(block) : end] = block.T
            end -= len(block)
        return np.concatenate(self._lines), cells


def text_array(cells: list[str]) -> np.ndarray:
    try:
        return np.array(cells, TEXT)
    except UnicodeError:  # JSON can spell half of a surrogate pair, as when an emoji is cut in two.
        return np.array([cell.encode("utf-8", "backslashreplace").decode() for cell in cells], TEXT)


def text_of(value: object) -> str:
    """A typed value as a text file would spell it."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    return "" if value is None or value != value else str(value)


def spread(values: Sequence[object], codes: np.ndarray, source: str) -> np.ndarray:
    """The text of `values[codes]`, where -1 is an empty cell."""
    texts = [*map(text_of, values), ""]
    limits.check_bytes(int(np.array([*map(len, texts)])[codes].sum()), source)
    return text_array(texts)[codes]


def distinct(cells: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The distinct texts in order of appearance, and each cell's index into them."""
    seen: dict[str, int] = {}
    codes = np.empty(len(cells), np.int64)
    for rows in chunks(len(cells)):
        texts = cells[rows].tolist()
        new = list(itertools.filterfalse(seen.__contains__, dict.fromkeys(texts)))
        seen.update(zip(new, itertools.count(len(seen))))
        codes[rows] = np.fromiter(map(seen.__getitem__, texts), np.int64, len(texts))
    return list(seen), codes


def chunks(rows: int) -> Iterable[slice]:
    slices = [slice(start, start + CHUNK_CELLS) for start in range(0, rows, CHUNK_CELLS)]
    return track(slices, "Reading values") if len(slices) > 1 else slices


def typed_table(header: list[str], cells: Mapping[int, np.ndarray], origin: Origin) -> RawTable:
    """The table of columns that a file stores whole."""
    lengths = {len(column) for column in cells.values()}
    if len(lengths) > 1:
        sizes = listing([f"{quoted(header[index])} has {len(column):,}" for index, column in cells.items()])
        raise ValueError(f"{origin.name}: the columns must have the same number of rows, but {sizes}.")
    if not any(lengths):
        raise ValueError(f"{origin.name} has no rows of data.")
    return RawTable(header, dict(cells), np.arange(1, lengths.pop() + 1), origin)
