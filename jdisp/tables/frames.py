"""Reads a data frame of pandas, Polars or Arrow, or a dict of columns, as if it were a file."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from jdisp.sample.columns import as_cells, check_aligned, frame_columns, is_missing
from jdisp.tables.arrays import array_cells
from jdisp.tables.cells import spread, typed_table
from jdisp.tables.names import Wanted
from jdisp.tables.table import Origin, RawTable

_NAME = "the table"


def read_frame(frame: object, wanted: Wanted) -> RawTable:
    """Rows count from 0, as they do in all messages about arrays."""
    named = frame if isinstance(frame, Mapping) else frame_columns(frame)
    if named is None:
        raise ValueError(
            f"Expected a file's path, a data frame or a dict of columns, not this {type(frame).__name__}."
        )
    origin = Origin(_NAME, None, "row", index=check_aligned(frame))
    header, columns = list(map(str, named)), list(named.values())
    asked = wanted.named(header, _NAME)
    kept = [*asked, *wanted.extra(header, asked, as_cells(columns[asked[0]]).size)]
    table = typed_table(header, {place: _cells(columns[place], header[place]) for place in kept}, origin)
    return replace(table, lines=table.lines - 1)


def _cells(column: object, name: str) -> np.ndarray:
    values = as_cells(column)
    if values.ndim not in (1, 2) or values.dtype.kind == "c":
        raise ValueError(f"Column {name!r} of {_NAME} must hold a real number or a label for each row.")
    if values.ndim == 1 and values.dtype != object and not np.ma.isMA(values):
        return array_cells(np.asarray(values))
    cells = [one.tolist() if isinstance(one, np.ndarray) else one for one in values.tolist()]
    return spread([None if is_missing(one) else one for one in cells], np.arange(len(cells)), _NAME)
