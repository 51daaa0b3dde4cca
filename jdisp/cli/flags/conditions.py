"""Conditions on rows, as --where, --group and --label take them: `black & !male`, `site in (a, b)`, `age >= 65`."""

import math
import operator
import re
from dataclasses import dataclass
from decimal import Decimal

from jdisp.cli.flags.values import split_outside_quotes, unquote

ORDERINGS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
GRAMMAR = (
    "A condition joins tests with &. A test is COLUMN or !COLUMN for a 0/1 column, a comparison by ==, !=, "
    "<, <=, > or >=, or COLUMN in (a, b) or COLUMN not in (a, b). "
    "Put double quotes round a name or label that holds one of these signs."
)
_COMPARISON = re.compile(r'("[^"]+"|[^"]+?)\s*(==|!=|<=|>=|<|>)\s*(.+)', re.DOTALL)
_MEMBERSHIP = re.compile(r'("[^"]+"|[^"<>=]+?)\s+(not\s+)?in\s*\((.*)\)', re.DOTALL)


@dataclass(frozen=True)
class Test:
    """That `column` has one of the labels `values`, or is true if there are none; or, if `negated`, the opposite.

    With an `ordering`, the column holds numbers, which are compared with the one value.
    """

    column: str
    values: tuple[str, ...] = ()
    negated: bool = False
    ordering: str | None = None


@dataclass(frozen=True)
class Condition:
    """Tests that must all hold, under the name that results show."""

    name: str
    tests: tuple[Test, ...]

    @property
    def bare_column(self) -> str | None:
        """The column's name, if that is all that was written."""
        test, *others = self.tests
        return None if others or test.values or test.negated else test.column


def condition(text: str) -> Condition:
    parts = split_outside_quotes(text, "&")
    return Condition(" & ".join(map(unquote, parts)), tuple(map(_test, parts)))


def _test(text: str) -> Test:
    if membership := _MEMBERSHIP.fullmatch(text):
        column, negation, values = membership.groups()
        return Test(unquote(column), tuple(map(unquote, split_outside_quotes(values, ","))), bool(negation))
    if comparison := _COMPARISON.fullmatch(text):
        column, sign, value = comparison.groups()
        if sign not in ORDERINGS:
            return Test(unquote(column), (unquote(value),), negated=sign == "!=")
        if math.isfinite(threshold(value)):
            return Test(unquote(column), (value,), ordering=sign)
    negated = text[0] in "!~" and len(text) > 1
    return Test(unquote(text[1:].strip() if negated else text), negated=negated)


def threshold(text: str) -> float:
    """The number in a comparison, or NaN. A percentage is the very float that a table's cell would be."""
    try:
        return float(Decimal(text.removesuffix("%")).scaleb(-2 * text.endswith("%")))
    except (ArithmeticError, ValueError):
        return math.nan
