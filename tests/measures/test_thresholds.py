"""Losses that round-off has moved across a threshold."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jdisp

pytestmark = pytest.mark.usefixtures("x64")
LEVELS = jdisp.dkw(1100, 0.05)
TENTHS = np.arange(1100) % 11


def ends(x, losses):
    return [float(end) for end in jdisp.Cdf(x).bound(jdisp.band(np.float64(losses), LEVELS, (-1, 20)))]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("size", [1, 1000, 30000])
@pytest.mark.parametrize("places", [1, 2])
def test_a_difference_of_decimals_is_never_on_the_wrong_side(dtype, size, places):
    rng, unit = np.random.default_rng(0), 10**places
    start, true = rng.integers(0, size * unit + 1, 5000), rng.integers(0, 2 * unit, 5000)
    losses = ((start + true) / unit).astype(dtype) - (start / unit).astype(dtype)
    plainly_wrong = 0
    for step in range(2 * unit):
        cdf, is_within = jdisp.Cdf(step / unit), true <= step
        plainly_wrong += np.sum((np.float64(losses) <= cdf.x) != is_within)
        assert not np.any(cdf.surely_within(losses) & ~is_within)
        np.testing.assert_array_equal(cdf.perhaps_within(losses), is_within)
    assert plainly_wrong > 100


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_an_atom_at_the_threshold_costs_no_width(dtype):
    losses = (TENTHS / 10).astype(dtype)
    assert ends(0.3, losses) == ends(3.5, TENTHS)
    assert jdisp.Cdf(0.3).estimate(np.float64(losses)) == pytest.approx(4 / 11)


def test_a_doubtful_atom_widens_both_ends():
    losses = (TENTHS + 10) / 10 - 1
    assert ends(0.1, losses) == [ends(0.5, TENTHS)[0], ends(1.5, TENTHS)[1]]
    assert jdisp.Cdf(0.1).estimate(losses) == pytest.approx(2 / 11)


@pytest.mark.parametrize("x", [0, 0.5, 1 - 1e-9, 1 + 1e-9, -1e-12, 1000.4999])
def test_integers_and_halves_are_never_doubtful(x):
    losses = np.arange(-10, 4000, dtype=np.float32) / 2
    for counted in (jdisp.Cdf(x).surely_within, jdisp.Cdf(x).perhaps_within):
        np.testing.assert_array_equal(counted(losses), np.float64(losses) <= x)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_continuous_losses_are_seldom_doubtful(dtype):
    losses, cdf = np.random.default_rng(0).beta(2, 2, 100_000).astype(dtype), jdisp.Cdf(0.3)
    assert np.sum(cdf.perhaps_within(losses) & ~cdf.surely_within(losses)) <= 5


@pytest.mark.parametrize("is_double", [False, True])
def test_jax_and_numpy_agree(is_double):
    far = np.float32(1000.1) - np.float32(1000)
    losses, cdf = np.array([[0, 0.1, far], [0.2, np.inf, -np.inf]], np.float32), jdisp.Cdf(0.1)
    with jax.enable_x64(is_double):
        for array in (losses, jnp.asarray(losses)):
            assert cdf.surely_within(array).tolist() == [[True, True, False], [False, False, True]]
            assert cdf.perhaps_within(array).tolist() == [[True, True, True], [False, False, True]]


def test_a_band_gives_the_same_at_many_thresholds_as_at_each():
    losses, xs = (
        np.where(np.arange(1100) % 2, (TENTHS + 10) / 10 - 1, TENTHS / 10),
        [-2, -1, 0, 0.1, 0.3, 1, 20],
    )
    many = jax.jit(jdisp.Band.cdf)(jdisp.band(losses, LEVELS, (-1, 20)), np.array(xs))
    assert np.transpose(many).tolist() == [ends(x, losses) for x in xs]
    assert (ends(-2, losses), ends(20, losses)) == ([0, 0], [1, 1])
