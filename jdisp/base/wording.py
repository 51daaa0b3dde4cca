"""Small pieces of English that messages share."""

import difflib
import re
import reprlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

SWITCHES = {"logits", "drop_missing", "na_is_class", "clusters_span_groups"}
# A user's text in quotes is matched first, so that it stays as it is.
_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_FLAG = re.compile(
    rf"(?<!\w){_QUOTED}(?!\w)|(?<![^\s(])--([a-z_]+)(?:=({_QUOTED}+|\S+?(?=[.,;:)]*(?:\s|$))))?( (?=--))?"
)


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


class Note(str):
    """A remark or an error's message. As text it advises a Python user; `in_command` gives the same in flags."""

    in_command: str

    @classmethod
    def of(cls, fact: str, *, python: str, command: str) -> "Note":
        note = cls(f"{fact} {python}")
        note.in_command = f"{fact} {command}"
        return note

    @classmethod
    def of_option(cls, name: str, value: object, problem: str) -> "Note":
        """What is wrong with the value that was given for an option."""
        note = cls(f"{name}={reprlib.repr(value)}: {problem}")
        note.in_command = f"--{name}={listing(value) if isinstance(value, list) else value}: {problem}"
        return note


class Caution(Note):
    """A note that puts the result in doubt, so that every output shows it before the verdict."""


def advice(text: str) -> Note:
    """A message that is written once, with options spelled as flags, for both Python and the command.

    >>> note = advice("Pass --drop_missing, or --loss=x --support=0,1.")
    >>> note, in_command(note)
    ("Pass drop_missing=True, or loss='x', support=(0, 1).", 'Pass --drop_missing, or --loss=x --support=0,1.')
    """
    if isinstance(text, Note) and hasattr(text, "in_command"):
        return text
    note = (Caution if isinstance(text, Caution) else Note)(_FLAG.sub(_as_keyword, text))
    note.in_command = text
    return note


def in_command(text: str) -> str:
    """A message as the command words it."""
    return getattr(text, "in_command", text)


@contextmanager
def advising() -> Iterator[None]:
    """Makes `advice` of the message of any ValueError."""
    try:
        yield
    except ValueError as error:
        if len(error.args) == 1 and isinstance(error.args[0], str):
            error.args = (advice(error.args[0]),)
        raise


def _as_keyword(flag: re.Match[str]) -> str:
    name, value, has_next = flag.groups()
    if name is None:
        return flag[0]
    if value is None:
        value = "True" if name in SWITCHES else ""
    elif name == "support" and "," in value:
        value = f"({value.replace(',', ', ')})"
    elif not re.fullmatch(rf"[A-Z]+|-?\d[\d.e+-]*|{_QUOTED}", value):
        value = repr(value.replace("""'"'"'""", "'")[1:-1] if value.startswith("'") else value)
    return f"{name}={value}{', ' * bool(has_next)}"
