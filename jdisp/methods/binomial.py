"""Exact bounds from the binomial distribution: for one quantile, and for a loss that is 0 or 1."""

import bisect
from typing import Any

import numpy as np

from jdisp.bands import Band
from jdisp.interval import Interval
from jdisp.levels import mirror
from jdisp.levels.beta import order_statistic_cdf, order_statistic_quantile
from jdisp.methods.task import Found, Population, Task, TermEnd, edges_for
from jdisp.runtime.batching import map_rows

_MARGIN = 1 - 1e-9  # For the error of the incomplete beta function.


def quantile_rank(n: int, p: float, delta: float, end: str) -> int:
    """The rank of the loss that bounds the p-quantile: 0 and n + 1 stand for the ends of the support."""
    if end == "lower":
        return n + 1 - quantile_rank(n, 1 - p, delta, "upper")
    return bisect.bisect_left(
        range(n + 1), True, 1, key=lambda r: order_statistic_cdf(n, r, p) <= delta * _MARGIN
    )


def bound_quantile(task: Task, population: Population, want: TermEnd, delta: float, found: Found) -> None:
    rank = quantile_rank(population.n, want.term.focus()[0], delta, want.end)
    found.offer(want, population.points(task.support)[:, rank], "binomial")


def bound_binary(task: Task, population: Population, found: Found) -> None:
    """Reads every term from one Clopper-Pearson interval for the chance of a 0."""
    n, edges = population.n, edges_for(population.wants, task.keep_bands)
    delta = population.delta / (2 if edges == "both" else 1) * _MARGIN

    def least_chance(count: np.ndarray, in_use: bool) -> np.ndarray:
        return np.where(in_use & (count > 0), order_statistic_quantile(n, np.maximum(count, 1), delta), 0)

    ones = np.count_nonzero(population.losses, axis=1)
    floor = least_chance(n - ones, edges != "ceiling")
    ceiling = mirror(least_chance(ones, edges != "floor"))[::-1]
    points = np.tile([0.0, 0.0, 1.0, 1.0], (len(ones), 1))
    bands = Band(points, np.stack([floor, floor], axis=1), np.stack([ceiling, ceiling], axis=1))
    for want in population.wants:
        found.offer(want, getattr(map_rows(_enclose, bands, want.term, task.mesh), want.end), "binomial")
    if task.keep_bands:
        is_zero = population.ordered == 0
        levels = np.where(is_zero, floor[:, None], 1), np.where(is_zero, 0, ceiling[:, None])
        found.bands = list(map(Band, population.points(task.support), *levels))


def _enclose(band: Band, term: Any) -> Interval:
    return term.bound_on(band, binary=True)
