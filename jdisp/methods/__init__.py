"""The ways to spend one population's delta on the terms that are wanted of it."""

from jdisp.methods.auto import Auto, Betting
from jdisp.methods.banded import BerkJones, Dkw, TruncatedBerkJones
from jdisp.methods.job import Found, Job, Method, Population, Question, TermEnd

__all__ = [
    "Auto",
    "BerkJones",
    "Betting",
    "Dkw",
    "Found",
    "Job",
    "Method",
    "Population",
    "Question",
    "TermEnd",
    "TruncatedBerkJones",
]
