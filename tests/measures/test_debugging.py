"""The switches that JAX users debug with."""

import jax
import numpy as np
import pytest

import jdisp
from jdisp.expressions import measures_in

SAMPLES = {"a": np.linspace(0.1, 0.9, 12), "b": np.linspace(0.1, 0.5, 12)}
BANDS = {group: jdisp.band(sample, jdisp.dkw(12, 0.5), (0, 1)) for group, sample in SAMPLES.items()}


@pytest.mark.parametrize(
    "text", ["max_gap(cdf(0.3)) + min_ratio(gini)", "group_variance(mean)", "cvar_fairness(hoover, 0.5)"]
)
def test_no_rank_is_promoted(text):
    (measure,) = measures_in(text)
    with jax.numpy_rank_promotion("raise"):
        assert jax.eval_shape(lambda: measure.bound(BANDS)).upper.shape == ()
        assert jax.eval_shape(lambda: measure.estimate(SAMPLES)).shape == ()


def test_bounds_are_the_same_without_jit():
    measure = jdisp.MaxGap(jdisp.CVaR(0.5))
    compiled = measure.bound(BANDS)
    with jax.disable_jit():
        np.testing.assert_allclose(measure.bound(BANDS), compiled, rtol=1e-5)
