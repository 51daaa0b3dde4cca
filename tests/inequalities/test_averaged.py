"""The averaged band's scores meet their condition, by brute force on chances that they were not made for."""

import numpy as np
import pytest
from scipy import stats

import jdisp
from jdisp.inequalities import averaged
from jdisp.levels.closed_form import closed_form_floor
from jdisp.methods.averaged_band import _nested_scores
from jdisp.methods.questions import Keyed

CHANCES = np.r_[0, 1, np.random.default_rng(0).random(400), np.geomspace(1e-9, 0.1, 60)]
CHANCES = np.r_[CHANCES, 1 - CHANCES[-60:]]


def largest_shortfall(h, sign, n, delta, scores_delta):
    table, counts = averaged.make_scores(h, sign, n, scores_delta), np.arange(n + 1)
    floor = closed_form_floor(n, delta * averaged._STRAYING / 2, counts)
    is_in_band = (floor <= CHANCES[:, None]) & (floor[::-1] <= 1 - CHANCES[:, None])
    masses, level = (
        stats.binom.pmf(counts, n, CHANCES[:, None]) * is_in_band,
        delta * (1 - averaged._STRAYING),
    )
    shortfalls = []
    for ratio, by_block in zip(table.ratios, table.scores, strict=True):
        scores = np.repeat(by_block, np.diff(table.edges))
        order = np.argsort(scores)
        lowest = np.diff(np.minimum(np.cumsum(masses[:, order], axis=1), level), prepend=0) / level
        shortfalls.append(sign * (h.value(CHANCES) - ratio * CHANCES) - lowest @ scores[order])
    return np.max(shortfalls)


@pytest.mark.parametrize(
    "measure", [jdisp.Gini(), jdisp.VaRInterval(0.5, 0.9), jdisp.CVaR(0.9), jdisp.MeanRange(3)], ids=str
)
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("n", "delta"), [(1, 0.3), (7, 0.05), (100, 1e-12), (1500, 0.01)])
def test_the_lowest_delta_of_the_scores_is_at_least_the_target(measure, sign, n, delta):
    assert largest_shortfall(measure.tangent(), sign, n, delta, delta) <= 1e-12


def test_the_coarser_scores_for_many_rows_meet_it_too(monkeypatch):
    monkeypatch.setattr(averaged, "_MOST_FOR_FINE_RATIOS", 0)
    assert max(largest_shortfall(jdisp.Gini().tangent(), sign, 1500, 0.05, 0.05) for sign in (1, -1)) <= 1e-12


def test_that_check_catches_scores_for_a_larger_delta():
    assert largest_shortfall(jdisp.Gini().tangent(), 1, 100, 0.05, 0.07) > 1e-3


def test_scores_for_holm_grow_as_delta_falls():
    tables = [_nested_scores(Keyed(jdisp.Gini()), "upper", 30, delta) for delta in (0.2, 0.11, 0.1, 0.05)]
    assert np.all(np.diff([table.scores for table in tables], axis=0) >= 0)
