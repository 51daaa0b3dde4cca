"""A sort of floats that is several times faster on the CPU than `jnp.sort`."""

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike


def sort(x: ArrayLike) -> Array:
    """`jnp.sort` along the last axis, with NaN last. Works under `jit`, `vmap` and `grad`.

    >>> sort(jnp.array([0.5, -1.0, 0.25])).tolist()
    [-1.0, 0.25, 0.5]
    """
    values = jnp.asarray(x)
    return _sort_floats(values) if jnp.issubdtype(values.dtype, jnp.floating) else jnp.sort(values)


def _flip_negatives(bits: Array) -> Array:
    """A float's bits as an integer that has the float's order, and back."""
    return jnp.where(bits < 0, bits ^ jnp.iinfo(bits.dtype).max, bits)


@jax.custom_jvp
def _sort_floats(x: Array) -> Array:
    # XLA has a fast path for integers, and calls a comparison function for each pair of floats.
    bits = lax.bitcast_convert_type(x, f"int{8 * x.dtype.itemsize}")
    keys = jnp.where(jnp.isnan(x), jnp.iinfo(bits.dtype).max, _flip_negatives(bits))
    return lax.bitcast_convert_type(_flip_negatives(lax.sort(keys)), x.dtype)


@_sort_floats.defjvp
def _sort_with_tangents(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    order = jnp.argsort(primals[0])
    return jnp.take_along_axis(primals[0], order, -1), jnp.take_along_axis(tangents[0], order, -1)
