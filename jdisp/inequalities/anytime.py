"""Bounds that hold at every sample size at once, by Ville's inequality (1939). See docs/methods/proofs_over_time.md.

Every gambler here stakes a fixed fraction on each row. So wealth is a product that ignores the order of the rows, and
a longer sample needs nothing from an earlier look. No constant may depend on the size of the sample.
"""

import math
from collections.abc import Sequence

import numpy as np

from jdisp.inequalities.stakes import Bets

# Each stake suits four times as many rows as the one before. The small last shares keep huge samples tight.
BETS = Bets(0.7 / 2.0 ** np.arange(16), np.r_[1.3, np.ones(8), 0.5, 0.1, np.full(5, 0.02)] / 10)

# The band's scale j suits 16 * 4^j rows. It tests 32 * 2^j levels, each against one 4.5 standard errors above it.
_SCALE_SHARES = np.r_[np.ones(7), 0.5, 0.25, np.full(5, 0.05)] / 8
_FIRST_ROWS, _FIRST_LEVELS, _REACH = 16, 32, 4.5
_AHEAD = 16  # A scale for over this many times the rows at hand would prove nothing, so it is not computed.

_MOST_STEPS, _TOLERANCE = 100, 1e-7
_ROWS_AT_ONCE = 2**14
_HAIR = 1e-12


def mean_lower(values: np.ndarray, weights: np.ndarray, delta: float) -> float:
    """A lower bound on the weighted mean of values that cannot be negative. Weights are from 0 to 1.

    It is the mean m at which the product of 1 + stake * weight * (value / m - 1), averaged over the stakes, is
    1 / delta. The log of that is convex in log m, so Newton's method finds it. Only a value that passes is returned.
    """
    pairs, counts = np.unique(np.minimum(values, 1e150) + 1j * weights, return_counts=True)
    values, weights = pairs.real, pairs.imag
    total = counts @ weights
    mean = (counts * weights) @ values / total if total else 0.0
    if not mean > 1e-150:
        return 0.0
    rows = np.stack([np.where(weights > 0, values, 0) / mean, weights, counts])
    error = math.sqrt(counts @ (weights * (rows[0] - 1)) ** 2 + 1) / total
    needed = -math.log(delta) + _TOLERANCE
    shrink = math.log1p(math.sqrt(2 * needed + 4) * error)
    for _ in range(_MOST_STEPS):
        log_wealth, slope = _log_wealth(rows, math.exp(shrink))
        if abs(log_wealth - needed) < _TOLERANCE:
            return mean * math.exp(-shrink) * (1 - _HAIR)
        if shrink == (shrink := min(shrink + (needed - log_wealth) / slope, 300)):
            break
    return 0.0


def _log_wealth(rows: np.ndarray, factor: float) -> tuple[float, float]:
    """The log of the mean wealth if the values are multiplied by the factor, and its slope in the factor's log."""
    logs, slopes = np.log(BETS.shares), np.zeros(len(BETS.stakes))
    for start in range(0, rows.shape[1], _ROWS_AT_ONCE):
        values, weights, counts = rows[:, start : start + _ROWS_AT_ONCE]
        gains = np.outer(BETS.stakes, weights * (values * factor - 1))
        logs += np.log1p(gains) @ counts
        slopes += BETS.stakes * (1 / (1 + gains) @ (counts * weights * values * factor))
    total = float(np.logaddexp.reduce(logs))
    return total, float(np.exp(logs - total) @ slopes)


def floor_of(weights: np.ndarray, ranges: Sequence[tuple[float, float]], delta: float) -> np.ndarray:
    """For each of the sorted draws, a share of the weighted population that is proved to lie at or below it.

    Delta is spent on a fixed grid of levels in these `ranges`, and on their ends.
    """
    totals, floor = np.cumsum(weights), np.zeros(len(weights) + 1)
    for scale, share in enumerate(_SCALE_SHARES):
        rows = _FIRST_ROWS * 4**scale
        levels = _levels(_FIRST_LEVELS * 2**scale, ranges) if rows <= _AHEAD * totals[-1] else np.zeros(0)
        if len(levels):
            angles = np.arcsin(np.sqrt(levels))
            rivals = angles + np.minimum(_REACH / (2 * math.sqrt(rows)), 0.9 * (np.pi / 2 - angles))
            # The log of wealth gains one on a row at or below the level's quantile, and loses the other on any other.
            gain, loss = np.log(np.sin(rivals) ** 2 / levels), np.log((1 - levels) / np.cos(rivals) ** 2)
            needed = (math.log(len(levels) / (share * delta)) + totals[-1] * loss) / (gain + loss)
            np.maximum.at(floor, np.searchsorted(totals, needed * (1 + 1e-9)), levels)
    return np.maximum.accumulate(floor[:-1])


def auc_lower(positives: np.ndarray, negatives: np.ndarray, delta: float) -> float:
    """The AUC of the lowest positives and the highest negatives that a band on each class allows."""
    if not (len(positives) and len(negatives)):
        return 0.0
    above, below = (
        np.r_[0, floor_of(np.ones(len(one)), [(0, 1)], delta / 2)] for one in (positives, negatives)
    )
    falling, rising = np.sort(positives)[::-1], np.sort(negatives)
    beaten = sum(below[np.searchsorted(rising, falling, side)] for side in ("left", "right"))
    return float(np.diff(above) @ beaten) / 2 * (1 - 1e-9)


def _levels(count: int, ranges: Sequence[tuple[float, float]]) -> np.ndarray:
    """Evenly spread in standard errors. Each is raised a hair, so that rounding cannot leave a quantile uncovered."""
    spread = np.sin(np.linspace(0, np.pi / 2, count + 1)) ** 2
    levels = np.unique([p for lo, hi in ranges for p in (lo, hi, *spread[(lo < spread) & (spread < hi)])])
    return levels[(levels > _HAIR) & (levels < 1 - 1e3 * _HAIR)] + _HAIR
