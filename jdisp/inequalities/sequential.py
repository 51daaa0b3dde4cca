"""The sequential bound: one gambler for each value g, betting row by row that the measure is below g."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jdisp.inequalities.knots import Knots

Tangent = Callable[[Array], Array]
"""From a distribution on the knots to a convex payoff at the knots, whose mean is never below the measure."""

_EPOCHS = 40
_MOST_AT_RISK = 0.99  # of the gambler's wealth, on one row
_PROBES = 3
_PASSES = 13


class _Plan(NamedTuple):
    """What a gambler knows before a row. The payoff's ends are at the ends of the support."""

    payoff_ends: Array
    spread: Array
    usual_top: Array


def sequential_upper(
    knots: Knots, arrival: Array, tangent: Tangent, scale: Array, delta: Array, limits: Array
) -> Array:
    """The least g in `limits` above which every gambler has multiplied their wealth by 1 / delta.

    Args:
      knots: The sample.
      arrival: For each knot, the number of rows that come before it in a uniformly random order.
      tangent: The measure's tangent. The measure is at most E[payoff] / E[scale].
      scale: A non-negative linear function, at the knots.
      delta: The chance of failure.
      limits: A lower and an upper bound on the measure that need no data.
    """
    starts = (
        jnp.maximum(jnp.arange(_EPOCHS), (knots.n ** (jnp.arange(_EPOCHS) / _EPOCHS)).astype(int))
        .at[0]
        .set(0)
    )
    ends = jnp.array([0, -1])

    def plan_epoch(payoffs: Array, start: Array) -> tuple[Array, _Plan]:
        weights = _forecast(knots, knots.observed & (arrival < start))
        payoff = tangent(weights)
        mean_scale = jnp.dot(weights, scale)
        estimate = jnp.dot(weights, payoff) / mean_scale
        error = jnp.sqrt(jnp.dot(weights, (payoff - estimate * scale) ** 2) / knots.n) / mean_scale
        excess = payoff - jnp.minimum(estimate + jnp.sqrt(-jnp.log(delta) / 3) * error, limits[1]) * scale
        plan = _Plan(payoff[ends], jnp.sqrt(jnp.dot(weights, excess**2)), jnp.max(excess[ends]))
        return jnp.where(arrival >= start, payoff, payoffs), plan

    payoffs, plans = lax.scan(plan_epoch, jnp.zeros_like(knots.points), starts)
    turn = jnp.arange(len(arrival))
    knot_of_turn = (
        jnp.zeros_like(turn).at[jnp.where(knots.observed, arrival, len(turn))].set(turn, mode="drop")
    )
    plan = jax.tree.map(lambda known: known[jnp.searchsorted(starts, turn, side="right") - 1], plans)
    rows = (payoffs[knot_of_turn], scale[knot_of_turn], plan, knots.n - turn)

    def narrow(_: Array, bracket: Array) -> Array:
        grid = jnp.linspace(bracket[0], bracket[1], _PROBES + 2)
        # Wealth rises with g, so the values that are not refuted come first.
        standing = jnp.max(
            jnp.where(_refutes(grid[1:-1], rows, scale[ends], delta), 0, jnp.arange(_PROBES) + 1)
        )
        return lax.dynamic_slice_in_dim(grid, standing, 2)

    return lax.fori_loop(0, _PASSES, narrow, limits)[1]


def _forecast(knots: Knots, earlier: Array) -> Array:
    """The earlier rows' distribution, with a little mass at the ends of the support for what is yet unseen."""
    seen = jnp.sum(earlier)
    unseen = 0.25 / (seen + 1) + 0.5 * seen / knots.n
    weights = earlier.astype(knots.points.dtype).at[jnp.array([0, -1])].add(unseen)
    return weights / jnp.sum(weights)


def _refutes(
    guesses: Array, rows: tuple[Array, Array, _Plan, Array], scale_ends: Array, delta: Array
) -> Array:
    """Whether each guess's gambler, starting from delta, reaches a wealth of 1."""
    tiny = jnp.finfo(guesses.dtype).tiny

    def play(turn: Array, wealth: Array) -> Array:
        payoff, scale, plan, rows_left = jax.tree.map(lambda column: column[turn], rows)
        gain = guesses * scale - payoff
        top = jnp.maximum(*(plan.payoff_ends[end] - guesses * scale_ends[end] for end in (0, 1)))
        unit = jnp.maximum(plan.usual_top, plan.spread / 100) + tiny
        # In units of the usual worst loss: no more than fair, never below -1, and rising with the guess.
        outcome = jnp.where(gain > 0, gain / jnp.maximum(top, unit), jnp.maximum(gain / unit, -1))
        # The stake that would just reach 1 by the last row. As an amount, it is concave in the wealth.
        wanted = unit / (plan.spread + tiny) * jnp.sqrt(-2 * jnp.log(wealth) / rows_left)
        after = jnp.minimum(wealth * (1 + jnp.fmin(wanted, _MOST_AT_RISK) * outcome), 1)
        return jnp.where(wealth < 1, after, wealth)

    return lax.fori_loop(0, rows[-1][0], play, jnp.full_like(guesses, delta)) >= 1
