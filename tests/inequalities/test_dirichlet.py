"""The Dirichlet bound against exact arithmetic and published values."""

import math
from fractions import Fraction

import jax
import numpy as np
import pytest
from scipy import stats

import jdisp
from jdisp.inequalities.dirichlet import Payoff, log_p_value

_SIZE = 64


def exact_chance(coefficients):
    """P(sum of v E > 0): one positive and one negative exponential race, and the loser is used up."""
    positive = [Fraction(v) for v in coefficients if v > 0]
    negative = [-Fraction(v) for v in coefficients if v < 0]
    row = [Fraction(0)] * (len(negative) + 1)
    for a in positive:
        row[0] = Fraction(1)
        for j, b in enumerate(negative, 1):
            row[j] = (a * row[j - 1] + b * row[j]) / (a + b)
    return row[-1]


def upper(losses, delta):
    return float(jdisp.bound("mean", losses, support=(0, 1), delta=delta, side="upper").upper)


@pytest.mark.parametrize(
    ("losses", "delta", "known"),
    [
        ([0.1, 0.4, 0.2, 0.9], 0.05, 0.7757853004),
        (np.arange(1, 101) / 101, 0.01, 0.5713609805),
        (np.arange(1, 101) / 101, 1e-12, 0.7012427592),
        *((np.zeros(n), delta, 1 - delta ** (1 / n)) for n in (1, 30, 2000) for delta in (0.05, 1e-9)),
    ],
)
def test_known_answers(losses, delta, known):
    assert known - 1e-10 <= upper(losses, delta) <= known * (1 + 2e-5)


@pytest.mark.parametrize(("ones", "n"), [(1, 5), (7, 40), (999, 2000)])
def test_on_zeros_and_ones_it_is_clopper_pearson(ones, n):
    exact = stats.binomtest(ones, n).proportion_ci(0.9).high
    assert exact <= upper((np.arange(n) < ones) * 1.0, 0.05) <= exact + 1e-5


def test_the_p_value_is_never_below_the_exact_recursion(x64):
    rng, certified, excesses, least = np.random.default_rng(0), jax.jit(log_p_value), [], 1
    for _ in range(150):
        n, skew = rng.integers(1, _SIZE + 1), rng.choice([0.2, 1, 5])
        losses = rng.beta(skew, 2, n).round(2) * 100
        g = round(rng.uniform(losses.mean(), 99))
        v, is_row = np.pad(losses.round() - g, (0, _SIZE - n)), np.arange(_SIZE) < n
        exact = exact_chance([*v, 100 - g])
        log_exact = math.log(exact.numerator) - math.log(exact.denominator)
        excesses.append(certified(Payoff(v, is_row * 1.0, n), 100.0 - g) - log_exact)
        least = min(least, exact)
    assert least < 1e-30
    assert min(excesses) >= 0
    assert np.median(excesses) < 1e-3


@pytest.mark.parametrize("delta", [0.3, 1e-6, 1e-30])
def test_the_exact_p_value_of_a_bound_is_just_within_delta(delta):
    losses = np.random.default_rng(0).beta(2, 5, 50).round(2)
    g = math.ceil(upper(losses, delta) * 2**30) / 2**30
    assert 0.95 * delta < exact_chance([*(np.float32(losses - g)).tolist(), 1 - g]) <= delta * (1 + 1e-5)


def test_the_order_of_the_rows_changes_nothing():
    losses = np.random.default_rng(0).beta(2, 5, 300)
    first, second = (
        jdisp.bound("mean, cvar(0.9), gini, variance", one, support=(0, 1)).records()
        for one in (losses, np.sort(losses))
    )
    assert first == second


@pytest.mark.parametrize("ones", [400, 1250, 2400])
def test_with_many_rows_the_quick_search_costs_a_thousandth_of_the_slack_at_most(ones):
    for delta in (0.05, 1e-9):
        exact = stats.beta.isf(delta, ones + 1, 2500 - ones)
        assert 0 <= upper((np.arange(2500) < ones) * 1.0, delta) - exact <= 1e-3 * (exact - ones / 2500)
