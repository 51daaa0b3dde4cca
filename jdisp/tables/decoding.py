"""Turns bytes into lines of text."""

import codecs
import io
import itertools
import re
from collections.abc import Iterator

from jdisp.tables.names import UNREADABLE
from jdisp.tables.source import Stream, peek
from jdisp.tables.table import Origin

_BATCH_CHARACTERS = 1 << 16
_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY = "[\udc80-\udcff]"  # How "surrogateescape" keeps the bytes that are not UTF-8.
_WORD_WITH_STRAYS = re.compile(f"(?<![^\\W\\d_])[^\\W\\d_]*{_STRAY}(?:[^\\W\\d_]|{_STRAY})*")
_NOT_WESTERN = re.compile(f"{_STRAY}{{3}}|^{_STRAY}{{2}}|[^\\0-\\x7f\udc80-\udcff]")


def read_lines(stream: Stream, encoding: str | None, origin: Origin) -> Iterator[str]:
    """The lines of `stream`, with their line ends."""
    return itertools.chain.from_iterable(_batches(stream, encoding, origin))


def _batches(stream: Stream, encoding: str | None, origin: Origin) -> Iterator[list[str]]:
    known = encoding or _marked_encoding(peek(stream), origin)
    try:
        text = io.TextIOWrapper(stream, known or "utf-8", "strict" if known else "surrogateescape", "")
    except LookupError:
        raise ValueError(f"--encoding={encoding} is not known. Examples: utf-8, cp1252, shift_jis.") from None
    try:
        while lines := text.readlines(_BATCH_CHARACTERS):
            if not all(map(str.isascii, lines)):
                # Joined files have a byte-order mark at the start of each part.
                lines = [line if line.isascii() else _repair(line.lstrip("\ufeff"), origin) for line in lines]
            yield lines
    except UnicodeError as error:
        raise ValueError(f"{origin.name} is not valid {known} ({error}). Give its --encoding.") from None


def _marked_encoding(start: bytes, origin: Origin) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if b"\0" not in start:
        return None
    # Digits and delimiters in UTF-16 leave every second byte zero.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    if even + odd < len(start) / 50 and not re.search(rb"[\x01-\x08\x0e-\x19]", start):
        return None  # A stray zero in some cell.
    raise ValueError(f"{origin.name} does not look like text. If it is, give its --encoding.")


def _repair(line: str, origin: Origin) -> str:
    """Reads what is not UTF-8 as Windows-1252, if it can pass for a Western word.

    Other words are marked unreadable, which is an error only if a result would show them.
    """

    def western(match: re.Match[str]) -> str:
        word = match.group()
        if _NOT_WESTERN.search(word):
            return re.sub(_STRAY, UNREADABLE, word)
        origin.note(f"{origin.name} is not UTF-8 and was read as Windows-1252; --encoding names another.")
        return word.encode("utf-8", "surrogateescape").decode("cp1252", "replace")

    return _WORD_WITH_STRAYS.sub(western, line) if re.search(_STRAY, line) else line
