"""The ranges for weighted rows, against Beta laws and against simulation."""

import numpy as np
import pytest
from scipy import stats

from jdisp.inequalities.ranges import WeightedRows
from tests.coverage import allowed_misses


def test_weights_of_one_give_a_little_more_than_the_beta_quantiles():
    above = np.arange(200, -1, -1)
    low, high = WeightedRows(np.ones(200)).reach(0.01)
    tails = np.r_[
        stats.beta.cdf(low, above, 201 - above)[:-1], stats.beta.sf(high, above + 1, 200 - above)[1:]
    ]
    assert 0.0003 < tails.min() < tails.max() <= 0.01 / np.e * 1.01


@pytest.mark.parametrize("heavy", [[], [0], [39], [5, 20, 21]], ids=str)
def test_a_range_holds_the_mean_of_each_tail_of_the_dirichlet_share(heavy):
    rng = np.random.default_rng(0)
    weights = rng.random(40) * (rng.random(40) < 0.8) / 5
    weights[heavy] = 1
    unseen, masses = rng.exponential(size=(20_000, 1)), rng.exponential(size=(20_000, 40)) * weights
    below = np.cumsum(np.pad(masses, ((0, 0), (1, 0))), axis=1)
    total = below[:, -1:] + unseen

    def worst_tail(chance):
        low, high = WeightedRows(weights).reach(chance)
        excesses = np.c_[total - below - high * total, low * total - (total - below - unseen)]
        return np.sort(excesses, axis=0)[-400:].mean(axis=0).max()

    assert worst_tail(0.02) <= 1e-9 < worst_tail(0.3)


def test_the_truth_is_located_when_rare_heavy_rows_have_the_high_losses():
    """Uniform losses, whose top twentieth weighs five times as much."""

    def share_above(y):
        return 1 - np.interp(y, [0, 0.95, 1], [0, 0.95 / 1.2, 1])

    def misses(weigh):
        found = np.zeros(2)
        for losses in np.sort(np.random.default_rng(0).random((200, 600))):
            rows, shares = WeightedRows(weigh(losses)), share_above(np.r_[0, losses, 1])
            (low, high), (first, last) = rows.band(0.05), rows.enclosing_ranks(0.75, 0.05)
            found += (
                np.any((shares[1:] < low) | (shares[:-1] > high)),
                not shares[first] >= 0.25 >= shares[last],
            )
        return found

    assert misses(lambda x: np.where(x > 0.95, 1, 0.2)).max() <= allowed_misses(200, 0.05)
    assert misses(np.ones_like).min() > allowed_misses(200, 0.05)
