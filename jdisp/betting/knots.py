"""One sorted sample between the ends of its support, padded so that its size is data."""

from typing import NamedTuple

import jax
import jax.numpy as jnp


class Knots(NamedTuple):
    """`points` is [a, X(1), ..., X(n), b, ..., b], all finite. Cell i lies between points i and i + 1."""

    points: jax.Array
    n: jax.Array

    @property
    def observed(self) -> jax.Array:
        """Which points are losses, rather than ends of the support."""
        index = jnp.arange(len(self.points))
        return (index >= 1) & (index <= self.n)

    def average(self, values: jax.Array) -> jax.Array:
        """The sample mean of `values`, which has one entry a point."""
        return jnp.sum(jnp.where(self.observed, values, 0)) / self.n


def knots_of(ordered: jax.Array, n: jax.Array, support: tuple[jax.Array, jax.Array]) -> Knots:
    """`ordered` is padded with the support's upper end."""
    return Knots(jnp.pad(ordered, 1, constant_values=support), n)
