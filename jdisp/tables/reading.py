"""Sends a file to the reader for its format."""

import importlib
import itertools
import os
from collections.abc import Callable, Collection, Sequence

from jdisp.runtime.progress import working
from jdisp.tables import limits
from jdisp.tables.arrays import read_numpy
from jdisp.tables.decoding import read_lines
from jdisp.tables.delimited import split_lines
from jdisp.tables.documents import find_records, inspect_records, is_content, looks_like_json
from jdisp.tables.names import Wanted
from jdisp.tables.records import collect_records
from jdisp.tables.rows import collect
from jdisp.tables.source import Source, open_source
from jdisp.tables.table import RawTable, ReadOptions
from jdisp.tables.totals import settle_totals

_LINES_ABOVE_JSON = 1000


@working("Reading the table")
def read_table(
    path: object,
    patterns: Sequence[str],
    options: ReadOptions,
    also: Callable[[str], bool] | None = None,
    where: Callable[[RawTable], RawTable] | None = None,
    optional: Collection[str] = (),
) -> RawTable:
    """The columns that `patterns` name, from the file or folder at `path`, or from standard input if that is "-".

    A data frame may stand in for the path. A file's format is told from its content, not from its name. The first
    few columns whose name `also` accepts are kept too, if there are any; `RawTable.columns_that` finds them. `where`
    is the filter that the caller will apply: totals that it leaves out need no option. The patterns that are
    `optional` may name nothing.
    """
    wanted = Wanted(patterns, also, optional)
    path = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(path, str):
        from jdisp.tables.frames import read_frame

        table, kind = read_frame(path, wanted), "frame"
    elif path != "-" and os.path.isdir(path):
        _require("pyarrow", f"{path} is a folder. Name a file in it. Reading a folder of Parquet")
        from jdisp.tables.folder import read_folder

        table, kind = read_folder(path, wanted), "parquet"
    else:
        with open_source(path) as source:
            kind = source.kind
            source.origin.unit = "line" if kind == "text" else "row"
            table = _reader(kind)(source, wanted, options)
    if options.records is not None and table.origin.unit != "record":
        table.origin.note(f"--records does nothing for {table.origin.name}, which is not JSON.")
    if options.sheet is not None and kind != "excel":
        table.origin.note(f"--sheet does nothing for {table.origin.name}, which is not a workbook.")
    return settle_totals(table, options, where)


def _reader(kind: str) -> Callable[[Source, Wanted, ReadOptions], RawTable]:
    """Each library is imported only for its own format: some are extras, and all are slow to load."""
    if kind == "excel":
        _require("openpyxl", "Reading Excel")
        from jdisp.tables.workbook import read_workbook

        return read_workbook
    if kind in ("parquet", "feather"):
        _require("pyarrow", f"Reading {kind.title()}")
        from jdisp.tables.columnar import read_feather, read_parquet

        return read_parquet if kind == "parquet" else read_feather
    if kind == "inspect":
        return _read_inspect
    if kind == "stata":
        from jdisp.tables.stata import read_stata

        return read_stata
    return read_numpy if kind == "numpy" else _read_text


def _require(package: str, task: str) -> None:
    try:
        importlib.import_module(package)
    except ImportError:
        raise ValueError(f"{task} files needs {package}: pip install {package}") from None


def _read_inspect(source: Source, wanted: Wanted, options: ReadOptions) -> RawTable:
    return collect_records(inspect_records(source, options.records or "samples"), 0, wanted, source.origin)


def _read_text(source: Source, wanted: Wanted, options: ReadOptions) -> RawTable:
    origin = source.origin
    lines = read_lines(source.stream, options.encoding, origin)
    start, content = [], []
    for line in itertools.islice(lines, _LINES_ABOVE_JSON):
        start.append(line)
        if line and is_content(line):
            content.append(line)
        if len(content) == 2:
            break
    lines = itertools.chain(start, lines)
    if looks_like_json(content[:1] if options.delimiter else content):
        records = find_records(lines, source, wanted, options.records)
        return collect_records(records, source.lines if origin.unit == "line" else 0, wanted, origin)
    limits.check(source.longest, limits.LINE_BYTES, origin.name, "bytes in a line", "Write one row a line.")
    return collect(split_lines(lines, options, origin), source.lines - 1, wanted, options, origin)
