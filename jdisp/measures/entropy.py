"""Dispersion from a power of the loss: generalised entropy and the Atkinson index.

Both rise with (log E X^alpha - alpha log E X) / (alpha (alpha - 1)), so they share their extremes.
"""

import math
from typing import ClassVar

import jax.numpy as jnp
from jax import Array, lax

from jdisp import interval
from jdisp.bands import Band, Steps
from jdisp.base import numerics
from jdisp.interval import Interval
from jdisp.measures import parameters
from jdisp.measures.dispersion import Dispersion
from jdisp.measures.extremes import Clipped, Function, Split
from jdisp.measures.integrals import QuantileIntegral
from jdisp.measures.maps import Map
from jdisp.measures.parameters import Number
from jdisp.measures.risks import Mean
from jdisp.measures.tangents import Moments, PowerMeanShortfall
from jdisp.measures.term import enclose_on

_SEARCH_ERROR = 1e5  # In units of round-off: what moving alpha off 0 and 1 can cost, with room to spare.


def _score(alpha: Array, moment: Array, mean: Array) -> Array:
    return (jnp.log(moment) - alpha * jnp.log(mean)) / (alpha * (alpha - 1))


def _power_mean(alpha: Number, steps: Steps) -> Array:
    """(E X^alpha)^(1 / alpha), for values in [0, inf]."""
    least, most = steps.extent
    unbounded = jnp.isinf(jnp.where(alpha < 0, least, most))
    is_extreme = unbounded | (jnp.where(alpha > 0, most, least) == 0)
    # In this unit no power overflows.
    unit = lax.stop_gradient(jnp.where(is_extreme, 1, jnp.where(alpha < 0, least, most)))
    y = jnp.where(is_extreme | (steps.masses == 0), 1, steps.values / unit)
    moment = steps.expect(numerics.power(y, alpha))
    near_one = numerics.inverse_box_cox(steps.expect(numerics.box_cox(y, alpha)), alpha)
    far_from_one = numerics.power(moment, numerics.ratio(1.0, jnp.where(moment < 0.5, alpha, 0)))
    found = unit * jnp.where(moment < 0.5, far_from_one, near_one)
    return jnp.where(is_extreme, jnp.where(unbounded, jnp.inf, 0), found)


def _power_mean_over_mean(alpha: Number, band: Band) -> Interval:
    """The plug-in bound on that ratio."""
    low, high = (_power_mean(alpha, steps) for steps in (band.lowest, band.highest))
    margin = 8 * numerics.round_off(low)
    return interval.divide(Interval(low * (1 - margin), high * (1 + margin)), Mean().bound_on(band))


class PowerIndex(Dispersion):
    def _exponent(self) -> Number:
        raise NotImplementedError

    def _reaches_limit(self, band: Band) -> Array:
        holds_zero = (band.lowest.extent.lower == 0) & (band.highest.extent.upper > 0)
        return super()._reaches_limit(band) | (holds_zero & (self._exponent() <= 0))

    def _error_scale(self, value: Array, extent: Interval) -> Array:
        return (1 + jnp.abs(value)) * (_SEARCH_ERROR if value.dtype == jnp.float64 else 1)

    def _search_power(self, extent: Interval) -> tuple[Array, Array, Function]:
        """An exponent near alpha at which the score is well defined, a unit, and that power in that unit.

        The unit keeps the power from overflowing.
        """
        hair = float(jnp.finfo(extent.upper.dtype).eps) ** (1 / 3)
        alpha = self._exponent()
        alpha = jnp.where(jnp.abs(alpha) < hair, jnp.where(alpha > 0, hair, -hair), alpha)
        alpha = jnp.where(jnp.abs(alpha - 1) < hair, 1 + hair, alpha)
        unit = jnp.where(alpha > 0, extent.upper, extent.lower)
        return alpha, unit, lambda x: (jnp.clip(x, *extent) / unit) ** alpha

    def _best_split(self, family: Split) -> tuple[Array, Array]:
        alpha, _, power = self._search_power(Interval(family.low.extent.lower, family.high.extent.upper))
        moment, mean = family.at_right(power), family.at_right()
        gain, gaps = power(family.high.values) - power(family.low.values), family.gaps
        raised = family.fit((alpha * gaps * moment - gain * mean) / (gain * gaps * (1 - alpha)))
        return family.best(_score(alpha, moment + raised * gain, mean + raised * gaps), raised)

    def _best_constant(self, family: Clipped) -> tuple[Array, Array]:
        alpha, unit, power = self._search_power(family.band.support)
        moment, mean, flat = family.outside(power), family.outside(), family.flat_mass()
        constants = family.fit(unit * (moment * unit / mean) ** (1 / (alpha - 1)))
        return family.best(
            _score(alpha, moment + flat * power(constants), mean + flat * constants), constants
        )


class GeneralizedEntropy(PowerIndex):
    """(E (X / E X)^alpha - 1) / (alpha (alpha - 1)). Theil's index at 1, and the mean log deviation at 0.

    Losses must not be negative, and count as equal if all are 0. At alpha <= 0, the upper bound is finite only
    if the support starts above 0.
    It is at least 0. For 0 < alpha < 1 it is at most 1 / (alpha (1 - alpha)), and otherwise has no upper limit.

    >>> round(float(GeneralizedEntropy(2).estimate([1, 3])), 4)
    0.125
    """

    summary = "0 if equal; alpha = 1 is Theil's index."
    alpha: Number
    rules: ClassVar = {"alpha": parameters.FINITE}

    def _exponent(self) -> Number:
        return self.alpha

    def _at_limit(self, support: Interval) -> Number:
        curvature = self.alpha * (1 - self.alpha)
        return jnp.where(curvature > 0, numerics.ratio(1.0, curvature), jnp.inf)

    def _unequal_value(self, steps: Steps) -> Array:
        y = steps.values / steps.expect(steps.values)
        # Two forms of one function, each exact where the other divides by 0.
        is_small = self.alpha < 0.5
        logs = numerics.box_cox(y, jnp.where(is_small, self.alpha, self.alpha - 1))
        curve = numerics.times(jnp.where(is_small, 1, y), logs) - (y - 1)
        total = jnp.sum(numerics.times(steps.masses, curve))
        return numerics.times(total, 1 / jnp.where(is_small, self.alpha - 1, self.alpha))

    def _plug_in(self, band: Band) -> Interval:
        relative = _power_mean_over_mean(self.alpha, band)
        scaled = Interval(*(numerics.box_cox(end, self.alpha) for end in relative))
        general = interval.scale(numerics.ratio(1.0, self.alpha - 1), scaled)
        x_log_x = Map.piecewise_monotone(lambda x: numerics.times(x, numerics.box_cox(x, 0.0)), [1 / math.e])
        log = Map.increasing(lambda x: numerics.box_cox(x, 0.0))
        theil = enclose_on(band, QuantileIntegral(map=x_log_x) / Mean() - log(Mean()))
        return Interval(*(jnp.where(self.alpha == 1, *ends) for ends in zip(theil, general, strict=True)))


class Atkinson(PowerIndex):
    """1 - (E X^(1 - eps))^(1 / (1 - eps)) / E X, with the geometric mean at eps = 1.

    eps >= 0 is the aversion to inequality. Losses must not be negative, and count as equal if all are 0. At eps
    >= 1, the upper bound is below 1 only if the support starts above 0.

    >>> round(float(Atkinson(1).estimate([1, 4])), 4)
    0.2
    """

    summary = "Inequality from 0 to 1, at the aversion eps."
    eps: Number
    rules: ClassVar = {"eps": parameters.NON_NEGATIVE}

    def _exponent(self) -> Number:
        return 1 - self.eps

    def _at_limit(self, support: Interval) -> Number:
        return jnp.sign(self.eps)

    def _unequal_value(self, steps: Steps) -> Array:
        return 1 - _power_mean(1 - self.eps, steps) / steps.expect(steps.values)

    def _plug_in(self, band: Band) -> Interval:
        relative = _power_mean_over_mean(1 - self.eps, band)
        return Interval(1 - relative.upper, 1 - relative.lower)

    def tangent(self) -> Moments | None:
        return PowerMeanShortfall(float(self.eps)) if self.eps > 0 else None
