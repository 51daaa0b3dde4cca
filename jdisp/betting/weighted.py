"""The order-free bound on a quantile weight, or on its ratio to the mean, from lines above its distortion."""

import jax
import jax.numpy as jnp

from jdisp.betting.ball import largest_ratio
from jdisp.betting.knots import Knots


def line_payoff(knots: Knots, intercept: jax.Array, slope: jax.Array, total: jax.Array) -> jax.Array:
    """At the knots, the payoff whose mean is total * a + the integral of intercept(y) + slope(y) S(y)."""
    widths = jnp.diff(knots.points)
    rises = slope * widths
    # Summed outward from the least loss, since a far end of the support would round the losses away.
    overhang = jnp.maximum(intercept[0] + slope[0] - total, 0) * widths[0]
    at_least_loss = total * knots.points[1] + overhang + jnp.sum(intercept[1:] * widths[1:])
    return at_least_loss + jnp.concatenate([-rises[:1], jnp.zeros(1), jnp.cumsum(rises[1:])])


def weighted_upper(
    knots: Knots,
    intercept: jax.Array,
    slope: jax.Array,
    total: jax.Array,
    relative: jax.Array,
    evidence: jax.Array,
) -> jax.Array:
    """The largest mean of `line_payoff` over the ball, divided by the mean loss if `relative`."""
    scale = jnp.where(relative, knots.points, 1)
    return largest_ratio(knots, line_payoff(knots, intercept, slope, total), scale, evidence)
