"""Reads NumPy's .npy and .npz. A matrix's columns go by position; in an archive, column j of `x` is `x_j`."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import nullcontext

import numpy as np
from numpy.lib import format as npy

from jdisp.tables import limits
from jdisp.tables.cells import typed_table
from jdisp.tables.names import Wanted
from jdisp.tables.source import Source, Stream, as_damage, peek
from jdisp.tables.table import TEXT, RawTable, ReadOptions


def read_numpy(source: Source, wanted: Wanted, options: ReadOptions) -> RawTable:
    """Only the arrays that hold a named column are loaded."""
    name = source.origin.name
    header: list[str] = []
    arrays: dict[str, tuple[range, tuple[int, ...], np.dtype]] = {}  # With the positions of its columns.
    with as_damage(name):
        archive = zipfile.ZipFile(source.stream) if peek(source.stream).startswith(b"PK") else None
        for member in archive.namelist() if archive else [""]:
            if archive and (not member.endswith(".npy") or "__MACOSX" in member):
                continue
            with archive.open(member) if archive else nullcontext(source.stream) as stream:
                shape, dtype = _describe(stream)
            if len(shape) in (1, 2):
                start = len(header)
                for title, _ in _columns(member.removesuffix(".npy"), np.empty((0, *shape[1:]), dtype)):
                    header.append(title)
                    limits.check_width(len(header), name)
                arrays[member] = range(start, len(header)), shape, dtype
    if not header:
        raise ValueError(f"{name} holds no array of one or two dimensions (rows, columns).")
    named = wanted.named(header, name)
    kept, size = set(named), 0
    cells: dict[int, np.ndarray] = {}
    for member, (positions, shape, dtype) in arrays.items():
        if kept.isdisjoint(positions):
            continue
        if dtype.hasobject:
            raise ValueError(
                f"Cannot read {name}: jdisp reads arrays of numbers or text, never pickled objects."
            )
        limits.check_shape(shape[0], len(named), name)
        limits.check_bytes(size := size + math.prod(shape) * dtype.itemsize, name)
        source.stream.seek(0)
        with as_damage(name), archive.open(member) if archive else nullcontext(source.stream) as stream:
            columns = zip(positions, _columns("", npy.read_array(stream, allow_pickle=False)), strict=True)
            cells |= {index: array_cells(column) for index, (_, column) in columns if index in kept}
    return typed_table(header, {index: cells[index] for index in named}, source.origin)


def _describe(stream: Stream) -> tuple[tuple[int, ...], np.dtype]:
    major, _ = npy.read_magic(stream)
    shape, _, dtype = (npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0)(stream)
    if major == 3 and dtype.names:  # It differs from version 2 only in that its names are UTF-8.
        dtype.names = tuple(field.encode("latin-1").decode() for field in dtype.names)
    return shape, dtype


def _columns(name: str, array: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    if array.dtype.names:
        for field in array.dtype.names:
            yield from _columns(f"{name}.{field}" if name else field, array[field])
    elif array.ndim == 2:
        for index, column in enumerate(array.T):
            yield f"{name}_{index}" if name else "", column
    elif array.ndim == 1:
        yield name, array


def array_cells(column: np.ndarray) -> np.ndarray:
    """Numbers as they are, and anything else as text."""
    column = column.astype(column.dtype.newbyteorder("="))  # Also a copy, which lets the rest of a matrix go.
    if column.dtype.kind in "biuf":
        return column
    cells = (
        np.char.decode(column, "utf-8", "backslashreplace") if column.dtype.kind == "S" else column
    ).astype(TEXT)
    if column.dtype.kind in "mM":
        cells[np.isnat(column)] = ""
    return cells
