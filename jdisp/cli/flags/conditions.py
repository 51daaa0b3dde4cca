"""Conditions on rows, as --group and --label take them: `black & !male`, `region == north`."""

import re
from dataclasses import dataclass

from jdisp.cli.flags.values import split_outside_quotes, unquote

_COMPARISON = re.compile(r'("[^"]+"|[^"]+?)\s*(==|!=)\s*(.+)', re.DOTALL)


@dataclass(frozen=True)
class Test:
    """That `column` has the label `value`, or is true if there is no value; or, if `negated`, the opposite."""

    column: str
    value: str | None = None
    negated: bool = False


@dataclass(frozen=True)
class Condition:
    """Tests that must all hold, under the name that results show."""

    name: str
    tests: tuple[Test, ...]


def condition(text: str) -> Condition:
    parts = split_outside_quotes(text, "&")
    return Condition(" & ".join(map(unquote, parts)), tuple(map(_test, parts)))


def _test(text: str) -> Test:
    if comparison := _COMPARISON.fullmatch(text):
        column, operator, value = comparison.groups()
        return Test(unquote(column), unquote(value), negated=operator == "!=")
    negated = text[0] in "!~" and len(text) > 1
    return Test(unquote(text[1:].strip() if negated else text), negated=negated)
