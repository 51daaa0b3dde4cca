"""`WorstGroups`: what `worst_groups` returns."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from jdisp.base.grid import Grid, Shown
from jdisp.base.text import printable
from jdisp.base.wording import count
from jdisp.certify.basis import Basis
from jdisp.certify.results import Bound, frame_of
from jdisp.certify.shares import Share, explain_shares
from jdisp.certify.tabulating import Record, rounded, table_of

if TYPE_CHECKING:
    import pandas

WORSE, OPEN = "worse off", "not proved"


class SubgroupRecord(Record):
    """A `Record`, beside the numbers for all rows. `proved` says whether the subgroup is proved worse than those."""

    overall_lower: float
    overall_estimate: float
    overall_upper: float


@dataclass(frozen=True, eq=False, repr=False)
class WorstGroups(Shown):
    """A few subgroups that a search found, each with bounds from rows that the search did not see.

    Attributes:
      subgroups: A `Bound` for each, the worst first. Its one group is named by its conditions.
      overall: The `Bound` for all rows.
      is_high_worse: Whether a high value of the measure is the bad one.
      considered: How many subgroups the search chose among.
      method, guaranteed, notes: As for `Bound`, as are `delta`, `seed`, `candidates`, `shares` and `basis`.

    >>> import jdisp
    >>> found = jdisp.worst_groups("mean", [0, 1] * 200, {"day": ["work", "rest"] * 200}, support="binary")
    >>> [(record["group"], record["verdict"]) for record in found.records()]
    [('day == rest', 'worse off'), (None, None)]
    """

    subgroups: tuple[Bound, ...]
    overall: Bound
    is_high_worse: bool
    considered: int
    method: str
    guaranteed: bool
    notes: tuple[str, ...]

    @property
    def worse(self) -> tuple[Hashable, ...]:
        """The names of the subgroups that are proved worse than all rows."""
        return tuple(record["group"] for record in self.records() if record["proved"])

    @property
    def delta(self) -> float:
        return self.overall.delta

    @property
    def seed(self) -> int | None:
        return self.overall.seed

    @property
    def candidates(self) -> tuple[Hashable, ...] | None:
        return self.overall.candidates

    @property
    def shares(self) -> tuple[Share, ...]:
        return self.overall.shares

    @property
    def basis(self) -> Basis:
        return self.overall.basis

    @property
    def promise(self) -> str:
        """What is guaranteed, in one sentence."""
        return self.basis.promise(self.delta, self.guaranteed)

    def records(self) -> list[SubgroupRecord]:
        """One dict for each subgroup, and a last for all rows, whose `group`, `proved` and `verdict` are None."""
        records: list[SubgroupRecord] = []
        (whole,) = self.overall.records()
        for (own,) in (bound.records() for bound in (*self.subgroups, self.overall)):
            is_worse = own["lower"] > whole["upper"] if self.is_high_worse else own["upper"] < whole["lower"]
            is_whole = own["group"] is None
            records.append(
                {
                    **own,
                    "overall_lower": whole["lower"],
                    "overall_estimate": whole["estimate"],
                    "overall_upper": whole["upper"],
                    "proved": None if is_whole else is_worse,
                    "verdict": None if is_whole else WORSE if is_worse else OPEN,
                }
            )
        return records

    def to_frame(self) -> "pandas.DataFrame":
        """The records, as a pandas DataFrame."""
        return frame_of(self.records())

    def table(self) -> Grid:
        """The records, as they are printed."""
        records = self.records()
        return table_of(records, ["both"] * len(records))

    def explain(self) -> str:
        """What was proved, and what was not, in words."""
        own, whole = ("at least {lower}", "at most {upper}")[:: 1 if self.is_high_worse else -1]
        records = self.records()
        lines = [
            f"Proved worse than all rows: {record['group']}, where {record['measure']} is "
            f"{own.format(**rounded(record))}, against {whole.format(**rounded(records[-1]))}."
            for record in records
            if record["proved"]
        ]
        lines = lines or ["No subgroup is proved worse than all rows."]
        return "\n".join(map(printable, [*lines, self.caveat]))

    @property
    def caveat(self) -> str:
        """What the search leaves open."""
        return (
            f"The search chose among {count(self.considered, 'subgroup')}. One not listed may still be worse."
        )

    def explain_delta(self) -> str:
        """A table of the statements that the call paid for, each with its share of delta, and their sum."""
        return explain_shares(self.shares)

    def _shown(self) -> tuple[Grid, Sequence[str]]:
        return self.table(), [*self.notes, *self.explain().split("\n"), self.promise]
