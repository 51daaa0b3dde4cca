"""What the coverage simulations share: their tolerance, populations with known measures, and batches of draws."""

import jax
import numpy as np
from scipy import stats

from jdisp.certify.engine import bound_questions
from jdisp.certify.request import read_request
from jdisp.methods.questions import ends_of

_GRID = (np.arange(1000) + 0.5) / 1000


def allowed_misses(trials, delta):
    """The most misses that a bound with miss rate delta shows in 999 simulations of 1,000."""
    return int(stats.binom.ppf(0.999, trials, delta))


# Each is a list of 1,000 equally likely losses, so that its measures are known exactly.
POPULATIONS = {
    "continuous": stats.beta.ppf(_GRID, 2, 5),
    "tied": stats.beta.ppf(_GRID, 0.7, 1.5).round(1),
    "two-point": np.where(_GRID < 0.7, 0.2, 0.6),
    "rare large loss": np.where(_GRID < 0.99, _GRID / 50, 1),
    "ends of the support": np.where(_GRID < 0.9, 0.0, 1),
}


def truth(measure, population):
    with jax.enable_x64():
        return float(measure.estimate(population))


def truths(measure, populations):
    with jax.enable_x64():
        return np.asarray(jax.vmap(measure.estimate)(populations))


def bound_each(
    measures, draws, *, delta=0.05, side="both", method="auto", support=(0, 1), seed=0, groups=None
):
    """What `jdisp.bound` gives for each column of `draws` on its own, computed as one batch."""
    request = read_request(draws, support, delta, groups, method, seed, False, None)
    questions = [request.question(measure, ends_of(side)) for measure in measures]
    return bound_questions(request, questions, candidate_delta=delta)


def count_misses(measures, population, n, *, trials=2000, **options):
    """In how many draws any of the bounds is wrong, or is NaN."""
    draws = np.random.default_rng(0).choice(population, (n, trials))
    missed = np.zeros(trials, bool)
    for measure, bound in zip(measures, bound_each(measures, draws, **options), strict=True):
        value = truth(measure, population)
        missed |= ~((bound.lower <= value + 1e-12) & (bound.upper >= value - 1e-12))
    return missed.sum()
