"""One sorted sample between the ends of its support, padded so that its size is data."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jdisp.inequalities.dirichlet import Payoff
from jdisp.sample.draws import Padded


class Knots(NamedTuple):
    """`points` is [a, X(1), ..., X(n), b, ..., b]. Cell i lies between points i and i + 1.

    `masses` are the losses' weights, and 0 at the support's ends. With no weights they are a mask, to save memory.
    `overhangs` are how far the support reaches below the least loss, and above the greatest.
    """

    points: Array
    masses: Array
    n: Array
    overhangs: Array

    @classmethod
    def of(cls, padded: Padded, finite: bool = False) -> "Knots":
        """If the points must be `finite`, an infinite end moves to the nearest loss. The overhangs still show it."""
        values, ends = padded.values, padded.support
        nearest = jnp.stack([values[0], values[padded.n - 1]])
        overhangs = jnp.stack([nearest[0] - ends[0], ends[1] - nearest[1]])
        points = jnp.concatenate([ends[:1], values, ends[1:]])
        if finite:
            points = jnp.where(jnp.isinf(points), jnp.where(points < 0, nearest[0], nearest[1]), points)
        masses = padded.masses > 0 if padded.weights is None else padded.weights
        return cls(points, jnp.pad(masses, 1), padded.n, overhangs)

    @property
    def observed(self) -> Array:
        """Which points are losses, rather than ends of the support."""
        index = jnp.arange(len(self.points))
        return (index >= 1) & (index <= self.n)

    def payoff(self, values: Array, scales: Array) -> Payoff:
        """A payoff and a scale at the points, which count by their masses."""
        return Payoff(values, scales, self.n, self.masses)
