"""Discrete distributions, held as step quantile functions."""

from types import ModuleType
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jdisp.interval import Interval


class Steps(NamedTuple):
    """The quantile function that is `values[i]` on `(edges[i], edges[i + 1]]`. Steps may be empty."""

    edges: Array
    values: Array

    @property
    def masses(self) -> Array:
        return jnp.diff(self.edges)

    @property
    def extent(self) -> Interval:
        """The least and the greatest value that have mass."""
        held = self.masses > 0
        return Interval(
            jnp.min(jnp.where(held, self.values, jnp.inf)), jnp.max(jnp.where(held, self.values, -jnp.inf))
        )

    def quantile(self, p: ArrayLike) -> Array:
        inner = self.edges[1:-1]
        # For one p, a count compiles faster than a search.
        return self.values[jnp.searchsorted(inner, p) if jnp.ndim(p) else jnp.sum(inner < p)]

    def expect(self, values: Array) -> Array:
        """The mean of finite numbers, one a step."""
        return jnp.sum(self.masses * values)


def empirical(ordered: Array, n: ArrayLike) -> Steps:
    """The distribution of the first n entries of a sorted sample; the rest is padding."""
    # With a constant n, a compiler may fuse 1 - n * (1 / n) into a number that is not 0.
    xp: ModuleType = np if isinstance(n, int) else jnp
    ranks = xp.arange(ordered.shape[0] + 1)
    edges = jnp.asarray(xp.where(ranks < n, ranks.astype(ordered.dtype) / n, 1), ordered.dtype)
    return Steps(edges, jnp.where(ranks[:-1] < n, ordered, ordered[n - 1]))
