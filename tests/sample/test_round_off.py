"""Round-off moves no loss across a threshold or an end of the support. Decimal arithmetic is the reference."""

from decimal import Decimal

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jdisp
from jdisp import losses
from jdisp.sample import read_sample

STEPS = np.arange(-300, 300)


def decimals(base, step, counts):
    return np.array([float(Decimal(base) + Decimal(step) * int(count)) for count in counts])


@pytest.mark.parametrize(
    ("base", "step"), [("1", "0.1"), ("-123456789", "0.01"), ("1700000000", "0.001"), ("1e-9", "1e-12")]
)
def test_differences_and_squares_are_exact_decimals(base, step):
    truth, predicted = decimals(base, step, STEPS), decimals(base, step, 2 * STEPS)
    change = decimals("0", step, STEPS)
    assert np.any(predicted - truth != change)
    np.testing.assert_array_equal(losses.absolute_error(predicted, truth), abs(change))
    paired = read_sample({"old": truth, "new": predicted}, (-1e10, 1e10), against="old")
    np.testing.assert_array_equal(paired.draws().values[0], change)
    if Decimal(step) > 1e-10:
        squares = decimals("0", Decimal(step) ** 2, STEPS**2)
        np.testing.assert_array_equal(losses.squared_error(predicted, truth), squares)


def test_brier_is_an_exact_decimal():
    counts = np.arange(1001)
    found = losses.brier(decimals("0", "0.001", counts), np.ones(1001))
    np.testing.assert_array_equal(found, decimals("0", "0.000001", (1000 - counts) ** 2))


def test_float32_operands_stand_for_their_decimals():
    truth, predicted = (np.float32(decimals("1000", "0.1", counts)) for counts in (STEPS, STEPS + 1))
    assert set(losses.absolute_error(predicted, truth)) == {0.1}
    assert set(np.asarray(jax.jit(losses.absolute_error)(predicted, truth))) == {np.float32(0.1)}
    assert set(read_sample(np.c_[truth, predicted], (0, 2000), against=0).draws().values[0]) == {0.1}
    assert read_sample(np.float32([0.1, 0.3]), (0, 1), clusters=[7, 7]).draws().values.tolist() == [[0.2]]


def test_other_numbers_move_by_no_more_than_their_round_off_and_keep_their_gradient():
    first, second = np.random.default_rng(0).normal(size=(2, 10_000)) * np.logspace(-300, 300, 10_000)
    moved = abs(losses.absolute_error(first, second) - abs(first - second))
    assert np.all(moved <= np.finfo(float).eps * (abs(first) + abs(second)))
    assert losses.absolute_error([2.0**52 + 3], [2.0**52]).tolist() == [3]
    gradient = jax.grad(lambda p: losses.squared_error(p, jnp.ones(2)).sum())(jnp.array([1.1, 0.5]))
    np.testing.assert_allclose(gradient, [0.2, -1], rtol=1e-6)


@pytest.mark.parametrize(
    ("loss", "support", "end"),
    [
        (1000.1 - 1000, (0, 0.1), 0.1),
        (np.float32(0.1), (0, 0.1), 0.1),
        (np.float32(1.0000001), (0, 1), 1),
        (np.float16(0.3), (0, 0.3), 0.3),
        (0.3 - 0.1 * 3, (0, np.inf), 0),
        (sum([0.1] * 3) / 0.3, "binary", 1),
    ],
)
def test_a_loss_just_past_an_end_is_on_it(loss, support, end):
    sample = read_sample(np.array([loss, 0 if support != (0, np.inf) else 1], type(loss)), support)
    assert sample.draws().values[0, 0] == end
    assert "round-off" in sample.notes[0]


@pytest.mark.parametrize(
    ("loss", "support"),
    [(1 + 1e-8, (0, 1)), (1e8 + 1.001, (1e8, 1e8 + 1)), (-1e-30, (0, 1e-29)), (-50, (0, 1e12))],
)
def test_a_loss_further_out_is_refused(loss, support):
    with pytest.raises(ValueError, match="outside the support"):
        read_sample([loss], support)


def test_a_share_at_a_threshold_is_not_lost_to_subtraction(results, save):
    """Half of the errors are at most 0.1, and floats would put most of those at exactly 0.1 above it."""
    rows = "".join(f"{y + error:.1f},{y}\n" for y in range(1, 201) for error in (0, 0.1, 0.2, 0.3) * 5)
    line = "select --score=p --label=y --loss_fn=absolute_error --support=0,1 --require='cdf(0.1) <= 0.47'"
    assert results(line, save("p,y\n" + rows))["certified"] == []
    truth = np.arange(1.0, 201)
    errors = losses.absolute_error(truth + 0.1, truth)
    assert jdisp.bound("cdf(0.1)", errors, support=(0, 1), method="dkw").estimate == 1


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_pairs_and_clusters_of_a_users_own_differences_keep_their_atoms(dtype):
    truth = np.arange(300) % 50 / 10
    errors, tenths = dtype(truth + 0.1) - dtype(truth), np.full(300, 0.1, dtype)
    assert np.any(errors > tenths)
    assert jdisp.bound("cdf(0.1)", errors, support=(0, 1), clusters=np.arange(300) // 3).estimate == 1
    assert jdisp.bound("cdf(0)", np.c_[errors, tenths], support=(0, 1), against=1).estimate == 1


@pytest.mark.parametrize(("loss", "verdict"), [(1.1 - 1.0, "not enough rows"), (0.1001, "disproved")])
def test_round_off_disproves_no_limit(loss, verdict):
    limit = "quantile(0.5) <= 0.1"
    chosen = jdisp.select(None, np.full(100, loss), support=(0, 1), constraints=limit, keep_bands=True)
    assert chosen.records()[0]["verdict"] == verdict
