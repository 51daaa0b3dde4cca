"""The language of --measure, --objective and --require. It is parsed, never evaluated as Python.

Parsing needs no JAX, so a mistyped expression is reported at once; `build` makes the measures.
"""

from jdisp.expressions.building import build
from jdisp.expressions.parser import Term, parse_measures, parse_requirements

__all__ = ["Term", "build", "parse_measures", "parse_requirements"]
