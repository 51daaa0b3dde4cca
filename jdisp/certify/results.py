"""What `bound` returns: a `Bound` for one measure, and `Bounds` for several."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from jdisp.bands import Band
from jdisp.base.grid import Grid, Shown
from jdisp.certify.basis import Basis
from jdisp.certify.conclusions import against_baseline, comparisons
from jdisp.certify.shares import Share, explain_shares
from jdisp.certify.tabulating import Record, table_of
from jdisp.expressions import measures_in
from jdisp.interval import Interval
from jdisp.methods.curves import Curves

if TYPE_CHECKING:
    import pandas

Name = TypeVar("Name", bound=Hashable)
Bands = dict[tuple[Hashable, Hashable], Band]


@dataclass(frozen=True, eq=False, repr=False)
class Bound(Shown):
    """Bounds on one measure. They hold together with all others from the same call.

    Attributes:
      lower, estimate, upper: NumPy float64, with axes (group, candidate), each only where it applies.
      measure: The measure's name: its key, if it came in a dict, or else its `expression`.
      groups, candidates: The names along each axis, or None where there is no such axis.
      n: The number of rows or clusters, for each group if there is a group axis. For a rate it is the
        denominator, shaped like `estimate` if that differs by candidate.
      delta, side, support: As they were asked for.
      method: What gave the bounds. Names joined by "+" shared delta.
      seed: The seed that repeats a random method's run, or None.
      guaranteed: False if the method has no proof.
      trivial: The bound that holds with no data. An end that equals it says nothing.
      bands: With `keep_bands`, each `Band` by (group, candidate); None stands for all rows, or the only one.
      curves: With `keep_bands` and a measure of scores, their `Curves` by (group, candidate), for `jdisp.plots`.
      shares: How the whole call divided delta.
      notes: What a reader should know, such as why a bound says nothing.
      basis: The kind of sample: its rows, clusters, weights, baseline and positive class.
      expression: The measure, as text.

    >>> import jdisp
    >>> jdisp.bound("quantile(0.5)", range(1, 101), support=(0, 200), side="upper")  # doctest: +ELLIPSIS
    measure          n  estimate  upper
    quantile(0.5)  100     50.00  59.00
    With 95% confidence, all of these bounds hold at once, if the rows are independent draws from ...
    """

    lower: np.ndarray
    estimate: np.ndarray
    upper: np.ndarray
    measure: str
    groups: tuple[Hashable, ...] | None
    candidates: tuple[Hashable, ...] | None
    n: int | np.ndarray
    delta: float
    side: str
    support: tuple[float, float] | tuple[tuple[float, float], ...] | str
    method: str
    seed: int | None
    guaranteed: bool
    trivial: Interval
    bands: Bands
    # Pickles from before these fields were added find the defaults on the class.
    shares: tuple[Share, ...] = ()
    notes: tuple[str, ...] = ()
    basis: Basis = Basis()  # noqa: RUF009
    expression: str = ""
    curves: dict[tuple[Hashable, Hashable], Curves] | None = None

    @property
    def promise(self) -> str:
        """What is guaranteed, in one sentence."""
        return self.basis.promise(self.delta, self.guaranteed)

    def records(self) -> list[Record]:
        """One dict of plain Python values for each group and candidate."""
        groups, candidates = self.groups or (None,), self.candidates or (None,)
        shape = (len(groups), len(candidates))
        lower, estimate, upper = np.reshape([self.lower, self.estimate, self.upper], (3, *shape)).tolist()
        sizes = np.broadcast_to(np.reshape(self.n, (len(groups), -1)), shape)
        return [
            {
                "measure": self.measure,
                "candidate": candidate,
                "group": group,
                "n": int(sizes[row, column]),
                "lower": lower[row][column],
                "estimate": estimate[row][column],
                "upper": upper[row][column],
                "method": self.method,
                "guaranteed": self.guaranteed,
            }
            for row, group in enumerate(groups)
            for column, candidate in enumerate(candidates)
        ]

    def to_frame(self) -> "pandas.DataFrame":
        """The records, as a pandas DataFrame."""
        return frame_of(self.records())

    def explain_delta(self) -> str:
        """A table of the statements that the call paid for, each with its share of delta, and their sum."""
        return explain_shares(self.shares)

    def _shown(self) -> tuple[Grid, Sequence[str]]:
        return Bounds({self.measure: self})._shown()


class Bounds(Shown, dict[Name, Bound]):
    """A dict of the `Bound` of each measure in one call, which shows as one table.

    A measure that was given as text is found under any spelling of that text.

    >>> import jdisp
    >>> bounds = jdisp.bound("mean, 2*mean", [0, 1] * 50, support="binary")
    >>> list(bounds), float(bounds["2*mean"].estimate), bounds.to_frame().shape
    (['mean', '2 * mean'], 1.0, (2, 9))
    """

    def __missing__(self, key: Hashable) -> Bound:
        try:
            spelling = ", ".join(map(str, measures_in(key))) if isinstance(key, str) else None
        except ValueError:
            spelling = None
        for name, bound in self.items():
            if spelling and name == spelling:
                return bound
        raise KeyError(key)

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes of all the bounds, each once."""
        return tuple(dict.fromkeys(note for bound in self.values() for note in bound.notes))

    @property
    def shares(self) -> tuple[Share, ...]:
        """How the call divided delta."""
        return tuple(share for bound in one_of_each_call(self) for share in bound.shares)

    @property
    def promise(self) -> str:
        """What is guaranteed, in one sentence."""
        calls = one_of_each_call(self)
        return calls[0].promise if len(calls) == 1 else "No one guarantee covers bounds from different calls."

    def records(self) -> list[Record]:
        """One dict of plain Python values for each measure, group and candidate."""
        return [record for bound in self.values() for record in bound.records()]

    def to_frame(self) -> "pandas.DataFrame":
        """The records, as a pandas DataFrame."""
        return frame_of(self.records())

    def explain_delta(self) -> str:
        """A table of the statements that the call paid for, each with its share of delta, and their sum."""
        return explain_shares(self.shares)

    def _shown(self) -> tuple[Grid, Sequence[str]]:
        table = table_of(self.records(), sides_of(self.values()))
        return table, [*self.notes, *comparisons_in([*self.values()]), self.promise]


def one_of_each_call(bounds: dict[Name, Bound]) -> list[Bound]:
    """A bound with no basis of its own, as from an old pickle, is taken for a call by itself."""
    return list({id(one if one.basis is Bound.basis else one.basis): one for one in bounds.values()}.values())


def sides_of(bounds: Iterable[Bound]) -> list[str]:
    """The side of each of their records."""
    return [bound.side for bound in bounds for _ in range(np.size(bound.estimate))]


def comparisons_in(bounds: Sequence[Bound]) -> list[str]:
    if closing := against_baseline([(one.expression, one.records(), one.basis) for one in bounds]):
        return closing
    said = (comparisons(one.expression, one.records(), one.side, one.basis) for one in bounds)
    return list(dict.fromkeys(sentence for sentences in said for sentence in sentences))


def frame_of(records: Sequence[object]) -> "pandas.DataFrame":
    import pandas

    return pandas.DataFrame(records)
