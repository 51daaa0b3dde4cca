import pickle

import jax.numpy as jnp
import pytest

import jdisp
from jdisp import Map, QuantileIntegral
from jdisp.expressions import catalogue, measures_in

DIRECTIONS = {
    "low": """mean, cvar(0.9), quantile(0.5), regret, gini, extended_gini(3), top_share(0.1), plug_in(gini), variance,
        fpr, fnr, fdr, false_omission_rate, equalized_odds, max_gap(accuracy), group_variance(f1), group_max(mean),
        cvar_fairness(mean, 0.5), abs(gap(tpr, a, b)), gap(tpr, a, b) ** 2, -accuracy, 1 - f1, 1 - cdf(0.5), 1 / f1,
        accuracy / -2, variance ** 0.5, mean ** 3, mean + 0.2 * gini, variance * gini, (1 - f1) ** 2, (f1 - 1) ** 2,
        abs(accuracy - 1), fpr / tpr, fpr + 0 * tpr, mean - min_ratio(selection_rate), -fpr * -fnr""",
    "high": """accuracy, f1, tpr, tnr, precision, npv, cdf(0.5), lorenz(0.5), plug_in(lorenz(0.5)), extended_gini(0.5),
        min_ratio(selection_rate), group_min(tpr), group_mean(f1, {a: 1, b: 2}), overall(accuracy), 1 - mean,
        accuracy - fpr, (tpr + tnr) / 2, (tpr * tnr) ** 0.5, (1 - fpr) * (1 - fnr), tpr / fpr, fpr ** -1, abs(f1),
        accuracy - abs(gap(tpr, a, b)), group_mean(tpr, {a: 1, b: 2}) * min_ratio(tpr)""",
    None: """selection_rate, -selection_rate, group_max(selection_rate), gap(mean, a, b), ratio(tpr, a, b), 0 * f1,
        accuracy + fpr, cvar(0.9) - mean, tpr * fpr, tpr / tnr, mean ** 2, 1 / mean, mean ** -1, f1 ** 0,
        abs(tpr - fpr), (f1 - 0.5) * tpr, 1 / (f1 - 0.5), f1 + selection_rate, gap(mean, a, b) ** 3""",
}


@pytest.mark.parametrize("better", DIRECTIONS)
def test_directions_of_measures_and_formulas(better):
    measures = [one for line in DIRECTIONS[better].splitlines() for one in measures_in(line)]
    assert {str(one): one.better for one in measures if one.better != better} == {}


def test_only_the_selection_rate_and_the_signed_error_have_no_direction_among_plain_names():
    names = [entry.name for entry in catalogue() if entry.is_built_in and not entry.parameters]
    assert [name for name in names if measures_in(name)[0].better is None] == [
        "selection_rate",
        "signed_error",
    ]


def test_own_measures_follow_their_trend_unless_they_say_otherwise():
    class Reward(jdisp.Risk):
        better = "high"

        def antiderivative(self, p):
            return p

    falling, wavy = Map.decreasing(jnp.negative), Map.lipschitz(jnp.cos, 1)
    assert [QuantileIntegral(map=one).better for one in (None, falling, wavy)] == ["low", "high", None]
    assert [one(jdisp.F1()).better for one in (Map.absolute(), falling, wavy)] == ["high", "low", None]
    assert (Reward().better, (1 - Reward()).better) == ("high", "low")
    assert pickle.loads(pickle.dumps(1 - jdisp.F1())).better == "low"
