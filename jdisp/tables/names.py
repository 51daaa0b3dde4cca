"""Finds columns by name, by glob (`model_*`) or by position (`#3`)."""

import fnmatch
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from jdisp.base.wording import listing, quoted, suggestion
from jdisp.tables import limits

EXTRA_COLUMNS = 3
UNREADABLE = "\ufffd"  # Stands for bytes in an unknown encoding.
_POSITION = re.compile(r"#([0-9]{1,9})")
_SAVED_INDEX = re.compile(r"|Unnamed: \d+|__index_level_\d+__")
_ZERO_WIDTH = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))


class NoSuchColumn(ValueError):
    def __init__(self, source: str, pattern: str, header: Sequence[str]) -> None:
        super().__init__(f"{source} has no column {quoted(pattern)}.{_what_there_is(pattern, header)}")
        self.pattern = pattern


def tidy(text: str) -> str:
    """`text` in composed form, without stray or invisible spaces."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_ZERO_WIDTH).split())


def fold(text: str) -> str:
    """What is left of `text` when case, spacing and the width of letters are ignored."""
    return unicodedata.normalize("NFKC", tidy(text)).casefold()


def _squeeze(text: str) -> str:
    return re.sub(r"[ _-]", "", fold(text))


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
        fits, is_named = re.compile(fnmatch.translate(fold(pattern))).match, any(self._header)
        # A glob passes over the row numbers that R and pandas save.
        return sorted(
            index
            for name, indexes in self._index(fold).items()
            if fits(name)
            for index in indexes
            if not (is_named and _SAVED_INDEX.fullmatch(tidy(self._header[index])))
        )

    def shown(self, index: int) -> str:
        """A column's name in results: its position stands in for a name that is absent or repeated."""
        name = tidy(self._header[index])
        return name if name and len(self._index(tidy)[name]) == 1 else f"{name} #{index + 1}".strip()

    def find(self, pattern: str, source: str) -> list[int]:
        """The positions that a name, a glob or a position picks out; an error if that is none, or in doubt."""
        found = self.matches(pattern)
        if not found and is_position(pattern) and 1 <= int(pattern[1:]) <= len(self._header):
            return [int(pattern[1:]) - 1]
        if not found:
            raise NoSuchColumn(source, pattern, self._header)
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


@dataclass(frozen=True)
class Wanted:
    """The columns to keep: those that `patterns` name, and the first few others whose name `also` accepts."""

    patterns: Sequence[str]
    also: Callable[[str], bool] | None = None

    def named(self, header: Sequence[str], source: str) -> list[int]:
        """The positions that the patterns name, in the order asked, each once."""
        names = Names(header)
        found = {pattern: names.find(pattern, source) for pattern in self.patterns}
        uses = Counter(index for indexes in found.values() for index in indexes)
        for pattern, indexes in found.items():
            if (own := sum(uses[index] == 1 for index in indexes)) > limits.GLOB_COLUMNS:
                raise ValueError(
                    f"{quoted(pattern)} matches {own:,} columns of {source}; "
                    f"the limit is {limits.GLOB_COLUMNS:,}. Narrow it."
                )
        if len(uses) > limits.KEPT_COLUMNS:
            raise ValueError(
                f"The flags name {len(uses):,} columns of {source}; the limit is {limits.KEPT_COLUMNS:,}."
            )
        return list(uses)

    def extra(self, header: Sequence[str], named: Sequence[int]) -> list[int]:
        """The positions that `also` adds to `named`."""
        taken = set(named)
        found = [index for index, name in enumerate(header) if self.also and self.also(tidy(name))]
        return [index for index in found if index not in taken][:EXTRA_COLUMNS]


def _what_there_is(pattern: str, header: Sequence[str]) -> str:
    if not any(header):
        return (
            f" It has no header, so name a column by its position, '#1' to '#{len(header)}'."
            " If one of its lines does name the columns, give that line's number as --header."
        )
    names = [tidy(name) or f"#{index + 1}" for index, name in enumerate(header)]
    text = f"{suggestion(pattern, names)} Its columns are {listing([quoted(name) for name in names], 25)}."
    if not pattern.isascii() and not "".join(names).isascii():
        text += " If these names look garbled, give the file's --encoding."
    return text
