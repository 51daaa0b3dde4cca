"""The law of the uniform order statistics: U(i) is Beta(i, n - i + 1). SciPy loads only when it is needed."""

import numpy as np

_DEGREE = 128


def order_statistic_cdf(n: int, rank: int, p: float) -> float:
    """The chance that U(rank) is at most p. Ranks count from 1."""
    from scipy import special

    return special.betainc(rank, n + 1 - rank, p)


def order_statistic_quantile(n: int, rank: np.ndarray, chance: float) -> np.ndarray:
    """The value that U(rank) is below with this chance."""
    from scipy import special

    return special.betaincinv(rank, n + 1 - rank, chance)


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
