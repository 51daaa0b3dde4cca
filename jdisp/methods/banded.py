"""Methods that spend all of delta on one band, from which every term is read."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import jax.numpy as jnp
import numpy as np

from jdisp.bands import Band, band_from_sorted
from jdisp.interval import Interval
from jdisp.levels import Levels, berk_jones, dkw, truncated_berk_jones
from jdisp.levels.truncated import check_quantiles
from jdisp.measures.rates import Rate
from jdisp.measures.regret import Regret
from jdisp.measures.term import Term
from jdisp.methods.populations import Numbers, Population, Row, Rows
from jdisp.methods.task import Method, Portions, Setting, Statement, TermEnd, edges_for, focus_of
from jdisp.runtime.batching import pad


@dataclass(frozen=True)
class OnBand(Statement):
    """`levels(n, delta, edges=)` are shared by the candidates, or have a row for each."""

    name: str
    levels: Callable[..., Levels]
    is_drawn: bool = False

    @property
    def method(self) -> str:
        return self.name

    @property
    def edges(self) -> str:
        return edges_for(self.term_ends, self.is_drawn)

    def bound(self, rows: Rows, deltas: np.ndarray) -> Sequence[Numbers]:
        if not self.term_ends:
            return []
        # These compile while levels calibrate.
        for term in dict.fromkeys(term for term, _ in self.term_ends):
            rows.prepare(_enclose, (rows.row(), None), (term, Levels(*np.ones((2, rows.size)))))
        by_delta = [read_band(rows, self.term_ends, self.levels(rows.n, d, edges=self.edges)) for d in deltas]
        return [rows.xp.stack(values, axis=-1) for values in zip(*by_delta, strict=True)]

    def bands(self, population: Population, delta: float) -> list[Band]:
        if not self.is_drawn:
            return []
        levels = self.levels(population.n, delta, edges=self.edges)
        return list(
            map(Band, population.points(), *(np.broadcast_to(e, population.losses.shape) for e in levels))
        )

    def joined(self, other: Statement) -> Statement | None:
        if not (isinstance(other, OnBand) and other.levels is self.levels and self.edges == "both"):
            return None
        return replace(self, term_ends=(*self.term_ends, *other.term_ends), is_drawn=other.is_drawn)


def on_one_band(
    name: str, levels: Callable[..., Levels], term_ends: Sequence[TermEnd], setting: Setting
) -> Portions:
    check_fits_a_band(name, term_ends, setting)
    return [(OnBand(tuple(term_ends), name, levels, setting.is_drawn), 1.0)]


def check_fits_a_band(name: str, term_ends: Sequence[TermEnd], setting: Setting) -> None:
    unfit = [str(term) for term, _ in term_ends if isinstance(term, Rate | Regret)]
    if setting.is_weighted or unfit:
        what = "weighted rows" if setting.is_weighted else unfit[0]
        raise ValueError(f"The method {name} has no proof for {what}. Use the default method, auto.")


class BerkJones(Method):
    is_nested: ClassVar[bool] = True

    def statements(self, term_ends: Sequence[TermEnd], setting: Setting, group: Hashable = None) -> Portions:
        return on_one_band("berk_jones", berk_jones, term_ends, setting)


class Dkw(Method):
    is_nested: ClassVar[bool] = True

    def statements(self, term_ends: Sequence[TermEnd], setting: Setting, group: Hashable = None) -> Portions:
        return on_one_band("dkw", dkw, term_ends, setting)


@dataclass(frozen=True)
class TruncatedBerkJones(Method):
    """A `method` that spends delta on the range `quantiles=(lo, hi)`, and says nothing of the others.

    By default that is the range that the measures look at. It must be chosen without looking at the losses.

    >>> import jdisp
    >>> tail = TruncatedBerkJones((0.75, 1))
    >>> jdisp.bound("cvar(0.75)", [0.1, 0.3] * 50, support=(0, 1), method=tail).method
    'truncated_berk_jones'
    """

    quantiles: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.quantiles is not None:
            check_quantiles(self.quantiles)

    def statements(self, term_ends: Sequence[TermEnd], setting: Setting, group: Hashable = None) -> Portions:
        quantiles = focus_of(term_ends) if self.quantiles is None else self.quantiles

        def levels(n: int, delta: float, edges: str) -> Levels:
            return truncated_berk_jones(n, delta, quantiles, edges)

        return on_one_band("truncated_berk_jones", levels, term_ends, setting)


def read_band(rows: Rows, term_ends: Sequence[TermEnd], levels: Levels) -> list[Numbers]:
    padded = Levels(*(pad(edge, rows.size, 1) for edge in levels))
    own, shared = (padded, None) if padded.floor.ndim == 2 else (None, padded)
    terms = dict.fromkeys(term for term, _ in term_ends)
    intervals = {term: rows.run(_enclose, (rows.row(), own), (term, shared)) for term in terms}
    return [getattr(intervals[term], end) for term, end in term_ends]


def _enclose(own: tuple[Row, Levels | None], shared: tuple[Term, Levels | None]) -> Interval:
    (row, own_levels), (term, shared_levels) = own, shared
    levels = own_levels or shared_levels
    assert levels is not None
    floor, ceiling = map(jnp.asarray, levels)
    return term.bound_on(band_from_sorted(row.values, floor, ceiling, row.support))
