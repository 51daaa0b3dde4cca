"""What can be trained for, and with which optimisers."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

import jdisp
from tests.crossing.exact import exact_crossing

N, DELTA = 10, 0.05


def test_text_is_its_measure():
    np.testing.assert_array_equal(jdisp.nn_opt("mean", N, DELTA), jdisp.nn_opt(jdisp.Mean(), N, DELTA))


def test_a_function_of_a_quantile_trains_only_the_edge_that_it_reads(tmp_path):
    def median(band):
        shapes.append(band.floor.shape)
        return band.quantile(0.5).upper

    shapes = []
    jdisp.nn_opt(median, 30, DELTA, optimizer=optax.adamw(3e-3)).save(tmp_path / "levels.json")
    levels, plain = jdisp.load_levels(tmp_path / "levels.json"), jdisp.berk_jones(30, DELTA, "floor")
    assert np.searchsorted(levels.floor, 0.5) < np.searchsorted(plain.floor, 0.5)
    assert np.all(levels.ceiling == 1)
    assert exact_crossing(*levels) <= DELTA
    assert (levels.training["measure"], levels.training["optimizer"]) == ("median", "custom")
    assert set(shapes) == {(30,)}


def test_the_optimiser_takes_the_steps_and_is_told_the_value():
    def frozen(updates, state, params, *, value, grad, value_fn):
        return jax.tree.map(lambda leaf: jnp.zeros_like(leaf) * value, params), state

    optimizer = optax.GradientTransformationExtraArgs(lambda params: (), frozen)
    still, trained, plain = (
        jdisp.bound("mean", np.arange(1, N + 1) / (N + 1), support=(0, 1), side="upper", method=method).upper
        for method in (jdisp.NNOpt(optimizer=optimizer), jdisp.NNOpt(), "berk_jones")
    )
    assert trained < still - 1e-3
    assert still == pytest.approx(plain, abs=1e-4)


@pytest.mark.parametrize(
    ("objective", "options", "message"),
    [
        ("mean, gini", {}, "one measure"),
        ("mean", {"optimizer": optax.adam}, "one of optax's"),
        (lambda band: band.floor, {}, "one number"),
        (lambda band: band.points[3], {}, "nothing to train"),
        (lambda band: band.floor[3], {"side": "lower"}, "no side"),
        (lambda band: band.floor[3], {"n": {"a": N}}, "one band"),
    ],
)
def test_what_cannot_be_trained_is_refused(objective, options, message):
    with pytest.raises(ValueError, match=message):
        jdisp.nn_opt(objective, **{"n": N, "delta": DELTA} | options)
