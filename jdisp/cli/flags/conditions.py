"""Conditions on rows, as --group and --label take them: `black & !male`, `region == north`, `age >= 65`."""

import math
import operator
import re
from dataclasses import dataclass
from decimal import Decimal

from jdisp.cli.flags.values import split_outside_quotes, unquote

ORDERINGS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
GRAMMAR = (
    "A condition joins tests with &. A test is COLUMN or !COLUMN for a 0/1 column, or a comparison by ==, !=, "
    "<, <=, > or >=. Put double quotes round a name or label that holds one of these signs."
)
_COMPARISON = re.compile(r'("[^"]+"|[^"]+?)\s*(==|!=|<=|>=|<|>)\s*(.+)', re.DOTALL)


@dataclass(frozen=True)
class Test:
    """That `column` has the label `value`, or is true if there is no value; or, if `negated`, the opposite.

    With an `ordering`, the column holds numbers, which are compared with the value.
    """

    column: str
    value: str | None = None
    negated: bool = False
    ordering: str | None = None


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
        column, sign, value = comparison.groups()
        if sign not in ORDERINGS:
            return Test(unquote(column), unquote(value), negated=sign == "!=")
        if math.isfinite(threshold(value)):
            return Test(unquote(column), value, ordering=sign)
    negated = text[0] in "!~" and len(text) > 1
    return Test(unquote(text[1:].strip() if negated else text), negated=negated)


def threshold(text: str) -> float:
    """The number in a comparison, or NaN. A percentage is the very float that a table's cell would be."""
    try:
        return float(Decimal(text.removesuffix("%")).scaleb(-2 * text.endswith("%")))
    except (ArithmeticError, ValueError):
        return math.nan
