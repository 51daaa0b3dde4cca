"""Discrete distributions, held as step quantile functions."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


class Steps(NamedTuple):
    """The quantile function that is `values[i]` on `(edges[i], edges[i + 1]]`. Steps may be empty."""

    edges: Array
    values: Array

    @property
    def masses(self) -> Array:
        return jnp.diff(self.edges)

    def quantile(self, p: ArrayLike) -> Array:
        return self.values[jnp.searchsorted(self.edges[1:-1], p, side="left")]

    def expect(self, values: Array) -> Array:
        """The mean of finite numbers, one a step."""
        return jnp.sum(self.masses * values)


def empirical(ordered: Array, n: ArrayLike) -> Steps:
    """The distribution of the first n entries of a sorted sample; the rest is padding."""
    ranks = jnp.arange(ordered.shape[0] + 1)
    edges = jnp.where(ranks < n, ranks.astype(ordered.dtype) / n, 1)
    return Steps(edges, jnp.where(ranks[:-1] < n, ordered, ordered[n - 1]))
