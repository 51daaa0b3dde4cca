"""Ranges for S(y), the share of the population above y, in each of the n + 1 cells around the sorted losses.

They depend on the rows' weights in order of loss, or else on n alone. See docs/methods/proofs_weights.md.
"""

import math
from typing import NamedTuple

import numpy as np

from jdisp.levels.beta import quantile_rank
from jdisp.levels.closed_form import closed_form_floor, pointwise_floor

_TILTS = (0.6, 1, 1.7, 4, 16)  # Multiples of the tilt that normal theory suggests. Any tilt is valid.
_LEVELS_PER_ROOT = 8  # Of n. More levels fit better, and each costs a share of delta.
_MARGIN = 1 + 1e-8  # For round-off in the sums of the weights.


class EqualRows(NamedTuple):
    """n rows with no weights. Each range has shape (2, n + 1), with the low ends first."""

    n: int

    def reach(self, chance: float) -> np.ndarray:
        """Ranges that hold the mean of a Dirichlet share's lowest `chance`, and that of its highest."""
        return _both_ends(pointwise_floor(self.n, chance / math.e))

    def band(self, delta: float) -> np.ndarray:
        """Ranges that all hold the true share, except with chance delta."""
        return _both_ends(closed_form_floor(self.n, delta / 2, np.arange(self.n + 1)))

    def enclosing_ranks(self, p: float, delta: float) -> tuple[int, int]:
        """Two knots that enclose the p-quantile, except with chance delta."""
        return quantile_rank(self.n, p, delta / 2, "lower"), quantile_rank(self.n, p, delta / 2, "upper")

    def rank_near(self, p: float, errors: np.ndarray) -> np.ndarray:
        """About where the p-quantile is, moved by these numbers of standard errors."""
        return (self.n + 1) * p + errors * math.sqrt(self.n * p * (1 - p))


class WeightedRows(NamedTuple):
    """The same for rows with these weights, from 0 to 1, in order of rising loss."""

    weights: np.ndarray

    @property
    def n(self) -> int:
        return len(self.weights)

    def reach(self, chance: float) -> np.ndarray:
        low, high = (_least_odds(weights, chance) for weights in (self.weights[::-1], self.weights))
        return np.array([low[::-1] / (1 + low[::-1]), 1 / (1 + high)])

    def band(self, delta: float) -> np.ndarray:
        count = math.ceil(_LEVELS_PER_ROOT * math.sqrt(self.n))
        levels = np.sin(np.linspace(0, np.pi / 2, count + 2)) ** 2
        low, high = self.reach(delta / (2 * count))
        return levels[[np.searchsorted(levels, low, side="right") - 1, np.searchsorted(levels, high)]]

    def enclosing_ranks(self, p: float, delta: float) -> tuple[int, int]:
        low, high = self.reach(delta / 2)
        below, above = np.flatnonzero(low > 1 - p), np.flatnonzero(high < 1 - p)
        return int(np.max(below + 1, initial=0)), int(np.min(above, initial=self.n + 1))

    def rank_near(self, p: float, errors: np.ndarray) -> np.ndarray:
        totals = np.cumsum(np.r_[0, self.weights, 1])
        error = math.sqrt((self.weights @ self.weights + 1) * p * (1 - p))
        return np.searchsorted(totals, totals[-1] * p + errors * error)


Rows = EqualRows | WeightedRows


def _both_ends(floor: np.ndarray) -> np.ndarray:
    return np.array([floor[::-1], 1 - floor])


def _least_odds(weights: np.ndarray, chance: float) -> np.ndarray:
    """For each k, Chernoff's lower limit on the Dirichlet mass of the first k rows over that of all the others.

    The others include an unseen row of weight 1. With masses A and B, the odds a / b are a limit if the mean of
    exp(a B - b A) is at most `chance`. That mean is bounded through the sums of the weights and of their squares.
    """
    first, first_squares = (np.cumsum(np.r_[0, part]) for part in (weights, weights**2))
    rest, rest_squares = (np.cumsum(np.r_[1, part[::-1]])[::-1] for part in (weights, weights**2))
    evidence, odds = -math.log(chance), np.zeros(len(first))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        typical = first_squares / first
        suggested = np.sqrt(2 * evidence / (rest_squares + first_squares * (rest / first) ** 2))
        for tilt in (multiple * suggested for multiple in _TILTS):
            a = tilt / (1 + tilt)
            needed = evidence + a * rest + (np.log1p(tilt) - a) * rest_squares
            odds = np.fmax(odds, a * typical / np.expm1(_MARGIN * needed * typical / first))
    return np.where(np.isfinite(odds), odds, 0)
