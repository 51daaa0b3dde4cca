"""Reads a folder of Parquet files as one table. A folder named `key=value` gives its files a column."""

import hashlib
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from jdisp.base.wording import count, listing
from jdisp.runtime.progress import track
from jdisp.tables import limits
from jdisp.tables.arrow import arrow_table
from jdisp.tables.columnar import load_parquet, read_schema
from jdisp.tables.names import Wanted
from jdisp.tables.source import as_damage, peek, sha256
from jdisp.tables.table import Origin, RawTable

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class _Part:
    path: Path
    name: str  # Within the folder.
    sha256: str
    rows: int
    schema: pa.Schema
    keys: dict[str, str]  # They stay text: pyarrow's own datasets would make one number of 01 and 1.

    def load(self, names: set[str]) -> pa.Table:
        with self.path.open("rb") as stream:
            table = load_parquet(stream, str(self.path), names)
        # The first column keeps the rows of a file that has none of the others.
        columns = {"\0": pa.nulls(self.rows)} | dict(
            zip(table.column_names, map(_uniform, table.columns), strict=True)
        )
        for key in names & self.keys.keys():
            columns[key] = _uniform(
                pa.DictionaryArray.from_arrays(np.zeros(self.rows, np.int32), [self.keys[key]])
            )
        return pa.table(columns)


def _retyped(kind: pa.DataType, change: Callable[[pa.DataType], pa.DataType]) -> pa.DataType:
    """`kind` with `change` made to each type inside its structs and lists."""
    if pa.types.is_struct(kind):
        return pa.struct([field.with_type(_retyped(field.type, change)) for field in kind])
    if isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType) and not pa.types.is_map(kind):
        return pa.large_list(_retyped(kind.value_type, change))
    return change(kind)


def _decoded(kind: pa.DataType) -> pa.DataType:
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def _uniform(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """`column` in a type that joins any other file's. A float32 becomes its shortest decimal, as in one file."""

    def with_floats_as(wide: pa.DataType) -> pa.DataType:
        def change(kind: pa.DataType) -> pa.DataType:
            if pa.types.is_dictionary(kind):
                return pa.dictionary(pa.int32(), kind.value_type)
            return wide if pa.types.is_float32(kind) else kind

        return _retyped(column.type, change)

    return column.cast(with_floats_as(pa.string())).cast(with_floats_as(pa.float64()))


def read_folder(folder: str, wanted: Wanted) -> RawTable:
    parts = [_open(path, folder) for path in track(_files(folder), "Opening")]
    if not parts:
        raise ValueError(f"{folder} is a folder with no Parquet file in it. Name a file.")
    keys = pa.schema({key: pa.string() for part in parts for key in part.keys})
    try:
        schema = pa.unify_schemas([*(part.schema for part in parts), keys], promote_options="permissive")
    except pa.ArrowException as error:
        raise ValueError(
            f"The files in {folder} are not parts of one table ({error}). Name one file."
        ) from None

    def load(names: set[str]) -> pa.Table:
        limits.check_shape(sum(part.rows for part in parts), len(names), folder)
        tables, size = [], 0
        for part in track(parts, "Reading"):
            tables.append(part.load(names))
            limits.check_bytes(size := size + tables[-1].get_total_buffer_size(), folder)
        return pa.concat_tables(tables, promote_options="permissive")

    sums = "".join(f"{part.sha256}  {part.name}\n" for part in parts)
    origin = Origin(folder, hashlib.sha256(os.fsencode(sums)).hexdigest(), "row")
    shown = listing([part.name for part in parts], 2)
    origin.note(f"Read {count(len(parts), 'file')} in {folder} as one table: {shown}.")
    return arrow_table(schema, load, wanted, origin, [part.schema for part in parts])


def _open(path: Path, folder: str) -> _Part:
    with path.open("rb") as stream:
        if not peek(stream).startswith(b"PAR1"):
            raise ValueError(f"{folder} is a folder, and {path} in it is not Parquet. Name one file.")
        digest = sha256(stream)
        with as_damage(str(path)):
            schema = read_schema(lambda: pq.ParquetFile(stream).schema_arrow)
            rows = pq.ParquetFile(stream).metadata.num_rows
    schema = pa.schema([field.with_type(_retyped(field.type, _decoded)) for field in schema])
    inner = path.relative_to(folder)
    pairs = (map(unquote, step.split("=", 1)) for step in inner.parts[:-1] if "=" in step)
    keys = {key: "" if value == _NO_VALUE else value for key, value in pairs if key not in schema.names}
    return _Part(path, inner.as_posix(), digest, rows, schema, keys)


def _files(folder: str) -> Iterator[Path]:
    """What is below `folder`, less the marks and checksums that writers leave there."""

    def refuse(error: OSError) -> None:
        raise error

    seen: dict[Path, str] = {}
    for root, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (twin := seen.setdefault(Path(root).resolve(), root)) != root:
            raise ValueError(
                f"{root} and {twin} are one folder, whose rows would count twice. Name one of them."
            )
        if "_delta_log" in folders or ".hoodie" in folders:
            raise ValueError(
                f"{root} keeps deleted rows beside its current ones. Export it as plain Parquet."
            )
        folders[:] = sorted(name for name in folders if "=" in name or not name.startswith((".", "_")))
        yield from (Path(root, name) for name in sorted(names) if not name.startswith((".", "_")))
