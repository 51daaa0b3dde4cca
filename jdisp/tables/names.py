"""Finds columns by name, by glob (`model_*`) or by position (`#3`)."""

import fnmatch
import re
import unicodedata
from collections.abc import Sequence

from jdisp.base.wording import listing, quoted, suggestion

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


def matches(pattern: str, header: Sequence[str]) -> list[int]:
    """The positions that `pattern` names: as written if possible, else loosely, else as a glob."""
    for spelling in (tidy, fold, lambda text: re.sub(r"[ _-]", "", fold(text))):
        wanted = spelling(pattern)
        if found := [index for index, name in enumerate(header) if wanted and spelling(name) == wanted]:
            return found
    if not is_glob(pattern):
        return []
    # A glob passes over the row numbers that R and pandas save.
    return [
        index
        for index, name in enumerate(header)
        if fnmatch.fnmatchcase(fold(name), fold(pattern))
        and (not _SAVED_INDEX.fullmatch(tidy(name)) or not any(header))
    ]


def is_glob(pattern: str) -> bool:
    return any(character in pattern for character in "*?[")


def is_position(pattern: str) -> bool:
    return bool(_POSITION.fullmatch(pattern))


def shown_name(header: Sequence[str], index: int) -> str:
    """A column's name in results: its position stands in for a name that is absent or repeated."""
    name = tidy(header[index])
    if name and sum(tidy(other) == name for other in header) == 1:
        return name
    return f"{name} #{index + 1}".strip()


def find_columns(patterns: Sequence[str], header: Sequence[str], source: str) -> list[int]:
    """The positions of all columns that `patterns` name, in the order asked, each once."""
    return list(dict.fromkeys(index for pattern in patterns for index in _find(pattern, header, source)))


def _find(pattern: str, header: Sequence[str], source: str) -> list[int]:
    found = matches(pattern, header)
    if not found and is_position(pattern) and 1 <= int(pattern[1:]) <= len(header):
        return [int(pattern[1:]) - 1]
    if not found:
        raise NoSuchColumn(source, pattern, header)
    positions: dict[str, list[str]] = {}
    for index in found:
        positions.setdefault(tidy(header[index]) if is_glob(pattern) else pattern, []).append(f"#{index + 1}")
    for name, repeats in positions.items():
        if name and len(repeats) > 1:
            raise ValueError(
                f"{source} has {len(repeats)} columns named {quoted(name)}: {listing(repeats)}. "
                f"Name the one you mean by its position, as in --loss='{repeats[0]}'."
            )
    return found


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
