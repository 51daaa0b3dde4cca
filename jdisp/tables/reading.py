"""Sends a file to the reader for its format."""

import itertools
from collections.abc import Callable, Sequence

from jdisp.tables.binary import read_excel, read_numpy, read_parquet
from jdisp.tables.decoding import read_lines
from jdisp.tables.delimited import split_lines
from jdisp.tables.names import Wanted
from jdisp.tables.records import looks_like_json, read_records
from jdisp.tables.rows import collect
from jdisp.tables.source import open_source
from jdisp.tables.table import ReadOptions, Table

_BINARY_READERS = {"excel": read_excel, "parquet": read_parquet, "numpy": read_numpy}


def read_table(
    path: str, patterns: Sequence[str], options: ReadOptions, also: Callable[[str], bool] | None = None
) -> Table:
    """The columns that `patterns` name, from the file at `path`, or from standard input if that is "-".

    The format is told from the content, not from the file's name. The first few columns whose name `also`
    accepts are kept too, if there are any; `Table.columns_that` finds them.
    """
    wanted = Wanted(patterns, also)
    with open_source(path) as (stream, kind, origin):
        if kind in _BINARY_READERS:
            origin.unit = "row"
            return _BINARY_READERS[kind](stream, wanted, options, origin)
        lines = read_lines(stream, options.encoding, origin)
        start = [""]
        for line in lines:
            start.append(line)
            if line.strip():
                break
        lines = itertools.chain(start[1:], lines)
        if looks_like_json(start[-1]):
            return read_records(lines, start[-1].lstrip().startswith("["), wanted, origin)
        return collect(split_lines(lines, options, origin), wanted, options, origin)
