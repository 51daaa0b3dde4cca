"""Conditions on rows: `black & !male`, `site in (a, b)`, `age >= 65 and day < 2024-07-01`, `error is missing`."""

import itertools
import math
import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

_OUTSIDE_QUOTES = '(?=(?:[^"]*"[^"]*")*[^"]*$)'
ORDERINGS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
GRAMMAR = (
    "A condition joins tests with & or 'and'. A test is COLUMN or !COLUMN for a 0/1 column, a comparison by ==, "
    "!=, <, <=, > or >=, COLUMN in (a, b), COLUMN not in (a, b), COLUMN is missing or COLUMN is not missing. "
    "Put double quotes round a name or label that holds one of these signs."
)
_COMPARISON = re.compile(r'("[^"]+"|[^"]+?)\s*(==|!=|<=|>=|<|>)\s*(.+)', re.DOTALL)
_MEMBERSHIP = re.compile(r'("[^"]+"|[^"<>=]+?)\s+(not\s+)?in\s*\((.*)\)', re.DOTALL)
_ABSENCE = re.compile(r'("[^"]+"|[^"<>=]+?)\s+is\s+(not\s+)?(?:missing|null)', re.IGNORECASE)
_AND = re.compile(rf"(\s+and\s+){_OUTSIDE_QUOTES}", re.IGNORECASE)
_DOUBTFUL_ANDS = 6  # With more between two &, either all of them join tests or none does.


@dataclass(frozen=True)
class Test:
    """That `column` has one of the labels `values`, or is true if there are none; or, if `negated`, the opposite.

    With an `ordering`, the column holds numbers or dates, which are compared with the one value. With `absence`,
    the test is that the column has no value.
    """

    column: str
    values: tuple[str, ...] = ()
    negated: bool = False
    ordering: str | None = None
    absence: bool = False

    @property
    def patterns(self) -> list[str]:
        """The columns that can answer. A nested record is missing where all of its keys are."""
        return [self.column, f"{self.column}.*"] if self.absence else [self.column]


@dataclass(frozen=True)
class Condition:
    """Tests that must all hold, under the name that results show.

    The word "and" may join tests or be part of a name, as in `country == Trinidad and Tobago`, and only a table's
    header tells which. So `parts` keeps the text between the signs &, and `resolved` settles the `tests`.
    """

    name: str
    tests: tuple[Test, ...]
    parts: tuple[str, ...] = ()

    @property
    def bare_column(self) -> str | None:
        """The column's name, if that is all that was written."""
        test, *others = self.tests
        return test.column if not others and test == Test(test.column) else None

    @property
    def patterns(self) -> list[str]:
        """Every column that some reading names."""
        tests = (test for part in self.parts for reading in _readings(part) for test in reading)
        return list(dict.fromkeys(pattern for test in tests for pattern in test.patterns))

    def resolved(self, has_column: Callable[[str], bool]) -> "Condition":
        """With the first reading of each part whose columns are all there, or else the one with most tests."""

        def settled(part: str) -> tuple[Test, ...]:
            readings = list(_readings(part))
            fitting = (one for one in readings if all(any(map(has_column, test.patterns)) for test in one))
            return next(fitting, readings[1])

        return replace(self, tests=tuple(itertools.chain(*map(settled, self.parts)))) if self.parts else self


def condition(text: str) -> Condition:
    parts = split_outside_quotes(text, "&")
    return Condition(" & ".join(map(unquote, parts)), tuple(map(_test, parts)), tuple(parts))


def _readings(text: str) -> Iterator[tuple[Test, ...]]:
    """The text as one column's name, and then as tests, with ever fewer of its "and"s taken to join them."""
    yield (Test(unquote(text)),)
    first, *rest = _AND.split(text)
    ands = len(rest) // 2
    few = ands <= _DOUBTFUL_ANDS
    for joins in itertools.product([True, False], repeat=ands) if few else [[True] * ands, [False] * ands]:
        pieces = [first]
        for is_join, word, piece in zip(joins, rest[::2], rest[1::2], strict=True):
            pieces += [piece] if is_join else [pieces.pop() + word + piece]
        yield tuple(map(_test, pieces))


def _test(text: str) -> Test:
    if absence := _ABSENCE.fullmatch(text):
        return Test(unquote(absence[1]), negated=bool(absence[2]), absence=True)
    if membership := _MEMBERSHIP.fullmatch(text):
        column, negation, values = membership.groups()
        return Test(unquote(column), tuple(map(unquote, split_outside_quotes(values, ","))), bool(negation))
    if comparison := _COMPARISON.fullmatch(text):
        column, sign, value = comparison.groups()
        return Test(unquote(column), (unquote(value),), sign == "!=", sign if sign in ORDERINGS else None)
    negated = text[0] in "!~" and len(text) > 1
    return Test(unquote(text[1:].strip() if negated else text), negated=negated)


def threshold(text: str) -> float:
    """The number in a comparison, or NaN. A percentage is the very float that a table's cell would be."""
    try:
        return float(Decimal(text.removesuffix("%")).scaleb(-2 * text.endswith("%")))
    except (ArithmeticError, ValueError):
        return math.nan


def split_outside_quotes(text: str, separator: str) -> list[str]:
    """The parts of `text`, in which double quotes protect a separator."""
    parts = [part.strip() for part in re.split(separator + _OUTSIDE_QUOTES, text)]
    if not all(parts):
        raise ValueError(f"a name is missing beside {separator!r}")
    return parts


def unquote(name: str) -> str:
    return name[1:-1] if re.fullmatch('"(?:[^"]|"")+"', name) else name


def split_names(text: str) -> list[str]:
    """Names, or conditions, in which the commas of `in (a, b)` separate nothing."""
    names: list[str] = []
    for part in split_outside_quotes(text, ","):
        is_open = names and re.search(r"\sin\s*\([^)]*$", names[-1])
        names.append(f"{names.pop()}, {part}" if is_open else part)
    return list(map(unquote, names))
