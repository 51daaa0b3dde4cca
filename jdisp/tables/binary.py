"""Reads the formats that are not text: Excel, Parquet, and NumPy's .npy and .npz."""

import importlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from jdisp.base.wording import listing, quoted
from jdisp.tables.names import Names, Wanted
from jdisp.tables.rows import collect
from jdisp.tables.table import TEXT, Origin, ReadOptions, Table


def read_excel(stream: IO[bytes], wanted: Wanted, options: ReadOptions, origin: Origin) -> Table:
    """A sheet's cells, with the values that its formulas had when it was saved."""
    openpyxl = _optional("openpyxl", "excel")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which no value depends on.
        with _as_damage(origin):
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some writers record too small a size, which would hide rows.
        sheet = _choose_sheet(book.worksheets, options.sheet, origin)
        rows = ([_text(cell) for cell in row] for row in sheet.iter_rows(values_only=True))
        return collect(enumerate(rows, 1), wanted, options, origin)


def read_parquet(stream: IO[bytes], wanted: Wanted, options: ReadOptions, origin: Origin) -> Table:
    """Only the named columns are read from the file."""
    parquet = _optional("pyarrow.parquet", "parquet")
    with _as_damage(origin):
        file = parquet.ParquetFile(stream)
    header = file.schema_arrow.names
    cells = {}
    named = wanted.named(header, origin.name)
    for index in named + wanted.extra(header, named):
        with _as_damage(origin):
            column = file.read([header[index]]).column(header[:index].count(header[index]))
        is_number = str(column.type).startswith(("int", "uint", "float", "double", "halffloat"))
        cells[index] = (
            column.to_numpy() if is_number else np.array(list(map(_text, column.to_pylist())), TEXT)
        )
    return _typed_table(header, cells, origin)


def read_numpy(stream: IO[bytes], wanted: Wanted, options: ReadOptions, origin: Origin) -> Table:
    """A plain array's columns go by position. In an archive, column j of the matrix `x` is `x_j`."""
    stream.seek(0)
    try:
        loaded = np.load(stream, allow_pickle=False)
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except ValueError as error:
        raise ValueError(
            f"Cannot read {origin.name}: {error}. jdisp reads arrays of numbers or text, never pickled objects."
        ) from None
    columns = [column for name, array in arrays.items() for column in _array_columns(name, array)]
    if not columns:
        raise ValueError(f"{origin.name} holds no array of one or two dimensions (rows, columns).")
    header = [name for name, _ in columns]
    cells = {index: columns[index][1] for index in wanted.named(header, origin.name)}
    return _typed_table(header, cells, origin)


def _array_columns(name: str, array: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    if array.dtype.names:
        for field in array.dtype.names:
            yield from _array_columns(f"{name}.{field}" if name else field, array[field])
    elif array.ndim == 2:
        for index, column in enumerate(array.T):
            yield from _array_columns(f"{name}_{index}" if name else "", column)
    elif array.ndim == 1:
        yield name, array if array.dtype.kind in "biuf" else array.astype(TEXT)


def _typed_table(header: list[str], cells: dict[int, np.ndarray], origin: Origin) -> Table:
    lengths = {len(column) for column in cells.values()}
    if len(lengths) > 1:
        sizes = listing([f"{quoted(header[index])} has {len(column):,}" for index, column in cells.items()])
        raise ValueError(f"{origin.name}: the columns must have the same number of rows, but {sizes}.")
    if lengths == {0}:
        raise ValueError(f"{origin.name} has no rows of data.")
    return Table(header, cells, np.arange(1, lengths.pop() + 1), origin)


def _choose_sheet(sheets: list[Any], wanted: str | None, origin: Origin) -> Any:
    if wanted is None:
        found = [sheet for sheet in sheets if any(any(row) for row in sheet.iter_rows(values_only=True))]
        found = [sheet for sheet in found if sheet.sheet_state == "visible"] or found or sheets[:1]
    else:
        found = [sheets[index] for index in Names([sheet.title for sheet in sheets]).matches(wanted)]
    if len(found) != 1:
        titles = listing([quoted(sheet.title) for sheet in sheets])
        raise ValueError(f"{origin.name} has the sheets {titles}. Choose one with --sheet.")
    return found[0]


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value)


def _optional(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise ValueError(f"Reading {extra.title()} files needs {package}: pip install {package}") from None


@contextmanager
def _as_damage(origin: Origin) -> Iterator[None]:
    """The readers of these formats raise errors of many kinds on a broken file."""
    try:
        yield
    except Exception as error:
        raise ValueError(
            f"{origin.name} is damaged or cut short ({error}). Copy or save it again."
        ) from error
