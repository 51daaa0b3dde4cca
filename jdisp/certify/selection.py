"""`Selection`: what `select` found."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jdisp.bands import Band
from jdisp.certify.results import Bound
from jdisp.measures import Constraint
from jdisp.rounding import format_outward
from jdisp.text import NO_PROOF, guarantee, printable

_MOST_LISTED = 10


class Failure(NamedTuple):
    """A constraint that was not proved: in its worst group, the bound misses the limit by `shortfall`."""

    candidate: Hashable
    constraint: str
    group: Hashable
    bound: float
    shortfall: float

    def __str__(self) -> str:
        where = "" if self.group is None else f" in group {self.group}"
        lower, _, upper = format_outward(self.bound, self.bound, self.bound)
        value = upper if " <= " in self.constraint else lower
        miss = f"the bound is {value}, which misses by {self.shortfall:.3g}"
        return f"{self.candidate}: {self.constraint} is not proved{where}; {miss}."


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The candidates whose constraints are proved, and the best of them.

    Attributes:
      best: The column of the certified candidate with the least upper bound on the objective, or None.
      certified: For each candidate, whether all its constraints are proved.
      bound: The objective's `Bound` for all candidates, or None if there was no objective.
      candidates: The candidates' names.
      constraints: As they were given.
      constraint_bounds: A `Bound` for each constraint. Empty unless `correction` is "bonferroni".
      failures: Each constraint that a candidate did not prove, nearest misses first.
      correction, delta, method, seed, guaranteed, bands: As for `select` and `Bound`.
    """

    best: int | None
    certified: np.ndarray
    bound: Bound | None
    candidates: tuple[Hashable, ...]
    constraints: tuple[Constraint, ...]
    constraint_bounds: tuple[Bound, ...]
    failures: tuple[Failure, ...]
    correction: str
    delta: float
    method: str
    seed: int | None
    guaranteed: bool
    bands: dict[tuple[Hashable, Hashable], Band]

    def explain(self) -> str:
        """The verdict in words. If nothing is certified, it says what failed and by how much."""
        passed = [
            str(name) for name, certified in zip(self.candidates, self.certified, strict=True) if certified
        ]
        lines = []
        if self.bound is not None and self.best is not None:
            upper = float(np.ravel(self.bound.upper)[self.best])
            shown = format_outward(upper, upper, upper)[2]
            lines.append(
                f"Best: {self.candidates[self.best]}, whose {self.bound.measure} is at most {shown}."
            )
        if not passed:
            lines.append(
                "No candidate is certified. More rows, fewer candidates or looser limits would help."
            )
            lines += map(str, self.failures[:_MOST_LISTED])
        elif self.constraints:
            shown = ", ".join(passed[:_MOST_LISTED]) + (", ..." if len(passed) > _MOST_LISTED else "")
            limits = " and ".join(map(str, self.constraints))
            lines.append(
                f"Proved to meet {limits}: {len(passed)} of {len(self.candidates)} candidates ({shown})."
            )
        if self.correction == "fixed_sequence" and not self.certified.all():
            lines.append(f"Testing stopped at {self.candidates[len(passed)]}, the first that was not proved.")
        return "\n".join(map(printable, lines))

    @property
    def promise(self) -> str:
        """What is guaranteed, in one sentence."""
        if not self.guaranteed:
            return NO_PROOF
        if self.correction == "bonferroni":
            return guarantee(self.delta)
        return guarantee(self.delta, "every certified candidate meets every limit")

    def __repr__(self) -> str:
        return f"{self.explain()}\n{self.promise}"
