"""Cases in which a careless choice of method is far wider than a plain band."""

import numpy as np
import pytest
from scipy import stats

import jdisp

RNG = np.random.default_rng(0)


def slack(measure, losses, side, method="auto", support=(0, 1), **options):
    bound = jdisp.bound(measure, losses, support=support, side=side, method=method, **options)
    first = bound if isinstance(bound, jdisp.Bound) else next(iter(bound.values()))
    return abs(getattr(first, side) - first.estimate)


def quantiles(law, n):
    return law.ppf((np.arange(n) + 0.5) / n)


@pytest.mark.parametrize(
    ("measure", "n", "side", "support"),
    [
        ("cvar(0.99)", 500, "upper", (0, 1)),
        ("cvar(0.99)", 2000, "upper", (0, 1)),
        ("cvar(0.99), gini", 700, "upper", (0, 1)),
        ("cvar(0.99)", 10, "lower", (0, 1)),
        ("smoothed_quantile(0.5)", 10, "upper", (0, 1000)),
        ("cvar(0.75)", 30, "upper", (0, 1)),
        ("gini", 10, "upper", (0, 1)),
        ("variance", 1000, "lower", (0, 3000)),
        ("gini", 500, "lower", (0, np.inf)),
        ("var_interval(0.5, 0.9)", 500, "upper", (0, np.inf)),
    ],
)
def test_auto_is_near_the_better_band(measure, n, side, support):
    losses = quantiles(stats.beta(2, 30), n)
    bands = [slack(measure, losses, side, one, support) for one in ("berk_jones", "truncated_berk_jones")]
    assert slack(measure, losses, side, support=support) <= 1.15 * min(bands)


def test_betting_has_a_useful_lower_end_on_a_roomy_support():
    assert slack("mean", quantiles(stats.expon, 1000), "lower", "betting", (0, 1000), seed=0) < 0.07


def test_a_cdf_is_clopper_pearson():
    bound = jdisp.bound("cdf(0.5)", np.arange(2000) / 2000 + 1e-4, support=(0, 1))
    assert (bound.lower, bound.upper) == pytest.approx(stats.binomtest(1000, 2000).proportion_ci(), abs=1e-9)


@pytest.mark.parametrize("measure", ["mean", "cvar(0.9)", "gini", "mean, hoover"])
@pytest.mark.parametrize("side", ["upper", "lower"])
def test_a_report_widens_a_bound_by_at_most_four_percent(measure, side):
    losses = quantiles(stats.beta(2, 5), 500)
    assert slack(measure, losses, side, keep_bands=True) <= 1.04 * slack(measure, losses, side)


@pytest.mark.parametrize("measure", ["mean", "cvar(0.75)", "gini", "atkinson(0.1)", "variance"])
def test_losses_far_from_zero_are_covered(measure):
    found = jdisp.bound(measure, 1e8 + quantiles(stats.uniform, 200), support=(1e8, 1e8 + 1))
    exact = {"mean": 1e8 + 0.5, "cvar(0.75)": 1e8 + 0.875, "gini": 1 / 6e8, "variance": 1 / 12}
    assert found.lower <= exact.get(measure, 0.1 / 24e16) <= found.upper


def test_a_pilot_that_is_the_sample_is_recognised_far_from_zero():
    losses = 1e8 + RNG.random(20)
    with pytest.warns(UserWarning, match="(?i)no proof"):
        found = jdisp.bound("mean", losses, support=(1e8, 1e8 + 1), method=jdisp.NNOpt(pilot=losses, steps=2))
    assert not found.guaranteed


@pytest.mark.parametrize("far", [1e40, np.inf])
@pytest.mark.parametrize(
    ("measure", "side", "n"),
    [
        ("quantile_weighted(10)", "lower", 100),
        ("quantile_weighted(10)", "lower", 500),
        ("smoothed_quantile(0.5, 0.08)", "upper", 500),
        ("smoothed_quantile(0.5, 0.08)", "lower", 500),
    ],
)
def test_a_weight_that_rounds_to_zero_still_counts_against_a_far_loss(measure, side, n, far):
    # A share 1 / n at the far end is often unseen, and these weights give it over 1e-30.
    support = (0, far) if side == "upper" else (-far, 1)
    assert slack(measure, quantiles(stats.uniform, n), side, support=support) > 1e10


@pytest.mark.parametrize(
    ("measure", "side"),
    [("quantile_weighted(10)", "upper"), ("smoothed_quantile(0.5, 0.08)", "upper"), ("cvar(0.5)", "lower")],
)
def test_an_infinite_end_costs_nothing_where_it_cannot_move_the_bound(measure, side):
    losses = quantiles(stats.uniform, 500)
    assert slack(measure, losses, side, support=(-np.inf, 1)) <= 1.001 * slack(measure, losses, side)


def test_atkinson_allows_for_round_off_where_it_is_all_there_is():
    for losses in 1e10 + np.random.default_rng(0).random((16, 200)):
        found = jdisp.bound("atkinson(0.5)", losses, support=(1e10, 1e10 + 1))
        assert found.lower <= 0.5 / 24e20 <= found.upper


@pytest.mark.filterwarnings("error")
def test_a_sum_of_weights_that_is_one_straight_line():
    losses = quantiles(stats.beta(2, 5), 200)
    assert slack("mean - 2*cvar(0)", losses, "upper") == pytest.approx(
        slack("mean", losses, "lower"), rel=0.05
    )


@pytest.mark.parametrize("measure", ["cvar(0.75)", "variance"])
@pytest.mark.parametrize("side", ["upper", "lower"])
def test_weights_of_one_cost_at_most_a_quarter(measure, side):
    losses = quantiles(stats.beta(2, 5), 500)
    weighted = slack(measure, losses, side, weights=np.ones(500), max_weight=1)
    assert weighted <= 1.25 * slack(measure, losses, side)


@pytest.mark.parametrize(
    "options", [{}, {"weights": np.arange(1000) > 0, "max_weight": 1}], ids=["plain", "weighted"]
)
def test_a_loss_far_below_zero_does_not_round_the_others_away(options):
    losses = np.r_[-1e20, 5 + quantiles(stats.uniform, 999)]
    assert slack("cvar(0.5)", losses, "upper", support=(-1e20, 6), **options) > 0.01
