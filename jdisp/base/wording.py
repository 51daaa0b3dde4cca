"""Small pieces of English that messages share."""

import difflib
from collections.abc import Iterable, Sequence


def count(number: int, noun: str) -> str:
    """'1 row', '2,000 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(items: Sequence[object], most: int = 10) -> str:
    """'a, b and c', cut short after `most` items."""
    shown = [str(item) for item in items[:most]]
    if len(items) > most:
        shown.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def quoted(text: str, most: int = 60) -> str:
    """A user's text in quotes, cut short if it is long."""
    return repr(text if len(text) <= most else text[: most - 3] + "...")


def suggestion(word: object, known: Iterable[object], or_list: bool = False) -> str:
    """' Did you mean ...?' for the known word nearest to `word`. If none is near: nothing, `or_list` some."""
    folded = {str(name).casefold(): str(name) for name in known}
    if nearest := difflib.get_close_matches(str(word).casefold(), folded, n=1):
        return f" Did you mean {quoted(folded[nearest[0]])}?"
    return f" Choose from {listing([*map(quoted, folded.values())], 12)}." if or_list else ""


class Caution(str):
    """A note that puts the result in doubt, so that every output shows it before the verdict."""


class Note(str):
    """A remark on a result. As text it advises a Python user; `in_command` gives the same advice in flags."""

    in_command: str

    @classmethod
    def of(cls, fact: str, *, python: str, command: str) -> "Note":
        note = cls(f"{fact} {python}")
        note.in_command = f"{fact} {command}"
        return note
