"""Order-free bounds on the variance and on Atkinson's index, whose tangents depend on one number."""

import jax
import jax.numpy as jnp

from jdisp.base.numerics import box_cox, inverse_box_cox
from jdisp.betting.ball import largest_mean, largest_ratio, mean_interval
from jdisp.betting.knots import Knots

_LEAST_SLOPE = 1e-150  # A flatter chord has lost its digits to underflow.

LOCATING_SHARE = 0.15
"""The part of an upper end's delta that buys an interval for the true tangent point."""


def _split(delta: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The evidence for each end of the tangent point's interval, and for the bound itself."""
    return -jnp.log(delta * LOCATING_SHARE / 2), -jnp.log(delta * (1 - LOCATING_SHARE))


def variance_upper(knots: Knots, delta: jax.Array) -> jax.Array:
    """Bounds E (X - m)^2 at both ends of an interval for the mean m."""
    locating, evidence = _split(delta)
    centres = mean_interval(knots, knots.points, locating)
    return jnp.max(jax.vmap(lambda m: largest_mean(knots, (knots.points - m) ** 2, evidence))(centres))


def variance_lower(knots: Knots, delta: jax.Array) -> jax.Array:
    """In the ball, whose means lie in [low, high], every variance is at least E (X - low)(X - high)."""
    evidence = -jnp.log(delta)
    low, high = mean_interval(knots, knots.points, evidence)
    payoff = (knots.points - low) * (high - knots.points)
    return -largest_mean(knots, payoff, evidence, top=(high - low) ** 2 / 4)


def atkinson_tangent(x: jax.Array, centre: jax.Array, power: jax.Array) -> jax.Array:
    """A payoff whose mean is at least the mean less the power mean, and equal if that is `centre`."""
    return x - jnp.where(centre > 0, centre * (1 + box_cox(x / centre, power)), 0)


def atkinson_upper(knots: Knots, delta: jax.Array, eps: jax.Array) -> jax.Array:
    """Bounds the tangent at both ends of an interval for the power mean. Needs a > 0 if eps >= 1."""
    locating, evidence = _split(delta)
    x, power = knots.points / knots.points[-1], 1 - eps
    centres = inverse_box_cox(mean_interval(knots, box_cox(x, power), locating), power)
    bounds = jax.vmap(lambda m: largest_ratio(knots, atkinson_tangent(x, m, power), x, evidence))(centres)
    return jnp.max(bounds)


def atkinson_lower(knots: Knots, delta: jax.Array, eps: jax.Array) -> jax.Array:
    """Replaces the power mean, convex in E box_cox(X), by its chord across the ball."""
    evidence = -jnp.log(delta)
    x, power = knots.points / knots.points[-1], 1 - eps
    transformed = box_cox(x, power)
    ends = mean_interval(knots, transformed, evidence)
    low, high = inverse_box_cox(ends, power)
    slope = (high - low) / (ends[1] - ends[0])

    def chord(y: jax.Array) -> jax.Array:
        return low + slope * (y - ends[0])

    def peak(guess: jax.Array) -> tuple[jax.Array, jax.Array]:
        at = jnp.where(guess > 0, jnp.clip((slope / guess) ** (1 / eps), x[0], 1), 1)
        return chord(box_cox(at, power)) - guess * at, at

    bound = 1 - largest_ratio(knots, chord(transformed), x, evidence, peak)
    return jnp.where(slope > _LEAST_SLOPE, bound, 0)
