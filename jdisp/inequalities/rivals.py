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
        # In units near the top, fourth powers stay in range. A power of two changes no digit.
        self.weights, self.unit = weights, 2.0 ** (math.frexp(top)[1] - 1)
        # What all candidates share in a draw is no part of a difference, and would only add round-off.
        self.values, self.top = weights * ((values - values.mean(axis=0)) / self.unit), top / self.unit

    def likeliest(self, delta: float, sign: int, is_open: np.ndarray) -> np.ndarray:
        """For each row, the open rival for which sign times the Dirichlet bound looks greatest. Any choice is valid."""
        values, total = (self.values / self.top).astype(np.float32), float(self.weights.sum()) + 1
        sums, squares = values.sum(axis=1), np.sum(values**2, axis=1)

        def of_rows(part: slice) -> np.ndarray:
            gains, products = sums[part, None] - sums, values[part] @ values.T
            spreads = np.maximum(squares[part, None] + squares - 2 * products - gains**2 / total, 0) + 1
            guesses = sign * (gains + np.sqrt(-1.5 * math.log(delta) * spreads))
            return np.where(is_open[part], np.fmax(guesses, -1e30), -np.inf).argmax(axis=1)

        return np.concatenate([*map(of_rows, self._parts())])

    def may_be_above(self, bounds: np.ndarray, delta: float) -> np.ndarray:
        """A mask of pairs. Each other pair's p-value at its first candidate's bound is proved to be at most delta."""
        bounds = bounds / self.unit
        return ~self._is_unlikely(bounds, 1, math.log(delta)) & (bounds < self.top)[:, None]

    def may_be_below(self, bounds: np.ndarray, delta: float) -> np.ndarray:
        """A mask of the pairs whose own bound could be less than their first candidate's. It proves nothing."""
        bounds = bounds / self.unit
        own = self.values - bounds[:, None] * self.weights
        lead = self.values.sum(axis=1).max() - own.sum(axis=1)
        spread = np.linalg.norm(own, axis=1) + np.linalg.norm(self.values, axis=1).max()
        # By Jensen's inequality, the unseen row alone keeps every p-value at least this high.
        if np.all((lead + np.hypot(lead, spread)) / 2 < -math.log(delta) * (self.top - bounds)):
            return np.zeros((len(bounds), len(bounds)), bool)
        return self._is_unlikely(bounds, -1, math.log(delta) + _DOUBT)

    def _is_unlikely(self, bounds: np.ndarray, side: int, level: float) -> np.ndarray:
        """Which log p-values are at most the level: surely with a `side` of 1, and with -1 perhaps."""
        rivals = _Powers(-self.values)
        own, tops = self.values - bounds[:, None] * self.weights, self.top - bounds[:, None]
        found = (_log_chances(_Powers(own[part]), rivals, tops[part], side, level) for part in self._parts())
        return np.concatenate([one <= level for one in found])

    def _parts(self) -> list[slice]:
        """A few rows at a time, so that their pairs stay in the processor's cache."""
        step = _CHUNK_PAIRS // len(self.values) + 16
        return [slice(start, start + step) for start in range(0, len(self.values), step)]


class _Powers:
    def __init__(self, rows: np.ndarray) -> None:
        self.of = {1: rows, 2: rows * rows, 3: rows * rows * rows}
        self.sums = {k: one.sum(axis=1) for k, one in self.of.items()} | {4: (self.of[2] ** 2).sum(axis=1)}
        self.ends, self.size = {-1: rows.min(axis=1), 1: rows.max(axis=1)}, np.abs(rows).max(axis=1)


def _log_chances(a: _Powers, b: _Powers, top: np.ndarray, side: int, level: float) -> np.ndarray:
    """Chernoff's bound, over the tilted spread, for coefficients that are a row of a plus a row of b. Or else NaN.

    Power sums give it roughly. An upper bound that is above this `level` is made again from the rows.
    """

    def power_sum(k: int) -> np.ndarray:
        total = a.sums[k][:, None] + b.sums[k]
        for j in range(1, k):
            total += math.comb(k, j) * a.of[j] @ b.of[k - j].T
        return total / top**k

    first, second, third, fourth = sums = [power_sum(k) for k in range(1, 5)]
    tilt = _tilt(*(one.astype(np.float32) for one in sums)).astype(float)
    tilt = np.where((tilt > 0) & (tilt < 1) & (top > 0), tilt, np.nan)
    extreme = np.minimum((a.ends[side][:, None] + b.ends[side]) / top, 1)
    remainder = 1 / (1 - tilt * side * np.maximum(side * extreme, 0))
    n, reach = a.of[1].shape[1], 1 + (a.size[:, None] + b.size.max()) / top
    error = 16 * np.finfo(float).eps * n * (n + 16) * (reach * reach) ** 2
    log_peak = tilt * (first + tilt * (second / 2 + tilt * (third / 3 + tilt * remainder * fourth / 4)))
    spread = tilt**2 * (1 + (1 - tilt) ** 2 * np.maximum(second + 2 * tilt * third - error, 0))
    margin = side * error * (1 + remainder)
    found = log_peak - np.log(spread) / 2 + margin
    pairs = np.flatnonzero((found > level) & (side > 0))
    for start in range(0, len(pairs), step := _CHUNK_PAIRS // n + 1):
        i, j = np.divmod(pairs[start : start + step], found.shape[1])
        v, c = (a.of[1][i] + b.of[1][j]) / top[i], tilt[i, j]
        x = c[:, None] * v
        spread = c**2 + (1 - c) ** 2 * np.sum((x / (1 - x)) ** 2, axis=1)
        tilted = margin[i, j] - np.log1p(-x).sum(axis=1) - np.log(spread) / 2
        at_pole = error[i, 0] * (1 + 1 / (1 - v.max(axis=1))) - np.log1p(-v).sum(axis=1)
        found[i, j] = np.fmin(tilted, at_pole)
    return found


def _tilt(first: np.ndarray, second: np.ndarray, third: np.ndarray, fourth: np.ndarray) -> np.ndarray:
    """A good tilt for these power sums, in units of 1 / top. Any from 0 to 1 is valid, so it may be rough."""
    tilt = np.zeros_like(first)
    for _ in range(3):
        curvature = second + tilt * (third + tilt * fourth)
        tilt = 2 * (-first - 1) / (curvature - first + np.sqrt((curvature + first) ** 2 + 4 * curvature))
    return tilt
