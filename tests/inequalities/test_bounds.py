import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jdisp
from jdisp.inequalities.lines import tangents
from tests.coverage import POPULATIONS, bound_each, truth

MEAN, UNIT = jdisp.Mean(), (0, 1)
SAMPLE = np.random.default_rng(0).beta(2, 5, 400)


@pytest.mark.parametrize(
    "measure", [MEAN, jdisp.CVaR(0.75), jdisp.Gini(), jdisp.Atkinson(0.5), jdisp.Variance()], ids=str
)
def test_betting_and_auto_beat_the_band(measure):
    population = POPULATIONS["continuous"]
    draws = np.random.default_rng(0).choice(population, (96, 16))
    slacks = [
        bound_each([measure], draws, side="upper", method=method)[0].upper.mean() - truth(measure, population)
        for method in ("betting", "auto", "berk_jones")
    ]
    assert 0 < slacks[0] < slacks[2]
    assert 0 < slacks[1] < 1.15 * slacks[2]


@pytest.mark.parametrize("measure", [jdisp.SmoothedQuantile(0.5), jdisp.VaRInterval(0.5, 0.9)], ids=str)
@pytest.mark.parametrize("support", [UNIT, (-1e9, 1e9)])
def test_auto_beats_the_band_on_a_range_of_quantiles_however_wide_the_support(measure, support):
    focused, whole = (
        jdisp.bound(measure, SAMPLE, support=support, method=one) for one in ("auto", "berk_jones")
    )
    assert focused.upper - focused.lower < 0.95 * (whole.upper - whole.lower)


def test_the_mean_is_near_the_normal_theory_limit():
    draws, error = np.random.default_rng(0).beta(2, 5, (1000, 64)), stats.beta.std(2, 5) / 1000**0.5
    for method, most in (("auto", 1.2), ("betting", 1.3)):
        (bound,) = bound_each([MEAN], draws, side="upper", method=method)
        assert 1 < np.mean(bound.upper - bound.estimate) / (1.645 * error) < most


def test_betting_draws_a_fresh_seed_that_repeats_it():
    first, second = (jdisp.bound(MEAN, SAMPLE, support=UNIT, method="betting") for _ in range(2))
    assert first.seed != second.seed
    assert jdisp.bound(MEAN, SAMPLE, support=UNIT, method="betting", seed=first.seed).upper == first.upper
    assert jdisp.bound(MEAN, SAMPLE, support=UNIT, seed=3).seed is None


@pytest.mark.parametrize("method", ["auto", "betting"])
def test_a_shift_and_a_scale_carry_over(method):
    plain, moved = (
        jdisp.bound(jdisp.CVaR(0.5), losses, support=support, method=method, seed=1)
        for losses, support in ((SAMPLE, UNIT), (50 * SAMPLE - 70, (-70, -20)))
    )
    assert (moved.lower, moved.upper) == pytest.approx(
        (50 * plain.lower - 70, 50 * plain.upper - 70), abs=1e-4
    )


def test_auto_names_what_it_used():
    def method(measure, **options):
        result = jdisp.bound(measure, SAMPLE, support=UNIT, **options)
        return (result[0] if isinstance(result, dict) else result).method

    assert method(MEAN) == "dirichlet"
    assert method(jdisp.Gini(), side="upper") == "averaged_band"
    assert method(jdisp.Atkinson(0.5)) == "berk_jones+dirichlet"
    assert method(jdisp.SmoothedQuantile(0.5)) == "focused_berk_jones"
    assert method({i: jdisp.CVaR(i / 50) for i in range(40)}) == "berk_jones"


@pytest.mark.parametrize("measure", [MEAN, jdisp.CVaR(0.75)], ids=str)
def test_a_far_lower_end_of_the_support_does_not_round_the_losses_away(measure):
    near, far = (jdisp.bound(measure, SAMPLE, support=(low, 1), side="upper").upper for low in (0, -1e18))
    assert far == pytest.approx(near, rel=1e-3)


def test_an_overflowing_aversion_falls_back_on_the_band():
    sample = (np.random.default_rng(0).random(200) ** 3 + 0.01) * 1e-4
    bound = jdisp.bound(jdisp.Atkinson(50), sample, support=(5.5e-7, 1), side="lower")
    assert 0.5 < bound.lower < bound.estimate - 1e-3


def test_a_kink_in_a_users_weight_still_gives_tangents():
    weight = jdisp.Weight(lambda p: jnp.minimum(p, 0.5) + 2 * jax.nn.relu(p - 0.5), increasing=True)
    h, grid = jdisp.QuantileIntegral(weight).tangent(), np.linspace(0, 1, 9)
    assert np.all(tangents(h, grid).at(grid[:, None]) >= h.value(grid)[:, None] - 1e-12)
