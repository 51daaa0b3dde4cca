"""Regret: the one measure that compares a candidate with the others."""

from typing import NoReturn

from jdisp.bands import Band, Steps
from jdisp.interval import Interval
from jdisp.measures import catalogue
from jdisp.measures.term import Term


class Regret(Term):
    """A candidate's mean loss, less the least mean loss among all the candidates of the call.

    It is 0 for the best candidate, so a lower bound above 0 proves that a candidate is not the best. The losses
    are compared row by row, so each row must be the same example for every candidate.

    >>> import jdisp
    >>> losses = {"old": [0.5, 0.9] * 100, "new": [0.3, 0.7] * 100}
    >>> (jdisp.bound(Regret(), losses, support=(0, 1)).lower > 0).tolist()
    [True, False]
    """

    summary = "How far the mean loss is above that of the best candidate."
    family = catalogue.SIZE

    def limits(self, support: Interval) -> Interval:
        return Interval(0.0, support.upper - support.lower)

    def evaluate(self, steps: Steps) -> NoReturn:
        raise ValueError(_NEEDS_CANDIDATES)

    def enclose(self, band: Band) -> NoReturn:
        raise ValueError(_NEEDS_CANDIDATES)


_NEEDS_CANDIDATES = "regret compares candidates row by row. Pass a table of their losses to jdisp.bound."
