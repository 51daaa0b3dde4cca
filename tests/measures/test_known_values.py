import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jdisp
from tests.measures.bands import N
from tests.measures.reference import DISPERSION, name

pytestmark = pytest.mark.usefixtures("x64")


@pytest.mark.parametrize(("measure", "definition"), DISPERSION, ids=name)
@pytest.mark.parametrize("value", [0, 0.1, 7e9])
def test_equal_losses_are_exactly_equal(measure, definition, value):
    expected = {jdisp.Lorenz: 0.4, jdisp.TopShare: 0.1}.get(type(measure), 0)
    assert measure.estimate(np.full(N, value, float)) == expected


def test_all_zeros_cannot_rule_out_the_greatest_inequality():
    band = jdisp.band(np.zeros(N), jdisp.berk_jones(N, 0.05), (0, 1))
    assert jdisp.Gini().bound(band) == (0, 1)


def test_a_zero_gives_the_limit():
    sample = np.arange(N, dtype=float)
    assert jdisp.Atkinson(1).estimate(sample) == jdisp.Atkinson(3).estimate(sample) == 1
    assert jdisp.GeneralizedEntropy(0).estimate(sample) == np.inf
    assert 0 < jdisp.GeneralizedEntropy(1).estimate(sample) < 1


def test_parameters_near_special_values_lose_no_digits():
    sample = np.linspace(0.1, 1, N)
    for make, special in ((jdisp.Atkinson, 1), (jdisp.GeneralizedEntropy, 0), (jdisp.GeneralizedEntropy, 1)):
        assert make(special + 1e-13).estimate(sample) == pytest.approx(
            float(make(special).estimate(sample)), abs=1e-11
        )
    assert jdisp.Atkinson(1e6).estimate(sample) == pytest.approx(1 - 0.1 / 0.55, abs=1e-5)


def test_small_cases():
    series = pd.Series([3, 1, 2], index=[7, 2, 4])
    assert jdisp.Gini().estimate(series) == pytest.approx(2 / 9)
    assert series.tolist() == [3, 1, 2]
    assert jdisp.CVaR(0.75).estimate([0, 1, 2, 3, 4]) == pytest.approx(3.8)
    assert jdisp.CVaR(0.9).estimate(range(1, 11)) == pytest.approx(10)
    assert jdisp.Cdf(2).estimate([1, 2, 2, 2, 3]) == pytest.approx(0.8)
    assert jdisp.Quantile(np.arange(1, 10) / 10).estimate(range(1, 11)).tolist() == list(range(1, 10))
    assert jdisp.MeanRange(4).estimate(np.linspace(0, 1, 2001)) == pytest.approx(3 / 5, abs=1e-3)


@pytest.mark.parametrize(
    ("province", "atkinson", "theil"),
    [("Pangasinan", 0.1291856, 0.2837236), ("La Union", 0.1672924, 0.3622122)],
)
def test_published_incomes(shared_data, province, atkinson, theil):
    table = pd.read_csv(shared_data / "income" / "ilocos.csv")
    incomes = table.income[table.province == province]
    assert jdisp.Atkinson(0.5).estimate(incomes) == pytest.approx(atkinson, abs=1e-7)
    assert jdisp.GeneralizedEntropy(1).estimate(incomes) == pytest.approx(theil, abs=1e-7)


def test_berk_jones_bounds_on_evenly_spaced_losses():
    band = jdisp.band(np.arange(1, 101) / 101, jdisp.berk_jones(100, 0.01, "floor"), (0, 1))
    measures = [
        jdisp.Mean(),
        jdisp.CVaR(0.75),
        jdisp.VaRInterval(0.5, 0.9),
        jdisp.QuantileWeighted(),
        jdisp.SmoothedQuantile(0.5),
    ]
    expected = [0.63350, 0.96205, 0.84072, 0.79246, 0.66992]
    np.testing.assert_allclose([measure.bound(band).upper for measure in measures], expected, atol=1e-5)


@pytest.mark.parametrize(
    ("measure", "truth", "gain"), [(jdisp.Gini(), 0.31469, 4), (jdisp.Atkinson(0.5), 0.08621, 3)], ids=name
)
def test_sharp_bounds_have_far_less_slack_than_the_plug_in(measure, truth, gain):
    samples, levels = np.random.default_rng(0).beta(2, 5, (50, 500)), jdisp.berk_jones(500, 0.05)
    bands = jax.vmap(lambda sample: jdisp.band(sample, levels, (0, 1)))(samples)
    sharp, plug_in = (jax.vmap(one.bound)(bands).upper.mean() - truth for one in (measure, measure.plug_in()))
    assert 0 < gain * sharp < plug_in


def test_infinite_supports_give_infinite_bounds_only_where_they_must():
    band = jdisp.band(np.linspace(0, 1, N), jdisp.berk_jones(N, 0.3), (-jnp.inf, jnp.inf))
    assert jdisp.Mean().bound(band) == jdisp.SmoothedQuantile(0.5).bound(band) == (-np.inf, np.inf)
    assert np.isfinite([*jdisp.VaRInterval(0.4, 0.6).bound(band), jdisp.CVaR(0.5).bound(band).lower]).all()
    assert 0 < jdisp.Variance().bound(band).lower < jdisp.Variance().bound(band).upper == np.inf
