"""Betting at a few fixed stakes that the mean of n draws, each from -1 to 1, is below a value.

At the true mean g, the product of (1 - stake * draw) / (1 - stake * g) has mean 1. So by Markov's inequality it reaches
1 / delta with chance at most delta, and so does anything smaller. docs/methods/proofs_scores.md has the uses.
"""

import math
from typing import NamedTuple

import numpy as np

# In units of 1 / sqrt(n), for draws with variances from about 0.4 down to 0.004, and the wealth that each gets.
_STAKES, _WEALTH = np.array([5, 10, 20, 45]), np.array([0.35, 0.35, 0.2, 0.1])
_LARGEST_STAKE = 0.9
_HALVINGS = 44
_ROUND_OFF = 1e-12  # In the log of the wealth, for each draw.


class Bets(NamedTuple):
    """Stakes between 0 and 1, and the share of the first wealth that each gets."""

    stakes: np.ndarray
    shares: np.ndarray


def bets_for(n: int) -> Bets:
    return Bets(np.minimum(_STAKES / math.sqrt(max(n, 1)), _LARGEST_STAKE), _WEALTH)


def staked_upper(log_products: np.ndarray, n: int, deltas: np.ndarray, bets: Bets) -> np.ndarray:
    """The bound by candidate and delta, from the log of the product of 1 - stake * draw by candidate and stake."""
    logs = log_products[:, None] + np.log(bets.shares) - n * _ROUND_OFF
    refuted = np.ones((len(logs), len(deltas)))
    standing = -refuted
    for _ in range(_HALVINGS):
        middle = (refuted + standing) / 2
        wealth = np.logaddexp.reduce(logs - n * np.log1p(-bets.stakes * middle[..., None]), axis=-1)
        is_refuted = wealth >= -np.log(deltas)
        refuted, standing = np.where(is_refuted, middle, refuted), np.where(is_refuted, standing, middle)
    return refuted
