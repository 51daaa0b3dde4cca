"""`auto` and `betting` miss at most delta of the time, on the populations that are hardest for them.

These are simulations of whole calls. test_routes.py enumerates each of auto's methods.
"""

import numpy as np
import pytest

import jdisp
from jdisp.certify import request
from jdisp.methods import betting
from jdisp.runtime import batching
from tests import coverage
from tests.coverage import POPULATIONS, allowed_misses, bound_each, count_misses, truth

MEAN = jdisp.Mean()
RISING = jdisp.QuantileIntegral(jdisp.Weight(lambda p: p**3 - p, sign_changes=[3**-0.5], increasing=True))
MEASURES = [
    MEAN,
    jdisp.CVaR(0.75),
    jdisp.Variance(),
    jdisp.Gini(),
    jdisp.Atkinson(0.5),
    jdisp.Lorenz(0.5),
    RISING,
]
LIMIT = allowed_misses(2000, 0.05)


@pytest.mark.parametrize("measure", MEASURES, ids=str)
@pytest.mark.parametrize("population", ["continuous", "rare large loss", "ends of the support"])
def test_betting_on_one_end_with_all_of_delta(measure, population):
    side = "lower" if isinstance(measure, jdisp.Lorenz) else "upper"
    for end in ["upper", "lower"] if measure is MEAN else [side]:
        assert count_misses([measure], POPULATIONS[population], 96, side=end, method="betting") <= LIMIT


@pytest.mark.parametrize("measure", [jdisp.CVaR(0.75), jdisp.Gini(), RISING], ids=str)
@pytest.mark.parametrize("side", ["upper", "lower"])
def test_auto_where_every_cell_has_a_share_of_its_own(measure, side):
    """The laws of test_routes.py have only two cells that matter."""
    assert count_misses([measure], POPULATIONS["continuous"], 96, side=side) <= LIMIT


@pytest.mark.parametrize("method", ["auto", "betting"])
@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_a_constant_sample_leaves_room_for_what_it_may_have_missed(method, measure):
    """With chance 0.97^96, which is over delta, 96 draws show nothing of an atom of 3% at either end."""
    for atom in (0.0, 1.0):
        value = truth(measure, np.where(np.arange(100) < 3, atom, 0.3))
        for side, sign in (("upper", 1), ("lower", -1)):
            (bound,) = bound_each([measure], np.full((96, 1), 0.3), side=side, method=method)
            assert sign * (getattr(bound, side)[0] - value) >= 0


def test_a_bound_of_nan_counts_as_a_miss(monkeypatch):
    monkeypatch.setattr(
        coverage, "bound_each", lambda *_, **__: [jdisp.Interval(np.zeros(5), np.full(5, np.nan))]
    )
    assert count_misses([MEAN], POPULATIONS["continuous"], 4, trials=5) == 5


@pytest.mark.parametrize("method", ["auto", "betting"])
@pytest.mark.parametrize("n", [1, 2, 10])
def test_tiny_samples(method, n):
    for population in ("continuous", "ends of the support"):
        for measure in MEASURES[:5]:
            assert count_misses([measure], POPULATIONS[population], n, side="upper", method=method) <= LIMIT


@pytest.mark.parametrize("method", ["auto", "betting"])
def test_many_ends_hold_together(method):
    assert count_misses(MEASURES[:4], POPULATIONS["tied"], 96, method=method) <= LIMIT


@pytest.mark.parametrize("method", ["auto", "betting"])
@pytest.mark.parametrize("population", ["continuous", "rare large loss", "ends of the support"])
def test_that_simulation_catches_an_overspent_delta(method, population):
    assert count_misses([MEAN], POPULATIONS[population], 96, side="upper", method=method, delta=0.6) > LIMIT


def sorted_misses(direction, trials):
    samples = direction * np.sort(direction * (np.random.default_rng(0).random((trials, 30)) < 0.5), axis=1)
    return sum(
        jdisp.bound(MEAN, sample, support=(0, 1), side="upper", method="betting").upper < 0.5
        for sample in samples
    )


@pytest.mark.parametrize("direction", [1, -1])
def test_sorted_rows_are_shuffled_afresh(direction, monkeypatch):
    seeds = iter(range(400))
    monkeypatch.setattr(batching, "_SMALLEST_COARSE_SIZE", 32)  # Saves time on so many small calls.
    monkeypatch.setattr(request, "_fresh_seed", lambda mesh: next(seeds))
    assert sorted_misses(direction, 400) <= allowed_misses(400, 0.05)


def test_that_simulation_catches_rows_that_are_not_shuffled(monkeypatch):
    monkeypatch.setattr(betting, "_shuffle", lambda n, seed: np.arange(n))
    assert sorted_misses(1, 50) > allowed_misses(50, 0.05)
