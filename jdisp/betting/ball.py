"""The order-free bound: the largest value of a mean, or a ratio of means, over the likelihood ball.

The ball holds the distributions on the support that give the sample at least exp(-evidence) times its
greatest possible likelihood. `evidence` is log(1 / delta).
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jdisp.betting.knots import Knots

Peak = Callable[[jax.Array], tuple[jax.Array, jax.Array]]

_TOLERANCE = 1e-7  # of the distance from the estimate to the bound
_ROUNDING = 1e-14
_MAX_STEPS = 60


class _Search(NamedTuple):
    guess: jax.Array
    stake: jax.Array
    proved: jax.Array
    steps_left: jax.Array


def largest_ratio(
    knots: Knots, payoff: jax.Array, scale: jax.Array, evidence: jax.Array, peak: Peak | None = None
) -> jax.Array:
    """An upper bound on E[payoff] / E[scale] over the ball; infinite if none is found.

    `payoff` and `scale` (non-negative) hold two functions' values at the knots. `peak(g)` gives the
    maximum of payoff - g * scale over the support, and the scale there. Leave it out if that maximum is
    always at a knot.

    Newton's method moves the guess and the stake together. Whatever they are, a step proves only what the
    dual bound at that pair allows, so a poor search can cost tightness but not validity.
    """
    rate = evidence / knots.n
    mean_payoff, mean_scale = knots.average(payoff), knots.average(scale)
    estimate = mean_payoff / jnp.where(mean_scale > 0, mean_scale, 1)
    least_scale, most_scale = jnp.minimum(scale[0], scale[-1]), jnp.maximum(scale[0], scale[-1])

    def peak_at_knots(guess: jax.Array) -> tuple[jax.Array, jax.Array]:
        excess = payoff - guess * scale
        return jnp.max(excess), scale[jnp.argmax(excess)]

    def step(search: _Search) -> _Search:
        guess, stake = search.guess, search.stake
        top, top_scale = (peak or peak_at_knots)(guess)
        noise = _ROUNDING * (jnp.abs(top) + jnp.abs(guess) * top_scale)
        unit = jnp.maximum(top - (mean_payoff - guess * mean_scale), noise + 1e-300)
        factor = 1 - stake + stake * jnp.maximum(top - (payoff - guess * scale), 0) / unit
        log_growth, inverse, inverse_square, tilted_scale = map(
            knots.average, (jnp.log(factor), 1 / factor, 1 / factor**2, scale / factor)
        )
        growth = jnp.exp(log_growth - rate)
        excess = top + noise + unit * (1 + _ROUNDING - stake - growth) / stake
        proved = guess + excess / jnp.where(excess < 0, most_scale, least_scale)

        # The worst distribution weights each loss by growth / factor, and puts the rest at the peak.
        mass = growth * inverse
        slope = growth * tilted_scale / jnp.maximum(mass, 1) + jnp.maximum(1 - mass, 0) * top_scale
        tolerance = _TOLERANCE * jnp.abs(guess - estimate) + noise / slope
        next_guess = guess + excess / slope + tolerance
        next_stake = _improve_stake(stake, log_growth, inverse, inverse_square, rate)
        stake_gain = jnp.abs((1 - mass) * unit * (1 / next_stake - 1 / stake)) / slope
        unsettled = (excess >= 0) | (jnp.abs(next_guess - guess) + stake_gain > tolerance)
        steps_left = jnp.where(unsettled & jnp.isfinite(next_guess), search.steps_left - 1, 0)
        return _Search(next_guess, next_stake, jnp.fmin(search.proved, proved), steps_left)

    first_stake = jnp.minimum(jnp.sqrt(8 * rate), 0.5)
    start = _Search(estimate, first_stake, jnp.full_like(estimate, jnp.inf), jnp.asarray(_MAX_STEPS))
    return jax.lax.while_loop(lambda search: search.steps_left > 0, step, start).proved


def _improve_stake(
    stake: jax.Array, log_growth: jax.Array, inverse: jax.Array, inverse_square: jax.Array, rate: jax.Array
) -> jax.Array:
    """A Newton step, in logs, towards the stake at which the worst distribution has total mass one."""
    spread = jnp.maximum(log_growth + jnp.log(inverse), 1e-30)
    elasticity = jnp.maximum((inverse_square / inverse - inverse) / spread, 1)
    proposal = stake * (rate / spread) ** (1 / elasticity)
    return jnp.clip(proposal, stake / 32, 1 - jnp.maximum((1 - stake) / 32, 1e-12))


def largest_mean(
    knots: Knots, payoff: jax.Array, evidence: jax.Array, top: jax.Array | None = None
) -> jax.Array:
    """An upper bound on E[payoff] over the ball. `top` is the payoff's maximum, if that is at no knot."""
    highest = jnp.max(payoff) if top is None else top
    ones = jnp.ones_like(payoff)
    bound = largest_ratio(knots, payoff, ones, evidence, lambda guess: (highest - guess, ones[0]))
    return jnp.fmin(bound, highest)


def mean_interval(knots: Knots, payoff: jax.Array, evidence: jax.Array) -> jax.Array:
    """[least, greatest] mean over the ball of a monotone payoff. Each end fails with exp(-evidence)."""
    signs = jnp.array([-1.0, 1.0])
    return signs * jax.vmap(lambda sign: largest_mean(knots, sign * payoff, evidence))(signs)
