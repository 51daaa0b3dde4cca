"""`Selection`: what `select` found."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jdisp.bands import Band
from jdisp.base.rounding import format_outward
from jdisp.base.text import NO_PROOF, guarantee, printable
from jdisp.certify.results import Bound, Share
from jdisp.measures import Constraint

_MOST_LISTED, _MOST_BESIDE_SUCCESS = 10, 3


class Failure(NamedTuple):
    """A constraint that was not proved: in its worst group, the bound's `end` misses the limit by `shortfall`."""

    candidate: Hashable
    constraint: str
    end: str
    group: Hashable
    bound: float
    shortfall: float
    estimate: float

    def __str__(self) -> str:
        where = "" if self.group is None else f" in group {self.group}"
        lower, _, upper = format_outward(self.bound, self.bound, self.bound)
        is_upper = self.end == "upper"
        miss = f"the bound is {upper if is_upper else lower}, which misses by {self.shortfall:.3g}"
        is_broken = self.shortfall > (self.bound - self.estimate) * (1 if is_upper else -1)
        outlook = "The sample itself breaks the limit" if is_broken else "A new, larger sample may prove it"
        detail = f"{miss}. {outlook}" if math.isfinite(self.bound) else "the bound is infinite"
        return f"{self.candidate}: {self.constraint} is not proved{where}; {detail}."


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The candidates whose constraints are proved, and the best of them.

    Attributes:
      best: The column of the certified candidate with the least upper bound on the objective (among equals,
        the least estimate), or None.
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
    shares: tuple[Share, ...] = ()

    def explain(self) -> str:
        """The verdict in words. It says what was not proved, and by how much."""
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
            if upper >= self.bound.trivial.upper and len(passed) > 1:
                lines.append(
                    "No bound on the objective says anything, so that choice rests on the estimates alone."
                )
        if not passed:
            lines.append("No candidate is certified.")
        elif self.constraints:
            shown = ", ".join(passed[:_MOST_LISTED]) + (", ..." if len(passed) > _MOST_LISTED else "")
            limits = " and ".join(map(str, self.constraints))
            lines.append(
                f"Proved to meet {limits}: {len(passed)} of {len(self.candidates)} candidates ({shown})."
            )
        listed = self.failures[: _MOST_BESIDE_SUCCESS if passed else _MOST_LISTED]
        lines += map(str, listed)
        if len(listed) < len(self.failures):
            lines.append(f"Those are the nearest of {len(self.failures):,} misses.")
        if self.correction == "fixed_sequence" and not self.certified.all():
            lines.append(f"Testing stopped at {self.candidates[len(passed)]}, the first that was not proved.")
        return "\n".join(map(printable, lines))

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each candidate: its verdict, and the objective's estimate and bound."""
        import pandas

        objective = {} if self.bound is None else {"estimate": self.bound.estimate, "upper": self.bound.upper}
        best = np.arange(len(self.candidates)) == self.best
        return pandas.DataFrame(
            {"candidate": self.candidates, "certified": self.certified, "best": best, **objective}
        )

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
