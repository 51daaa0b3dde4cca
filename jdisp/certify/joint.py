"""Losses with several dimensions: a band for the joint CDF, and the Gini correlation."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from jdisp.bands import Band
from jdisp.base import checks
from jdisp.certify.basis import Basis
from jdisp.certify.results import Bound
from jdisp.certify.shares import Share
from jdisp.interval import Interval
from jdisp.levels import EXACT_LIMIT, berk_jones, dkw
from jdisp.sample import Column, Support, Table
from jdisp.sample.columns import check_aligned, read_columns
from jdisp.sample.losses import Losses, read_losses


@dataclass(frozen=True, eq=False)
class JointBand:
    """Bounds on a joint CDF that hold at all points at once, except with probability `delta`.

    Attributes:
      samples: The n x k losses.
      epsilon: The joint CDF is within this of the empirical one.
      marginals: A `Band` for each dimension.
    """

    samples: np.ndarray
    epsilon: float
    marginals: tuple[Band, ...]
    delta: float

    def cdf(self, x: ArrayLike) -> Interval:
        """Bounds on the chance that every loss is at most its entry of x, which has shape (..., k)."""
        points, k = np.asarray(x, float), len(self.marginals)
        if points.shape[-1:] != (k,) or np.isnan(points).any():
            raise ValueError(f"x must have shape (..., {k}) and no NaN; got shape {points.shape}.")
        flat = points.reshape(-1, k)
        empirical = np.array([np.mean(np.all(self.samples <= point, axis=1)) for point in flat])
        lows, highs = np.stack(
            [_marginal(*pair) for pair in zip(self.marginals, flat.T, strict=True)], axis=1
        )
        lower = np.maximum(np.maximum(empirical - self.epsilon, 1 - np.sum(1 - lows, axis=0)), 0)
        upper = np.minimum(empirical + self.epsilon, np.min(highs, axis=0))
        return Interval(lower.reshape(points.shape[:-1])[()], upper.reshape(points.shape[:-1])[()])


def joint_band(samples: Table, *, supports: Sequence[Support], delta: float = 0.05) -> JointBand:
    """A band for the joint CDF of a loss with k dimensions.

    It intersects a band around the empirical joint CDF with the Fréchet-Hoeffding bounds on the marginals' bands.

    Args:
      samples: A table with a row for each example and a column for each dimension.
      supports: One `(low, high)` for each dimension.
      delta: The chance that the band is wrong anywhere.

    >>> band = joint_band(np.random.default_rng(0).random((2000, 2)), supports=[(0, 1), (0, 1)])
    >>> lower, upper = band.cdf([0.5, 0.5])
    >>> bool(0.1 < lower < 0.25 < upper < 0.4)
    True
    """
    delta, (names, columns) = checks.delta(delta), read_columns(samples)
    dimensions = _read_dimensions(dict(zip(names or [0], columns, strict=False)), supports)
    table = np.hstack([dimension.table for dimension in dimensions])
    n, k = table.shape
    epsilon = _joint_distance(n, k, delta / 2) if k > 1 else 1.0
    levels = (berk_jones if n <= EXACT_LIMIT else dkw)(n, (delta / 2 if epsilon < 1 else delta) / k)
    marginals = [Band(np.insert(ends, 1, np.sort(column[:, 0])), *levels) for column, _, ends in dimensions]
    return JointBand(table, min(epsilon, 1), tuple(marginals), delta)


def gini_correlation(x: Column, y: Column, *, supports: Sequence[Support], delta: float = 0.05) -> Bound:
    """Bounds Cov(X, G(Y)) / Cov(X, F(X)), where F and G are the mid-rank CDFs of X and Y.

    It is 1 if X rises with Y, -1 if it falls, and 0 if they are independent or X is constant.

    Args:
      x, y: Two losses for each example.
      supports: The `(low, high)` of x, and that of y. Unless the first is finite, the bound is [-1, 1].
      delta: The chance that the bound is wrong.

    >>> float(gini_correlation([0, 0, 0, 1], [0, 0, 0, 1], supports=[(0, 1), (0, 1)]).estimate)
    1.0
    """
    delta = checks.delta(delta)
    check_aligned(x, y)
    first, second = _read_dimensions({"x": x, "y": y}, supports)
    xs, ys, n = first.table[:, 0] - first.table.min(), second.table[:, 0], len(first.table)
    # Sums over pairs of |X - X'|, and of the same with the sign of the pair's agreement.
    spread, agreement = (np.sum(xs * _net_ranks(ranked)) for ranked in (xs, ys))
    estimate = float(np.clip(agreement / spread, -1, 1)) if spread > 0 else 0.0
    lower, upper, width = -1.0, 1.0, first.support[1] - first.support[0]
    if n > 1 and width < math.inf:
        rate = math.log(4 / delta) / (n // 2)
        concordant, discordant = (
            _chernoff_interval(spread * (1 + sign * estimate) / (width * n * (n - 1)), rate)
            for sign in (1, -1)
        )
        lower = (concordant.lower - discordant.upper) / (concordant.lower + discordant.upper)
        upper = (concordant.upper - discordant.lower) / (concordant.upper + discordant.lower)
    return Bound(
        lower=np.array(lower, float)[()],
        estimate=np.array(estimate, float)[()],
        upper=np.array(upper, float)[()],
        measure="gini_correlation",
        groups=None,
        candidates=None,
        n=n,
        delta=delta,
        side="both",
        support=(first.support, second.support),
        method="pairs",
        seed=None,
        guaranteed=True,
        trivial=Interval(-1.0, 1.0),
        bands={},
        shares=(Share("gini_correlation, both ends", None, "pairs", delta),),
        basis=Basis(rows=n, support=first.support),
        expression="gini_correlation",
    )


def _read_dimensions(columns: dict[Hashable, Column], supports: Sequence[Support]) -> list[Losses]:
    if not columns or not hasattr(supports, "__len__") or len(supports) != len(columns):
        raise ValueError(
            f"supports must hold one (low, high) for each of {len(columns)} columns; got {supports!r}."
        )
    read = [read_losses({name: columns[name]}, ends) for name, ends in zip(columns, supports, strict=True)]
    if len(lengths := {len(dimension.table) for dimension in read}) > 1:
        raise ValueError(
            f"The columns have different lengths, {sorted(lengths)}. Give each a value on every row."
        )
    return read


def _marginal(band: Band, x: np.ndarray) -> np.ndarray:
    passed = np.searchsorted(band.points, x, side="right")
    return np.array([np.r_[0, 0, band.floor, 1][passed], np.r_[0, band.ceiling, 1, 1][passed]])


def _joint_distance(n: int, k: int, delta: float) -> float:
    """Hoeffding's inequality on a grid of m^k points of the copula, plus the most that a cell can hide."""
    m = np.unique(np.geomspace(1, 100 * k * math.sqrt(n), 2000).round())
    return float(np.min(np.sqrt((math.log(2 / delta) + k * np.log(m)) / (2 * n)) + k / m))


def _net_ranks(values: np.ndarray) -> np.ndarray:
    """For each value, how many are below it less how many are above."""
    ordered = np.sort(values)
    return np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right") - len(values)


def _chernoff_interval(mean: float, rate: float) -> Interval:
    """The q with kl(mean, q) <= rate, from outside."""
    from scipy.special import rel_entr

    def outer_end(outside: float) -> float:
        inside = mean
        for _ in range(40):
            middle = (inside + outside) / 2
            is_out = rel_entr(mean, middle) + rel_entr(1 - mean, 1 - middle) > rate
            inside, outside = (inside, middle) if is_out else (middle, outside)
        return outside

    mean = min(mean, 1)
    return Interval(outer_end(0), outer_end(1))
