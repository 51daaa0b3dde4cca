import jax
import numpy as np
import pytest
from scipy import stats

from jdisp.levels import achieved_delta, berk_jones
from jdisp.levels.closed_form import closed_form_floor, closed_form_levels, pointwise_floor


@pytest.mark.parametrize("n", [1, 2, 30, 1000])
@pytest.mark.parametrize("delta", [0.9, 0.05, 1e-8])
def test_the_exact_chance_of_crossing_is_within_delta(n, delta):
    assert delta / 200 < achieved_delta(closed_form_levels(n, delta)) <= delta


def test_it_is_little_wider_than_berk_jones():
    closed, exact = (np.mean(np.diff(make(1000, 0.05), axis=0)) for make in (closed_form_levels, berk_jones))
    assert 1 < closed / exact < 1.2


def test_each_pointwise_level_holds_on_its_own():
    ranks = np.arange(1, 501)
    chances = stats.beta.cdf(pointwise_floor(500, 0.01)[1:], ranks, 501 - ranks)
    assert 0.005 < chances.min() <= chances.max() <= 0.01


def test_a_traced_size_whose_square_passes_int32_gives_the_same_floor():
    n = np.int32(60_000)
    ranks = np.arange(0, n + 1, 100, dtype=np.int32)
    with jax.enable_x64(False):
        traced = jax.jit(closed_form_floor)(n, 0.05, ranks)
    np.testing.assert_allclose(traced, closed_form_floor(int(n), 0.05, ranks.astype(int)), atol=1e-4)
