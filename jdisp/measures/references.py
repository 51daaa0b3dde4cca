"""Measures that compare each group with a reference. `audit` knows the reference, and puts a formula in their place."""

from typing import NoReturn

from jdisp.measures import catalogue
from jdisp.measures.algebra import Measure
from jdisp.measures.groups import OfMeasure
from jdisp.measures.scope import Place, Scope


class Relative(Measure):
    """A measure with a value in each group, which has no meaning until an audit names the reference."""

    family = catalogue.IN_AUDITS

    def interval_in(self, scope: Scope) -> NoReturn:
        self._refuse()

    def estimate_in(self, scope: Scope) -> NoReturn:
        self._refuse()

    def _readings(self, end: str, place: Place) -> NoReturn:
        self._refuse()

    def _refuse(self) -> NoReturn:
        raise ValueError(
            f"{self} compares each group with a reference, which only an audit has. Use audit, or name two groups, "
            "as in gap(fpr, 'a', 'b') or ratio(selection_rate, 'a', 'b')."
        )


class ImpactRatio(Relative):
    """Each group's rate of the favourable decision, over the reference's or else over the highest group's.

    The four-fifths rule asks for at least 0.8.

    >>> print(ImpactRatio() >= 0.8)
    impact_ratio >= 0.8
    """

    summary = "A group's rate of the favourable decision over the reference's, or else the highest."
    better = "high"


class ReferenceGap(Relative, OfMeasure):
    """m in each group, less m in the reference.

    >>> from jdisp import Mean
    >>> print(ReferenceGap(Mean()) <= 0.05)
    reference_gap(mean) <= 0.05
    """

    summary = "A measure m in each group, less m in the reference."
