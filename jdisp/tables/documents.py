"""Parses JSON, as lines or as one document, and finds the records in it that are the table's rows."""

import itertools
import json
import re
import shlex
from collections import Counter
from collections.abc import Iterator

from jdisp.base.wording import count, listing, quoted, suggestion
from jdisp.tables import limits
from jdisp.tables.logs import read_inspect_log, warn_of_run
from jdisp.tables.names import Names, Wanted, is_position
from jdisp.tables.records import Json, Record, flatten
from jdisp.tables.source import Source
from jdisp.tables.table import Origin

_Placed = tuple[int, Json]  # Under the number by which a user finds it.
_COMMENT = ("#", "//", "```")
_SPACE = re.compile(r"\s*")
_RECORDS_TO_JUDGE = 200
_TOP = "."  # The path of the document itself.


def is_content(line: str) -> bool:
    return not line.isspace() and not line.lstrip().startswith(_COMMENT)


def looks_like_json(start: list[str]) -> bool:
    """Whether a file whose content begins with these two lines holds JSON, and not a header such as `[id],loss`."""
    first, second, *_ = *start, "", ""
    opens = re.match(r"""\s*(\{\s*("|'\w+':|\}|$)|\[\s*(\{|\[|$)|\[[-+.,\de\s]*,[-+.\de\s]+\]\s*$)""", first)
    return bool(opens or re.fullmatch(r'\{\s*"[^"]*"\s*:[^\t]*\}\s*', second))


def find_records(lines: Iterator[str], source: Source, wanted: Wanted, path: str | None) -> Iterator[_Placed]:
    """The lines, the items of an array, or those of the list at `path` or else of the one with the columns."""
    origin = source.origin
    values = _values(lines, source)
    start = list(itertools.islice(values, 2))
    values = itertools.chain(start, values)
    if len(start) == 1 and path is not None:
        warn_of_run(start[0][1], origin, path)
    if path is not None:
        origin.unit = "record"
        return enumerate((item for _, value in values for item in _list_at(value, path, origin)), 1)
    items = _rows_of(start[0][1], wanted, origin) if len(start) == 1 else None
    if items is None:
        return values
    warn_of_run(start[0][1], origin, None)
    origin.unit = "record"
    return enumerate(items, 1)


def inspect_records(source: Source, path: str) -> Iterator[_Placed]:
    """The records at `path` in one of inspect_ai's archives."""
    document, origin = read_inspect_log(source, _DECODER.decode), source.origin
    warn_of_run(document, origin, path)
    origin.unit = "record"
    return enumerate(_list_at(document, path, origin), 1)


def _unique_keys(pairs: list[tuple[str, Json]]) -> Record:
    record = dict(pairs)
    if len(record) < len(pairs):
        raise ValueError(
            f"the key {quoted(Counter(key for key, _ in pairs).most_common(1)[0][0])} is repeated"
        )
    return record


# Numbers stay as they are spelled, so that they take the same path as a CSV file's.
_DECODER = json.JSONDecoder(
    parse_float=str,
    parse_int=str,
    parse_constant=lambda name: None if name == "NaN" else name,
    object_pairs_hook=_unique_keys,
)


def _values(lines: Iterator[str], source: Source) -> Iterator[_Placed]:
    """Each line's value. If the first does not end on its line, the rest of the file is parsed whole."""
    origin, is_first, blanks = source.origin, True, 0
    comments: list[int] = []
    for place, line in enumerate(lines, 1):
        if not line.startswith("{") and not is_content(line):
            limits.check(blanks := blanks + 1, limits.BLANK_ROWS, origin.name, "blank lines", "Remove them.")
            if not line.isspace():
                comments.append(place)
            continue
        if is_first and _goes_on(line, origin):
            limits.check(
                source.size,
                limits.JSON_BYTES,
                origin.name,
                "bytes in one document",
                "Write one record a line.",
            )
            line = "".join(
                itertools.chain([line], iter(lambda: "".join(itertools.islice(lines, 10_000)), ""))
            )
        is_first, blanks = False, 0
        yield from _parse(line, place, origin)
    if comments:
        origin.note(f"Skipped {count(len(comments), 'comment')}, from line {comments[0]} on.")


def _goes_on(line: str, origin: Origin) -> bool:
    _check_values(line, origin)
    try:
        _DECODER.decode(line)
    except (ValueError, RecursionError) as error:
        return isinstance(error, json.JSONDecodeError) and error.pos >= len(line.rstrip())
    return False


def _check_values(text: str, origin: Origin) -> None:
    if len(text) > limits.JSON_VALUES:
        values = sum(map(text.count, ",[{"))
        limits.check(
            values, limits.JSON_VALUES, origin.name, "values in one document", "Write one record a line."
        )


def _parse(text: str, line: int, origin: Origin) -> Iterator[_Placed]:
    """The values in `text`, which begins on `line`."""
    _check_values(text, origin)
    start, end = 0, len(text) - len(text.lstrip())
    while end < len(text):
        line += text.count("\n", start, end)
        start = end
        try:
            value, end = _DECODER.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            reason = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
            if isinstance(error, json.JSONDecodeError):
                last = line + text.count("\n", start, min(error.pos, len(text.rstrip())))
                reason = error.msg.removesuffix(" at") + (f" on line {last}" if last > line else "")
            raise ValueError(
                f"{origin.name}, line {line}: not valid JSON ({reason}). "
                "Write one whole record a line, or one document with a list of records."
            ) from None
        yield line, value
        end = space.end() if (space := _SPACE.match(text, end)) else end


def _rows_of(document: Json, wanted: Wanted, origin: Origin) -> list[Json] | None:
    """The rows in a file's only value, or None if it is itself the only row."""
    if not isinstance(document, dict):
        return document if isinstance(document, list) else None
    top, lists = flatten(document, wanted), _lists(document)
    fits = {path: _fit(items, wanted) for path, items in lists.items()}
    own = _fit([document], wanted)
    best = [path for path, fit in fits.items() if fit == max(fits.values()) and fit >= own]
    if len(best) == 1 and not own:
        origin.note(f"The rows were read from the list {quoted(best[0])}; --records names another.")
        return lists[best[0]]
    if not any(fits.values()) and (rows := _keyed_rows(document, wanted, origin, is_a_row=bool(own))):
        return rows
    if best:
        flags = listing([f"--records={path} ({count(len(lists[path]), 'record')})" for path in best], 6)
        lack = "" if any(fits.values()) else f", and no list in it has the key {quoted(wanted.patterns[0])}"
        raise ValueError(f"{origin.name} is one document{lack}. Say which list holds the rows: {flags}.")
    names = list(top)
    named = {
        names[index]: top[names[index]]
        for pattern in wanted.patterns
        for index in Names(names).matches(pattern)
    }
    columns = [value for value in named.values() if isinstance(value, list)]
    if named and len(columns) == len(named) and len(set(map(len, columns))) == 1:
        origin.note(f"{origin.name} has a list for each column, whose items were read as the rows.")
        return [dict(zip(named, row, strict=True)) for row in zip(*columns, strict=True)]
    if lists:
        origin.note(
            f"{origin.name} was read as one row, which may be only a summary. "
            f"--records would read a list in it: {listing([*map(quoted, lists)], 6)}."
        )
    return None


def _keyed_rows(document: Record, wanted: Wanted, origin: Origin, is_a_row: bool) -> list[Json]:
    """The rows of a document that has an object for each column, keyed by example, as pandas writes by default."""
    objects = dict(_objects(document))
    paths = list(objects)
    names = Names(paths)
    named = (paths[index] for pattern in wanted.patterns for index in names.matches(pattern))
    columns = {
        path: objects[path]
        for path in named
        if path != _TOP and not any(isinstance(value, dict) for value in objects[path].values())
    }
    keys = list(dict.fromkeys(itertools.chain(*columns.values())))
    if len(keys) > 1:
        origin.note(
            f"{origin.name} has an object for each column, whose keys were read as the rows: "
            f"{listing([*map(quoted, keys)], 2)}."
        )
        return [{path: column.get(key) for path, column in columns.items()} for key in keys]
    # An object of records is as often a summary for each task or split, so it is read only on request.
    for path, found in objects.items():
        if not is_a_row and len(records := _keyed_records(found)) > 1 and _fit(records, wanted):
            raise ValueError(
                f"{origin.name} has a record under each of the keys {listing([*map(quoted, found)], 2)}. "
                f"Pass --records={shlex.quote(path)} if each is an example."
            )
    return []


def _objects(record: Record, path: str = _TOP, depth: int = 3) -> Iterator[tuple[str, Record]]:
    """`record` and the objects in its upper levels, by dotted name."""
    yield path, record
    for key, value in record.items():
        if isinstance(value, dict) and depth:
            yield from _objects(value, key if path == _TOP else f"{path}.{key}", depth - 1)


def _keyed_records(found: Record) -> list[Json]:
    """The values of an object if all are records, each with its key in the column `key` unless it has one."""
    records: list[Json] = [
        value | {"key": value.get("key", key)} for key, value in found.items() if isinstance(value, dict)
    ]
    return records if len(records) == len(found) else []


def _lists(document: Record) -> dict[str, list[Json]]:
    """The lists of records that dotted keys reach."""
    found = flatten(document, Wanted([])).items()
    return {
        path: value
        for path, value in found
        if isinstance(value, list) and value and isinstance(value[0], dict)
    }


def _fit(items: list[Json], wanted: Wanted) -> int:
    """How many of the patterns name a key of these records."""
    spaced = items[:: 1 + len(items) // _RECORDS_TO_JUDGE]
    names = Names(list({key for item in spaced if isinstance(item, dict) for key in flatten(item, wanted)}))
    return sum(is_position(pattern) or bool(names.matches(pattern)) for pattern in wanted.patterns)


def _list_at(document: Json, path: str, origin: Origin) -> list[Json]:
    top = (
        {str(place): item for place, item in enumerate(document)} if isinstance(document, list) else document
    )
    found = flatten(top, Wanted([path])) if isinstance(top, dict) else {}
    names = [name for name, value in found.items() if isinstance(value, list)]
    matches = [found[names[index]] for index in Names(names).matches(path)]
    if len(matches) == 1 and isinstance(matches[0], list):
        return matches[0]
    if isinstance(top, dict) and (records := _keyed_records(dict(_objects(top)).get(path, {}))):
        return records
    known = list(_lists(document)) if isinstance(document, dict) else []
    remedy = (
        f"Its lists of records are {listing([*map(quoted, known)])}." if known else "Leave out --records."
    )
    raise ValueError(
        f"--records={path} does not name one list in {origin.name}.{suggestion(path, known[:1000])} {remedy}"
    )
