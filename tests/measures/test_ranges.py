"""Round-off must not carry an end past its measure's range, nor inside the truth."""

import decimal
from decimal import Decimal
from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jdisp
from jdisp import Map, Weight
from tests.measures.bands import N
from tests.measures.reference import ALL, name

pytestmark = pytest.mark.usefixtures("x64")

# Ten losses cannot rule out that the worst quarter are all at the top of the support, nor the best at its foot.
LOSSES = np.random.default_rng(0).beta(2, 5, 10)
WORST_QUARTER = jdisp.QuantileIntegral(Weight(lambda p: 4 * jnp.maximum(p - 0.75, 0)))
BEST_QUARTER = jdisp.QuantileIntegral(Weight(lambda p: 4 * jnp.minimum(p, 0.25)))
OF_DISTANCE = {
    "changes sign": lambda d: 1 / d,
    "keeps its sign": lambda d: 1 / d**2,
    "logarithmic": lambda d: -jnp.log(jnp.abs(d)),
    "hidden by a constant": lambda d: 1e8 - jnp.log(jnp.abs(d)),
    "tiny": lambda d: 1e-30 / d,
    "tiny and logarithmic": lambda d: -1e-30 * jnp.log(jnp.abs(d)),
}
DECLARATIONS = {
    "increasing": Map.increasing,
    "piecewise": lambda f: Map.piecewise_monotone(f, [0.1]),
    "variation": lambda f: Map.bounded_variation(f, f),
    "beside a wide map": lambda f: Map.increasing(f) + Map.decreasing(lambda v: -1e30 * v),
}


def band_on(support, dtype=np.float64):
    losses = support[0] + (support[1] - support[0]) * LOSSES
    band = jdisp.band(losses, jdisp.berk_jones(10, 0.05), support)
    return jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype), band)


@pytest.mark.parametrize("declaration", DECLARATIONS)
@pytest.mark.parametrize("pole", OF_DISTANCE)
def test_a_pole_at_the_top_of_the_range_gives_an_infinite_bound(declaration, pole):
    measure = DECLARATIONS[declaration](lambda v: OF_DISTANCE[pole](0.3 - v))(WORST_QUARTER)
    assert measure.bound(band_on((0, 0.3))).upper == np.inf


@pytest.mark.parametrize("pole", ["changes sign", "tiny and logarithmic"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shift", [0, 1])
def test_a_pole_at_the_foot_of_the_range_gives_an_infinite_bound(pole, dtype, shift):
    measure = Map.decreasing(lambda v: OF_DISTANCE[pole](v - (1 - shift)))(BEST_QUARTER - shift)
    with jax.enable_x64(dtype == np.float64):
        assert measure.bound(band_on((1, 2), dtype)).upper == np.inf


@pytest.mark.parametrize("declaration", ["increasing", "piecewise", "variation"])
@pytest.mark.parametrize("pole", ["changes sign", "logarithmic"])
def test_no_limit_is_certified_past_a_pole(declaration, pole):
    tail = DECLARATIONS[declaration](lambda v: OF_DISTANCE[pole](1 - v))(WORST_QUARTER)
    assert jdisp.bound(tail, LOSSES, support=(0, 1)).upper == np.inf
    assert not jdisp.select(None, LOSSES, support=(0, 1), constraints=[tail <= 1e30]).certified.any()


def test_a_pole_leaves_the_other_end_alone():
    band = band_on((0, 1))
    least = WORST_QUARTER.bound(band).lower
    ends = Map.increasing(lambda v: -jnp.log(jnp.abs(1 - v)))(WORST_QUARTER).bound(band)
    assert list(ends) == [pytest.approx(-np.log1p(-least)), np.inf]


@pytest.mark.parametrize("pole", OF_DISTANCE)
def test_a_pole_that_the_data_rule_out_costs_nothing(pole):
    band, function = band_on((0, 1)), lambda v: OF_DISTANCE[pole](1 - v)
    expected = [function(end) for end in jdisp.Mean().bound(band)]
    np.testing.assert_allclose(Map.increasing(function)(jdisp.Mean()).bound(band), expected, rtol=1e-12)


def test_round_off_in_a_map_is_not_taken_for_a_pole_and_keeps_the_gradient():
    def upper(top):
        measure = Map.increasing(lambda v: jnp.exp(v) - 1 - v)(top * jdisp.Mean())
        return measure.bound(band).upper

    band, tops = band_on((0, 1)), jnp.geomspace(1e-4, 1, 50)
    mean = jdisp.Mean().bound(band).upper
    values, slopes = jax.vmap(jax.value_and_grad(upper))(tops)
    np.testing.assert_allclose(values, np.expm1(tops * mean) - tops * mean, rtol=1e-6)
    np.testing.assert_allclose(slopes, mean * np.expm1(tops * mean), rtol=1e-6)


def test_a_polynomial_stays_finite_where_round_off_is_all_of_its_value():
    quartic = Map.polynomial(np.polynomial.polynomial.polyfromroots([0.5] * 4))
    ends = quartic(jdisp.Mean()).bound(band_on((0.5 - 1e-6, 0.5 + 1e-6)))
    np.testing.assert_allclose(ends, 0, atol=2e-13)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("zero", [0.0, -0.0])
def test_a_pole_at_a_zero_end_is_met_from_inside(sign, zero):
    ends = Map.decreasing(lambda v: 1 / v)._enclose_values(jdisp.Interval(*sorted([zero, sign * 0.5])))
    assert list(ends) == sorted([sign * 2, sign * np.inf])


def test_a_weight_whose_sum_rounds_above_one_stays_within_the_support():
    def antiderivative(p):
        return (0.1 + 0.2) / 0.3 * p**50

    measure = jdisp.QuantileIntegral(Weight(antiderivative))
    assert antiderivative(1) > 1
    assert measure.limits(jdisp.Interval(0.0, 0.3)) == (0, 0.3)
    assert measure.estimate([0.3] * 10) <= 0.3


@pytest.mark.parametrize(
    ("measure", "top"),
    [(jdisp.GroupVariance(jdisp.CVaR(0.9)), 0.25), (jdisp.CVaRFairness(jdisp.CVaR(0.9), 0.5), 0.5)],
)
def test_a_measure_across_groups_stays_within_its_range(measure, top):
    anything = jdisp.band(LOSSES, (np.zeros(10), np.ones(10)), (0, 1))
    assert measure.bound({"a": anything, "b": anything}) == (0, top)


def test_a_function_that_is_undefined_at_a_loss_gives_infinite_ends():
    x_log_x = jdisp.QuantileIntegral(map=Map.piecewise_monotone(lambda x: x * jnp.log(x), [np.exp(-1)]))
    found = jdisp.bound(x_log_x, np.r_[0, LOSSES], support=(0, 1), method="dkw")
    assert (found.lower, found.upper) == (-np.inf, np.inf)
    assert np.isnan(found.estimate)


def exact_value(measure, values):
    """The measure of equally likely values, in 60 digits or as a fraction."""
    x, n = sorted(map(Fraction, values)), len(values)
    mean, gaps = sum(x) / n, sum(abs(a - b) for a in x for b in x) / n**2
    with decimal.localcontext(prec=60):
        y = [Decimal((one / mean).numerator) / (one / mean).denominator for one in x]
        return {
            "mean": mean,
            "cvar(0.75)": sum(x[-n // 4 :]) / (n // 4),
            "gini": gaps / (2 * mean),
            "hoover": sum(abs(one - mean) for one in x) / (2 * n * mean),
            "variance": sum((one - mean) ** 2 for one in x) / n,
            "mean_range(3)": 3 * gaps / 2,
            "top_share(0.1)": (x[-1] / n + x[-2] * (Fraction(0.1) - Fraction(1, n))) / mean,
            "lorenz(0.4)": (sum(x[:4]) / n + x[4] * (Fraction(0.4) - Fraction(4, n))) / mean,
            "atkinson(0.5)": 1 - (sum(one.sqrt() for one in y) / n) ** 2,
            "atkinson(2)": 1 - n / sum(1 / one for one in y),
            "generalized_entropy(1)": sum(one * one.ln() for one in y) / n,
            "generalized_entropy(2)": (sum(one**2 for one in y) / n - 1) / 2,
        }.get(str(measure))


@pytest.mark.parametrize(
    "measure", [one for one, _ in ALL if exact_value(one, range(1, N + 1)) is not None], ids=name
)
def test_far_and_tiny_supports_keep_the_exact_value(measure):
    steps = np.arange(N + 1) / N
    for low, high in [(1e8, 1e8 + 1), (1e14, 1e14 + 1), (1, 1 + 1e-12), (1e-90, 2e-90), (1e90, 2e90)]:
        sample = low + (high - low) * np.linspace(0.1, 0.9, N) ** 2
        for room in (0, 0.1):  # With none, the band holds only the sample, and every error shows.
            levels = np.maximum(steps[1:] - room, 0), np.minimum(steps[:-1] + room, 1)
            lower, upper = map(float, measure.bound(jdisp.band(sample, levels, (low, high))))
            assert lower <= exact_value(measure, sample) <= upper


def test_a_polynomial_whose_terms_cancel_is_widened(x64):
    square = Map.polynomial([1e16, -2e8, 1])
    band = jdisp.band(1e8 + np.linspace(0, 1, 50), jdisp.dkw(50, 0.05), (1e8, 1e8 + 1))
    for measure, truth in ((jdisp.QuantileIntegral(map=square), 1 / 3), (square(jdisp.Mean()), 1 / 4)):
        lower, upper = measure.bound(band)
        assert lower <= truth <= upper


@pytest.mark.parametrize("n", [3000, 4000])
def test_round_off_in_a_weight_hides_no_infinite_end(x64, n):
    beta_6_6 = jdisp.Weight(
        lambda p: 462 * p**6 - 1980 * p**7 + 3465 * p**8 - 3080 * p**9 + 1386 * p**10 - 252 * p**11
    )
    trimmed = jdisp.Weight(lambda p: jnp.minimum(p, 0.99))
    floor = np.arange(n) / n * (1 - 8 / n)
    band = jdisp.band(np.linspace(0, 1, n), (floor, None), (0, np.inf))
    assert jdisp.QuantileIntegral(beta_6_6).bound(band).upper == np.inf
    assert jdisp.QuantileIntegral(beta_6_6).tangent().hidden_weights(1)[1] > 0
    assert jdisp.QuantileIntegral(trimmed).bound(band).upper < 1
