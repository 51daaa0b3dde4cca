"""The law of the uniform order statistics: U(i) is Beta(i, n - i + 1). SciPy loads only when it is needed.

SciPy's inverse only proposes: in 1.17, `betaincinv(34234, 1000, 0.025)` is 0.9938 for 0.9699. Its forward function
decides, and the tests hold that to 50-digit arithmetic.
"""

import bisect
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

_DEGREE = 128
_LEAST_CHANCE = 1e-200  # Below about 1e-240, SciPy's forward function can return 0 too soon.


@overload
def order_statistic_cdf(n: float, rank: float, p: float) -> float: ...
@overload
def order_statistic_cdf(n: ArrayLike, rank: ArrayLike, p: ArrayLike) -> float | np.ndarray: ...
def order_statistic_cdf(n: ArrayLike, rank: ArrayLike, p: ArrayLike) -> float | np.ndarray:
    """The chance that U(rank) is at most p, to within `_forward_error` of it. Ranks count from 1.

    Where it is too small to be computed, a bound from above stands in for it.
    """
    from scipy import special

    n, rank, p = (np.asarray(x, float) for x in (n, rank, p))
    chance = special.betainc(rank, n + 1 - rank, p)
    if not np.any(chance < _LEAST_CHANCE):
        return chance
    with np.errstate(all="ignore"):
        # Each term of the binomial tail is at most `ratio` times the one before.
        ratio = (n - rank) * p / ((rank + 1) * (1 - p))
        log_first = (
            special.xlogy(rank, p) + special.xlog1py(n - rank, -p) - special.betaln(rank, n + 1 - rank)
        )
        tail = np.exp(log_first + 1e-12 + 1e-13 * n) / (rank * (1 - ratio))
    tail = np.where(p > 0, np.nextafter(tail, 1), 0)
    return np.where(chance < _LEAST_CHANCE, np.minimum(tail, _LEAST_CHANCE), chance)[()]


def order_statistic_quantile(n: ArrayLike, rank: ArrayLike, chance: ArrayLike) -> np.ndarray:
    """The value that U(rank) is below with this chance, from below. The arguments broadcast.

    It is within about 1e-10 of the truth, relatively, for a chance from 1e-200 to a half and n up to a million,
    and within 1e-9 up to ten million. A rank of 0 gives 0.
    """
    from scipy import special

    n, rank, chance = np.broadcast_arrays(*(np.asarray(x, float) for x in (n, rank, chance)))
    quantiles, wanted = np.zeros(n.shape), (rank > 0) & (chance > 0)
    n, rank, chance = n[wanted], rank[wanted], chance[wanted]
    error = _forward_error(n)
    allowed = chance * (1 - error)
    found = special.betaincinv(rank, n + 1 - rank, chance * (1 - 1.5 * error)) * (1 - 1e-13)
    is_safe = order_statistic_cdf(n, rank, found) <= allowed
    is_tight = order_statistic_cdf(n, rank, np.minimum(found * (1 + 1e-11), 1)) >= chance * (1 - 2 * error)
    if np.any(wrong := ~(is_safe & is_tight)):
        found[wrong] = _bisect(n[wrong], rank[wrong], allowed[wrong])
    quantiles[wanted] = found
    return quantiles[()]


def quantile_rank(n: int, p: float, delta: float, end: str) -> int:
    """The rank of the loss that bounds the p-quantile: 0 and n + 1 stand for the ends of the support."""
    if end == "lower":
        return n + 1 - quantile_rank(n, 1 - p, delta, "upper")
    allowed = delta * (1 - _forward_error(np.asarray(n)))
    return bisect.bisect_left(range(n + 1), True, 1, key=lambda r: order_statistic_cdf(n, r, p) <= allowed)


def quantile_ranks(sizes: np.ndarray, p: float, delta: float, end: str) -> np.ndarray:
    """`quantile_rank` for each of many sizes, by one bisection."""
    if end == "lower":
        return sizes + 1 - quantile_ranks(sizes, 1 - p, delta, "upper")
    allowed, unsafe, safe = delta * (1 - _forward_error(sizes)), np.zeros_like(sizes), sizes + 1
    while np.any(is_open := safe - unsafe > 1):
        middle = (unsafe + safe)[is_open] // 2
        is_safe = order_statistic_cdf(sizes[is_open], middle, p) <= allowed[is_open]
        unsafe[is_open], safe[is_open] = np.where(is_safe, [unsafe[is_open], middle], [middle, safe[is_open]])
    return safe


def _forward_error(n: np.ndarray) -> np.ndarray:
    """More than the relative error of `order_statistic_cdf`, which raises a rounded 1 - p to a power near n."""
    return 1e-11 + 1.2e-16 * n


def _bisect(n: np.ndarray, rank: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """The greatest float whose chance is at most this. Positive floats are in the order of their bits."""
    safe, beyond = np.zeros(n.shape, np.int64), np.ones(n.shape).view(np.int64)
    while np.any(beyond - safe > 1):
        middle = (safe + beyond) // 2
        is_safe = order_statistic_cdf(n, rank, middle.view(float)) <= chance
        safe, beyond = np.where(is_safe, middle, safe), np.where(is_safe, beyond, middle)
    return safe.view(float)


def equal_chance_floor(n: int, chance: float) -> np.ndarray:
    """The floor at which each U(i) is below its level with this chance.

    For large n, a standardised level is so smooth in the logit of its rank that a few exact ones give the rest
    to about ten digits. An error here costs no validity: calibration measures the levels as they are.
    """
    ranks = np.arange(1.0, n + 1)
    if n <= 2 * _DEGREE:
        return np.maximum.accumulate(order_statistic_quantile(n, ranks, chance))

    def standardised(centre: np.ndarray) -> np.ndarray:
        level = order_statistic_quantile(n, (n + 1) / (1 + np.exp(-centre)), chance)
        return (np.log(level / (1 - level)) - centre) / np.cosh(centre / 2)

    curve = np.polynomial.Chebyshev.interpolate(standardised, _DEGREE, [-np.log(n), np.log(n)])
    centres = np.log(ranks / ranks[::-1])
    return np.maximum.accumulate(1 / (1 + np.exp(-centres - curve(centres) * np.cosh(centres / 2))))
