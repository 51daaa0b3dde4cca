"""Statements about one chance, which are exact for unweighted rows: rates, quantiles, and losses of 0 or 1."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp.bands import Band
from jdisp.interval import Interval
from jdisp.levels.beta import order_statistic_quantile, quantile_rank
from jdisp.measures import Cdf, Mean
from jdisp.measures.quantiles import SingleQuantile
from jdisp.measures.rates import Rate
from jdisp.measures.scope import other_end
from jdisp.measures.term import Term
from jdisp.methods.means import bound_mean
from jdisp.methods.populations import Numbers, Population, Rows
from jdisp.methods.task import Statement, edges_for


def clopper_pearson(hits: np.ndarray, trials: np.ndarray | int, deltas: np.ndarray, end: str) -> np.ndarray:
    """One end of the exact interval for a chance, at each delta along a new last axis."""
    count = hits if end == "lower" else trials - hits
    least = order_statistic_quantile(np.asarray(trials)[..., None], count[..., None], deltas)
    return least if end == "lower" else np.minimum(np.nextafter(1 - least, 2), 1)


@dataclass(frozen=True)
class OfChance(Statement):
    """Weights, or clusters, make a chance a ratio of two means, which takes the Dirichlet bound."""

    is_exact: bool

    @property
    def method(self) -> str:
        return "binomial" if self.is_exact else "dirichlet"

    def chance(self, rows: Rows, happens: Numbers, deltas: np.ndarray, end: str) -> Numbers:
        if self.is_exact:
            return rows.look_up(lambda hits: clopper_pearson(hits, rows.n, deltas, end), happens.sum(axis=-1))
        assert isinstance(rows, Population)
        return bound_mean(replace(rows, losses=np.asarray(happens, float), support=(0.0, 1.0)), deltas, end)


class OfCdf(OfChance):
    def bound(self, rows: Rows, deltas: np.ndarray) -> Sequence[Numbers]:
        ((term, end),) = self.term_ends
        assert isinstance(term, Cdf)
        is_within = term.surely_within if end == "lower" else term.perhaps_within
        values = self.chance(rows, is_within(rows.losses), deltas, end)
        is_known = term.x >= rows.support[1] or not term.perhaps_within(np.array(rows.support[0]))
        return [0 * values + (term.x >= rows.support[1]) if is_known else values]


class OfRate(OfChance):
    """Ends of rates that are the same statement, as the upper end of fnr and the lower end of tpr are."""

    def bound(self, rows: Rows, deltas: np.ndarray) -> Sequence[Numbers]:
        bounds = []
        for rate, end in self.term_ends:
            assert isinstance(rate, Rate)
            parts = rows.of_rate(rate)
            if self.is_exact:
                share = clopper_pearson(*parts.totals(), deltas, end)
            else:
                share = np.asarray(bound_mean(parts, deltas, end))
            bounds.append(rate.from_share(share))
        return bounds


def rate_event(rate: Rate, end: str) -> tuple[frozenset, frozenset]:
    """The cells whose share this end bounds from above, and those that it is a share of."""
    return rate.numerator if end == "upper" else rate.denominator - rate.numerator, rate.denominator


@dataclass(frozen=True)
class OfBinaryLoss(OfChance):
    """Every term of a loss that is 0 or 1, from one interval for the chance of a 1."""

    is_drawn: bool = False

    @property
    def edges(self) -> str:
        return edges_for(self.term_ends, self.is_drawn)

    def bound(self, rows: Rows, deltas: np.ndarray) -> Sequence[Numbers]:
        ones = self._chance_of_one(rows, deltas)
        terms = dict.fromkeys(term for term, _ in self.term_ends)
        found = {term: ones if type(term) is Mean else rows.run(_enclose, ones, term) for term in terms}
        return [getattr(found[term], end) for term, end in self.term_ends]

    def bands(self, population: Population, delta: float) -> list[Band]:
        if not self.is_drawn:
            return []
        points, ones = population.points(), self._chance_of_one(population, np.array([delta]))
        is_zero = points[:, 1:-1] == 0
        floor, ceiling = np.where(is_zero, 1 - ones.upper, 1), np.where(is_zero, 0, 1 - ones.lower)
        return list(map(Band, points, floor, ceiling))

    def joined(self, other: Statement) -> Statement | None:
        if not (isinstance(other, OfBinaryLoss) and self.edges == "both"):
            return None
        return replace(self, term_ends=(*self.term_ends, *other.term_ends), is_drawn=other.is_drawn)

    def _chance_of_one(self, rows: Rows, deltas: np.ndarray) -> Interval:
        ends = {"floor": ["upper"], "ceiling": ["lower"], "both": ["lower", "upper"]}[self.edges]
        found = {end: self.chance(rows, rows.losses == 1, deltas / len(ends), end) for end in ends}
        found.setdefault(other_end(ends[0]), 0 * found[ends[0]] + (ends[0] == "lower"))
        return Interval(**found)


class OfQuantile(Statement):
    """One order statistic."""

    method = "binomial"

    def bound(self, rows: Rows, deltas: np.ndarray) -> Sequence[Numbers]:
        ((term, end),) = self.term_ends
        assert isinstance(term, SingleQuantile)
        ranks = np.array([quantile_rank(rows.n, float(term.level()), delta, end) for delta in deltas])
        inside = rows.row().values[..., np.clip(ranks, 1, rows.n) - 1]
        return [
            rows.xp.where(ranks < 1, rows.support[0], rows.xp.where(ranks > rows.n, rows.support[1], inside))
        ]


def _enclose(ones: Interval, term: Term) -> Interval:
    def enclose(least: Array, most: Array) -> Interval:
        # 1 - p must not be rounded inward.
        hair = jnp.finfo(least.dtype).eps
        floor, ceiling = jnp.maximum(1 - most - hair, 0), jnp.minimum(1 - least + hair, 1)
        band = Band(jnp.array([0, 0, 1, 1], least.dtype), jnp.full(2, floor), jnp.full(2, ceiling))
        return term.bound_on(band, binary=True)

    return jax.vmap(enclose)(*ones)
