"""The tolerance of every coverage simulation."""

from scipy import stats


def allowed_misses(trials, delta):
    """The most misses that a bound with miss rate delta shows in 999 simulations of 1,000."""
    return int(stats.binom.ppf(0.999, trials, delta))
