"""The Dirichlet bound on a mean, or on a ratio of two means: the least value whose p-value is at most delta."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jdisp.base import numerics
from jdisp.inequalities.tail import EXACT_ENTRIES, Coefficients, best_tilt, influences, tail, totals

Peak = Callable[[Array], tuple[Array, Array]]
"""From g to the most that payoff - g * scale can be on the support, and the scale where it is that."""

_MOST_STEPS = 100


class Payoff(NamedTuple):
    """A function's values on n rows, and those of a non-negative scale. Both are 0 on any padding."""

    values: Array
    scales: Array
    n: Array


class _Search(NamedTuple):
    guess: Array
    tilt: Array
    refuted: Array  # The least value that has been ruled out so far.
    standing: Array
    last_guess: Array
    last_excess: Array
    steps_left: Array


def upper_bound(payoff: Payoff, peak: Peak, log_delta: Array, most: Array) -> Array:
    """A bound on E payoff / E scale, from the sample's own ratio up to `most`, which holds with no data.

    The search returns only a value whose p-value it has certified, so a poor one costs tightness alone. The
    derivative is that of the root, by the implicit function theorem.
    """
    values, scales = _largest_apart(payoff)

    def coefficients(g: Array) -> Coefficients:
        largest, rest = values[0] - g * scales[0], values[1] - g * scales[1]
        return Coefficients(largest, rest, jnp.maximum(peak(g)[0], jnp.maximum(largest.max(), rest.max())))

    def fixed(g: Array) -> Coefficients:
        return lax.stop_gradient(coefficients(g))

    limit, log_delta = lax.stop_gradient((most, log_delta))
    estimate, guess, tilt = _start(lax.stop_gradient(payoff), lambda g: lax.stop_gradient(peak(g)), log_delta)
    eps = float(jnp.finfo(estimate.dtype).eps)
    tolerance = jnp.maximum(1e-5, eps * (1000 + payoff.n))

    def step(search: _Search) -> _Search:
        g, v = search.guess, fixed(search.guess)
        tilt = best_tilt(v, search.tilt)
        excess = tail(v, tilt, payoff.n).log_chance - log_delta
        is_refuted = (excess <= 0) & (v.top > 0)
        refuted, standing = (
            jnp.where(is_refuted, g, search.refuted),
            jnp.where(is_refuted, search.standing, g),
        )
        # With nothing left to gain on the support, the answer is lower or is this trivial one.
        is_beyond = v.top <= 0
        refuted, standing = jnp.where(is_beyond, g, refuted), jnp.where(is_beyond, search.standing, standing)

        rates = lax.stop_gradient(Coefficients(*scales, peak(g)[1]))
        slope = -tilt * _dot(Coefficients(*(1 / (1 - tilt * part) for part in v)), rates)
        secant = (excess - search.last_excess) / (g - search.last_guess)
        is_near = (jnp.abs(search.last_excess) < 0.5) & (secant < slope / 4) & (secant > slope * 4)
        newton = jnp.maximum(g - (excess + tolerance / 2) / jnp.where(is_near, secant, slope), estimate)
        nearly_all = refuted - (refuted - jnp.maximum(standing, estimate)) / 16
        middle = (jnp.maximum(standing, estimate) + refuted) / 2
        following = jnp.where((newton > standing) & (newton < refuted), newton, middle)
        following = jnp.where((newton >= refuted) & (refuted == limit), nearly_all, following)
        width = refuted - jnp.maximum(standing, estimate)
        is_done = (is_refuted & (excess > -tolerance)) | ~(width > 8 * eps * jnp.abs(g))
        is_done |= width < tolerance * (g - estimate) / 16
        return _Search(
            following,
            jnp.where(tilt > 0, tilt, search.tilt),
            refuted,
            standing,
            g,
            excess,
            jnp.where(is_done, 0, search.steps_left - 1),
        )

    far = jnp.full_like(estimate, jnp.inf)
    steps = jnp.where((estimate < limit) & jnp.isfinite(guess), _MOST_STEPS, 0)
    first = _Search(
        jnp.minimum(guess, estimate + 0.9 * (limit - estimate)), tilt, limit, -far, far, far, steps
    )
    found = numerics.while_loop(lambda search: search.steps_left > 0, step, first)
    root = found.refuted

    size = lax.stop_gradient(jnp.sum(jnp.abs(payoff.values)) / jnp.sum(payoff.scales))
    widened = root + numerics.round_off(root) * (size + jnp.abs(root))
    at = jnp.where(widened < limit, root, 0)
    rates = lax.stop_gradient(Coefficients(*scales, peak(at)[1]))
    return jnp.where(widened < limit, _as_root(widened, coefficients(at), rates, found.tilt, payoff.n), most)


def log_p_value(payoff: Payoff, top: Array) -> Array:
    """At least the log of the p-value of "E payoff is 0 or more", for a payoff of at most `top` > 0."""
    v = Coefficients(*_largest_apart(payoff)[0], top)
    squares = jnp.sum(payoff.values**2) + top**2
    start = jnp.maximum(-jnp.sum(payoff.values) / squares, squares**-0.5)
    return tail(v, best_tilt(v, start), payoff.n).log_chance


def mean_upper(values: Array, weights: Array, count: Array, top: Array, log_delta: Array) -> Array:
    """A bound on the weighted mean of values that are at most `top`. Weights are at most 1, and 0 on padding."""
    payoff = Payoff(jnp.where(weights > 0, values, 0) * weights, weights, count)
    return upper_bound(payoff, lambda g: (top - g, jnp.ones_like(g)), log_delta, top)


def _largest_apart(payoff: Payoff) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """The values and the scales, each as those of the outlying rows and as the rest. Any choice is valid."""
    values, scales = lax.stop_gradient((payoff.values, payoff.scales))
    distances = jnp.abs(values - scales * numerics.ratio(jnp.sum(values), jnp.sum(scales)))
    distances = jnp.where(scales > 0, 1e-30 + numerics.ratio(distances, jnp.max(distances)), distances > 0)
    rows = lax.top_k(distances.astype(jnp.float32), min(EXACT_ENTRIES, len(values)))[1]
    first, second = ((part[rows], part.at[rows].set(0)) for part in (payoff.values, payoff.scales))
    return first, second


def _start(payoff: Payoff, peak: Peak, log_delta: Array) -> tuple[Array, Array, Array]:
    """The estimate, and from three moments a first guess and its tilt."""
    gain, total = totals(payoff.values, payoff.scales)
    estimate = gain / total
    top, top_scale = peak(estimate)
    centred = payoff.values - estimate * payoff.scales
    unit = jnp.maximum(top, jnp.max(jnp.abs(centred)))
    second, third = totals((centred / unit) ** 2, (centred / unit) ** 3)
    second, third = second + (top / unit) ** 2, third + (top / unit) ** 3
    # Within 0.003 of the normal quantile (Hastings).
    t = jnp.sqrt(-2 * log_delta)
    z = jnp.maximum(t - (2.30753 + 0.27061 * t) / (1 + 0.99229 * t + 0.04481 * t**2), 0)
    reach = z * jnp.sqrt(second)
    shift = top / unit + reach + jnp.maximum((z**2 - 1) * third / (3 * second), -reach / 2)
    tilt = (z + jnp.sqrt(z**2 + 4)) / (2 * unit * jnp.sqrt(second))
    return estimate, estimate + unit * shift / (total + top_scale), tilt


def _dot(first: Coefficients, second: Coefficients) -> Array:
    return (
        jnp.sum(first.largest * second.largest) + jnp.sum(first.rest * second.rest) + first.top * second.top
    )


@jax.custom_jvp
def _as_root(value: Array, v: Coefficients, rates: Coefficients, tilt: Array, count: Array) -> Array:
    """`value`, which moves so as to keep the p-value of v fixed. The v fall at these `rates` as it rises."""
    return value


@_as_root.defjvp
def _as_root_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    v, rates, tilt, count = lax.stop_gradient(primals[1:])
    weights = influences(v, tilt, tail(v, tilt, count))
    total = _dot(weights, rates)
    shares = Coefficients(*(jnp.nan_to_num(part / total, posinf=0, neginf=0) for part in weights))
    return primals[0], _dot(shares, tangents[1])
