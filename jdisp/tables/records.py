"""Collects the named keys of JSON records. Nested keys and the items of lists are joined by dots: `scores.a.0`."""

import json
from collections.abc import Iterator
from typing import TypeAlias

from jdisp.base.wording import quoted
from jdisp.runtime.progress import track
from jdisp.tables import limits
from jdisp.tables.cells import CHUNK_CELLS, TextCells
from jdisp.tables.names import Wanted, fold, room_for_extras, tidy
from jdisp.tables.table import Origin, RawTable

Json: TypeAlias = "str | bool | list[Json] | dict[str, Json] | None"  # Numbers stay text.
Record: TypeAlias = "dict[str, Json]"

_TWICE: Record = {}  # Stands for a dotted name that one record spells in two ways.
_LONGEST_PATH = 500  # Deeper than this, an object is one cell.


def flatten(record: Record, wanted: Wanted, items: set[str] | None = None) -> Record:
    """The record's values by dotted name. The lists that a pattern reaches into add their `items`."""
    flat: Record = {}

    def add(prefix: str, fields: Record, is_item: bool) -> None:
        for key, value in fields.items():
            name = prefix + key
            if isinstance(value, dict) and len(name) < _LONGEST_PATH:
                add(name + ".", value, is_item)
                continue
            flat[name] = _TWICE if name in flat else value
            if is_item and items is not None:
                items.add(name)
            if isinstance(value, list) and len(name) < _LONGEST_PATH and wanted.steps_into(name):
                for label, item in _labelled(value, name, wanted):
                    add(name + ".", {label: item}, True)

    add("", record, False)
    return flat


def _labelled(items: list[Json], name: str, wanted: Wanted) -> list[tuple[str, Json]]:
    """Items by their `name`, as HELM's statistics have one, unless they are asked for by place."""
    steps = wanted.steps_into(name)
    names = [_name_of(item) for item in items] if not all(map(str.isdecimal, steps)) else []
    if not (names and all(names)):
        return [(str(place), items[place]) for place in wanted.places_in(name, len(items))]
    places = {int(step) for step in steps if step.isdecimal() and int(step) < len(items)}
    return [*zip(names, items, strict=True), *((str(place), items[place]) for place in places)]


def _name_of(item: Json) -> str:
    name = item.get("name") if isinstance(item, dict) else None
    name = name.get("name") if isinstance(name, dict) else name
    return name if isinstance(name, str) else ""


def collect_records(
    records: Iterator[tuple[int, Json]], length: int, wanted: Wanted, origin: Origin
) -> RawTable:
    """The table in about `length` records, if that is known. A key that a record lacks is a missing value."""
    keys, cells = _Keys(wanted, length, origin.name), TextCells(origin.name)

    def read_chunk() -> bool:
        places, rows, size = [], [], 0
        for place, value in records:
            if not isinstance(value, dict):
                raise ValueError(
                    f'{origin.name}, {origin.unit} {place}: expected a record, like {{"loss": 0.1}}.'
                )
            record = flatten(value, wanted, keys.items)
            if not record.keys() <= keys.seen.keys():
                keys.add(record)
                limits.check_shape(length, len(keys.kept) - keys.extras, origin.name)
            row = [
                cell if isinstance(cell := record.get(key, ""), str) else text(cell, key, place)
                for key in keys.kept
            ]
            places.append(place)
            rows.append(row)
            if (size := size + len(row) + 5) >= CHUNK_CELLS:
                break
        if places:
            width = len(keys.kept)
            cells.add(places, [cell for row in rows for cell in row + [""] * (width - len(row))])
        return bool(places)

    def text(value: Json, key: str, place: int) -> str:
        if value is _TWICE and wanted.may_name(key):
            raise ValueError(
                f"{origin.name}, {origin.unit} {place}: two values go by the name {quoted(key)}, as when a key with "
                "a dot stands beside a nested one. Rename one of them, or name a list's item by its place."
            )
        if isinstance(value, bool):
            return "true" if value else "false"
        return "" if value is None or value is _TWICE else json.dumps(value)

    for _ in track(iter(read_chunk, False), "Reading"):
        pass
    if not keys.seen:
        raise ValueError(f"{origin.name} is empty.")
    header = sorted(keys.seen, key=keys.seen.__getitem__)  # So that items move no other key's position.
    named = wanted.named(header, origin.name)
    spellings: dict[str, list[str]] = {}
    for key in keys.kept:
        spellings.setdefault(fold(key), []).append(key)
    for name in (header[index] for index in named):
        if twins := [key for key in spellings[fold(name)] if key != name]:
            origin.note(f"The key {twins[0]!r} was not read as {name!r}.")
    lines, columns = cells.finish()
    by_key = dict(zip(keys.kept, columns, strict=True))
    kept = [index for index in named + wanted.extra(header, named) if header[index] in by_key]
    return RawTable(header, {index: by_key[header[index]] for index in kept}, lines, origin)


class _Keys:
    """The keys seen so far, and those of them that may turn out to be wanted."""

    def __init__(self, wanted: Wanted, length: int, source: str) -> None:
        self.seen: dict[str, bool] = {}  # Whether each is a list's item.
        self.items: set[str] = set()
        self.kept: list[str] = []
        self._wanted, self._source = wanted, source
        self._room = room_for_extras(length, len(wanted.patterns))
        self._position = self.extras = 0

    def add(self, record: Record) -> None:
        wanted, before = self._wanted, len(self.kept)
        new = [key for key in record if key not in self.seen]
        limits.check_width(len(self.seen) + len(new), self._source)
        for key in new:
            self.seen[key] = key in self.items
            self._position += not self.seen[key]
            if wanted.may_name(key) or wanted.last_position >= self._position:
                self.kept.append(key)
            elif wanted.also and self.extras < self._room and wanted.also(tidy(key)):
                self.extras += 1
                self.kept.append(key)
        if any(before <= limit < len(self.kept) for limit in (limits.GLOB_COLUMNS, limits.KEPT_COLUMNS)):
            wanted.check_count(self.kept, self._source)
