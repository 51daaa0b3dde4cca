"""Collects the named columns from a stream of rows, a chunk at a time, so that memory holds little else."""

import itertools
import operator
from collections.abc import Iterator

from jdisp.base.wording import count
from jdisp.runtime.progress import track
from jdisp.tables import limits
from jdisp.tables.cells import CHUNK_CELLS, TextCells
from jdisp.tables.header import find_header
from jdisp.tables.names import Wanted
from jdisp.tables.spelling import is_number
from jdisp.tables.table import Origin, RawTable, ReadOptions, Row
from jdisp.tables.totals import TotalsWatch

_SAMPLE_ROWS = 100
_SAMPLE_CELLS = 200_000  # Past these, a few rows are enough.
_FEWEST_ROWS = 5
_CHUNK_ROWS = 500  # With more, Python's collector scans the rows again and again.


def collect(
    rows: Iterator[Row], length: int, wanted: Wanted, options: ReadOptions, origin: Origin
) -> RawTable:
    """The table in about `length` rows, which may also hold a title, blank rows, comments and a row of totals."""
    rows = itertools.dropwhile(lambda row: row[0] < (options.header or 0), rows)
    start: list[Row] = []
    sample: list[Row] = []
    size = 0
    for row in rows:
        limits.check_width(len(row[1]), origin.name)
        if _is_blank(row[1]):
            start.append(row if len(row[1]) == 1 else (row[0], []))
            _check_blanks(len(start) - len(sample), origin)
            continue
        start.append(row)
        sample.append(row)
        size += len(row[1])
        if len(sample) >= (_SAMPLE_ROWS if size < _SAMPLE_CELLS else _FEWEST_ROWS):
            break
    if not sample and not options.header:
        raise ValueError(f"{origin.name} is empty.")
    header, header_line = find_header(sample, wanted.patterns, options.header, origin)
    named = wanted.named(header, origin.name)
    limits.check_shape(length, len(named), origin.name)
    body = itertools.chain((row for row in start if row[0] > header_line), rows)
    totals = TotalsWatch(named)
    table = _gather(
        _data_rows(body, header, origin), header, named + wanted.extra(header, named, length), totals, origin
    )
    return totals.mark(table, options)


def _gather(
    rows: Iterator[Row], header: list[str], kept: list[int], totals: TotalsWatch, origin: Origin
) -> RawTable:
    cells, pick = TextCells(origin.name), operator.itemgetter(*kept)
    size = max(1, min(_CHUNK_ROWS, CHUNK_CELLS // len(header)))
    for chunk in track(iter(lambda: list(itertools.islice(rows, size)), []), "Reading"):
        totals.see(chunk)
        lines, whole = zip(*chunk, strict=True)
        picked = map(pick, whole)
        cells.add(lines, list(picked if len(kept) == 1 else itertools.chain.from_iterable(picked)))
    if not cells:
        raise ValueError(f"{origin.name} has a header but no rows of data.")
    places, columns = cells.finish()
    return RawTable(header, dict(zip(kept, columns, strict=True)), places, origin)


def _check_blanks(blanks: int, origin: Origin) -> None:
    limits.check(blanks, limits.BLANK_ROWS, origin.name, "blank rows together", "Remove them.")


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
            _check_blanks(len(blanks), origin)
        elif _is_remark(cells, width, after_blank=bool(blanks)):
            remarks.append(line)
            limits.check(len(remarks), limits.BLANK_ROWS, origin.name, "comments", "Remove them.")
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
    if cells == ["```"]:  # The end of a Markdown block.
        return True
    is_whole = len(cells) == width and not _is_blank(cells[1:])
    if cells[0].startswith("# ") and not is_whole and not any(map(is_number, cells[1:])):
        return True
    is_prose = " " in cells[0].strip() and not is_number(cells[0])
    return after_blank and width > 1 and is_prose and _is_blank(cells[1:])
