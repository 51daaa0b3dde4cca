"""Parsers of the options' values, which come as text or as Python's own. Each says what it expected."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from jdisp.base.wording import suggestion
from jdisp.tables.loading.conditions import Condition, condition, split_names

_MOST_STEPS = 10_000
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}


def text(value: object) -> str:
    """A whole number is spelled out, since it may name a data frame's column, or a candidate."""
    if isinstance(value, bool) or not isinstance(value, str | numbers.Integral) or value == "":
        raise ValueError("expected text, such as a column's name")
    return str(value)


def switch(value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError("expected True or False")
    return bool(value)


def choice(*choices: str) -> Callable[[object], str]:
    def parse(value: object) -> str:
        if (chosen := str(value).lower().replace("-", "_")) not in choices:
            raise ValueError(f"expected one of {', '.join(choices)}.{suggestion(value, choices)}")
        return chosen

    return parse


def number(kind: type, wanted: str, is_valid: Callable[[float], bool]) -> Callable[[object], float]:
    def parse(value: object) -> float:
        try:
            if is_valid(found := kind(value)):
                return found
        except (TypeError, ValueError):
            pass
        raise ValueError(f"expected {wanted}")

    return parse


positive = number(float, "a positive number", lambda value: 0 < value < math.inf)
finite = number(float, "a finite number", math.isfinite)


def names(value: object) -> tuple[str, ...]:
    """Text is split at its commas, and the items of a list are not."""
    return tuple(split_names(value) if isinstance(value, str) else map(text, _items(value)))


def kinds_by_name(value: object) -> dict[str, str]:
    if not isinstance(value, Mapping):
        return dict.fromkeys(names(value), "labels")
    return {
        text(name): choice("labels", "numbers", "by_candidate", "as_found")(kind)
        for name, kind in value.items()
    }


def one_condition(value: object) -> Condition:
    return condition(text(value))


def conditions(value: object) -> tuple[Condition, ...]:
    if isinstance(value, Mapping):
        return tuple(replace(one_condition(one), name=text(name)) for name, one in value.items())
    return tuple(map(one_condition, _items(value)))


def support(value: Any) -> tuple[float, float] | str:
    if isinstance(value, str) and value.lower() == "binary":
        return "binary"
    try:
        low, high = map(float, value.strip("()[]").split(",") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        raise ValueError("expected the least and the largest possible loss, as in 0,1 or 0,inf") from None
    if not low < high:
        raise ValueError("the first end must be less than the second")
    return low, high


def thresholds(value: object) -> tuple[float, ...]:
    """Each is the number that its candidate's name shows, so 0.1 * 3 is 0.3. Text may hold ranges."""
    parts = value.split(",") if isinstance(value, str) else _items(value)
    try:
        given = [one for part in parts for one in (_range(part) if ":" in str(part) else [part])]
        found = tuple(float(one if isinstance(one, str) else f"{float(str(one)):.15g}") for one in given)
    except (ValueError, ArithmeticError):
        raise ValueError(
            f"expected numbers, as in 0.3,0.5,0.7; or FIRST:LAST:STEP, as in 0.2:0.8:0.05, with up to {_MOST_STEPS:,} "
            "steps that lead from the first to the last"
        ) from None
    if not found or not all(map(math.isfinite, found)) or len(set(found)) < len(found):
        raise ValueError("the thresholds must be finite and different")
    return found


def _range(text: object) -> list[str]:
    """In decimal arithmetic, so that the last is reached if the steps lead to it, and is never passed."""
    first, last, step = map(Decimal, str(text).split(":"))
    if not 0 <= (steps := (last - first) / step) <= _MOST_STEPS:
        raise ValueError
    return [str(first + index * step) for index in range(int(steps) + 1)]


def delimiter(value: object) -> str:
    character = _DELIMITERS.get(str(value).lower(), str(value))
    if len(character) != 1 or character in '"\r\n':
        raise ValueError("expected one character, or comma, semicolon, tab, space or pipe")
    return character


def decimal(value: object) -> str:
    if (mark := {"point": ".", "comma": ","}.get(str(value).lower(), str(value))) not in (".", ","):
        raise ValueError("expected point or comma")
    return mark


def header(value: object) -> int:
    """0 stands for no header. To a user of pandas the number 0 means the first line, so that is refused."""
    if (line := str(value).lower()) != "none" and (not line.isdecimal() or value == 0):
        raise ValueError("expected the number of the header's line, counted from 1, or none")
    return 0 if line == "none" else int(line)


def _items(value: object) -> list[object]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
