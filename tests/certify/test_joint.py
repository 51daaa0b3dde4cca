import numpy as np
import pytest
from scipy import stats

import jdisp
from jdisp.certify import joint
from tests.coverage import allowed_misses

UNIT = (0, 1)


def joint_misses(k, n, tied, trials=60):
    rng, misses = np.random.default_rng(0), 0
    for _ in range(trials):
        samples = np.ceil(rng.random((n, k)) * 4) / 4 if tied else rng.random((n, k))
        # The corners of small subsets are where the empirical CDF overshoots most in many dimensions.
        best = samples[np.argsort(samples.max(axis=1))]
        points = np.vstack([samples[:40], np.maximum.accumulate(best), np.full(k, 1.0)])
        lower, upper = jdisp.joint_band(samples, supports=[UNIT] * k, delta=0.1).cdf(points)
        misses += np.any((lower > points.prod(axis=1)) | (upper < points.prod(axis=1)))
    return misses


@pytest.mark.parametrize(("k", "n"), [(2, 300), (20, 100)])
@pytest.mark.parametrize("tied", [False, True])
def test_the_joint_band_covers(k, n, tied):
    assert joint_misses(k, n, tied) <= allowed_misses(60, 0.1)


def test_that_simulation_catches_a_distance_that_ignores_the_dimension(monkeypatch):
    monkeypatch.setattr(joint, "_joint_distance", lambda n, k, delta: np.sqrt(np.log(2 / delta) / (2 * n)))
    assert joint_misses(20, 100, tied=False) > allowed_misses(60, 0.1)


def test_marginals_tighten_the_corners():
    band = jdisp.joint_band(np.random.default_rng(0).random((300, 2)), supports=[UNIT, UNIT])
    assert band.cdf([0.01, 0.9]).upper < band.epsilon / 2
    assert (band.cdf([-1, 0.5]), band.cdf([1, 1])) == ((0, 0), (1, 1))


def mid_rank_correlation(x, y):
    return np.cov(x, stats.rankdata(y))[0, 1] / np.cov(x, stats.rankdata(x))[0, 1]


def correlation_misses(decimals, trials=200):
    rng = np.random.default_rng(0)
    x = rng.random(5000).round(decimals)
    y = ((x + rng.random(5000)) / 2).round(decimals)
    value, misses = mid_rank_correlation(x, y), 0
    for rows in rng.integers(5000, size=(trials, 1000)):
        bound = jdisp.gini_correlation(x[rows], y[rows], supports=[UNIT, UNIT])
        assert bound.estimate == pytest.approx(mid_rank_correlation(x[rows], y[rows]))
        assert bound.lower > 0
        misses += not bound.lower <= value <= bound.upper
    return misses


@pytest.mark.parametrize("decimals", [0, 1, 8])
def test_the_gini_correlation_covers_with_and_without_ties(decimals):
    assert correlation_misses(decimals) <= allowed_misses(200, 0.05)


def test_that_simulation_catches_counting_all_pairs_as_independent(monkeypatch):
    interval = joint._chernoff_interval
    monkeypatch.setattr(joint, "_chernoff_interval", lambda mean, rate: interval(mean, rate / 999))
    assert correlation_misses(8) > allowed_misses(200, 0.05)


def test_degenerate_correlations():
    rare = np.arange(100) < 10
    assert jdisp.gini_correlation(rare, rare, supports=["binary", "binary"]).estimate == 1
    for x, support in (([0.5], UNIT), ([0.5, 0.5], UNIT), ([0.1, 0.9], (0, np.inf))):
        bound = jdisp.gini_correlation(x, x, supports=[support, UNIT])
        assert (bound.lower, bound.upper) == (-1, 1)
    with pytest.raises(ValueError, match="one \\(low, high\\) for each"):
        jdisp.joint_band(np.zeros((5, 3)), supports=UNIT)
