import chex
import jax
import jax.numpy as jnp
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


SQUARE = jdisp.Map.increasing(jnp.square)


def functionals(samples):
    band = jdisp.joint_band(samples, supports=[UNIT, UNIT], delta=0.1)
    return (
        band.cdf([0.5, 0.75]),
        band.probability([0.25, -np.inf], [0.75, 0.5]),
        band.integral(SQUARE, [SQUARE, SQUARE]),
        band.covariance(),
    )


def functional_misses(tied, trials=15):
    """The truths are sums over a population on a lattice, where the joint CDF is constant in each cell."""
    rng, steps = np.random.default_rng(0), 4 if tied else 400
    first = rng.random(20_000)
    cells = np.round(np.c_[first, (3 * first + rng.random(20_000)) / 4] * steps).astype(int)
    x, y = (population := cells / steps).T
    cdf = np.histogram2d(*cells.T, np.arange(steps + 2))[0].cumsum(0).cumsum(1)[:-1, :-1] / len(cells)
    masses = np.diff(np.linspace(0, 1, steps + 1) ** 2)
    truths = [
        np.mean((x <= 0.5) & (y <= 0.75)),
        np.mean((x > 0.25) & (x <= 0.75) & (y <= 0.5)),
        masses @ cdf**2 @ masses,
        np.cov(x, y, bias=True)[0, 1],
    ]
    lower, upper = np.array([functionals(rng.choice(population, 300)) for _ in range(trials)]).transpose(
        2, 0, 1
    )
    assert np.all(upper - lower < [0.35, 0.7, 0.35, 0.35])
    return np.sum(~np.all((lower <= truths) & (truths <= upper), axis=1))


@pytest.mark.parametrize("tied", [False, True])
def test_functionals_cover_together(tied):
    assert functional_misses(tied) <= allowed_misses(15, 0.1)


def test_that_simulation_catches_functionals_of_too_narrow_a_band(monkeypatch):
    monkeypatch.setattr(joint, "_joint_distance", lambda n, k, delta: 0.01)
    assert functional_misses(tied=True) > allowed_misses(15, 0.1)


def test_an_integral_closes_on_the_samples_own_value_as_the_band_does():
    samples = np.random.default_rng(0).random((300, 2)).round(1)
    ranks = np.arange(301) / 300
    exact = [jdisp.Band(np.r_[0, np.sort(column), 1], ranks[1:], ranks[:-1]) for column in samples.T]
    band = jdisp.JointBand(samples, 0.0, tuple(exact), 0.1)
    assert band.integral() == pytest.approx([np.prod(1 - samples, axis=1).mean()] * 2, abs=1e-10)
    assert band.covariance() == pytest.approx([np.cov(samples.T, bias=True)[0, 1]] * 2, abs=1e-10)


class TestTracing(chex.TestCase):
    @chex.variants(with_jit=True, without_jit=True)
    def test_a_batch_errs_wide_of_float64_and_a_bad_loss_gives_nan(self):
        def read(samples):
            return jdisp.joint_band(samples, supports=[UNIT, UNIT], delta=0.1).covariance()

        batch = np.random.default_rng(0).random((2, 300, 2), np.float32)
        batch[1, 7, 1] = 1.5
        (lower, upper), known = self.variant(jax.vmap(read))(batch), read(batch[0])
        assert known.lower - 2e-5 < lower[0] <= known.lower < known.upper <= upper[0] < known.upper + 2e-5
        assert np.isnan([lower[1], upper[1]]).all()


def test_an_integral_has_the_gradient_of_finite_differences(x64):
    def upper(shift):
        return jdisp.joint_band(samples + shift, supports=[UNIT, UNIT], delta=0.1).integral().upper

    samples = np.random.default_rng(0).uniform(0.1, 0.9, (300, 2))
    assert jax.jit(jax.grad(upper))(0.0) == pytest.approx((upper(1e-6) - upper(-1e-6)) / 2e-6, rel=1e-5)


def test_functionals_refuse_what_they_cannot_enclose():
    band = jdisp.joint_band(np.zeros((300, 2)), supports=[UNIT, (0, np.inf)], delta=0.1)
    assert band.covariance() == (-np.inf, np.inf)
    with pytest.raises(ValueError, match="must be a Map"):
        band.integral(jnp.square)
    with pytest.raises(ValueError, match=r"Map\.increasing"):
        band.integral(cumulative_weights=[SQUARE, jdisp.Map.absolute()])
    with pytest.raises(ValueError, match="count from 0 to 1"):
        band.covariance(0, 2)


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


def test_an_atom_at_a_corner_counts_in_any_precision():
    table = np.where(np.random.default_rng(0).random((300, 2)) < 0.9, 0.1, 0.5)
    single = jdisp.joint_band(table.astype(np.float32), supports=[UNIT] * 2).cdf([0.1, 0.1])
    shifted = jdisp.joint_band(table + 1 - 1, supports=[UNIT] * 2).cdf([0.1, 0.1])
    from_zero = jdisp.joint_band(table - 0.1, supports=[UNIT] * 2).probability([-5e-324] * 2, [0.2, 0.2])
    assert all(lower <= 0.81 <= upper for lower, upper in (single, shifted, from_zero))
    assert single.lower > 0.6


def test_a_traced_dict_says_in_which_order_it_is_read():
    columns = {"toxicity": np.zeros(5), "error": np.ones(5)}
    with pytest.warns(UserWarning, match=r"order \['error', 'toxicity'\].*OrderedDict"):
        jax.eval_shape(lambda table: jdisp.joint_band(table, supports=[UNIT] * 2), columns)
