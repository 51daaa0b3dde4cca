"""`Limit`: what `monitor` watches, and the limits on pairs of groups that follow from it."""

from typing import NamedTuple

from jdisp.certify.relative import is_relative
from jdisp.measures import Constraint, Gap, ImpactRatio, MaxGap, Measure, MinRatio, Ratio, SelectionRate
from jdisp.measures.algebra import Larger
from jdisp.measures.groups import reads_other_rows
from jdisp.measures.rates import RejectionRate
from jdisp.methods.questions import limits_of

PAIR = ("first", "second")
"""What two groups are called when they are compared, so that all pairs share their compiled programs."""


class Limit(NamedTuple):
    """A limit on one `end` of a measure. The `value` is a number, or a tolerance beyond the reference's bound."""

    measure: Measure
    end: str
    value: float
    is_from_reference: bool

    def __str__(self) -> str:
        if not self.is_from_reference:
            return str(self.at(self.value))
        sign, step = ("<=", "+") if self.end == "upper" else (">=", "-")
        return f"{self.measure} {sign} reference" + f" {step} {self.value:.15g}" * bool(self.value)

    def at(self, value: float) -> Constraint:
        return Constraint(self.measure, value, self.end)

    def on_pairs(self, support: tuple[float, float], favourable: bool | None) -> list[Gap | Ratio]:
        """Comparisons of two groups that meet the limit in every pair just if the measure does, or else none.

        Watching each pair pays for their number once, where a bound on the whole would pay in every period.
        An impact ratio is taken to be over the highest group.
        """
        measure = self.measure
        if isinstance(measure, Larger) and self.end == "upper":
            sides = [
                self._replace(measure=one).on_pairs(support, favourable)
                for one in (measure.left, measure.right)
            ]
            return sides[0] + sides[1] if all(sides) else []
        if isinstance(measure, ImpactRatio) and self.end == "lower":
            return [Ratio(SelectionRate() if favourable else RejectionRate(), *PAIR)]
        if not isinstance(measure, MaxGap | MinRatio) or reads_other_rows(measure.m) or is_relative(measure):
            return []
        if isinstance(measure, MaxGap):
            return [Gap(measure.m, *PAIR)] * (self.end == "upper")
        return [Ratio(measure.m, *PAIR)] * (self.end == "lower" and limits_of(measure.m, support).lower >= 0)
