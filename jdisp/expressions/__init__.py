"""Text to measures and constraints. The text is parsed, never evaluated as Python."""

from jdisp.expressions.parser import catalogue, constraints_in, measures_in

__all__ = ["catalogue", "constraints_in", "measures_in"]
