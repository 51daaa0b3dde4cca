"""Which rivals can set a candidate's regret, from the power sums of their differences. Matrix products give those.

docs/methods/proofs_across_groups.md has the argument.
"""

import math

import numpy as np

_CHUNK_PAIRS = 2**15
_DOUBT = 2.5  # In the log of a p-value. Its rough value is too high by 0.9 in normal theory.


class Rivals:
    """The differences of each row of `values` from each row, which are at most `top`. Weights are at most 1."""

    def __init__(self, values: np.ndarray, weights: np.ndarray, top: float) -> None:
        # What all candidates share in a draw is no part of a difference, and would only add round-off.
        self.weights, self.top = weights, top
        self.values = weights * (values - values.mean(axis=0))

    def guesses(self, delta: float) -> np.ndarray:
        """For each pair, about where the Dirichlet bound on the mean difference is."""
        sums, products = self.values.sum(axis=1), self.values @ self.values.T
        gains, squares, total = sums[:, None] - sums, np.diag(products), self.weights.sum() + 1
        spreads = np.maximum(squares[:, None] + squares - 2 * products - gains**2 / total, 0) + self.top**2
        return (gains + self.top + np.sqrt(-1.5 * math.log(delta) * spreads)) / total

    def may_be_above(self, bounds: np.ndarray, delta: float) -> np.ndarray:
        """A mask of pairs. Each other pair's p-value at its first candidate's bound is proved to be at most delta."""
        is_proved = self._log_p_values(bounds, 1) <= math.log(delta)
        return ~is_proved & (bounds < self.top)[:, None]

    def may_be_below(self, bounds: np.ndarray, delta: float) -> np.ndarray:
        """A mask of the pairs whose own bound could be less than their first candidate's. It proves nothing."""
        return self._log_p_values(bounds, -1) <= math.log(delta) + _DOUBT

    def _log_p_values(self, bounds: np.ndarray, side: int) -> np.ndarray:
        """With a `side` of 1 these are upper bounds, and with -1 they are about as low as the truth can be."""
        rivals, step = _Powers(-self.values), _CHUNK_PAIRS // len(bounds) + 16
        own, tops = self.values - bounds[:, None] * self.weights, self.top - bounds[:, None]
        parts = (slice(start, start + step) for start in range(0, len(own), step))
        return np.concatenate([_log_chances(_Powers(own[part]), rivals, tops[part], side) for part in parts])


class _Powers:
    def __init__(self, rows: np.ndarray) -> None:
        self.of = {1: rows, 2: rows * rows, 3: rows * rows * rows}
        self.sums = {k: one.sum(axis=1) for k, one in self.of.items()} | {4: (self.of[2] ** 2).sum(axis=1)}
        self.ends, self.size = {-1: rows.min(axis=1), 1: rows.max(axis=1)}, np.abs(rows).max(axis=1)


def _log_chances(a: _Powers, b: _Powers, top: np.ndarray, side: int) -> np.ndarray:
    """Chernoff's bound, over the tilted spread, for coefficients that are a row of a plus a row of b. Or else NaN."""

    def power_sum(k: int) -> np.ndarray:
        mixed = sum(math.comb(k, j) * a.of[j] @ b.of[k - j].T for j in range(1, k))
        return (a.sums[k][:, None] + mixed + b.sums[k]) / top**k

    first, second, third, fourth = map(power_sum, range(1, 5))
    tilt = np.zeros_like(first)  # In units of 1 / top. Any from 0 to 1 is valid.
    for _ in range(3):
        curvature = second + tilt * (third + tilt * fourth)
        tilt = 2 * (-first - 1) / (curvature - first + np.sqrt((curvature + first) ** 2 + 4 * curvature))
    tilt = np.where((tilt > 0) & (tilt < 1) & (top > 0), tilt, np.nan)
    extreme = np.minimum((a.ends[side][:, None] + b.ends[side]) / top, 1)
    remainder = 1 / (1 - tilt * side * np.maximum(side * extreme, 0))
    n, reach = a.of[1].shape[1], 1 + (a.size[:, None] + b.size) / top
    error = 16 * np.finfo(float).eps * n * (n + 16) * (reach * reach) ** 2
    log_peak = tilt * (first + tilt * (second / 2 + tilt * (third / 3 + tilt * remainder * fourth / 4)))
    spread = tilt**2 * (1 + (1 - tilt) ** 2 * np.maximum(second + 2 * tilt * third - error, 0))
    return log_peak - np.log(spread) / 2 + side * error * (1 + remainder)
