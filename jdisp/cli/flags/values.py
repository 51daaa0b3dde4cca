"""Parsers for the flags' values. Each says what it expected."""

import math
import re
from collections.abc import Callable

from absl import flags

from jdisp.base.wording import suggestion

OUTSIDE_QUOTES = '(?=(?:[^"]*"[^"]*")*[^"]*$)'
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}


class Value(flags.ArgumentParser):
    """Parses a flag with a function, and names its value for the help."""

    def __init__(self, placeholder: str, convert: Callable[[str], object] = str) -> None:
        self.placeholder, self._convert = placeholder, convert

    def parse(self, argument: str) -> object:
        if not argument or argument.startswith("--"):  # The next flag, taken for a value that was left out.
            raise ValueError(f"expected {self.placeholder}")
        return self._convert(argument)


def choice(*choices: str) -> Value:
    def convert(text: str) -> str:
        if (chosen := text.lower().replace("-", "_")) not in choices:
            raise ValueError(f"expected one of {', '.join(choices)}.{suggestion(text, choices)}")
        return chosen

    return Value("|".join(choices), convert)


def number(placeholder: str, kind: type, wanted: str, is_valid: Callable[[float], bool]) -> Value:
    def convert(text: str) -> float:
        try:
            if is_valid(value := kind(text)):
                return value
        except ValueError:
            pass
        raise ValueError(f"expected {wanted}")

    return Value(placeholder, convert)


def support(text: str) -> tuple[float, float] | str:
    if text.lower() == "binary":
        return "binary"
    try:
        low, high = map(float, text.strip("()[]").split(","))
    except ValueError:
        raise ValueError("expected the least and the largest possible loss, as in 0,1 or 0,inf") from None
    if not low < high:
        raise ValueError("the first end must be less than the second")
    return low, high


def thresholds(text: str) -> list[float]:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError("expected numbers, as in 0.3,0.5,0.7") from None
    if not all(map(math.isfinite, values)) or len(set(values)) < len(values):
        raise ValueError("the thresholds must be finite and different")
    return values


def delimiter(text: str) -> str:
    character = _DELIMITERS.get(text.lower(), text)
    if len(character) != 1 or character in '"\r\n':
        raise ValueError("expected one character, or comma, semicolon, tab, space or pipe")
    return character


def decimal(text: str) -> str:
    if (mark := {"point": ".", "comma": ","}.get(text.lower(), text)) not in (".", ","):
        raise ValueError("expected point or comma")
    return mark


def header(text: str) -> int:
    if text.lower() != "none" and not text.isdecimal():
        raise ValueError("expected the number of the header's line, or none")
    return 0 if text.lower() == "none" else int(text)


def split_outside_quotes(text: str, separator: str) -> list[str]:
    """The parts of `text`, in which double quotes protect a separator."""
    parts = [part.strip() for part in re.split(separator + OUTSIDE_QUOTES, text)]
    if not all(parts):
        raise ValueError(f"a name is missing beside {separator!r}")
    return parts


def unquote(name: str) -> str:
    return name[1:-1] if re.fullmatch('"(?:[^"]|"")+"', name) else name


def columns(text: str) -> list[str]:
    """Names, or conditions, in which the commas of `in (a, b)` separate nothing."""
    names: list[str] = []
    for part in split_outside_quotes(text, ","):
        is_open = names and re.search(r"\sin\s*\([^)]*$", names[-1])
        names.append(f"{names.pop()}, {part}" if is_open else part)
    return list(map(unquote, names))
