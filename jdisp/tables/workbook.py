"""Reads a sheet of an Excel workbook through openpyxl, with the values that its formulas had when it was saved."""

import re
import warnings
import zipfile
from collections.abc import Iterator

import numpy as np
import openpyxl
from openpyxl.worksheet._read_only import ReadOnlyWorksheet

from jdisp.base.wording import listing, quoted
from jdisp.tables import limits
from jdisp.tables.cells import text_of
from jdisp.tables.names import Names, Wanted
from jdisp.tables.rows import collect
from jdisp.tables.sheet_layout import Layout, read_layout
from jdisp.tables.source import Source, as_damage
from jdisp.tables.spelling import UNSAVED
from jdisp.tables.table import Origin, RawTable, ReadOptions, Row


def read_workbook(source: Source, wanted: Wanted, options: ReadOptions) -> RawTable:
    origin = source.origin
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which no value depends on.
        with as_damage(origin.name):
            archive = zipfile.ZipFile(source.stream)
            size = sum(member.file_size for member in archive.infolist())
            allowed = max(limits.WORKBOOK_BYTES, limits.PACKING * source.size)
            limits.check(size, allowed, origin.name, "bytes once unpacked", "Save the sheet as CSV.")
            is_stale = bool(re.search(rb"fullCalcOnLoad=.(1|true)", archive.read("xl/workbook.xml")))
            book = openpyxl.load_workbook(source.stream, read_only=True, data_only=True, keep_links=False)
        sheet = _choose_sheet(book.worksheets, options.sheet, origin)
        with as_damage(origin.name), sheet._get_source() as xml:
            layout = read_layout(xml, is_stale)
        remedy = f"Clear what lies outside the table: it reaches row {layout.rows:,} and column {layout.columns:,}."
        limits.check(layout.rows * layout.columns, limits.CELLS, origin.name, "cells in its sheet", remedy)
        table = collect(_rows(sheet, layout, origin), layout.rows, wanted, options, origin)
    if len(hidden := np.intersect1d(table.lines, layout.hidden)):
        origin.warn(
            f"The sheet hides {origin.places(hidden.astype(int))}. Hidden rows were read like the others: "
            "to leave them out, delete them or pass --where."
        )
    for index in table.cells:
        tops = layout.merged.get(index + 1, {})
        if any(bottom > table.lines[0] for bottom in tops.values() if len(table.lines)):
            origin.note(
                f"A merged cell in column {quoted(table.column_at(index).name)} was read in each of its rows."
            )
    return table


def _choose_sheet(sheets: list[ReadOnlyWorksheet], title: str | None, origin: Origin) -> ReadOnlyWorksheet:
    if not sheets:
        raise ValueError(f"{origin.name} has no sheet of cells.")
    if title is not None:
        found = [sheets[index] for index in Names([sheet.title for sheet in sheets]).matches(title)]
    else:
        found = [sheet for sheet in sheets if len(sheets) == 1 or _has_values(sheet, origin)]
        found = [sheet for sheet in found if sheet.sheet_state == "visible"] or found or sheets[:1]
    if len(found) != 1:
        titles = listing([quoted(sheet.title) for sheet in sheets])
        raise ValueError(f"{origin.name} has the sheets {titles}. Choose one with --sheet.")
    return found[0]


def _has_values(sheet: ReadOnlyWorksheet, origin: Origin) -> bool:
    with as_damage(origin.name), sheet._get_source() as xml:
        return read_layout(xml, only_start=True).rows > 0


def _rows(sheet: ReadOnlyWorksheet, layout: Layout, origin: Origin) -> Iterator[Row]:
    if not layout.rows:
        return
    starts: dict[int, list[tuple[int, int]]] = {}
    for column, tops in layout.merged.items():
        for top, bottom in tops.items():
            if column <= layout.columns:
                starts.setdefault(top, []).append((column - 1, bottom))
    spans: dict[int, tuple[int, str]] = {}  # The last row and the text of each column's latest merged cell.
    with as_damage(origin.name):
        # The layout's size, since the one that a sheet records may hide rows, or pad each to 16,384 cells.
        rows = sheet.iter_rows(max_row=layout.rows, max_col=layout.columns, values_only=True)
        for line, values in enumerate(rows, 1):
            cells = ["" if value is None else text_of(value) for value in values]
            for column in layout.unsaved.get(line, ()):
                cells[column - 1] = UNSAVED
            spans |= {index: (bottom, cells[index]) for index, bottom in starts.get(line, ())}
            if any(cells):  # Otherwise this is only the lower part of a tall row.
                for index, (bottom, text) in spans.items():
                    if line <= bottom:
                        cells[index] = text
            yield line, cells if any(cells[1:]) else cells[:1]  # A title is one cell.
