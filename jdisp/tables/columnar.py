"""Reads Parquet and Feather through pyarrow. Only the named columns are loaded."""

import importlib
from collections.abc import Callable
from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq

from jdisp.runtime.progress import track
from jdisp.tables import limits
from jdisp.tables.arrow import arrow_table, dotted_names
from jdisp.tables.names import Wanted
from jdisp.tables.source import Source, Stream, as_damage
from jdisp.tables.table import RawTable, ReadOptions


def read_parquet(source: Source, wanted: Wanted, options: ReadOptions) -> RawTable:
    name = source.origin.name
    with as_damage(name):
        schema = read_schema(lambda: pq.ParquetFile(source.stream).schema_arrow)
    return arrow_table(schema, partial(load_parquet, source.stream, name), wanted, source.origin)


def read_feather(source: Source, wanted: Wanted, options: ReadOptions) -> RawTable:
    name = source.origin.name
    with as_damage(name):
        schema = read_schema(lambda: pa.ipc.open_file(source.stream).schema)

    def load(paths: set[str]) -> pa.Table:
        fields = [index for index, field in enumerate(schema) if not paths.isdisjoint(dotted_names(field))]
        file = pa.ipc.open_file(
            source.stream, options=pa.ipc.IpcReadOptions(included_fields=fields, use_threads=False)
        )
        batches, rows, size = [], 0, 0
        for index in track(range(file.num_record_batches), "Reading"):
            batches.append(file.get_batch(index))
            batches[-1].validate(
                full=True
            )  # Unlike Parquet's, these buffers are used as the file gives them.
            limits.check_shape(rows := rows + len(batches[-1]), len(paths), name)
            limits.check_bytes(size := size + batches[-1].get_total_buffer_size(), name)
        return pa.Table.from_batches(batches, pa.schema([schema.field(index) for index in fields]))

    return arrow_table(schema, load, wanted, source.origin)


def read_schema(read: Callable[[], pa.Schema]) -> pa.Schema:
    schema = read()
    if any(
        (field.metadata or {}).get(b"ARROW:extension:name", b"").startswith(b"pandas.") for field in schema
    ):
        # Until pandas has registered its periods and intervals, pyarrow reads them as bare integers.
        importlib.import_module("pandas.core.arrays.arrow.extension_types")
        return read()
    return schema


def load_parquet(stream: Stream, source: str, paths: set[str]) -> pa.Table:
    metadata = pq.ParquetFile(stream).metadata
    stored = [metadata.schema.column(index) for index in range(metadata.num_columns)]
    needed = [index for index, column in enumerate(stored) if not paths.isdisjoint(_prefixes(column.path))]
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    parts = [group.column(index) for group in groups for index in needed]
    limits.check_shape(metadata.num_rows, len(paths), source)
    limits.check(
        sum(part.num_values for part in parts), limits.CELLS, source, "cells to read", "Use fewer rows."
    )
    limits.check_bytes(sum(part.total_uncompressed_size for part in parts), source)
    # As dictionaries, so that a long text which many rows share is measured before it is repeated.
    texts = [stored[index].path for index in needed if stored[index].physical_type == "BYTE_ARRAY"]
    file = pq.ParquetFile(stream, metadata=metadata, read_dictionary=texts, pre_buffer=False)
    table = file.reader.read_all(column_indices=needed, use_threads=False)
    table.validate(full=True)
    return table


def _prefixes(path: str) -> list[str]:
    parts = path.split(".")
    return [".".join(parts[:end]) for end in range(1, len(parts) + 1)]
