"""One sorted sample between the ends of its support, padded so that its size is data."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jdisp.inequalities.dirichlet import Payoff
from jdisp.sample.draws import Padded


class Knots(NamedTuple):
    """`points` is [a, X(1), ..., X(n), b, ..., b]. Cell i lies between points i and i + 1.

    `masses` are the losses' weights, or else 1 for each, and 0 at the support's ends.
    """

    points: Array
    masses: Array
    n: Array

    @classmethod
    def of(cls, padded: Padded) -> "Knots":
        points = jnp.concatenate([padded.support[:1], padded.values, padded.support[1:]])
        return cls(points, jnp.pad(padded.masses, 1), padded.n)

    @property
    def observed(self) -> Array:
        """Which points are losses, rather than ends of the support."""
        index = jnp.arange(len(self.points))
        return (index >= 1) & (index <= self.n)

    @property
    def overhangs(self) -> Array:
        """How far the support reaches below the least loss, and above the greatest."""
        return jnp.stack([self.points[1] - self.points[0], self.points[-1] - self.points[self.n]])

    def payoff(self, values: Array, scales: Array) -> Payoff:
        """A payoff and a scale at the points, which count by their masses."""
        return Payoff(values, scales, self.n, self.masses)

    def with_finite_ends(self) -> "Knots":
        """An infinite end moves to the nearest loss."""
        nearest = jnp.where(self.points < 0, self.points[1], self.points[self.n])
        return self._replace(points=jnp.where(jnp.isinf(self.points), nearest, self.points))
