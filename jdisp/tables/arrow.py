"""Turns Arrow's columns into cells. Structs and lists get dotted names, as in JSON."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jdisp.runtime.progress import track
from jdisp.tables import limits
from jdisp.tables.cells import chunks, spread, typed_table
from jdisp.tables.names import Names, Wanted
from jdisp.tables.source import as_damage
from jdisp.tables.table import Origin, RawTable

_Leaf = tuple[str, pa.ChunkedArray]
_EXACT_INTEGERS = 2**53
_LIST_PLACE = re.compile(r"\.\d+(?=\.|$)")


def dotted_names(field: pa.Field) -> list[str]:
    """The dotted names within a struct, or a plain column's own."""
    return (
        [path for part in field.flatten() for path in dotted_names(part)]
        if pa.types.is_struct(field.type)
        else [field.name]
    )


def arrow_table(
    schema: pa.Schema,
    load: Callable[[set[str]], pa.Table],
    wanted: Wanted,
    origin: Origin,
    parts: Sequence[pa.Schema] = (),
) -> RawTable:
    """`load` gives a table with at least the columns of these dotted names. A folder's `parts` have own schemas."""

    def read(positions: Sequence[int]) -> dict[int, pa.ChunkedArray]:
        if not positions:
            return {}
        table = load({stored[index] for index in positions})
        pairs = zip(table.column_names, table.columns, strict=True)
        leaves = [leaf for name, column in pairs for leaf in _leaves(name, column)]
        found = dict(zip(_numbered([name for name, _ in leaves]), leaves, strict=True))
        return {index: found[numbered[index]][1] for index in positions}

    with as_damage(origin.name):
        stored = [path for field in schema for path in dotted_names(field)]
        limits.check_width(len(stored), origin.name)
        header, numbered, columns = list(stored), _numbered(stored), {}
        for index, column in read(
            [index for index, name in enumerate(stored) if wanted.steps_into(name)]
        ).items():
            for name, item in _items(stored[index], column, wanted, origin.name):
                columns[len(header)] = item
                header.append(name)
    named = wanted.named(header, origin.name)
    narrow = dict(one for each in parts or [schema] for field in each for one in _narrow_floats(field))
    names = Names(header)
    for index in named:
        if precision := narrow.get(_LIST_PLACE.sub("", header[index])):
            origin.precisions[names.shown(index)] = np.dtype(precision)
    with as_damage(origin.name):
        columns |= read([index for index in named if index not in columns])
        cells = {index: _cells(columns.pop(index), origin.name) for index in track(named, "Reading columns")}
        with suppress(limits.TooLarge):
            extra = read(wanted.extra(stored, named, len(cells[named[0]])))
            cells |= {index: _cells(column, origin.name) for index, column in extra.items()}
    pa.default_memory_pool().release_unused()
    return typed_table(header, cells, origin)


def _narrow_floats(field: pa.Field) -> Iterator[tuple[str, str]]:
    """The dotted names, without places in lists, that hold floats of under 64 bits, and the type of each."""
    if pa.types.is_struct(field.type):
        for part in field.flatten():
            yield from _narrow_floats(part)
    elif hasattr(field.type, "value_type"):
        yield from _narrow_floats(field.with_type(field.type.value_type))
    elif pa.types.is_floating(field.type) and field.type.bit_width < 64:
        yield _LIST_PLACE.sub("", field.name), f"float{field.type.bit_width}"


def _numbered(names: list[str]) -> list[tuple[str, int]]:
    """Each name, with the number of times that it has come so far."""
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        numbered.append((name, seen[name]))
        seen[name] += 1
    return numbered


def _leaves(name: str, column: pa.ChunkedArray) -> Iterator[_Leaf]:
    if pa.types.is_struct(column.type):
        for field, part in zip(column.type, column.flatten(), strict=True):
            yield from _leaves(f"{name}.{field.name}", part)
    else:
        yield name, column


def _items(name: str, column: pa.ChunkedArray, wanted: Wanted, source: str) -> Iterator[_Leaf]:
    """A column for each place in a list that a pattern reaches into: `probs.0`, `probs.1`."""
    if not isinstance(column.type, pa.ListType | pa.LargeListType | pa.FixedSizeListType) or pa.types.is_map(
        column.type
    ):
        return
    lengths = pc.list_value_length(column).fill_null(0).to_numpy()
    starts, values = np.cumsum(lengths) - lengths, pc.list_flatten(column)
    if str(values.type) == "string_view":  # As Polars writes text, from which pyarrow cannot take.
        values = values.cast("large_string")
    places = wanted.places_in(name, int(lengths.max(initial=0)))
    limits.check_width(len(places), source)
    limits.check_shape(len(lengths), len(places), source)
    for place in places:
        for path, leaf in _leaves(
            f"{name}.{place}", values.take(pa.array(starts + place, mask=lengths <= place))
        ):
            yield path, leaf
            if wanted.steps_into(path):
                yield from _items(path, leaf, wanted, source)


def _cells(column: pa.ChunkedArray, source: str) -> np.ndarray:
    kind = column.type
    if not len(column):
        return np.empty(0)
    if pa.types.is_float32(kind):  # Its shortest decimals, far sooner than NumPy finds them.
        return np.concatenate(
            [column[rows].cast("string").cast("float64").to_numpy() for rows in chunks(len(column))]
        )
    if pa.types.is_floating(kind):
        return column.to_numpy()
    if pa.types.is_integer(kind):
        values = column.to_numpy()  # With nulls these are floats, in which large integers would merge.
        if not column.null_count or not (np.abs(values) >= _EXACT_INTEGERS).any():
            return values
    if getattr(kind, "extension_name", "").startswith("pandas."):
        codes, values = column.to_pandas().factorize()
        return spread(list(values), codes, source)
    if pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType) or pa.types.is_null(kind):
        return spread(column.to_pylist(), np.arange(len(column)), source)
    encoded = column.dictionary_encode().combine_chunks()
    return spread(
        encoded.dictionary.to_pylist(), encoded.indices.cast("int64").fill_null(-1).to_numpy(), source
    )
