"""The ways to spend one population's delta on the terms that are wanted of it."""

from jdisp.methods.auto import Auto, Betting
from jdisp.methods.banded import BerkJones, Dkw, TruncatedBerkJones
from jdisp.methods.task import Found, Method, Population, Question, Task, TermEnd

__all__ = [
    "Auto",
    "BerkJones",
    "Betting",
    "Dkw",
    "Found",
    "Method",
    "Population",
    "Question",
    "Task",
    "TermEnd",
    "TruncatedBerkJones",
]
