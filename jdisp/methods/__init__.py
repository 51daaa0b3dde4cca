"""The methods that bound a term, the rules across groups, and the allocation that divides delta among them."""

from jdisp.methods.anytime import Anytime
from jdisp.methods.auto import Auto
from jdisp.methods.banded import BerkJones, Dkw, TruncatedBerkJones
from jdisp.methods.betting import Betting
from jdisp.methods.method import Allocation, Claim, Method, Target
from jdisp.methods.questions import Question

__all__ = [
    "Allocation",
    "Anytime",
    "Auto",
    "BerkJones",
    "Betting",
    "Claim",
    "Dkw",
    "Method",
    "Question",
    "Target",
    "TruncatedBerkJones",
]
