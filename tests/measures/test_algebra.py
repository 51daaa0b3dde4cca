import operator

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jdisp
from jdisp import Map, Weight, interval
from tests.measures.bands import N, random_band, random_member, seeds
from tests.measures.reference import edges_of, quantile

pytestmark = pytest.mark.usefixtures("x64")
triples = st.lists(st.integers(-40, 40).map(lambda x: x / 8), min_size=3, max_size=3).map(sorted)


@given(triples, triples, st.sampled_from([-3, -2, -1, 0, 0.5, 1, 2, 3]))
def test_interval_arithmetic_encloses(x, y, exponent):
    a, b = (jdisp.Interval(*jnp.array(triple[::2])) for triple in (x, y))
    cases = [
        (interval.add, operator.add),
        (interval.subtract, operator.sub),
        (interval.multiply, operator.mul),
    ]
    results = [(enclose(a, b), exact(x[1], y[1])) for enclose, exact in cases] + [
        (interval.absolute(a), abs(x[1]))
    ]
    if y[1]:
        results.append((interval.divide(a, b), x[1] / y[1]))
    if x[1] > 0 or (x[1] < 0 and exponent % 1 == 0):
        results.append((interval.power(a, exponent), x[1] ** exponent))
    assert all(lower - 1e-12 <= value <= upper + 1e-12 for (lower, upper), value in results)


def wave(x):
    return jnp.sin(9 * x)


BUILT = {
    "arithmetic": (
        abs(1 - jdisp.Mean() / jdisp.Quantile(0.3)) ** 2 - 2 * jdisp.Mean(),
        lambda x, w: (1 - w @ x / quantile(0.3)(x, w)) ** 2 - 2 * w @ x,
    ),
    "sum of monotone maps": (
        jdisp.QuantileIntegral(
            Weight(lambda p: p**2), Map.increasing(jnp.exp) + Map.decreasing(lambda x: jnp.exp(-x))
        ),
        lambda x, w: np.diff(edges_of(w) ** 2) @ (2 * np.cosh(x)),
    ),
    "signed weight and polynomial": (
        jdisp.QuantileIntegral(
            Weight(lambda p: (p - 0.3) ** 2, sign_changes=[0.3]), Map.polynomial([1, -4, 3, 1])
        ),
        lambda x, w: np.diff((edges_of(w) - 0.3) ** 2) @ (1 - 4 * x + 3 * x**2 + x**3),
    ),
    "bounded variation": (jdisp.QuantileIntegral(map=Map.lipschitz(wave, 9)), lambda x, w: w @ np.sin(9 * x)),
    "function of the CDF": (
        jdisp.CdfIntegral(Map.polynomial([0, 1, -1]), between=(0, 1)),
        lambda x, w: w @ np.abs(x - x[:, None]) @ w / 2,
    ),
    "function of a functional": (Map.lipschitz(wave, 9)(jdisp.Mean()), lambda x, w: np.sin(9 * w @ x)),
}


@pytest.mark.parametrize("case", BUILT)
@given(seed=seeds)
def test_built_measures_are_estimated_and_enclosed(case, seed):
    (measure, definition), rng = BUILT[case], np.random.default_rng(seed)
    band = random_band(rng)
    sample = np.asarray(band.points)[1:-1]
    assert float(measure.estimate(sample)) == pytest.approx(definition(sample, np.full(N, 1 / N)), abs=1e-9)
    lower, upper = map(float, measure.bound(band))
    assert all(lower - 1e-9 <= definition(*random_member(rng, band)) <= upper + 1e-9 for _ in range(6))
    assert np.isfinite([lower, upper]).all()


def test_variation_catches_a_spike_that_no_grid_would():
    spike = Map.bounded_variation(lambda x: 1.0 * (x == 0.123), lambda x: 1.0 * (x >= 0.123) + (x > 0.123))
    band = jdisp.band(np.linspace(0, 0.2, N), jdisp.berk_jones(N, 0.05), (0, 1))
    assert spike(jdisp.Mean()).bound(band) == (-1, 1)


@pytest.mark.parametrize(
    ("measure", "unit"),
    [(jdisp.Atkinson(50), 1e-8), (jdisp.GeneralizedEntropy(60), 1e6), (jdisp.GeneralizedEntropy(-50), 1e-8)],
    ids=str,
)
def test_a_plug_in_bound_is_scale_free_where_powers_would_overflow(measure, unit):
    losses, levels = 1 + np.random.default_rng(0).beta(2, 5, 100), jdisp.berk_jones(100, 0.05)
    plain, scaled = (jdisp.band(size * losses, levels, (size, 2 * size)) for size in (1, unit))
    found, sharp = measure.plug_in().bound(scaled), measure.bound(scaled)
    assert found.lower <= sharp.lower < sharp.upper <= found.upper
    np.testing.assert_allclose(found, measure.plug_in().bound(plain), rtol=1e-9)


def test_a_map_may_give_truth_values():
    share = jdisp.QuantileIntegral(map=Map.increasing(lambda v: v > 0.5))
    assert jdisp.bound(share, [0.1, 0.2, 0.3, 0.9], support=(0, 1)).estimate == 0.25


def test_a_ratio_of_zeros_is_unbounded_unless_its_weight_is_zero():
    ratio, losses = jdisp.Quantile(0.6) / jdisp.Quantile(0.3), np.arange(100) > 90
    bounds = jdisp.bound({"ratio": ratio, "idle": jdisp.Mean() + 0 * ratio}, losses, support=(0, 1))
    assert (bounds["ratio"].upper, bounds["idle"].estimate) == (np.inf, pytest.approx(0.09))


def test_measures_with_the_same_fields_are_not_confused_under_jit():
    estimate, sample = jax.jit(lambda measure, x: measure.estimate(x)), np.linspace(0.1, 1, N)
    pairs = [(jdisp.Mean(), jdisp.Variance()), (jdisp.MaxQuantile(2, 0.5), jdisp.MinQuantile(2, 0.5))]
    for first, second in pairs:
        assert jax.tree.structure(first) != jax.tree.structure(second)
        assert estimate(first, sample) == pytest.approx(first.estimate(sample))
        assert estimate(second, sample) == pytest.approx(second.estimate(sample))


def test_vmap_and_grad_over_parameters():
    band, aversions = random_band(np.random.default_rng(0)), jnp.array([0.5, 1, 2])
    family = jax.vmap(lambda eps: jdisp.Atkinson(eps).bound(band))(aversions)
    np.testing.assert_allclose(
        np.transpose(family), [jdisp.Atkinson(float(eps)).bound(band) for eps in aversions]
    )
    slopes = jax.grad(lambda measure: measure.bound(band).upper)(-3 * jdisp.CVaR(0.5))
    assert slopes.left.value == pytest.approx(jdisp.CVaR(0.5).bound(band).lower)


def test_a_lorenz_band_runs_from_zero_to_one_below_the_diagonal():
    t = np.linspace(0, 1, 11)
    lower, upper = jdisp.Lorenz(t).bound(random_band(np.random.default_rng(0)))
    assert np.all((np.diff(lower) > 0) & (lower[1:] <= upper[1:]) & (upper[1:] <= t[1:]))
    assert (lower[0], lower[-1]) == (0, 1)


def test_bad_input_under_jit_gives_nan():
    bound = jax.jit(lambda x: (jdisp.Mean() + 1).bound(jdisp.band(x, jdisp.dkw(2, 0.1), (0, 1))))
    assert np.isnan([bound(jnp.array([0.5, bad])) for bad in (np.nan, 2, -1)]).all()


def test_the_pure_layer_keeps_float32():
    band = random_band(np.random.default_rng(3))
    with jax.enable_x64(False):
        rough = jdisp.Gini().bound(jax.tree.map(lambda leaf: np.asarray(leaf, np.float32), band))
    assert rough.upper.dtype == np.float32
    np.testing.assert_allclose(rough, jdisp.Gini().bound(band), atol=1e-5)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: 0.1 <= jdisp.Mean() <= 0.8, "no truth value"),
        (lambda: jdisp.Mean() < 0.8, "<= or >="),
        (lambda: Weight(np.sqrt), "jax.numpy"),
        (lambda: Map.increasing(np.exp)(jdisp.Mean()).estimate([1.0]), "cannot trace exp"),
        (
            lambda: jdisp.bound(jdisp.CVaRFairness(jdisp.Mean(), [0.5, 0.9]), [1], support=(0, 1)),
            "single numbers",
        ),
        (lambda: jdisp.CVaR(1), "beta must be"),
        (lambda: jdisp.Quantile("0.5"), "p must be"),
        (lambda: jdisp.VaRInterval(0.9, 0.5), "lo < hi"),
        (lambda: jdisp.MeanRange(2.5), "whole number"),
        (lambda: jdisp.Mean() / 0, "divided by 0"),
        (lambda: jdisp.GroupMean(jdisp.Mean), "takes a measure"),
        (lambda: jdisp.Gini().estimate([-1, 2]), "cannot be negative"),
        (lambda: Weight(lambda p: (p - 0.5) ** 2), "changes sign"),
        (lambda: Weight(jnp.sqrt, increasing=True), "falls somewhere"),
        (lambda: jdisp.band([0.5, 0.6], jdisp.dkw(3, 0.1), (0, 1)), "n = 2"),
    ],
)
def test_mistakes_are_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_faint_weight_on_an_infinite_loss_counts_and_a_zero_one_does_not():
    band = jdisp.band(np.linspace(0, 1, 200), jdisp.dkw(200, 0.05), (0, np.inf))
    assert jdisp.QuantileIntegral(Weight(lambda p: 1 - (1 - p) ** 50)).bound(band).upper == np.inf
    assert jdisp.QuantileIntegral(Weight(lambda p: jnp.minimum(p, 0.5))).bound(band).upper < 1
