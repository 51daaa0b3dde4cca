import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import arrays

from jdisp.bands.sorting import sort

pytestmark = pytest.mark.usefixtures("x64")


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_it_sorts_as_numpy_does(dtype):
    @given(arrays(dtype, (3, 9)))
    def check(x):
        x[0, :3] = np.copysign(np.nan, -1), -np.inf, np.inf
        np.testing.assert_array_equal(jax.jit(jax.vmap(sort))(x), np.sort(x))

    check()


def test_a_gradient_follows_each_loss_to_its_rank():
    gradient = jax.grad(lambda x: sort(x) @ jnp.array([1.0, 10.0, 100.0]))
    assert jax.vmap(gradient)(jnp.array([[0.5, -1, 0], [1, 2, 3]])).tolist() == [[100, 1, 10], [1, 10, 100]]
