"""Dispersion as distance from the mean: the variance and the Hoover index."""

import jax.numpy as jnp
from jax import Array

from jdisp import interval
from jdisp.bands import Band, Steps
from jdisp.base import numerics
from jdisp.interval import Interval
from jdisp.measures.dispersion import Dispersion
from jdisp.measures.extremes import Clipped, Split
from jdisp.measures.integrals import QuantileIntegral
from jdisp.measures.maps import Map
from jdisp.measures.risks import Mean
from jdisp.measures.tangents import Moments, SquaredDistance
from jdisp.measures.term import enclose_on


class Variance(Dispersion):
    """E (X - E X)^2, with no n / (n - 1) factor in the estimate.

    Losses may have any sign. The upper bound is finite only on a finite support.
    On a support from a to b, it lies in [0, (b - a)^2 / 4].

    >>> round(float(Variance().estimate([1, 3])), 4)
    1.0
    """

    summary = "The mean squared distance from the mean."

    def _unequal_value(self, steps: Steps) -> Array:
        return steps.expect((steps.values - steps.expect(steps.values)) ** 2)

    def needs_non_negative(self) -> bool:
        return False

    def _at_limit(self, support: Interval) -> Array:
        return numerics.power(support.upper - support.lower, 2.0) / 4

    def _reaches_limit(self, band: Band) -> Array:
        return jnp.array(False)

    def _error_scale(self, value: Array, extent: Interval) -> Array:
        return (extent.upper - extent.lower) * interval.absolute(extent).upper

    def _best_split(self, family: Split) -> tuple[Array, Array]:
        centre = family.low.expect(family.low.values)  # So that no large squares cancel.
        low, high = family.low.values - centre, family.high.values - centre
        mean, square = family.at_right(lambda x: x - centre), family.at_right(lambda x: (x - centre) ** 2)
        # Raising mass from low to high pays until the mean is half-way between them.
        raised = family.fit(((low + high) / 2 - mean) / family.gaps)
        return family.best(square + raised * (high**2 - low**2) - (mean + raised * family.gaps) ** 2, raised)

    def _best_constant(self, family: Clipped) -> tuple[Array, Array]:
        return family.at_own_mean()

    def _plug_in(self, band: Band) -> Interval:
        return enclose_on(band, QuantileIntegral(map=Map.polynomial([0, 0, 1])) - Mean() ** 2)

    def tangent(self) -> Moments | None:
        return SquaredDistance()


class Hoover(Dispersion):
    """E|X - E X| / (2 E X): the share of all loss that must move to make everyone's equal.

    Losses must not be negative, and count as equal if all are 0.

    >>> round(float(Hoover().estimate([1, 3])), 4)
    0.25
    """

    summary = "The share of all loss that must move to make it equal."

    def _unequal_value(self, steps: Steps) -> Array:
        mean = steps.expect(steps.values)
        return steps.expect(jnp.abs(steps.values - mean)) / (2 * mean)

    def _best_split(self, family: Split) -> tuple[Array, Array]:
        # The index is the greatest of t - Lorenz(t), and the split at t makes Lorenz(t) least.
        low, mean = family.low.values, family.at_right()
        below = jnp.cumsum(family.low.masses * low)
        raised = family.fit((jnp.sqrt(low * mean + below * family.gaps) - mean) / family.gaps)
        lorenz = (below - raised * low) / (mean + raised * family.gaps)
        return family.best(family.low.edges[1:] - raised - lorenz, raised)

    def _least_unequal(self, family: Clipped) -> Steps:
        # The index has a kink at this minimum, so the gradient must follow the constant as it moves.
        return family.member(*family.at_own_mean())

    def _plug_in(self, band: Band) -> Interval:
        mean, (lowest, highest) = Mean().bound_on(band), band.cells()
        distances = interval.absolute(interval.subtract(Interval(lowest.values, highest.values), mean))
        return interval.divide(interval.weighted_sum(lowest.masses / 2, distances), mean)
