"""Parses expressions by recursive descent, with Python's precedence."""

import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from jdisp.base.wording import quoted, suggestion
from jdisp.expressions.catalogue import CATALOGUE, KNOWN_AS, Entry
from jdisp.expressions.tokens import Cursor, Token

MAX_DEPTH = 30
MAX_TERMS = 200
OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "^": operator.pow,
    "<=": operator.le,
    ">=": operator.ge,
    "negate": operator.neg,
}
_COMPARISONS = ("<=", ">=", "<", ">", "=")


@dataclass(frozen=True)
class Term:
    """A name of the catalogue or an operator, applied to terms, numbers, group names or weights."""

    action: str
    arguments: dict[str, Any]
    token: Token


def parse_measures(source: str) -> list[Term]:
    """The measures in a comma-separated list."""
    parser = _Parser(source)
    return parser.all_of(parser.measure)


def parse_requirements(source: str) -> list[Term]:
    """The constraints, such as `cvar(0.9) <= 0.8`, in a comma-separated list."""
    parser = _Parser(source)
    return parser.all_of(parser.requirement)


class _Parser(Cursor):
    depth = 0
    terms = 0

    def all_of(self, item: Callable[[], Term]) -> list[Term]:
        items = [item()]
        while self.accept(",") and self.peek().kind != "end":
            items.append(item())
        if self.peek().text in _COMPARISONS:
            raise self.peek().fault("Each limit goes in a --require of its own.")
        if self.peek().kind != "end":
            raise self.peek().fault("Expected an operator or a comma here.")
        return items

    def requirement(self) -> Term:
        left = self.sum()
        comparison = self.take()
        if comparison.text not in ("<=", ">="):
            raise comparison.fault("Expected <= or >= here, as in 'cvar(0.9) <= 0.8'.")
        right = self.sum()
        if isinstance(left, Term) == isinstance(right, Term):
            raise comparison.fault("Compare a measure with a number, as in 'cvar(0.9) - mean <= 0.3'.")
        return self.term(comparison.text, {"left": left, "right": right}, comparison)

    def measure(self) -> Term:
        start, value = self.peek(), self.sum()
        if not isinstance(value, Term):
            raise start.fault("Expected a measure here, such as mean, not a number alone.")
        return value

    def number(self) -> float:
        start = self.peek()
        value = self.sum()
        if isinstance(value, Term):
            raise start.fault("Expected a number here, not a measure.")
        return value

    def sum(self) -> Term | float:
        value = self.product()
        while sign := self.accept("+", "-"):
            value = self.apply(sign.text, sign, value, self.product())
        return value

    def product(self) -> Term | float:
        value = self.factor()
        while sign := self.accept("*", "/"):
            value = self.apply(sign.text, sign, value, self.factor())
        return value

    def factor(self) -> Term | float:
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

    def atom(self) -> Term | float:
        token = self.take()
        if token.kind == "number":
            return _finite(float(token.text), token)
        if token.kind == "name":
            return self.call(_look_up(token), token)
        if token.text != "(":
            raise token.fault("Expected a measure or a number here; `jdisp measures` lists the measures.")
        value = self.sum()
        self.expect(")", "Expected ')' here.")
        return value

    def call(self, entry: Entry, name: Token) -> Term:
        usage = f"Write {entry.signature}."
        arguments: dict[str, Any] = {}
        if self.accept("("):
            while not self.accept(")"):
                start = self.peek()
                parameter = next((item for item in entry.parameters if item not in arguments), None)
                if start.kind == "name" and self.peek(1).text == "=":
                    parameter, _ = self.take().text, self.take()
                if parameter not in entry.parameters or parameter in arguments:
                    raise start.fault(f"{entry.name} has no place for this argument. {usage}")
                arguments[parameter] = self.argument(parameter)
                if self.peek().text != ")":
                    self.expect(",", f"Expected ',' or ')' here. {usage}")
        for parameter, required in entry.parameters.items():
            if required and parameter not in arguments:
                raise name.fault(f"{entry.name} needs its {parameter}. {usage}")
        return self.term(entry.name, arguments, name)

    def argument(self, parameter: str) -> Any:
        if parameter == "m":
            return self.measure()
        if parameter in ("a", "b"):
            return self.group()
        if parameter == "weights":
            return self.weights()
        value = self.number()
        return int(value) if parameter == "k" and value.is_integer() else value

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

    def apply(self, action: str, token: Token, *operands: Term | float) -> Term | float:
        if action == "/" and operands[1] == 0:
            raise token.fault("This divides by zero.")
        if any(isinstance(operand, Term) for operand in operands):
            return self.term(action, dict(zip(("left", "right"), operands, strict=False)), token)
        try:
            return _finite(OPERATORS[action](*operands), token)
        except ArithmeticError:
            return _finite(math.inf, token)

    def term(self, action: str, arguments: dict[str, Any], token: Token) -> Term:
        self.terms += 1
        if self.terms > MAX_TERMS:
            raise token.fault(f"An expression may have {MAX_TERMS} measures and operators.")
        return Term(action, arguments, token)


def _finite(value: float | complex, token: Token) -> float:
    if not isinstance(value, float) or not math.isfinite(value):
        raise token.fault("This is not a finite real number.")
    return value


def _look_up(token: Token) -> Entry:
    name = token.text.lower()
    if name in CATALOGUE:
        return CATALOGUE[name]
    hint = f" Write {KNOWN_AS[name]}." if name in KNOWN_AS else suggestion(name, CATALOGUE)
    raise token.fault(f"Unknown measure {quoted(token.text)}.{hint} `jdisp measures` lists them all.")
