"""The test of several samples against exact arithmetic. tests/methods/test_gaps.py counts its misses."""

import math

import jax
import numpy as np
import pytest
from scipy import stats

from jdisp.inequalities.several_means import log_p_value, of_counts, of_rows, ratio_upper, sum_upper
from tests.inequalities.test_dirichlet import exact_chance

_GAP = np.array([1.0, -1.0])


def exact_p_value(rows, supports, weights, means):
    """The exact recursion, on coefficients that are rounded down to keep its fractions short."""
    parts = list(zip(rows, supports, weights, means, strict=True))
    top = max(max(w * (support - m)) / len(x) for x, support, w, m in parts)
    coefficients = np.concatenate([[top], *(w * (x - m) / len(x) for x, _, w, m in parts)])
    return float(exact_chance(np.floor(coefficients / top * 2**24).astype(int).tolist()))


def samples_of(rows, supports, reach):
    """The rows, padded with NaN, with each mean located within `reach` of the support's width."""
    sizes, supports = np.array(list(map(len, rows))), np.array(supports, float)
    values = np.array([np.pad(x, (0, sizes.max() + 3 - len(x)), constant_values=np.nan) for x in rows])
    located = np.nanmean(values, axis=1)[:, None] + np.diff(supports) * [-reach, reach]
    return of_rows(values, ~np.isnan(values), supports, located.clip(supports[:, :1], supports[:, 1:]))


def test_a_known_p_value():
    means = np.array([0.7, 0.2])
    samples = of_counts(np.array([2, 5]), np.array([6, 11]), np.stack([means, means], axis=1))
    assert 0.0120394675 <= math.exp(log_p_value(samples, _GAP, means)) <= 0.01204


def test_one_sample_of_counts_gives_clopper_pearson():
    found = sum_upper(of_counts(np.array([7]), np.array([40]), np.array([[0.0, 1]])), np.ones(1), 0.05 / 0.97)
    assert 0 <= found - stats.binomtest(7, 40).proportion_ci(0.9).high < 1e-5


@pytest.mark.parametrize("count", [2, 3])
def test_no_point_of_a_slice_has_a_larger_p_value_than_is_certified(count):
    rng, excesses, gains = np.random.default_rng(count), [], []
    for _ in range(25):
        supports = np.sort(rng.normal(0, 3, (count, 2)))
        shapes = rng.choice([0.1, 1, 4], (count, 2))
        rows = [
            low + (high - low) * rng.beta(*shape, rng.integers(2, 28))
            for (low, high), shape in zip(supports, shapes, strict=True)
        ]
        weights, samples = rng.normal(size=count), samples_of(rows, supports, rng.choice([0.05, 0.3]))
        low, high = np.sort(weights[:, None] * samples.located).T
        centre = low + rng.uniform(0.6, 0.95) * (high - low)
        exact = [exact_p_value(rows, supports, weights, centre / weights)]
        for _ in range(4):
            move = rng.normal(size=count)
            move -= move.mean()
            to_the_edge = np.min(np.where(move > 0, high - centre, low - centre) / move)
            exact.append(exact_p_value(rows, supports, weights, (centre + to_the_edge * move) / weights))
        with np.errstate(all="ignore"):
            excesses.append(log_p_value(samples, weights, centre / weights) - math.log(max(exact)))
        gains.append(math.log(max(exact) / exact[0]))
    assert np.min(excesses) >= 0
    assert np.median(excesses) < (0.1 if count == 2 else 0.5)  # Only two samples are cut in pieces.
    assert max(gains) > 0.1  # So the p-value at the centre alone would not have passed.


@pytest.mark.parametrize("delta", [0.3, 0.01, 1e-6])
@pytest.mark.parametrize("is_ratio", [False, True])
def test_the_largest_exact_p_value_at_a_bound_is_just_within_delta(delta, is_ratio):
    rng, supports = np.random.default_rng(0), np.array([[0.0, 1], [0, 2]])
    rows = [rng.beta(2, 5, 40), 2 * rng.beta(5, 2, 30)]
    samples = samples_of(rows, supports, 0.4)
    bound = float(ratio_upper(samples, delta) if is_ratio else sum_upper(samples, _GAP, delta))
    (low, high), weights = samples.located[0], np.array([1, -bound]) if is_ratio else _GAP
    ends = (bound * samples.located[1] if is_ratio else bound + samples.located[1]).clip(low, high)
    points = [(a, a / bound if is_ratio else a - bound) for a in np.linspace(*ends, 7)]
    largest = max(exact_p_value(rows, supports, weights, point) for point in points)
    assert delta**1.15 * 0.8 < largest <= 0.97 * delta


def test_where_nothing_can_be_tested_the_box_is_the_bound():
    located = np.array([[0.0, 1], [0, 0.3]])
    empty = of_counts(np.array([0, 0]), np.array([0, 20]), located)
    assert sum_upper(empty, _GAP, 0.05) == pytest.approx(1)
    assert ratio_upper(of_counts(np.array([3, 0]), np.array([9, 20]), located), 0.05) == np.inf

    supports = np.array([[0, np.inf], [0, 1]])
    open_ended = of_rows(np.full((2, 30), 0.2), True, supports, np.array([[0.1, np.inf], [0.1, 0.5]]))
    assert sum_upper(open_ended, _GAP, 0.05) == np.inf
    assert 0 < sum_upper(open_ended, -_GAP, 0.05) < 0.2
    assert 0.2 < sum_upper(open_ended, np.array([0.0, 1]), 0.05) < 0.4


def test_jax_gives_numpys_bounds_and_their_derivatives(x64):
    rng, is_row = np.random.default_rng(0), np.arange(40) < np.array([[40], [25]])
    values, direction = rng.beta(2, 5, (2, 2, 40)), rng.normal(size=(2, 2, 40))

    def bound(x):
        located = x[..., :25].mean(axis=-1, keepdims=True) + np.array([[-0.15, 0.3]])
        return sum_upper(of_rows(x, is_row, np.array([[0.0, 1]]), located), np.array([1, 0.6]), 0.05)

    found, gradients = jax.jit(jax.vmap(jax.value_and_grad(bound)))(values)
    on_host = [
        [bound(x + step * move) for x, move in zip(values, direction, strict=True)]
        for step in (0, 0.003, -0.003)
    ]
    np.testing.assert_allclose(found, on_host[0], rtol=1e-6)
    slopes = np.subtract(*on_host[1:]) / 0.006
    np.testing.assert_allclose(np.sum(gradients * direction, axis=(1, 2)), slopes, atol=2e-3)
    assert not gradients[:, 1, 25:].any()
