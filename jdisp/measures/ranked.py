"""Dispersion that weighs each loss by its rank: the Gini family, the Lorenz curve and the mean range."""

from collections.abc import Callable
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jdisp import interval
from jdisp.bands import Band, Steps
from jdisp.base import numerics
from jdisp.base.pytree import is_traced
from jdisp.interval import Interval
from jdisp.measures import catalogue, parameters
from jdisp.measures.direction import Better, agreed
from jdisp.measures.dispersion import Dispersion
from jdisp.measures.extremes import Clipped
from jdisp.measures.parameters import Number
from jdisp.measures.partial_integrals import PartialIntegrals
from jdisp.measures.risks import Mean
from jdisp.measures.tangents import Distortion, hinge


def _integral(antiderivative: Callable[[Array], Array], steps: Steps) -> Array:
    return jnp.sum(numerics.times(jnp.diff(antiderivative(steps.edges)), steps.values))


def _enclose_integral(antiderivative: Callable[[Array], Array], band: Band) -> Interval:
    """For a weight that is nowhere negative."""
    return Interval(_integral(antiderivative, band.lowest), _integral(antiderivative, band.highest))


def _share_of_parts(
    antiderivative: Callable[[Array], Array], first: Steps, last: Steps
) -> Callable[[Array, Array, Array], Array]:
    """The share of the quantile function that is `first` up to start, a constant up to stop, and then `last`."""
    weights: tuple[Callable[[Array], Array], ...] = (antiderivative, lambda p: p)
    parts = [(weight, PartialIntegrals(first, weight), PartialIntegrals(last, weight)) for weight in weights]

    def share(start: Array, stop: Array, constant: Array) -> Array:
        picked, mean = (
            head.up_to(start) + constant * (weight(stop) - weight(start)) + tail.beyond(stop)
            for weight, head, tail in parts
        )
        return numerics.ratio(picked, mean, 1.0)  # Losses that are all 0 count as equal.

    return share


class Share(Dispersion):
    """Built on the share of all loss that a weight picks out: the integral of w(p) Q(p), over the mean."""

    def antiderivative(self, p: Array) -> Array:
        raise NotImplementedError

    def _slope_of_weight(self) -> Number:
        """1 if the weight rises with p, so that the share rises with inequality, and -1 if it falls."""
        raise NotImplementedError

    def _from_share(self, share: Array) -> Array:
        return share

    def _unequal_value(self, steps: Steps) -> Array:
        return self._from_share(_integral(self.antiderivative, steps) / steps.expect(steps.values))

    def _best_constant(self, family: Clipped) -> tuple[Array, Array]:
        # Within a cell the share is a ratio of linear functions, so an end of the cell is best.
        constants = family.band.lowest.values
        picked = family.outside(antiderivative=self.antiderivative)
        picked += family.flat_mass(self.antiderivative) * constants
        mean = family.outside() + family.flat_mass() * constants
        return family.best(self._slope_of_weight() * picked / mean, constants)

    def _plug_in(self, band: Band) -> Interval:
        share = interval.divide(_enclose_integral(self.antiderivative, band), Mean().bound_on(band))
        return interval.hull(*map(self._from_share, share))


class SmoothShare(Share):
    """A share whose weight is continuous and monotone.

    Moving losses pulls the share towards the weight at their ranks. So each extreme is where the two meet, and they
    cross only once, which lets a bisection find it.
    """

    def _weight(self, p: Array) -> Array:
        raise NotImplementedError

    def _is_past(self, weight: Array, share: Array) -> Array:
        return (weight - share) * self._slope_of_weight() >= 0

    def _around_share(self, share: Array) -> Interval:
        value = self._from_share(share)
        return interval.widen(Interval(value, value), 1 + jnp.abs(value))

    def _at_best_split(self, band: Band) -> Interval:
        def shares(measure: SmoothShare, band: Band) -> Callable[[Array], Array]:
            share = _share_of_parts(measure.antiderivative, band.lowest, band.highest)
            return lambda p: share(p, p, jnp.zeros_like(p))

        fixed, start = lax.stop_gradient(self), jnp.zeros((), band.floor.dtype)
        share_at = shares(fixed, lax.stop_gradient(band))
        position = numerics.bisect(lambda p: fixed._is_past(fixed._weight(p), share_at(p)), start, start + 1)
        return self._around_share(shares(self, band)(position))

    def _at_best_constant(self, family: Clipped) -> Interval:
        def shares(measure: SmoothShare, band: Band) -> Callable[[Array], Array]:
            low, high = band.lowest, band.highest
            share = _share_of_parts(measure.antiderivative, high, low)
            return lambda cell: share(high.edges[cell], low.edges[cell + 1], low.values[cell])

        fixed, band = lax.stop_gradient((self, family.band))
        share_at = shares(fixed, band)

        def is_past(cell: Array) -> Array:
            ends = jnp.stack([band.highest.edges[cell], band.lowest.edges[cell + 1]])
            mean_weight = numerics.ratio(jnp.diff(fixed.antiderivative(ends)), jnp.diff(ends))[0]
            # Over a short range that quotient is all round-off.
            return fixed._is_past(jnp.clip(mean_weight, *interval.hull(*fixed._weight(ends))), share_at(cell))

        return self._around_share(shares(self, family.band)(numerics.first_index(is_past, len(band.floor))))


class Gini(SmoothShare):
    """E|X - X'| / (2 E X): 0 if everyone bears the same loss, and near 1 if a few bear it all.

    X' is an independent copy of X. Losses must not be negative, and count as equal if all are 0.

    >>> round(float(Gini().estimate([1, 2, 3])), 4)
    0.2222
    """

    summary = "0 if all bear the same loss, 1 if a few bear it all."

    def antiderivative(self, p: Array) -> Array:
        return p * p

    def _slope_of_weight(self) -> Number:
        return 1.0

    def _from_share(self, share: Array) -> Array:
        return share - 1

    def _weight(self, p: Array) -> Array:
        return 2 * p

    def tangent(self) -> Distortion | None:
        return ExtendedGini(2).tangent()


class ExtendedGini(SmoothShare):
    """1 - E[nu (1 - F(X))^(nu - 1) X] / E X. Gini at nu = 2, 0 at nu = 1, and negative below that.

    nu > 0. At a whole nu, it is 1 less the expected least of nu losses over the mean. Losses must not be
    negative, and count as equal if all are 0. It lies in [0, 1] for nu >= 1, and has no lower limit below that.

    >>> round(float(ExtendedGini(3).estimate([0, 1])), 4)
    0.75
    """

    summary = "Gini with more weight on small losses as nu grows."
    nu: Number
    rules: ClassVar = {"nu": parameters.POSITIVE}

    @property
    def better(self) -> Better:
        """Below nu = 1, inequality lowers the index."""
        return None if is_traced(self) else agreed(*("high" if nu < 1 else "low" for nu in np.ravel(self.nu)))

    def antiderivative(self, p: Array) -> Array:
        return -numerics.power(1 - p, self.nu)

    def _weight(self, p: Array) -> Array:
        return numerics.power(1 - p, self.nu - 1) * self.nu

    def _slope_of_weight(self) -> Number:
        return jnp.sign(1 - self.nu)

    def _from_share(self, share: Array) -> Array:
        return 1 - share

    def _at_limit(self, support: Interval) -> Number:
        return jnp.where(self.nu < 1, -jnp.inf, jnp.sign(self.nu - 1))

    def tangent(self) -> Distortion | None:
        nu = float(self.nu)
        if nu <= 1:
            return None
        return Distortion(lambda s: s - s**nu, lambda s: 1 - nu * s ** (nu - 1), relative=True)


class Lorenz(Share):
    """The share of all loss that the best-off share t bears: the integral of Q over [0, t], over the mean.

    0 <= t <= 1. On a band, an array of t gives ends of its shape, which hold for the whole curve at once. Losses
    must not be negative, and count as equal if all are 0. It lies in [0, t].

    >>> [round(float(share), 4) for share in Lorenz([0.25, 0.5]).estimate([1, 2, 3, 4])]
    [0.1, 0.3]
    """

    summary = "The share of all loss borne by the best-off share t."
    better = "high"
    t: Number
    rules: ClassVar = {"t": parameters.SHARE}

    def antiderivative(self, p: Array) -> Array:
        return jnp.minimum(p, self.t)

    def _slope_of_weight(self) -> Number:
        return -1.0

    def _at_equality(self) -> Number:
        return self.t

    def _at_limit(self, support: Interval) -> Number:
        return jnp.floor(self.t)

    def _split_position(self, band: Band) -> Array:
        return jnp.asarray(self.t)

    def tangent(self) -> Distortion | None:
        return (
            hinge(1 - float(self.t), 1.0)._replace(relative=True, complement=True) if 0 < self.t < 1 else None
        )


class TopShare(Share):
    """The share of all loss that the worst-off `fraction` bears: 1 - Lorenz(1 - fraction).

    0 <= fraction <= 1. Losses must not be negative, and count as equal if all are 0. It lies in [fraction, 1].

    >>> round(float(TopShare(0.25).estimate([1, 2, 3, 4])), 4)
    0.4
    """

    summary = "The share of all loss borne by the worst-off fraction."
    fraction: Number
    rules: ClassVar = {"fraction": parameters.SHARE}

    def antiderivative(self, p: Array) -> Array:
        return jnp.maximum(p, 1 - self.fraction)

    def _slope_of_weight(self) -> Number:
        return 1.0

    def _at_equality(self) -> Number:
        return self.fraction

    def _at_limit(self, support: Interval) -> Number:
        return jnp.ceil(self.fraction)

    def _split_position(self, band: Band) -> Array:
        return jnp.asarray(1 - self.fraction)

    def tangent(self) -> Distortion | None:
        return hinge(float(self.fraction), 1.0)._replace(relative=True) if 0 < self.fraction < 1 else None


class MeanRange(Dispersion):
    """E[max - min] of k independent losses, for a whole k of at least 1.

    Losses may have any sign. The upper bound is finite only on a finite support.
    On a support from a to b, it lies in [0, (b - a) (1 - 2^(1 - k))].

    >>> round(float(MeanRange(2).estimate([0, 4])), 4)
    2.0
    """

    summary = "The expected gap between the largest and least of k losses."
    family = catalogue.AMONG_K
    k: Number
    rules: ClassVar = {"k": parameters.COUNT}

    def antiderivative(self, p: Array) -> Array:
        return numerics.power(p, self.k) + numerics.power(1 - p, self.k)

    def _unequal_value(self, steps: Steps) -> Array:
        return _integral(self.antiderivative, steps)

    def needs_non_negative(self) -> bool:
        return False

    def _at_limit(self, support: Interval) -> Number:
        return numerics.times(support.upper - support.lower, 1 - 2 ** (1 - self.k))

    def _reaches_limit(self, band: Band) -> Array:
        return jnp.array(False)

    def _error_scale(self, value: Array, extent: Interval) -> Array:
        return interval.absolute(extent).upper

    def _split_position(self, band: Band) -> Array:
        return jnp.array(0.5)

    def _best_constant(self, family: Clipped) -> tuple[Array, Array]:
        constants = family.band.lowest.values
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
