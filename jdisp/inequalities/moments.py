"""The Dirichlet bound on a term whose tangent depends on one number, as the variance's does on the mean."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jdisp.base import numerics
from jdisp.inequalities.dirichlet import mean_upper, upper_bound
from jdisp.inequalities.knots import Knots
from jdisp.measures.tangents import Moments

_LOCATING = 0.15  # The part of delta that confines the true tangent point, for an upper end.
_STRAYING = {"upper": 0.03, "lower": 0.12}  # The part for Dirichlet weights that leave the chords' range.
_PIECES = np.array([-1, -0.8, -0.45, 0.45, 0.8, 1])  # Of the way from the estimate to each located end.


def moments_upper(knots: Knots, form: Moments, delta: Array, most: Array) -> Array:
    """The largest bound over pieces of an interval for the tangent point. The support must be finite."""
    x, ends = _in_units(knots.points, form), jnp.array([0, -1])
    statistic = form.statistic(x)
    chances = delta * jnp.array([_LOCATING / 2, _STRAYING["upper"]])
    located, reach = _intervals(knots, statistic, chances)
    estimate = numerics.ratio(
        jnp.sum(knots.payoff(statistic, jnp.zeros(())).less(0.0)), jnp.sum(knots.masses, dtype=x.dtype)
    )
    cuts = (
        jnp.abs(_PIECES) * jnp.where(_PIECES < 0, located[0], located[1]) + (1 - jnp.abs(_PIECES)) * estimate
    )
    centres, scales = form.inverse(cuts), form.scale(x)
    log_delta = jnp.log(delta * (1 - _LOCATING - _STRAYING["upper"]))

    def bound_on_piece(pair: Array) -> Array:
        values, _ = _between_tangents(form, x, pair, form.inverse(reach), 1)

        def peak(g: Array) -> tuple[Array, Array]:
            excess = values[ends] - g * scales[ends]
            return jnp.max(excess), scales[ends][jnp.argmax(excess)]

        return upper_bound(knots.payoff(values, scales), peak, log_delta, most)

    found = lax.map(bound_on_piece, jnp.stack([centres[:-1], centres[1:]], axis=1))
    return jnp.max(found) + _cancelled(form, found)


def moments_lower(knots: Knots, form: Moments, delta: Array, least: Array) -> Array:
    """The unseen loss that makes the term least lies among the seen ones, so the support plays no part."""
    x = _in_units(numerics.clamp(knots.points, knots.points[1], knots.points[knots.n]), form)
    reach = form.inverse(_intervals(knots, form.statistic(x), delta[None] * _STRAYING["lower"] / 2)[0])
    values, share = _between_tangents(form, x, reach, reach, -1)

    def peak(g: Array) -> tuple[Array, Array]:
        at = numerics.clamp(lax.stop_gradient(form.least_at(reach, share, -g)), x[0], x[-1])
        return _between_tangents(form, at, reach, reach, -1)[0] - g * form.scale(at), form.scale(at)

    payoff, log_delta = knots.payoff(values, form.scale(x)), jnp.log(delta * (1 - _STRAYING["lower"]))
    return -upper_bound(payoff, peak, log_delta, -least) - _cancelled(form, x)


def _cancelled(form: Moments, like: Array) -> float:
    """A relative term's payoff is a difference of numbers as large as its scale, however small the term is."""
    return numerics.round_off(like) * form.is_relative


def _in_units(x: Array, form: Moments) -> Array:
    """A relative term ignores the unit, and no power of a loss of at most 1 overflows upward."""
    return numerics.ratio(x, x[-1]) if form.is_relative else x


def _intervals(knots: Knots, statistic: Array, chances: Array) -> Array:
    """For each chance, the two ends of the Dirichlet interval for the statistic's mean."""
    signs = jnp.tile(jnp.array([-1.0, 1.0]), len(chances))

    def end(given: tuple[Array, Array]) -> Array:
        sign, chance = given
        top = jnp.maximum(sign * statistic[0], sign * statistic[-1])
        return sign * mean_upper(sign * statistic, knots.masses, knots.n, top, jnp.log(chance))

    return lax.map(end, (signs, jnp.repeat(chances, 2))).reshape(-1, 2)


def _between_tangents(
    form: Moments, x: Array, centres: Array, reach: Array, sign: int
) -> tuple[Array, Array]:
    """A payoff whose mean is at least that of sign times either tangent, wherever the centre is within reach.

    The second value is the share of the second tangent in it.
    """
    gains = sign * (form.payoff(reach, centres[1]) - form.payoff(reach, centres[0]))
    rise = jnp.maximum(jnp.max(gains), 0)
    share = numerics.ratio(rise, rise - jnp.minimum(jnp.min(gains), 0))
    blend = (1 - share) * form.payoff(x, centres[0]) + share * form.payoff(x, centres[1])
    return sign * blend + jnp.max(jnp.maximum(gains, 0) - share * gains), share
