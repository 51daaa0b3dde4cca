"""The two families of distributions in a band among which every measure of dispersion has its extremes.

Any quantile function in the band crosses the member of a family that has its mean just once, which orders
the two by dispersion. Each family runs through a list of cells; prefix sums give every cell at once.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jdisp.bands import Band, Steps
from jdisp.base import numerics

Function = Callable[[Array], Array]


def _same(x: Array) -> Array:
    return x


def _outside(before: Steps, after: Steps, f: Function, antiderivative: Function) -> Array:
    """For each cell, the weighted integral of f over `before`'s earlier steps and `after`'s later ones."""
    earlier, later = (jnp.diff(antiderivative(side.edges)) * f(side.values) for side in (before, after))
    return numerics.sums_before(earlier) + numerics.sums_after(later)


def _between(ends: Array, cell: Array, share: Array) -> Array:
    return ends[cell] * (1 - share) + ends[cell + 1] * share


class Split(NamedTuple):
    """The most unequal family: the lowest quantiles up to some probability, and the highest after it."""

    low: Steps
    high: Steps

    def outside(self, f: Function = _same, antiderivative: Function = _same) -> Array:
        return _outside(self.low, self.high, f, antiderivative)

    def at_right(self, f: Function = _same, antiderivative: Function = _same) -> Array:
        """The integral of f when the split is at each cell's right end."""
        inside = jnp.diff(antiderivative(self.low.edges)) * f(self.low.values)
        return self.outside(f, antiderivative) + inside

    @property
    def gaps(self) -> Array:
        return self.high.values - self.low.values

    def fit(self, raised: Array) -> Array:
        """The nearest mass that each cell can raise to its highest quantile."""
        return jnp.clip(jnp.where(jnp.isnan(raised), 0, raised), 0, self.low.masses)

    def best(self, score: Array, raised: Array) -> tuple[Array, Array]:
        """The cell with the highest score, and the share of it that stays low."""
        cell = jnp.argmax(jnp.where(jnp.isnan(score), -jnp.inf, score))
        return cell, 1 - numerics.ratio(raised[cell], self.low.masses[cell])

    def position(self, cell: Array, share: Array) -> Array:
        return _between(self.low.edges, cell, share)


def split_at(band: Band, position: Array) -> Steps:
    low, high = band.lowest, band.highest
    edges = jnp.concatenate([jnp.minimum(low.edges, position), jnp.maximum(high.edges[1:], position)])
    return Steps(edges.at[-1].set(1), jnp.concatenate([low.values, high.values]))


class Clipped(NamedTuple):
    """The least unequal family: a constant, clipped into the band. In cell i it is from X(i) to X(i + 1)."""

    band: Band

    def outside(self, f: Function = _same, antiderivative: Function = _same) -> Array:
        return _outside(self.band.highest, self.band.lowest, f, antiderivative)

    def flat_mass(self, antiderivative: Function = _same) -> Array:
        """The weight of the quantiles that equal the constant."""
        return antiderivative(self.band.lowest.edges[1:]) - antiderivative(self.band.highest.edges[:-1])

    def fit(self, constants: Array) -> Array:
        """The nearest constant in each cell."""
        points = self.band.points
        return jnp.clip(jnp.where(jnp.isnan(constants), points[1:], constants), points[:-1], points[1:])

    def best(self, score: Array, constants: Array) -> tuple[Array, Array]:
        """The cell with the lowest score, and how far through it the constant lies."""
        cell = jnp.argmin(jnp.where(jnp.isnan(score), jnp.inf, score))
        least, most = self.band.points[cell], self.band.points[cell + 1]
        return cell, numerics.ratio(constants[cell] - least, most - least)

    def at_own_mean(self) -> tuple[Array, Array]:
        """The member whose constant is its mean."""
        outside, flat = self.outside(), self.flat_mass()
        constants = self.fit(numerics.ratio(outside, 1 - flat))
        return self.best(jnp.abs(outside + flat * constants - constants), constants)

    def member(self, cell: Array, share: Array) -> Steps:
        low, high = self.band.lowest, self.band.highest
        index = jnp.arange(len(low.edges))
        edges = jnp.concatenate(
            [high.edges[jnp.minimum(index, cell)], low.edges[jnp.maximum(index, cell + 1)]]
        )
        constant = _between(jnp.asarray(self.band.points), cell, share)
        return Steps(edges, jnp.concatenate([high.values, constant[None], low.values]))


def clipped_family(band: Band) -> Clipped:
    """A constant beyond the least of the highest quantiles, or the greatest of the lowest, only adds spread."""
    bottom, top = band.highest.extent.lower, band.lowest.extent.upper
    limits = jnp.finfo(top.dtype)
    is_flat = top <= bottom + limits.tiny / limits.eps  # Any closer, and their sums would underflow.
    points = jnp.where(is_flat, 1, numerics.clamp(band.points, bottom, top))
    return Clipped(Band(points, band.floor, band.ceiling))


def with_finite_ends(band: Band) -> tuple[Band, Array]:
    """The band with its infinite points moved to the nearest finite one, and whether any of them had mass."""
    extent = Steps(jnp.arange(len(band.points) + 1), numerics.finite_or(band.points, band.points[1])).extent
    unbounded = jnp.isinf(band.lowest.extent.lower) | jnp.isinf(band.highest.extent.upper)
    return Band(numerics.clamp(band.points, *extent), band.floor, band.ceiling), unbounded
