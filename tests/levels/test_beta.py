from decimal import Decimal

import numpy as np
import pytest
from scipy import special

import jdisp
from jdisp.levels import beta
from tests.levels.exact_beta import exact_cdf

SIZES = [1, 7, 100, 1000, 35_233, 10**6, 10**7]


def hard_ranks(n):
    ranks = [1, 2, 20, 39, 41, 1000, n // 2, n - 999, n - 38, n - 5, n]
    return np.unique(np.clip(ranks, 1, n))


@pytest.mark.parametrize("n", SIZES)
def test_a_quantile_is_never_above_the_truth_and_barely_below_it(n):
    ranks, chances = hard_ranks(n), [1e-320, 1e-290, 1e-245, 1e-199, 1e-30, 1e-6, 0.025, 0.5, 0.999]
    found = beta.order_statistic_quantile(n, ranks[:, None], chances)
    for rank, row in zip(ranks.tolist(), found, strict=True):
        for chance, p in zip(chances, row, strict=True):
            exact = exact_cdf(n, rank, p)
            assert exact <= Decimal(chance)
            if chance > 1e-200:
                error = abs(Decimal(beta.order_statistic_cdf(n, rank, p)) / exact - 1)
                assert error < beta._forward_error(n)
            if chance > 1e-300:
                slack = 1e-10 + 4e-16 * n if 1e-200 < chance <= 0.5 else 1e-4
                assert exact_cdf(n, rank, p * (1 + slack)) > Decimal(chance)


@pytest.mark.parametrize("factor", [0, 0.9, 1 + 1e-9, 1.1, np.nan])
def test_a_wrong_inverse_changes_nothing(monkeypatch, factor):
    arguments = np.array([[50], [2000]]), np.array([0, 1, 25, 50]), np.array([[[0.0]], [[1e-9]], [[0.05]]])
    right, inverse = beta.order_statistic_quantile(*arguments), special.betaincinv
    assert right.shape == (3, 2, 4)
    assert not right[0].any() and not right[..., 0].any()
    monkeypatch.setattr(special, "betaincinv", lambda *given: factor * inverse(*given))
    np.testing.assert_allclose(beta.order_statistic_quantile(*arguments), right, rtol=1e-10)


@pytest.mark.parametrize(("n", "upper"), [(35_233, 0.030141), (10_089, 0.1050)])
def test_clopper_pearson_where_scipy_is_wrong(n, upper):
    found = jdisp.bound(jdisp.Mean(), np.arange(n) < 999, support="binary").upper
    assert found == pytest.approx(upper, rel=5e-4)
    assert float(exact_cdf(n, n - 999, 1 - found)) == pytest.approx(0.025, rel=1e-6)


@pytest.mark.parametrize("n", [256, 257, 1999, 10_089, 35_233])
def test_interpolated_levels_are_right_and_rise_with_the_chance(n):
    for chance in (1e-100, 1e-12, 1e-4, 0.3):
        floor = beta.equal_chance_floor(n, chance)
        np.testing.assert_allclose(
            floor, beta.order_statistic_quantile(n, np.arange(1, n + 1), chance), rtol=1e-6
        )
        assert np.all(beta.equal_chance_floor(n, chance * 1.001) > floor)
