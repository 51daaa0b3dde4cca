"""Reads Stata's .dta through pandas. A column with value labels is its codes as numbers, and its words as labels.

If the words themselves are numbers or truth values, as `encode` and pandas leave them, they are the column.
"""

import warnings

import numpy as np
import pandas as pd
from pandas.io.stata import StataReader

from jdisp.base.wording import quoted
from jdisp.runtime.progress import track
from jdisp.tables import limits
from jdisp.tables.cells import spread, text_of, typed_table
from jdisp.tables.names import Names, Wanted
from jdisp.tables.source import Source, as_damage
from jdisp.tables.spelling import is_number, number
from jdisp.tables.table import RawTable, ReadOptions

_CHUNK_CELLS = 2_000_000


def read_stata(source: Source, wanted: Wanted, options: ReadOptions) -> RawTable:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter(
            "always"
        )  # The others say that chunks differ in categories, which are not kept.
        table = _read_table(source, wanted)
    if any(warning.category is UnicodeWarning for warning in caught):
        source.origin.note(f"Some text in {source.origin.name} is not UTF-8 and was read as Latin-1.")
    return table


def _read_table(source: Source, wanted: Wanted) -> RawTable:
    origin = source.origin
    with as_damage(origin.name), _reader(source) as reader:
        header = list(reader.variable_labels())
        has_words = bool(reader.value_labels())
    limits.check_width(len(header), origin.name)
    named = wanted.named(header, origin.name)
    kept = named + wanted.extra(header, named)
    with as_damage(origin.name):
        codes = _read(source, header, kept, as_words=False)
        cells = {index: _cells(codes.iloc[:, place], origin.name) for place, index in enumerate(kept)}
    if has_words:
        try:
            words = _read(source, header, kept, as_words=True)
        except ValueError:
            origin.note(
                f"Codes in {origin.name} share a value label, so the codes themselves are the labels."
            )
        else:
            names = Names(header)
            for place, index in enumerate(kept):
                if words.dtypes.iloc[place] != codes.dtypes.iloc[place]:
                    first = ~codes.iloc[:, place].duplicated()
                    pairs = zip(codes.iloc[:, place][first], words.iloc[:, place][first], strict=True)
                    name, labels = names.shown(index), {text_of(a): text_of(b) for a, b in pairs}
                    if not all(map(is_number, filter(None, labels.values()))):
                        origin.value_labels[name] = labels
                        continue
                    cells[index] = _cells(words.iloc[:, place].astype(object), origin.name)
                    if any(code and number(word, ".") != float(code) for code, word in labels.items()):
                        origin.note(f"Column {quoted(name)} was read by its value labels, not by its codes.")
    return typed_table(header, cells, origin)


def _reader(
    source: Source, columns: list[str] | None = None, rows: int = 1, as_words: bool = False
) -> StataReader:
    source.stream.seek(0)
    return StataReader(source.stream, columns=columns, chunksize=rows, convert_categoricals=as_words)


def _read(source: Source, header: list[str], kept: list[int], as_words: bool) -> pd.DataFrame:
    columns = [header[index] for index in kept]
    parts, rows = [], 0
    reader = _reader(source, columns, max(1, _CHUNK_CELLS // len(header)), as_words)
    with reader:
        for part in track(reader, "Reading"):
            limits.check_shape(rows := rows + len(part), len(kept), source.origin.name)
            parts.append(part)
        return pd.concat(parts) if parts else pd.DataFrame(columns=columns)


def _cells(column: pd.Series, source: str) -> np.ndarray:
    if column.dtype.kind in "iuf":
        return column.to_numpy()
    codes, values = pd.factorize(column)
    return spread(list(values), codes, source)
