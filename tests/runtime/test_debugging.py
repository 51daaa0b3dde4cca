"""JAX's debugging switches change no result."""

import contextlib

import jax
import numpy as np
import pytest

from jdisp.crossing import log_crossing_probability, probability
from jdisp.levels import achieved_delta, dkw
from jdisp.runtime import compiling


@contextlib.contextmanager
def debugging(*, eager=True):
    with jax.disable_jit(eager), jax.numpy_rank_promotion("raise"):
        yield


@pytest.mark.parametrize(("n", "eager"), [(2, True), (probability.DENSE_LIMIT + 1, False)])
def test_the_kernel_and_its_gradient(x64, n, eager):
    """Daniels: a floor on the line of slope c is crossed with chance c. Its log has the derivative 1 / c."""

    def log_chance(slope):
        return log_crossing_probability(slope * np.arange(1, n + 1) / n, np.ones(n))

    with debugging(eager=eager):
        assert jax.value_and_grad(log_chance)(0.05) == pytest.approx((np.log(0.05), 20))


def test_the_host_compiles_whatever_is_switched_on(monkeypatch):
    monkeypatch.setattr(compiling, "_programs", {})
    with debugging():
        assert achieved_delta(dkw(1, 0.5, "floor")) == pytest.approx(1 - np.sqrt(np.log(2) / 2))
