"""Dispersion that weighs each loss by its rank: the Gini family, the Lorenz curve and the mean range."""

from collections.abc import Callable
from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jdisp import interval
from jdisp.bands import Band, Steps
from jdisp.base import numerics
from jdisp.interval import Interval
from jdisp.measures import catalogue, parameters
from jdisp.measures.dispersion import Dispersion
from jdisp.measures.extremes import Clipped, Split
from jdisp.measures.risks import Mean
from jdisp.measures.tangents import Distortion, hinge


def _integral(antiderivative: Callable[[Array], Array], steps: Steps) -> Array:
    return jnp.sum(numerics.times(jnp.diff(antiderivative(steps.edges)), steps.values))


def _enclose_integral(antiderivative: Callable[[Array], Array], band: Band) -> Interval:
    """For a weight that is nowhere negative."""
    return Interval(_integral(antiderivative, band.lowest), _integral(antiderivative, band.highest))


class Share(Dispersion):
    """Built on the share of all loss that a weight picks out: the integral of w(p) Q(p), over the mean."""

    def antiderivative(self, p: Array) -> Array:
        raise NotImplementedError

    def _slope_of_weight(self) -> Any:
        """1 if the weight rises with p, so that the share rises with inequality, and -1 if it falls."""
        raise NotImplementedError

    def _from_share(self, share: Array) -> Array:
        return share

    def _unequal_value(self, steps: Steps) -> Array:
        return self._from_share(_integral(self.antiderivative, steps) / steps.expect(steps.values))

    def _best_constant(self, family: Clipped) -> tuple[Array, Array]:
        # Within a cell the share is a ratio of linear functions, so an end of the cell is best.
        constants = family.band.points[:-1]
        picked = family.outside(antiderivative=self.antiderivative)
        picked += family.flat_mass(self.antiderivative) * constants
        mean = family.outside() + family.flat_mass() * constants
        return family.best(self._slope_of_weight() * picked / mean, constants)

    def _plug_in(self, band: Band) -> Interval:
        share = interval.divide(_enclose_integral(self.antiderivative, band), Mean().bound_on(band))
        return interval.hull(*map(self._from_share, share))


class SmoothShare(Share):
    """A share whose weight is continuous and monotone."""

    def _weight(self, p: Array) -> Array:
        raise NotImplementedError

    def _best_split(self, family: Split) -> tuple[Array, Array]:
        # The extreme is where the weight equals the share, and the two cross only once.
        def is_past(position: Array, picked: Array, mean: Array) -> Array:
            return self._slope_of_weight() * (numerics.times(self._weight(position), mean) - picked) >= 0

        ends = family.low.edges[1:]
        picked, mean = family.at_right(antiderivative=self.antiderivative), family.at_right()
        cell = jnp.argmax(is_past(ends, picked, mean) | (ends == 1))
        end, gap, picked, mean = ends[cell], family.gaps[cell], picked[cell], mean[cell]

        def share_is_past(share: Array) -> Array:
            position = family.position(cell, share)
            raised = self.antiderivative(end) - self.antiderivative(position)
            return is_past(position, picked + gap * raised, mean + gap * (end - position))

        return cell, numerics.bisect(share_is_past, jnp.zeros_like(end), jnp.ones_like(end))


class Gini(SmoothShare):
    """E|X - X'| / (2 E X): 0 if everyone bears the same loss, and near 1 if a few bear it all.

    >>> round(float(Gini().estimate([1, 2, 3])), 4)
    0.2222
    """

    summary = "0 if all bear the same loss, 1 if a few bear it all."

    def antiderivative(self, p: Array) -> Array:
        return p * p

    def _slope_of_weight(self) -> Any:
        return 1.0

    def _from_share(self, share: Array) -> Array:
        return share - 1

    def _weight(self, p: Array) -> Array:
        return 2 * p

    def tangent(self) -> Distortion | None:
        return ExtendedGini(2).tangent()


class ExtendedGini(SmoothShare):
    """1 - E[nu (1 - F(X))^(nu - 1) X] / E X. Gini at nu = 2, 0 at nu = 1, and negative below that."""

    summary = "Gini with more weight on small losses as nu grows."
    nu: Any
    rules: ClassVar = {"nu": parameters.POSITIVE}

    def antiderivative(self, p: Array) -> Array:
        return -numerics.power(1 - p, self.nu)

    def _weight(self, p: Array) -> Array:
        return self.nu * numerics.power(1 - p, self.nu - 1)

    def _slope_of_weight(self) -> Any:
        return jnp.sign(1 - self.nu)

    def _from_share(self, share: Array) -> Array:
        return 1 - share

    def _at_limit(self, support: Interval) -> Any:
        return jnp.where(self.nu < 1, -jnp.inf, jnp.sign(self.nu - 1))

    def tangent(self) -> Distortion | None:
        nu = self.nu
        if nu <= 1:
            return None
        return Distortion(lambda s: s - s**nu, lambda s: 1 - nu * s ** (nu - 1), relative=True)


class Lorenz(Share):
    """The share of all loss that the best-off share t bears. An array of t gives a band for the whole curve."""

    summary = "The share of all loss borne by the best-off share t."
    t: Any
    rules: ClassVar = {"t": parameters.SHARE}

    def antiderivative(self, p: Array) -> Array:
        return jnp.minimum(p, self.t)

    def _slope_of_weight(self) -> Any:
        return -1.0

    def _at_equality(self) -> Any:
        return self.t

    def _at_limit(self, support: Interval) -> Any:
        return jnp.floor(self.t)

    def _split_position(self, band: Band) -> Array:
        return self.t

    def tangent(self) -> Distortion | None:
        return hinge(1 - self.t, 1.0)._replace(relative=True, complement=True) if 0 < self.t < 1 else None


class TopShare(Share):
    """The share of all loss that the worst-off `fraction` bears."""

    summary = "The share of all loss borne by the worst-off fraction."
    fraction: Any
    rules: ClassVar = {"fraction": parameters.SHARE}

    def antiderivative(self, p: Array) -> Array:
        return jnp.maximum(p, 1 - self.fraction)

    def _slope_of_weight(self) -> Any:
        return 1.0

    def _at_equality(self) -> Any:
        return self.fraction

    def _at_limit(self, support: Interval) -> Any:
        return jnp.ceil(self.fraction)

    def _split_position(self, band: Band) -> Array:
        return 1 - self.fraction

    def tangent(self) -> Distortion | None:
        return hinge(self.fraction, 1.0)._replace(relative=True) if 0 < self.fraction < 1 else None


class MeanRange(Dispersion):
    """The expected difference between the largest and the least of k independent losses."""

    summary = "The expected gap between the largest and least of k losses."
    family = catalogue.AMONG_K
    k: Any
    rules: ClassVar = {"k": parameters.COUNT}

    def antiderivative(self, p: Array) -> Array:
        return numerics.power(p, self.k) + numerics.power(1 - p, self.k)

    def _unequal_value(self, steps: Steps) -> Array:
        return _integral(self.antiderivative, steps)

    def needs_non_negative(self) -> bool:
        return False

    def _at_limit(self, support: Interval) -> Any:
        return numerics.times(support.upper - support.lower, 1 - 2 ** (1 - self.k))

    def _reaches_limit(self, band: Band) -> Array:
        return jnp.array(False)

    def _error_scale(self, value: Array, extent: Interval) -> Array:
        return interval.absolute(extent).upper

    def _split_position(self, band: Band) -> Array:
        return jnp.array(0.5)

    def _best_constant(self, family: Clipped) -> tuple[Array, Array]:
        constants = family.band.points[:-1]
        flat = family.flat_mass(self.antiderivative) * constants
        return family.best(family.outside(antiderivative=self.antiderivative) + flat, constants)

    def _plug_in(self, band: Band) -> Interval:
        largest = _enclose_integral(lambda p: numerics.power(p, self.k), band)
        least = _enclose_integral(lambda p: -numerics.power(1 - p, self.k), band)
        return interval.subtract(largest, least)

    def tangent(self) -> Distortion | None:
        k = self.k
        return Distortion(
            lambda s: 1 - s**k - (1 - s) ** k, lambda s: k * ((1 - s) ** (k - 1) - s ** (k - 1))
        )
