"""`Selection`: what `select` returns."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jdisp.base.grid import Grid, Shown
from jdisp.base.rounding import format_outward
from jdisp.base.text import printable
from jdisp.certify.basis import Basis
from jdisp.certify.results import Bands, Bound, sides_of
from jdisp.certify.shares import Share, explain_shares
from jdisp.certify.tabulating import Record, rounded, table_of
from jdisp.certify.verdicts import verdict_on
from jdisp.measures import Constraint

if TYPE_CHECKING:
    import pandas

AT_ONCE = ("bonferroni", "split")  # The corrections whose bounds all hold together.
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
        lower, _, upper = format_outward(self.bound, self.bound, self.bound)
        is_upper = self.end == "upper"
        miss = f"the bound is {upper if is_upper else lower}, which misses by {self.shortfall:.3g}"
        is_broken = self.shortfall > (self.bound - self.estimate) * (1 if is_upper else -1)
        outlook = "The sample itself breaks the limit" if is_broken else "A new, larger sample may prove it"
        detail = f"{miss}. {outlook}" if math.isfinite(self.bound) else "the bound is infinite"
        return f"{self.candidate}: {self.constraint} is not proved{_where(self.group)}; {detail}."


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Shown):
    """The candidates whose constraints are proved, and the best of them.

    Attributes:
      best: The column of the certified candidate with the least upper bound on the objective, or the greatest
        lower bound if it is better high (among equals, the best estimate), or None.
      certified: For each candidate, whether all its constraints are proved.
      bound: The objective's `Bound` for all candidates, or None if there was no objective.
      candidates: The candidates' names.
      constraints: As they were given.
      constraint_bounds: A `Bound` for each constraint. Empty unless `correction` is "bonferroni" or "split". With
        the method "auto" it has both ends, so that a constraint can be disproved too.
      failures: Each constraint that a candidate did not prove, nearest misses first.
      correction, delta, method, seed, guaranteed, bands, shares, notes, basis: As for `select` and `Bound`.

    >>> import jdisp
    >>> choice = jdisp.select(None, {"good": [0] * 99, "bad": [1] * 99}, support="binary", constraints="mean <= 0.5")
    >>> choice.certified.tolist(), [failure.candidate for failure in choice.failures]
    ([True, False], ['bad'])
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
    bands: Bands
    # Pickles from before these fields were added find the defaults on the class.
    shares: tuple[Share, ...] = ()
    notes: tuple[str, ...] = ()
    basis: Basis = Basis()  # noqa: RUF009

    def explain(self) -> str:
        """The verdict in words. It says what was not proved, and by how much."""
        passed = [
            str(name) for name, certified in zip(self.candidates, self.certified, strict=True) if certified
        ]
        lines = []
        if self.bound is not None and self.best is not None:
            side = self.bound.side
            end = float(np.ravel(getattr(self.bound, side))[self.best])
            lower, _, upper = format_outward(end, end, end)
            claim = f"at most {upper}" if side == "upper" else f"at least {lower}"
            lines.append(f"Best: {self.candidates[self.best]}, whose {self.bound.measure} is {claim}.")
            is_trivial = (
                end >= self.bound.trivial.upper if side == "upper" else end <= self.bound.trivial.lower
            )
            if is_trivial and len(passed) > 1:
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
        lines += map(self._explain_failure, listed)
        if len(listed) < len(self.failures):
            lines.append(f"Those are the nearest of {len(self.failures):,} misses.")
        if self.correction == "fixed_sequence" and not self.certified.all():
            lines.append(f"Testing stopped at {self.candidates[len(passed)]}, the first that was not proved.")
        return "\n".join(map(printable, lines))

    def explain_delta(self) -> str:
        """A table of the statements that the call paid for, each with its share of delta, and their sum."""
        return explain_shares(self.shares)

    def records(self) -> list[Record]:
        """The records of the objective's bound, and then of each constraint's.

        Each adds its `constraint`, whether that is `proved`, and a `verdict` in words. For the objective
        these are None.
        """
        records = self.bound.records() if self.bound else []
        for record in records:
            record.update({"constraint": None, "proved": None, "verdict": None})
        for limit, bound in zip(self.constraints, self.constraint_bounds, strict=False):
            for record in bound.records():
                verdict = _verdict(limit, record, bound)
                record.update({"constraint": str(limit), "proved": verdict == "proved", "verdict": verdict})
                records.append(record)
        for record in records:
            record["candidate"] = self.candidates[0] if record["candidate"] is None else record["candidate"]
        return records

    def to_frame(self) -> "pandas.DataFrame":
        """A pandas DataFrame with a row for each candidate: its verdict, and the objective's estimate and bound."""
        import pandas

        # The column "upper" is always there, as it was released.
        ends = {} if self.bound is None else dict.fromkeys(["estimate", "upper", self.bound.side])
        objective = {name: getattr(self.bound, name) for name in ends}
        best = np.arange(len(self.candidates)) == self.best
        return pandas.DataFrame(
            {"candidate": self.candidates, "certified": self.certified, "best": best, **objective}
        )

    @property
    def promise(self) -> str:
        """What is guaranteed, in one sentence."""
        if self.correction in AT_ONCE:
            return self.basis.promise(self.delta, self.guaranteed)
        return self.basis.promise(self.delta, self.guaranteed, "every certified candidate meets every limit")

    def _explain_failure(self, failure: Failure) -> str:
        index = [*map(str, self.constraints)].index(failure.constraint)
        limit, subject = self.constraints[index], f"{failure.candidate}: {failure.constraint}"
        if self.basis.has_nothing_to_compare(limit.measure):
            return f"{subject} is not proved, since there is only one group."
        if not self.constraint_bounds:
            return str(failure)
        bound = self.constraint_bounds[index]
        own = [record for record in bound.records() if record["candidate"] in (failure.candidate, None)]
        for record in own:
            if _verdict(limit, record, bound) == "disproved":
                claim = ("at least {lower}" if limit.end == "upper" else "at most {upper}").format(
                    **rounded(record)
                )
                return f"{subject} is disproved{_where(record['group'])}; the value is {claim}."
        worst = next(record for record in own if record["group"] == failure.group)
        if bound.side == "both" and _verdict(limit, worst, bound) == "not enough rows":
            claim = "between {lower} and {upper}".format(**rounded(worst))
            return f"{subject} is not proved{_where(failure.group)}: not enough rows. The value is {claim}."
        return str(failure)

    def _shown(self) -> tuple[Grid, Sequence[str]]:
        table = table_of(self.records(), sides_of(bounds_of(self)))
        return table, [*self.notes, *self.explain().split("\n"), self.promise]


def bounds_of(selection: Selection) -> list[Bound]:
    """The objective's bound, if there is one, and then the constraints'."""
    return [*filter(None, [selection.bound]), *selection.constraint_bounds]


def _verdict(limit: Constraint, record: Record, bound: Bound) -> str:
    """An end that was not paid for is the one that needs no data, so it cannot disprove a limit by chance."""
    if (verdict := verdict_on(limit, record["lower"], record["upper"])) != "undecided":
        return "proved" if verdict == "pass" else "disproved"
    over = np.array([record["lower"], record["estimate"], record["upper"]]) - limit.limit
    _, miss, greatest_miss = over if limit.end == "upper" else -over[::-1]
    is_open = bound.side == "both" or not miss > 0
    would_rows_help = math.isfinite(greatest_miss) and not bound.basis.has_nothing_to_compare(limit.measure)
    return "not enough rows" if is_open and would_rows_help else "not proved"


def _where(group: Hashable) -> str:
    return "" if group is None else f" in group {group}"
