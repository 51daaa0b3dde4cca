"""`Monitoring`: what `monitor` returns."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple, TypedDict

import numpy as np

from jdisp.base.grid import Grid, Shown
from jdisp.base.rounding import format_outward
from jdisp.base.wording import count
from jdisp.certify.basis import Basis
from jdisp.certify.limits import Limit
from jdisp.certify.plain import Words, named, words_for
from jdisp.certify.results import frame_of
from jdisp.certify.shares import Share, explain_shares

if TYPE_CHECKING:
    import pandas

_MOST_ROWS, _MOST_SAID = 24, 10


class PeriodRecord(TypedDict):
    """One period of a `Series`. The verdict is "alarm" from the first alarm on."""

    constraint: str
    measure: str
    attribute: str | None
    group: Hashable
    candidate: Hashable
    period: Hashable
    n: int
    estimate: float
    limit: float
    score: float | None
    evidence: float
    verdict: Literal["alarm", "no alarm", "not scored"]


class Series(NamedTuple):
    """One limit, for one group and candidate, over the periods. The arrays have an entry for each of `periods`.

    Attributes:
      constraint, measure, end: The limit and its measure as text, and which end of the measure is limited.
      limit: Its number. One from the reference periods is their bound, moved outward by the tolerance.
      attribute, group, candidate: Each is None where it does not apply.
      n, estimates: Each period's rows or clusters, and the measure's value on them, which is no bound.
      is_scored: Whether the period had the rows that the limit reads.
      scores: By how many standard errors the period alone disproves the limit, or NaN if it does not.
        Periods after an alarm get none.
      evidence: The alarm is raised when this reaches 1 / delta. It then stays as it is.
      alarm: The period in which it did, or None.
      began: The period in which the change most likely began. It is an estimate, with no guarantee.
    """

    constraint: str
    measure: str
    end: str
    limit: float
    attribute: str | None
    group: Hashable
    candidate: Hashable
    periods: tuple[Hashable, ...]
    n: np.ndarray
    estimates: np.ndarray
    is_scored: np.ndarray
    scores: np.ndarray
    evidence: np.ndarray
    alarm: Hashable
    began: Hashable

    def records(self) -> list[PeriodRecord]:
        raised = math.inf if self.alarm is None else self.periods.index(self.alarm)
        return [
            {
                "constraint": self.constraint,
                "measure": self.measure,
                "attribute": self.attribute,
                "group": self.group,
                "candidate": self.candidate,
                "period": period,
                "n": int(self.n[at]),
                "estimate": float(self.estimates[at]),
                "limit": self.limit,
                "score": None if np.isnan(self.scores[at]) else float(self.scores[at]),
                "evidence": float(self.evidence[at]),
                "verdict": "alarm" if at >= raised else "no alarm" if self.is_scored[at] else "not scored",
            }
            for at, period in enumerate(self.periods)
        ]


@dataclass(frozen=True, eq=False, repr=False)
class Monitoring(Shown):
    """Alarms on limits over time. An alarm proves that its limit was broken in some period up to its own.

    Attributes:
      series: The history of each limit, in each group and for each candidate.
      periods, reference_periods: Those that were watched, and those before them that set limits.
      limits, favourable, delta: As they were given.
      candidates, method, shares, notes, basis: As for `Bound`.
    """

    series: tuple[Series, ...]
    periods: tuple[Hashable, ...]
    reference_periods: tuple[Hashable, ...]
    limits: tuple[Limit, ...]
    favourable: bool | None
    candidates: tuple[Hashable, ...] | None
    delta: float
    method: str
    shares: tuple[Share, ...]
    notes: tuple[str, ...]
    basis: Basis

    seed: ClassVar[None] = None
    guaranteed: ClassVar[bool] = True

    @property
    def alarms(self) -> list[Series]:
        """The series that have raised an alarm, earliest first."""
        raised = (one for one in self.series if one.alarm is not None)
        return sorted(raised, key=lambda one: self.periods.index(one.alarm))

    @property
    def alarm(self) -> Hashable:
        """The period of the first alarm, or None. A period may be 0, so compare this with None."""
        return next((one.alarm for one in self.alarms), None)

    @property
    def promise(self) -> str:
        """What is guaranteed, in one sentence."""
        return self.basis.promise(
            self.delta, True, "no alarm is ever raised on a limit that holds in every period"
        )

    def records(self) -> list[PeriodRecord]:
        """One dict of plain Python values for each limit, group, candidate and period."""
        return [record for one in self.series for record in one.records()]

    def to_frame(self) -> "pandas.DataFrame":
        """The records, as a pandas DataFrame."""
        return frame_of(self.records())

    def explain_delta(self) -> str:
        """A table of the statements that the call paid for, each with its share of delta, and their sum."""
        return explain_shares(self.shares)

    def words(self, series: Series) -> Words:
        return words_for(series.measure, self.basis, self.favourable)

    def whose(self, series: Series) -> str:
        """Such as " for 'new' in Women", or nothing."""
        candidate = f" for {named(series.candidate)}" if len(self.candidates or ()) > 1 else ""
        if series.group is None:
            return candidate + f", by {series.attribute}" * (series.attribute not in (None, "group"))
        return f"{candidate} in {named(series.group)}"

    def conclusions(self) -> list[str]:
        """Which limits were broken, in which period that was proved, and about when the change began."""
        said = [
            f"Alarm in {one.alarm}: the limit {one.constraint} was broken{self.whose(one)}. "
            f"The change began in about {one.began}."
            for one in self.alarms
        ]
        if said[_MOST_SAID:]:
            return [*said[:_MOST_SAID], f"The records have {count(len(said) - _MOST_SAID, 'more alarm')}."]
        if not self.periods:
            return ["No period after the reference is closed yet, so there is nothing to watch."]
        calm = f"No alarm in {count(len(self.periods), 'period')}, to {self.periods[-1]}."
        return said or [f"{calm} That does not prove that the limits hold."]

    def table(self, most: float = _MOST_ROWS) -> Grid:
        """The latest periods of each series: as many as fit in about `most` rows, and at least one."""
        each = int(min(max(most / max(len(self.series), 1), 1), len(self.periods)))
        records = [record for one in self.series for record in one.records()[-each:]]
        labels = ["constraint"]
        labels += ["group"] * any(one.attribute for one in self.series)
        labels += [*["candidate"] * (len(self.candidates or ()) > 1), "period"]
        numbers = ["estimate", *["limit"] * bool(self.reference_periods)]
        rows = [
            [
                *(_label(record, name) for name in labels),
                f"{record['n']:,}",
                *(_number(record[name]) for name in numbers),  # type: ignore[literal-required]
                format(record["evidence"], ",.0f" if 100 <= record["evidence"] < 1e6 else ".3g"),
                record["verdict"],
            ]
            for record in records
        ]
        return Grid(["measure", *labels[1:], "n", *numbers, "evidence", "verdict"], rows, len(labels))

    def legend(self) -> list[str]:
        """How to read the table."""
        said = f"An alarm is raised when the evidence reaches {1 / self.delta:.6g}, and neither changes after that."
        if self.reference_periods:
            said += f" The reference is {span_of(self.reference_periods)}, and limits allow for its sampling error."
        is_cut = len(self.table().rows) < sum(len(one.periods) for one in self.series)
        return [said + " The table has only the latest periods." * is_cut]

    def _shown(self) -> tuple[Grid, Sequence[str]]:
        return self.table(), [*self.notes, *self.legend(), *self.conclusions(), self.promise]


def span_of(periods: Sequence[Hashable]) -> str:
    return " to ".join(map(str, dict.fromkeys([*periods[:1], *periods[-1:]])))


def _label(record: PeriodRecord, name: str) -> str:
    if name == "group" and record["group"] is None:
        return "(all)" if record["attribute"] in (None, "group") else f"(by {record['attribute']})"
    return str(record[name])  # type: ignore[literal-required]


def _number(value: float) -> str:
    return "" if math.isnan(value) else format_outward(value, value, value)[1]
