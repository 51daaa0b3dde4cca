"""A bound on the mean of a statistic that is no more spread out than a binomial share."""

import numpy as np
from numpy.typing import ArrayLike

_NEIGHBOURS = np.arange(-3, 4)
_HALVINGS = 36
_ROUND_OFF, _ROUND_OFF_A_TRIAL = 1e-10, 3e-16  # Relative, in the two binomial tails together.


def binomial_upper(k: int, statistic: ArrayLike, delta: ArrayLike) -> np.ndarray:
    """A bound on A, from a statistic that is below Binomial(k, A) / k in convex order. Arrays broadcast.

    It is the largest A at which the lowest delta of that binomial has a mean no greater than the statistic.
    docs/methods/proofs_scores.md has the proof.

    >>> round(float(binomial_upper(10, 0.8, 0.05)), 6)
    0.965103
    """
    statistic, delta = np.broadcast_arrays(statistic, delta)
    standing, refuted = statistic.astype(float), np.ones(statistic.shape)
    for _ in range(_HALVINGS):
        middle = (standing + refuted) / 2
        is_refuted = lower_tail_mean(k, middle, delta) > statistic
        standing, refuted = np.where(is_refuted, standing, middle), np.where(is_refuted, middle, refuted)
    return refuted


def lower_tail_mean(k: int, chance: np.ndarray, delta: np.ndarray) -> np.ndarray:
    """At most the mean of the lowest delta of B / k, where B is Binomial(k, chance).

    Every t gives such a bound, t - E(t - B)+ / delta, and B's quantile gives the mean itself. So the t that are tried
    need only be near that quantile.
    """
    from scipy import special

    p, level = chance[..., None], delta[..., None]
    z = special.ndtri(level)
    near = k * p + z * np.sqrt(k * p * (1 - p)) + (z**2 - 1) * (1 - 2 * p) / 6
    t = np.clip(np.round(near) + _NEIGHBOURS, 0, k)

    def below(trials: int, count: np.ndarray) -> np.ndarray:
        return np.where(count > 0, special.betainc(trials + 1 - count, np.maximum(count, 1), 1 - p), 0)

    shortfall = t * below(k, t) * (1 + _ROUND_OFF + k * _ROUND_OFF_A_TRIAL) - k * p * below(k - 1, t - 1)
    return np.max(t - shortfall / level, axis=-1) / k
