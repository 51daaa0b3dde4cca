"""Reads JSON Lines, or a JSON array of records. Nested keys are joined by dots: `scores.a`."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from jdisp.tables.names import Names, Wanted, fold, is_position
from jdisp.tables.table import TEXT, Origin, Table

_CHUNK = 20_000


def looks_like_json(start: str) -> bool:
    """Whether a file that begins with this line holds JSON, and not a header such as `[id],loss`."""
    return bool(re.match(r'\s*(\{\s*("|\}|$)|\[\s*(\{|$))', start))


def read_records(lines: Iterator[str], is_array: bool, wanted: Wanted, origin: Origin) -> Table:
    """The named keys of every record. A key that a record lacks is a missing value."""
    header: dict[str, int] = {}
    kept: dict[str, list[np.ndarray]] = {}
    places: list[int] = []
    chunk: list[dict[str, str]] = []

    def store() -> None:
        for key, parts in kept.items():
            if not parts:  # The key may be new, and so absent from all earlier records.
                parts.append(np.full(len(places) - len(chunk), "", TEXT))
            parts.append(np.array([record.get(key, "") for record in chunk], TEXT))
        chunk.clear()

    for place, value in _array_items(lines, origin) if is_array else _line_items(lines, origin):
        if not isinstance(value, dict):
            raise ValueError(
                f'{origin.name}, {origin.unit} {place}: expected a record, like {{"loss": 0.1}}.'
            )
        record = dict(_flatten(value))
        for key in record:
            if key not in header:
                header[key] = len(header)
                if (wanted.also and wanted.also(key)) or any(
                    is_position(pattern) or Names([key]).matches(pattern) for pattern in wanted.patterns
                ):
                    kept[key] = []
        places.append(place)
        chunk.append({key: record[key] for key in kept if key in record})
        if len(chunk) == _CHUNK:
            store()
    store()
    if not header:
        raise ValueError(f"{origin.name} is empty.")
    names = list(header)
    if len(places) == 1 and len(names) > 2 and all(re.search(r"\.\d+$", name) for name in names):
        raise ValueError(
            f"{origin.name} holds one object for each column, not a record for each row. "
            "From pandas, save it with to_json(orient='records', lines=True)."
        )
    found = wanted.named(names, origin.name)
    for index in found:
        if twins := [key for key in kept if fold(key) == fold(names[index]) and key != names[index]]:
            origin.note(f"The key {twins[0]!r} was not read as {names[index]!r}.")
    return Table(
        names,
        {index: np.concatenate(kept[names[index]]) for index in found + wanted.extra(names, found)},
        np.array(places),
        origin,
    )


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        keys = [key for key, _ in pairs]
        raise ValueError(f"the key {max(keys, key=keys.count)!r} is repeated")
    return record


# Numbers stay as they are spelled, so that they take the same path as a CSV file's.
_DECODER = json.JSONDecoder(
    parse_float=str,
    parse_int=str,
    parse_constant=lambda name: None if name == "NaN" else name,
    object_pairs_hook=_unique_keys,
)


def _decode(text: str, where: str) -> Any:
    try:
        return _DECODER.decode(text)
    except (ValueError, RecursionError) as error:
        reason = error.msg if isinstance(error, json.JSONDecodeError) else error
        raise ValueError(
            f"{where}: not valid JSON ({reason}). Write one whole record a line, or one array of records."
        ) from None


def _line_items(lines: Iterator[str], origin: Origin) -> Iterator[tuple[int, Any]]:
    for place, line in enumerate(lines, 1):
        if line.strip():
            yield place, _decode(line, f"{origin.name}, line {place}")


def _array_items(lines: Iterator[str], origin: Origin) -> Iterator[tuple[int, Any]]:
    origin.unit = "record"
    return enumerate(_decode("".join(lines), origin.name), 1)


def _flatten(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield (
                prefix + key,
                value if isinstance(value, str) else "" if value is None else json.dumps(value),
            )
