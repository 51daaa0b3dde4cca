"""`Bound`: what one call found for one measure."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jdisp.bands import Band
from jdisp.base.rounding import format_outward
from jdisp.base.text import NO_PROOF, aligned, guarantee
from jdisp.interval import Interval

_MOST_PRINTED = 40


class Share(NamedTuple):
    """A statement that was paid for, and the chance that it is wrong, summed over candidates.

    `group` is None for all rows.
    """

    statement: str
    group: Hashable
    method: str
    delta: float


@dataclass(frozen=True, eq=False, repr=False)
class Bound:
    """Bounds on one measure. They hold together with all others from the same call.

    Attributes:
      lower, estimate, upper: NumPy float64, with axes (group, candidate), each only where it applies.
      measure: The measure's name.
      groups, candidates: The names along each axis, or None where there is no such axis.
      n: The number of rows, for each group if there is a group axis.
      delta, side, support: As they were asked for.
      method: What gave the bounds. Names joined by "+" shared delta.
      seed: The seed that repeats a random method's run, or None.
      guaranteed: False if the method has no proof.
      trivial: The bound that holds with no data. An end that equals it says nothing.
      bands: With `keep_bands`, each `Band` by (group, candidate); None stands for all rows, or the only one.
      shares: How the whole call divided delta.
    """

    lower: Any
    estimate: Any
    upper: Any
    measure: str
    groups: tuple[Hashable, ...] | None
    candidates: tuple[Hashable, ...] | None
    n: Any
    delta: float
    side: str
    support: Any
    method: str
    seed: int | None
    guaranteed: bool
    trivial: Interval
    bands: dict[tuple[Hashable, Hashable], Band]
    shares: tuple[Share, ...] = ()

    def records(self) -> list[dict[str, Any]]:
        """One dict of plain Python values for each group and candidate."""
        groups, candidates = self.groups or (None,), self.candidates or (None,)
        lower, estimate, upper = np.reshape(
            [self.lower, self.estimate, self.upper], (3, len(groups), -1)
        ).tolist()
        return [
            {
                "measure": self.measure,
                "candidate": candidate,
                "group": group,
                "n": int(np.ravel(self.n)[row]),
                "lower": lower[row][column],
                "estimate": estimate[row][column],
                "upper": upper[row][column],
                "method": self.method,
                "guaranteed": self.guaranteed,
            }
            for row, group in enumerate(groups)
            for column, candidate in enumerate(candidates)
        ]

    def to_frame(self) -> Any:
        """The records, as a pandas DataFrame."""
        import pandas

        return pandas.DataFrame(self.records())

    def __repr__(self) -> str:
        labels = [name for name, axis in (("group", self.groups), ("candidate", self.candidates)) if axis]
        records = self.records()
        rows = [
            [
                *(str(record[name]) for name in labels),
                f"{record['n']:,}",
                *format_outward(record["lower"], record["estimate"], record["upper"]),
            ]
            for record in records[:_MOST_PRINTED]
        ]
        lines = [
            f"{self.measure}, by {self.method}" + ("" if self.seed is None else f" with seed {self.seed}")
        ]
        lines += aligned([*labels, "n", "lower", "estimate", "upper"], rows, len(labels))
        if len(records) > len(rows):
            lines.append(f"... and {len(records) - len(rows):,} more: see to_frame().")
        return "\n".join([*lines, guarantee(self.delta) if self.guaranteed else NO_PROOF])
