"""Parses expressions by recursive descent, with Python's precedence."""

import math
import operator
import re
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from jdisp.base.wording import quoted, suggestion
from jdisp.expressions.synonyms import SYNONYMS
from jdisp.expressions.tokens import Cursor, Token, tokenize
from jdisp.measures.algebra import CATALOGUE, Constraint, Measure
from jdisp.measures.catalogue import Entry, Parameter

Item = TypeVar("Item")
Value = Measure | float

MAX_DEPTH = 30
MAX_TERMS = 200
_OPERATORS: dict[str, Callable[..., Value]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "^": operator.pow,
    "negate": operator.neg,
}
_COMPARISONS = ("<=", ">=", "<", ">", "=")
_WHERE_LISTED = "`jdisp measures` lists them all, as does jdisp.expressions.catalogue()."
# What users may look for under another name.
_KNOWN_AS = {
    "median": "quantile(0.5)",
    "var": "variance, or quantile(p) for the value at risk",
    "std": "variance ** 0.5",
    "calibration": "calibration_error(bins), or signed_error",
    "theil": "generalized_entropy(1)",
    "iqr": "quantile(0.75) - quantile(0.25)",
    "average": "mean",
    "avg": "mean",
    "percentile": "quantile(p)",
    "expected_shortfall": "cvar(beta)",
}


def catalogue() -> list[Entry[Measure]]:
    """Every measure that an expression can name, yours included, family by family.

    Each entry has a `name`, a `signature`, a one-line `summary` and a `family`.

    >>> [entry.signature for entry in catalogue() if entry.name.startswith("cvar")]
    ['cvar(beta)', 'cvar_fairness(m, alpha, weights=equal)']
    """
    return CATALOGUE.in_order()


def measures_in(text: str) -> list[Measure]:
    """The measures in a comma-separated list of expressions.

    Raises:
      ValueError: With a caret under the first fault.

    >>> [str(measure) for measure in measures_in("mean + 0.2*gini, max_gap(cvar(beta=0.9))")]
    ['mean + 0.2 * gini', 'max_gap(cvar(0.9))']
    """
    parser = _Parser(text)
    return parser.all_of(
        parser.measure, "Expected a measure, not a limit. Limits go to select, as constraints= or --require."
    )


def constraints_in(text: str) -> list[Constraint]:
    """The constraints in a comma-separated list, each a measure compared with a number by <= or >=.

    Raises:
      ValueError: With a caret under the first fault.

    >>> [str(constraint) for constraint in constraints_in("cvar(0.9) <= 0.8, 0.1 <= mean")]
    ['cvar(0.9) <= 0.8', 'mean >= 0.1']
    """
    parser = _Parser(text)
    return parser.all_of(parser.constraint, "Write each limit on its own, as in 'mean >= 0.1, mean <= 0.3'.")


def measures_or_constraints_in(text: str) -> list[Measure] | list[Constraint]:
    """The constraints in the text if it has a comparison, and otherwise its measures."""
    has_comparison = any(token.text in _COMPARISONS for token in tokenize(text))
    return constraints_in(text) if has_comparison else measures_in(text)


class _Parser(Cursor):
    depth = 0
    terms = 0

    def all_of(self, item: Callable[[], Item], at_comparison: str) -> list[Item]:
        items = [item()]
        while self.accept(",") and self.peek().kind != "end":
            items.append(item())
        if self.peek().text in _COMPARISONS:
            raise self.peek().fault(at_comparison)
        if self.peek().kind != "end":
            raise self.peek().fault("Expected an operator or a comma here.")
        return items

    def constraint(self) -> Constraint:
        left = self.sum()
        comparison = self.take()
        if comparison.text not in ("<=", ">="):
            raise comparison.fault("Expected <= or >= here, as in 'cvar(0.9) <= 0.8'.")
        right = self.sum()
        smaller, larger = (left, right) if comparison.text == "<=" else (right, left)
        if isinstance(smaller, Measure) and not isinstance(larger, Measure):
            return smaller <= larger
        if isinstance(larger, Measure) and not isinstance(smaller, Measure):
            return larger >= smaller
        raise comparison.fault("Compare a measure with a number, as in 'cvar(0.9) - mean <= 0.3'.")

    def measure(self) -> Measure:
        start, value = self.peek(), self.sum()
        if not isinstance(value, Measure):
            raise start.fault("Expected a measure here, such as mean, not a number alone.")
        return value

    def number(self) -> float:
        start, value = self.peek(), self.sum()
        if isinstance(value, Measure):
            raise start.fault("Expected a number here, not a measure.")
        return value

    def sum(self) -> Value:
        value = self.product()
        while sign := self.accept("+", "-"):
            value = self.apply(sign.text, sign, value, self.product())
        return value

    def product(self) -> Value:
        value = self.factor()
        while sign := self.accept("*", "/"):
            value = self.apply(sign.text, sign, value, self.factor())
        return value

    def factor(self) -> Value:
        # Every kind of nesting passes through here.
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.peek().fault(f"An expression may be nested {MAX_DEPTH} deep.")
        if sign := self.accept("+", "-"):
            value = self.factor() if sign.text == "+" else self.apply("negate", sign, self.factor())
        else:
            value = self.atom()
            if power := self.accept("**", "^"):
                value = self.apply(power.text, power, value, self.factor())
        self.depth -= 1
        return value

    def atom(self) -> Value:
        token = self.take()
        if token.kind == "number":
            return _finite(float(token.text), token)
        if token.kind == "name":
            return self.call(_look_up(token), token)
        if token.text != "(":
            raise token.fault("Expected a measure, such as mean, or a number here.")
        value = self.sum()
        self.expect(")", "Expected ')' here.")
        return value

    def call(self, entry: Entry[Measure], name: Token) -> Measure:
        usage = f"Write {entry.signature}."
        left = {parameter.name: parameter for parameter in entry.parameters}
        arguments: dict[str, object] = {}
        if self.accept("("):
            while not self.accept(")"):
                start, key = self.peek(), next(iter(left), "")
                if start.kind == "name" and self.peek(1).text == "=":
                    key, _ = self.take().text, self.take()
                if key not in left:
                    raise start.fault(f"{entry.name} has no place for this argument. {usage}")
                arguments[key] = self.argument(left.pop(key))
                if self.peek().text != ")":
                    self.expect(",", f"Expected ',' or ')' here. {usage}")
        for parameter in left.values():
            if parameter.default is None:
                raise name.fault(f"{entry.name} needs its {parameter.name}. {usage}")
        return self.built(lambda: entry.build(**arguments), name)

    def argument(self, parameter: Parameter) -> object:
        if parameter.kind == "number" and self.peek().text == "[":
            return np.array(self.weights())
        readers = {
            "measure": self.measure,
            "group": self.group,
            "weights": self.weights,
            "number": self.number,
        }
        return readers[parameter.kind]()

    def group(self) -> str:
        token = self.take()
        if token.kind == "string":
            return re.sub(r"\\(.)", r"\1", token.text[1:-1], flags=re.DOTALL)
        if token.kind not in ("name", "number") or self.peek().text not in (",", ")", ":"):
            raise token.fault("Expected a group's name here, in quotes unless it is one word.")
        return token.text

    def weights(self) -> list[float] | dict[str, float] | None:
        if self.accept("equal"):
            return None
        if self.accept("["):
            values = [self.number()]
            while self.accept(","):
                values.append(self.number())
            self.expect("]", "Expected ',' or ']' here.")
            return values
        self.expect("{", "Expected weights here, such as {poor: 0.3, good: 0.7} or [0.3, 0.7].")
        named: dict[str, float] = {}
        while not named or self.accept(","):
            start, group = self.peek(), self.group()
            if group in named:
                raise start.fault("This group has a weight already.")
            self.expect(":", "Expected ':' and the group's weight here.")
            named[group] = self.number()
        self.expect("}", "Expected ',' or '}' here.")
        return named

    def apply(self, action: str, token: Token, *operands: Value) -> Value:
        if action == "/" and operands[1] == 0:
            raise token.fault("This divides by zero.")
        if any(isinstance(operand, Measure) for operand in operands):
            return self.built(lambda: _OPERATORS[action](*operands), token)
        try:
            return _finite(_OPERATORS[action](*operands), token)
        except ArithmeticError:
            return _finite(math.inf, token)

    def built(self, build: Callable[[], Item], token: Token) -> Item:
        """Counts a measure or operator, and points at it if it refuses its arguments."""
        self.terms += 1
        if self.terms > MAX_TERMS:
            raise token.fault(f"An expression may have {MAX_TERMS} measures and operators.")
        try:
            return build()
        except ValueError as error:
            raise token.fault(str(error)) from None


def _finite(value: object, token: Token) -> float:
    if not isinstance(value, float) or not math.isfinite(value):
        raise token.fault("This is not a finite real number.")
    return value


def _look_up(token: Token) -> Entry[Measure]:
    name = token.text.lower()
    known = SYNONYMS | CATALOGUE  # A user's own measure comes before a synonym.
    if name in known:
        return known[name]
    hint = f" Write {_KNOWN_AS[name]}." if name in _KNOWN_AS else suggestion(name, known)
    raise token.fault(f"Unknown measure {quoted(token.text)}.{hint} {_WHERE_LISTED}")
