"""`auto` and `betting` miss at most delta of the time, on the populations that are hardest for them."""

import functools
import itertools

import numpy as np
import pytest
from scipy import stats

import jdisp
from jdisp.certify import request
from jdisp.methods import betting
from jdisp.runtime import batching
from tests import coverage
from tests.coverage import POPULATIONS, allowed_misses, bound_each, count_misses, truth, truths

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


@pytest.mark.parametrize("method", ["auto", "betting"])
@pytest.mark.parametrize("measure", MEASURES, ids=str)
@pytest.mark.parametrize("population", ["continuous", "rare large loss", "ends of the support"])
def test_one_end_with_all_of_delta(method, measure, population):
    sides = (
        ["upper", "lower"]
        if method == "auto" or measure is MEAN
        else ["lower" if isinstance(measure, jdisp.Lorenz) else "upper"]
    )
    for side in sides:
        assert count_misses([measure], POPULATIONS[population], 96, side=side, method=method) <= LIMIT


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


@pytest.mark.parametrize("population", ["continuous", "tied"])
@pytest.mark.parametrize(("delta", "is_valid"), [(0.05, True), (0.5, False)])
def test_a_focused_band_covers_unless_delta_is_overspent(population, delta, is_valid):
    measures = [jdisp.SmoothedQuantile(0.5), jdisp.VaRInterval(0.45, 0.6)]
    assert (count_misses(measures, POPULATIONS[population], 96, delta=delta) <= LIMIT) == is_valid


def sorted_misses(direction, trials):
    samples = direction * np.sort(direction * (np.random.default_rng(0).random((trials, 30)) < 0.5), axis=1)
    return sum(
        jdisp.bound(MEAN, sample, support=(0, 1), side="upper", method="betting").upper < 0.5
        for sample in samples
    )


@pytest.mark.parametrize("direction", [1, -1])
def test_sorted_rows_are_shuffled_afresh(direction, monkeypatch):
    seeds = iter(range(2000))
    monkeypatch.setattr(batching, "_SMALLEST_COARSE_SIZE", 32)  # Saves time on so many small calls.
    monkeypatch.setattr(request, "_fresh_seed", lambda mesh: next(seeds))
    assert sorted_misses(direction, 2000) <= LIMIT


def test_that_simulation_catches_rows_that_are_not_shuffled(monkeypatch):
    monkeypatch.setattr(betting, "_shuffle", lambda n, seed: np.arange(n))
    assert sorted_misses(1, 50) > allowed_misses(50, 0.05)


@pytest.mark.parametrize("points", [(0, 1), (0.2, 0.6)])
@pytest.mark.parametrize("n", [10, 96])
def test_exact_miss_rate_of_auto_on_two_points(points, n):
    counts, highs = np.arange(n + 1), np.arange(1, 1000, 4)
    samples = np.where(np.arange(n)[:, None] < counts, points[1], points[0])
    chances = stats.binom.pmf(counts, n, highs[:, None] / 1000)

    laws = np.where(np.arange(1000) < highs[:, None], *points[::-1]) * 1.0

    def worst_rate(measure, side, delta):
        values = truths(measure, laws)[:, None]
        (bound,) = bound_each([measure], samples, side=side, delta=delta)
        return np.sum(chances * ~((bound.upper >= values) & (bound.lower <= values)), axis=1).max()

    for measure in MEASURES[:5]:
        assert max(worst_rate(measure, side, 0.05) for side in ("upper", "lower")) <= 0.05
    assert worst_rate(MEAN, "upper", 0.3) > 0.05


@functools.cache
def three_point_laws(points, n):
    """Every sample from these points, a grid of laws on them, and each sample's chance under each law."""
    counts = np.array([(i, j, n - i - j) for i in range(n + 1) for j in range(n + 1 - i)])
    shares = [(i, j, 100 - i - j) for i, j in itertools.product([0, 2, 10, 30, 50, 70, 88, 97], repeat=2)]
    shares = [share for share in shares if share[2] > 0]
    chances = np.array([stats.multinomial.pmf(counts, n, np.divide(share, 100)) for share in shares])
    return (
        np.array([np.repeat(points, one) for one in counts]).T,
        [np.repeat(points, s) for s in shares],
        chances,
    )


@pytest.mark.parametrize("measure", [jdisp.Mean(), jdisp.CVaR(0.5), jdisp.Gini(), jdisp.Variance()], ids=str)
@pytest.mark.parametrize("points", [(0.0, 0.1, 1.0), (0.2, 0.5, 0.6)])
def test_exact_miss_rates_on_three_points(measure, points):
    samples, laws, chances = three_point_laws(points, 65)
    values = truths(measure, np.array(laws))[:, None]

    def worst_rate(side, delta):
        (bound,) = bound_each([measure], samples, side=side, delta=delta)
        return np.sum(
            chances * ~((bound.upper >= values - 1e-12) & (bound.lower <= values + 1e-12)), axis=1
        ).max()

    assert max(worst_rate("upper", 0.05), worst_rate("lower", 0.05)) <= 0.05
    assert worst_rate("lower", 0.7) > 0.05
