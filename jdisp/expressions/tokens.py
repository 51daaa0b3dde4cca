"""Cuts an expression into tokens, and points at a fault in it."""

import re
from dataclasses import dataclass

from jdisp.base.text import printable

MAX_LENGTH = 4_000
_CONTEXT = 50
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>[^\W\d]\w*)
      | (?P<string>'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")
      | (?P<symbol>\*\*|<=|>=|[-+*/^()\[\]{},:=<>])
      | (?P<space>\s+)""",
    re.VERBOSE | re.DOTALL,
)


@dataclass(frozen=True)
class Token:
    kind: str
    text: str
    start: int
    source: str

    def fault(self, problem: str) -> ValueError:
        """An error that shows the expression, with a caret under this token."""
        before = self.source[max(0, self.start - _CONTEXT) : self.start]
        before = printable(("..." if self.start > _CONTEXT else "") + before)
        rest = printable(self.source[self.start : self.start + _CONTEXT])
        return ValueError(f"{problem}\n  {before}{rest}\n  {' ' * len(before)}^")


def tokenize(source: str) -> list[Token]:
    """The tokens of `source`, the last of kind "end"."""
    if len(source) > MAX_LENGTH:
        raise Token("", "", MAX_LENGTH, source).fault(f"An expression may have {MAX_LENGTH:,} characters.")
    tokens, start = [], 0
    while start < len(source):
        match = _TOKEN.match(source, start)
        if not match:
            problem = (
                "This quote is never closed." if source[start] in "'\"" else f"Unexpected {source[start]!r}."
            )
            raise Token("", "", start, source).fault(problem)
        if match.lastgroup != "space":
            tokens.append(Token(str(match.lastgroup), match.group(), start, source))
        start = match.end()
    return [*tokens, Token("end", "", len(source), source)]


class Cursor:
    """A place in an expression's tokens."""

    def __init__(self, source: str) -> None:
        self._ahead = tokenize(source)[::-1]

    def peek(self, skip: int = 0) -> Token:
        return self._ahead[max(0, len(self._ahead) - 1 - skip)]

    def take(self) -> Token:
        return self._ahead.pop() if len(self._ahead) > 1 else self._ahead[0]

    def accept(self, *symbols: str) -> Token | None:
        return self.take() if self.peek().text in symbols else None

    def expect(self, symbol: str, problem: str) -> None:
        if not self.accept(symbol):
            raise self.peek().fault(problem)
