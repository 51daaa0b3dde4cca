"""Methods that count draws, and are exact for unweighted rows: rates, quantiles, and losses of 0 or 1."""

import dataclasses
from collections.abc import Set
from dataclasses import dataclass
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp.bands import Band
from jdisp.interval import Interval
from jdisp.levels.beta import order_statistic_quantile, quantile_rank
from jdisp.measures import Cdf, Mean, Rate
from jdisp.measures.quantiles import SingleQuantile
from jdisp.measures.scope import other_end
from jdisp.measures.term import Term
from jdisp.methods.dirichlet import bound_mean
from jdisp.methods.method import AT_ANY_SIZE, EVERYTHING, Drawable, Method, Target
from jdisp.sample import Design, Draws
from jdisp.sample.draws import Numbers
from jdisp.sample.sample import LOSS


def clopper_pearson(hits: Numbers, trials: Numbers | int, deltas: np.ndarray, end: str) -> np.ndarray:
    """One end of the exact interval for a chance, at each delta along a new last axis."""
    count = np.asarray(hits if end == "lower" else trials - hits)
    least = order_statistic_quantile(np.asarray(trials)[..., None], count[..., None], deltas)
    return least if end == "lower" else np.minimum(np.nextafter(1 - least, 2), 1)


@dataclass(frozen=True)
class Count(Method):
    """The interval of Clopper and Pearson (1934) for one chance, if the count `is_exact`ly binomial.

    Weights, clusters or a traced size make a chance a ratio of two means, which takes the Dirichlet bound.
    """

    is_exact: bool

    supports: ClassVar[Set[str]] = AT_ANY_SIZE

    @property
    def name(self) -> str:
        return "binomial" if self.is_exact else "dirichlet"

    def chance(self, draws: Draws, happens: Numbers, deltas: np.ndarray, end: str) -> Numbers:
        if self.is_exact:
            return draws.look_up(
                lambda hits: clopper_pearson(hits, draws.n, deltas, end), happens.sum(axis=-1)
            )
        return bound_mean(dataclasses.replace(draws, values=happens, support=(0.0, 1.0)), deltas, end)


class CdfCount(Count):
    """Counts the losses up to a threshold. One that round-off leaves in doubt counts on the side that widens."""

    def can_bound(self, target: Target, design: Design) -> bool:
        return isinstance(target.measure, Cdf)

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        term, end = target
        is_within = term.surely_within if end == "lower" else term.perhaps_within
        values = self.chance(draws, is_within(draws.values), deltas, end)
        is_known = term.x >= draws.support[1] or not term.perhaps_within(np.array(draws.support[0]))
        return 0 * values + (term.x >= draws.support[1]) if is_known else values


class RateCount(Count):
    """Counts a rate's numerator, which is binomial given the rows in its denominator."""

    def can_bound(self, target: Target, design: Design) -> bool:
        return isinstance(target.measure, Rate)

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        rate, end = target
        if self.is_exact:
            return rate.from_share(clopper_pearson(*draws.totals(), deltas, end))
        return rate.from_share(bound_mean(draws, deltas, end))


@dataclass(frozen=True)
class BinaryLoss(Count, Drawable):
    """Reads every term of a loss that is 0 or 1 from one interval for the chance of a 1, with these `edges`."""

    edges: str

    def can_bound(self, target: Target, design: Design) -> bool:
        return design.is_binary and target.measure.reads == LOSS

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        term, ones = target.measure, self._chance_of_one(draws, deltas)
        if type(term) is not Mean:
            return getattr(
                draws.once((self, term, *deltas), lambda: draws.run(_enclose, ones, term)), target.end
            )
        return getattr(ones, target.end)

    def bands(self, draws: Draws, delta: float) -> list[Band]:
        points, ones = draws.points(), self._chance_of_one(draws, np.array([delta]))
        is_zero = points[:, 1:-1] == 0
        floor, ceiling = np.where(is_zero, 1 - ones.upper, 1), np.where(is_zero, 0, 1 - ones.lower)
        return list(map(Band, points, floor, ceiling))

    def _chance_of_one(self, draws: Draws, deltas: np.ndarray) -> Interval:
        def find() -> Interval:
            ends = {"floor": ["upper"], "ceiling": ["lower"], "both": ["lower", "upper"]}[self.edges]
            found = {end: self.chance(draws, draws.values == 1, deltas / len(ends), end) for end in ends}
            found.setdefault(other_end(ends[0]), 0 * found[ends[0]] + (ends[0] == "lower"))
            return Interval(**found)

        return draws.once((self, *deltas), find)


class OrderStatistic(Method):
    """Bounds one quantile by the nearest order statistic that the binomial law allows (Thompson, 1936)."""

    name = "binomial"
    supports: ClassVar[Set[str]] = EVERYTHING - {"weights"}

    def can_bound(self, target: Target, design: Design) -> bool:
        return isinstance(target.measure, SingleQuantile)

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        level, (low, high) = float(target.measure.level()), draws.support
        ranks = np.array([quantile_rank(draws.n, level, delta, target.end) for delta in deltas])
        inside = draws.padded().values[..., np.clip(ranks, 1, draws.n) - 1]
        return draws.xp.where(ranks < 1, low, draws.xp.where(ranks > draws.n, high, inside))


def _enclose(ones: Interval, term: Term) -> Interval:
    def enclose(least: Array, most: Array) -> Interval:
        # 1 - p must not be rounded inward.
        hair = jnp.finfo(least.dtype).eps
        floor, ceiling = jnp.maximum(1 - most - hair, 0), jnp.minimum(1 - least + hair, 1)
        band = Band(jnp.array([0, 0, 1, 1], least.dtype), jnp.full(2, floor), jnp.full(2, ceiling))
        return term.bound_on(band, binary=True)

    return jax.vmap(enclose)(*ones)
