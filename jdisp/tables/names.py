"""Finds columns by name, by glob (`model_*`) or by position (`#3`)."""

import fnmatch
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence

from jdisp.base.similar import fold, tidy
from jdisp.base.wording import listing, quoted, suggestion
from jdisp.tables import limits

_EXTRA_COLUMNS, _EXTRA_CELLS = 16, 5_000_000
_NAMES_TO_SUGGEST = 20_000
UNREADABLE = "\ufffd"  # Stands for bytes in an unknown encoding.
_POSITION = re.compile(r"#([0-9]{1,9})")
_SAVED_INDEX = re.compile(r"|Unnamed: \d+|__index_level_\d+__")


class NoSuchColumn(ValueError):
    def __init__(self, source: str, pattern: str, header: Sequence[str]) -> None:
        super().__init__(f"{source} has no column {quoted(pattern)}.{_what_there_is(pattern, header)}")
        self.pattern = pattern


def _squeeze(text: str) -> str:
    return fold(text).replace(" ", "").replace("_", "").replace("-", "")


def _glob(pattern: str) -> re.Pattern[str]:
    return re.compile(fnmatch.translate(fold(pattern)))


def is_glob(pattern: str) -> bool:
    return any(character in pattern for character in "*?[")


def is_position(pattern: str) -> bool:
    return bool(_POSITION.fullmatch(pattern))


class Names:
    """A header, indexed so that finding a name takes no longer in a wide table."""

    def __init__(self, header: Sequence[str]) -> None:
        self._header = header
        self._indexes: dict[Callable[[str], str], dict[str, list[int]]] = {}

    def matches(self, pattern: str) -> list[int]:
        """The positions that `pattern` names: as written if possible, else loosely, else as a glob."""
        for spelling in (tidy, fold, _squeeze):
            if (wanted := spelling(pattern)) and (found := self._index(spelling).get(wanted)):
                return found
        if not is_glob(pattern):
            return []
        fits, is_named = _glob(pattern).match, any(self._header)
        # A glob passes over the row numbers that R and pandas save.
        return sorted(
            index
            for name, indexes in self._index(fold).items()
            if fits(name)
            for index in indexes
            if not (is_named and _SAVED_INDEX.fullmatch(tidy(self._header[index])))
        )

    def has(self, pattern: str) -> bool:
        return bool(self.matches(pattern)) or (
            is_position(pattern) and 0 < int(pattern[1:]) <= len(self._header)
        )

    def shown(self, index: int) -> str:
        """A column's name in results: its position stands in for a name that is absent or repeated."""
        name = tidy(self._header[index])
        return name if name and len(self._index(tidy)[name]) == 1 else f"{name} #{index + 1}".strip()

    def find(self, pattern: str, source: str) -> list[int]:
        """The positions that a name, a glob or a position picks out; an error if that is none, or in doubt."""
        found = self.matches(pattern)
        if not self.has(pattern):
            raise NoSuchColumn(source, pattern, self._header)
        if not found:
            return [int(pattern[1:]) - 1]
        positions: dict[str, list[str]] = {}
        for index in found:
            name = tidy(self._header[index]) if is_glob(pattern) else pattern
            positions.setdefault(name, []).append(f"#{index + 1}")
        for name, repeats in positions.items():
            if name and len(repeats) > 1:
                raise ValueError(
                    f"{source} has {len(repeats)} columns named {quoted(name)}: {listing(repeats)}. "
                    f"Name the one you mean by its position, as in --loss='{repeats[0]}'."
                )
        return found

    def _index(self, spelling: Callable[[str], str]) -> dict[str, list[int]]:
        if spelling not in self._indexes:
            index = self._indexes[spelling] = {}
            for position, name in enumerate(self._header):
                index.setdefault(spelling(name), []).append(position)
        return self._indexes[spelling]


class Wanted:
    """The columns to keep: those that `patterns` name, and the first few others whose name `also` accepts.

    The patterns that are `optional` need not name any.
    """

    def __init__(
        self,
        patterns: Sequence[str],
        also: Callable[[str], bool] | None = None,
        optional: Collection[str] = (),
    ) -> None:
        self.patterns, self.also, self._optional = patterns, also, optional
        self.last_position = max(
            (int(pattern[1:]) for pattern in patterns if is_position(pattern)), default=0
        )
        self._names = set(map(_squeeze, patterns))
        self._globs = [_glob(pattern) for pattern in patterns if is_glob(pattern)]
        self._steps: dict[str, set[str]] = {}
        for parts in (_squeeze(pattern).split(".") for pattern in patterns):
            for end in range(1, len(parts)):
                self._steps.setdefault(".".join(parts[:end]), set()).add(parts[end])
        self._paths = [(_glob(path), steps) for path, steps in self._steps.items() if is_glob(path)]

    def named(self, header: Sequence[str], source: str) -> list[int]:
        """The positions that the patterns name, in the order asked, each once."""
        names = Names(header)
        asked = [one for one in self.patterns if one not in self._optional or names.has(one)]
        return _counted({pattern: names.find(pattern, source) for pattern in asked or self.patterns}, source)

    def check_count(self, header: Sequence[str], source: str) -> None:
        """Refuses too many columns, from a header that may not be whole yet."""
        names = Names(header)
        _counted({pattern: names.matches(pattern) for pattern in self.patterns}, source)

    def may_name(self, name: str) -> bool:
        """Whether a pattern picks out `name`, unless the header has a closer match."""
        return _squeeze(name) in self._names or any(glob.match(fold(name)) for glob in self._globs)

    def steps_into(self, name: str) -> set[str]:
        """What follows `name` and a dot in the patterns: {"0"} for `answer`, if one is `answer.0.text`."""
        if not self._steps:
            return set()
        path = _squeeze(name)
        return self._steps.get(path, set()).union(*(steps for glob, steps in self._paths if glob.match(path)))

    def places_in(self, name: str, length: int) -> Sequence[int]:
        """The places in the list `name` that the patterns may mean."""
        steps = self.steps_into(name)
        if any(map(is_glob, steps)):
            return range(length)
        # The first item stands in for a place that is not there, to show in the error how items are named.
        return (
            sorted({int(step) for step in steps if step.isdecimal() and int(step) < length})
            or range(length)[:1]
        )

    def extra(self, header: Sequence[str], named: Sequence[int], rows: int = 1) -> list[int]:
        """The positions that `also` adds to `named`."""
        taken = set(named)
        found = [index for index, name in enumerate(header) if self.also and self.also(tidy(name))]
        return [index for index in found if index not in taken][: room_for_extras(rows, len(named))]


def room_for_extras(rows: int, named: int) -> int:
    """How many columns that nobody named are cheap to keep, and break no limit."""
    cells = min(_EXTRA_CELLS, limits.CELLS - rows * named)
    return max(0, min(_EXTRA_COLUMNS, cells // max(1, rows)))


def _counted(found: dict[str, list[int]], source: str) -> list[int]:
    uses = Counter(index for indexes in found.values() for index in indexes)
    for pattern, indexes in found.items():
        own = sum(uses[index] == 1 for index in indexes)
        limits.check(own, limits.GLOB_COLUMNS, source, f"columns that match {quoted(pattern)}", "Narrow it.")
    limits.check(len(uses), limits.KEPT_COLUMNS, source, "columns that the flags name", "Name fewer.")
    return list(uses)


def _what_there_is(pattern: str, header: Sequence[str]) -> str:
    if not header:
        return " It has no columns at all."
    if not any(header):
        return (
            f" It has no header, so name a column by its position, '#1' to '#{len(header)}'."
            " If one of its lines does name the columns, give that line's number as --header."
        )
    names = [tidy(name) or f"#{index + 1}" for index, name in enumerate(header)]
    text = f"{suggestion(pattern, names[:_NAMES_TO_SUGGEST])} Its columns are {listing([*map(quoted, names)], 25)}."
    if not pattern.isascii() and not "".join(names).isascii():
        text += " If these names look garbled, give the file's --encoding."
    return text
