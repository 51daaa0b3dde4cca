"""The ways to spend a delta: statements about one population, the methods that choose them, and the budget."""

from jdisp.methods.auto import Auto, Betting
from jdisp.methods.banded import BerkJones, Dkw, TruncatedBerkJones
from jdisp.methods.populations import Population
from jdisp.methods.task import Method, Question, Setting, Task, TermBounds, TermEnd

__all__ = [
    "Auto",
    "BerkJones",
    "Betting",
    "Dkw",
    "Method",
    "Population",
    "Question",
    "Setting",
    "Task",
    "TermBounds",
    "TermEnd",
    "TruncatedBerkJones",
]
