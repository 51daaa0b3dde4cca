"""Collects the named columns from a stream of rows, a chunk at a time, so that memory holds little else."""

import itertools
from collections.abc import Iterator

import numpy as np

from jdisp.base.wording import count
from jdisp.runtime.progress import track
from jdisp.tables.header import find_header
from jdisp.tables.names import Wanted
from jdisp.tables.spelling import is_number
from jdisp.tables.table import TEXT, Origin, ReadOptions, Row, Table
from jdisp.tables.totals import TotalsWatch

_SAMPLE_ROWS = 100
_CHUNK_CELLS = 50_000


def collect(rows: Iterator[Row], wanted: Wanted, options: ReadOptions, origin: Origin) -> Table:
    """The table in `rows`, which may also hold a title, blank rows, comments and a row of totals."""
    start: list[Row] = []
    sample: list[Row] = []
    for row in rows:
        start.append(row)
        if not _is_blank(row[1]):
            sample.append(row)
        if len(sample) >= _SAMPLE_ROWS + (options.header or 0):
            break
    if not sample:
        raise ValueError(f"{origin.name} is empty.")
    header, header_line = find_header(sample, wanted.patterns, options.header, origin)
    body = itertools.chain((row for row in start if row[0] > header_line), rows)
    return gather(_data_rows(body, header, origin), header, wanted, options, origin)


def gather(
    rows: Iterator[Row], header: list[str], wanted: Wanted, options: ReadOptions, origin: Origin
) -> Table:
    """The table whose rows are exactly `rows`, each with a cell for every name in `header`."""
    named = wanted.named(header, origin.name)
    parts: dict[int, list[np.ndarray]] = {index: [] for index in named + wanted.extra(header, named)}
    lines = []
    totals = TotalsWatch(named)
    size = max(1, _CHUNK_CELLS // len(header))
    for chunk in track(iter(lambda: list(itertools.islice(rows, size)), []), "Reading"):
        totals.see(chunk)
        lines.append(np.array([line for line, _ in chunk]))
        for index, part in parts.items():
            part.append(np.array([cells[index] for _, cells in chunk], TEXT))
    if not lines:
        raise ValueError(f"{origin.name} has a header but no rows of data.")
    columns = {index: np.concatenate(parts.pop(index)) for index in list(parts)}
    return totals.settle(Table(header, columns, np.concatenate(lines), origin), options)


def _is_blank(cells: list[str]) -> bool:
    return not "".join(cells).strip(" \t\xa0\x1a")  # 0x1A ends a DOS file.


def _data_rows(rows: Iterator[Row], header: list[str], origin: Origin) -> Iterator[Row]:
    width = len(header)
    remarks: list[int] = []
    short: list[int] = []
    blanks: list[int] = []  # Since the last row of data.
    gaps = 0  # Blank rows inside the table.
    for row in rows:
        line, cells = row
        # The usual row is settled by the first test; "" alone is how pandas writes a missing value.
        if len(cells) == width and not blanks and (cells[0] > "$" or cells == [""]):
            yield row
        elif _is_blank(cells) and not (cells == [""] and width == 1):
            blanks.append(line)
        elif _is_remark(cells, width, after_blank=bool(blanks)):
            remarks.append(line)
        else:
            if not _is_blank(cells[width:]):
                raise ValueError(
                    f"{origin.name}, {origin.unit} {line}: {count(len(cells), 'cell')}, but the table has "
                    f"{count(width, 'column')}. Quote any cell that holds the delimiter, give every column "
                    "a name, or correct --delimiter or --header."
                )
            if any(header[len(cells) :]) and origin.unit == "line":
                short.append(line)
            if width == 1:  # With no other column, a blank row is all that a missing value leaves.
                yield from ((blank, [""]) for blank in blanks)
            else:
                gaps += len(blanks)
            blanks = []
            yield line, cells + [""] * (width - len(cells))
    if gaps:
        origin.note(f"Skipped {count(gaps, 'blank row')} inside the table.")
    if remarks:
        origin.note(f"Skipped {origin.places(remarks)}: a comment or footnote.")
    if short:
        origin.note(
            f"Fewer cells than the header has on {origin.places(short)}: the last were taken as empty."
        )


def _is_remark(cells: list[str], width: int, after_blank: bool) -> bool:
    is_whole = len(cells) == width and not _is_blank(cells[1:])
    if cells[0].startswith("# ") and not is_whole and not any(map(is_number, cells[1:])):
        return True
    is_prose = " " in cells[0].strip() and not is_number(cells[0])
    return after_blank and width > 1 and is_prose and _is_blank(cells[1:])
