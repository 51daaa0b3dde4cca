"""Makes the library's measures and constraints from parsed terms."""

from typing import Any

import jdisp
from jdisp.expressions.catalogue import CATALOGUE
from jdisp.expressions.parser import OPERATORS, Term


def build(term: Term) -> Any:
    """The measure or constraint that `term` stands for. A number that it refuses is pointed at."""
    arguments = {
        key: build(value) if isinstance(value, Term) else value for key, value in term.arguments.items()
    }
    try:
        if term.action in OPERATORS:
            return OPERATORS[term.action](*arguments.values())
        if term.action == "abs":
            return abs(arguments["m"])
        if term.action == "plug_in":
            return arguments["m"].plug_in()
        inner = [arguments.pop("m")] if "m" in arguments else []
        return getattr(jdisp, CATALOGUE[term.action].target)(*inner, **arguments)
    except ValueError as error:
        raise term.token.fault(str(error)) from None
