"""A limit in every group is one claim, and all that is shown of the groups still holds together."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

import jdisp
from jdisp.certify.at_once import with_other_ends
from jdisp.certify.request import read_request
from tests.methods.test_whole_questions import every_outcome

GROUPS = np.repeat(np.arange(10), 400)
LOSSES = np.concatenate([np.arange(400) < ones for ones in [20, *[85] * 8, 88]])


@pytest.mark.parametrize(
    ("losses", "each", "worst", "end"),
    [
        (LOSSES, "mean <= 0.26", "group_max(mean) <= 0.26", "upper"),
        (~LOSSES, "mean >= 0.74", "group_min(mean) >= 0.74", "lower"),
    ],
)
def test_it_is_proved_whenever_the_worst_groups_limit_is(losses, each, worst, end):
    chosen = [
        jdisp.select(None, losses, support="binary", groups=GROUPS, constraints=one) for one in (each, worst)
    ]
    assert [one.certified.item() for one in chosen] == [True, True]
    by_group, common = (np.ravel(getattr(one.constraint_bounds[0], end)) for one in chosen)
    assert np.all(by_group[1:] == common)
    assert abs(by_group[0] - common) > 0.1
    plans = [jdisp.plan(one, losses, support="binary", groups=GROUPS).rows for one in (each, worst)]
    assert plans[0] == plans[1] < len(losses)


def test_the_groups_bounds_hold_together_exactly():
    (losses, labels, rates, chances), delta = every_outcome((5, 8, 12)), 0.1
    request = read_request(losses, "binary", delta, labels, "auto", None, False, None)
    request = dataclasses.replace(
        request, delta=delta * losses.shape[1]
    )  # Each column is a sample of its own.
    (bound,) = with_other_ends(request, [request.question(jdisp.Mean(), ("upper",))], 1)

    def worst_rate(uppers):
        return np.sum(chances * np.any(~(uppers >= rates[..., None]), axis=1), axis=1).max()

    assert 0.08 < worst_rate(bound.upper) <= delta
    # Showing each group the bound that it has at the limit's whole share would break the promise.
    ones, sizes = np.add.reduceat(losses, [0, 5, 13]), np.array([[5], [8], [12]])
    assert worst_rate(np.nan_to_num(stats.beta.isf(delta, ones + 1, sizes - ones), nan=1)) > delta
