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
# With more rows than this, whose distances add up to this many peaks, the unseen row matters little.
_MANY_ROWS, _MANY_PEAKS = 2048, 50


class Payoff(NamedTuple):
    """A function's values on n rows, and those of a non-negative scale. Each row counts by its mass.

    A mass is at most 1. On padding it is 0, and the values there are never read.
    """

    values: Array
    scales: Array
    n: Array
    masses: Array | float = 1.0

    def less(self, g: Array | float) -> Array:
        """Each row's share of payoff - g * scale."""
        return self._weigh(self.values - g * self.scales)

    def rates(self) -> Array:
        """Each row's share of the scale."""
        return self._weigh(self.scales)

    def _weigh(self, values: Array) -> Array:
        masses = jnp.asarray(self.masses, jnp.result_type(values, float))
        return jnp.where(masses > 0, values, 0) * masses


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
    (fixed, limit, log_delta), n = lax.stop_gradient((payoff, most, log_delta)), payoff.n
    eps = float(jnp.finfo(jnp.result_type(payoff.values, float)).eps)

    def fixed_peak(g: Array) -> tuple[Array, Array]:
        return lax.stop_gradient(peak(g))

    gain, total, size = totals(fixed.less(0.0), fixed.rates(), jnp.abs(fixed.less(0.0)))
    estimate = gain / total
    spread, outlying = _outlying(fixed, estimate)
    first_peak = fixed_peak(estimate)
    # Where the first guess is good, a looser fit spares a second. The tolerance is in the log of the p-value, and a
    # thousandth of that log is at most a thousandth of the slack.
    ease = (n > _MANY_ROWS) * jnp.minimum(spread / (_MANY_PEAKS * first_peak[0]), 1)
    tolerance = jnp.fmax(-1e-3 * log_delta * ease, jnp.maximum(1e-5, eps * (1000 + n)))
    guess, tilt = _start(fixed, estimate, total, spread, first_peak, log_delta - tolerance / 2)

    def step(search: _Search) -> _Search:
        g = search.guess
        top, top_rate = fixed_peak(g)
        v, rates = outlying.coefficients(fixed, g, top), outlying.rates(fixed, top_rate)
        tilt = best_tilt(v, search.tilt)
        chance = tail(v, tilt, n, fixed.rates())
        excess = chance.log_chance - log_delta
        is_refuted = (excess <= 0) & (v.top > 0)
        refuted, standing = (
            jnp.where(is_refuted, g, search.refuted),
            jnp.where(is_refuted, search.standing, g),
        )
        # With nothing left to gain on the support, the answer is lower or is this trivial one.
        is_beyond = v.top <= 0
        refuted, standing = jnp.where(is_beyond, g, refuted), jnp.where(is_beyond, search.standing, standing)

        exact = tilt * jnp.append(v.largest, v.top)
        drift = chance.drift + jnp.sum(jnp.append(rates.largest, rates.top) * exact / (1 - exact))
        slope = -tilt * (total + top_rate + drift)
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

    widened = root + numerics.round_off(root) * (size / total + jnp.abs(root))
    at = jnp.where(widened < limit, root, 0)
    top, top_rate = peak(at)
    v, rates = outlying.coefficients(payoff, at, top), outlying.rates(fixed, lax.stop_gradient(top_rate))
    return jnp.where(widened < limit, _as_root(widened, v, rates, found.tilt, n), most)


def log_p_value(payoff: Payoff, top: Array) -> Array:
    """At least the log of the p-value of "E payoff is 0 or more", for a payoff of at most `top` > 0."""
    values = payoff.less(0.0)
    gain, total, squares = totals(values, payoff.rates(), values**2)
    v = _outlying(payoff, numerics.ratio(gain, total))[1].coefficients(payoff, 0.0, top)
    start = jnp.maximum(-gain / (squares + top**2), lax.rsqrt(squares + top**2))
    return tail(v, best_tilt(v, start), payoff.n).log_chance


def mean_upper(values: Array, weights: Array, count: Array, top: Array, log_delta: Array) -> Array:
    """A bound on the weighted mean of values that are at most `top`. Weights are at most 1, and 0 on padding."""
    payoff = Payoff(values, jnp.ones((), values.dtype), count, weights)
    return upper_bound(payoff, lambda g: (top - g, jnp.ones_like(g)), log_delta, top)


class _Outlying(NamedTuple):
    """The rows that are multiplied out, and a mask of the rest. Any choice is valid."""

    rows: Array
    is_rest: Array

    def coefficients(self, payoff: Payoff, g: Array | float, top: Array) -> Coefficients:
        largest = self._of(payoff).less(g)
        return Coefficients(
            largest, jnp.where(self.is_rest, payoff.less(g), 0), jnp.maximum(top, largest.max())
        )

    def rates(self, payoff: Payoff, top: Array) -> Coefficients:
        """How fast the coefficients fall as g rises."""
        return Coefficients(self._of(payoff).rates(), jnp.where(self.is_rest, payoff.rates(), 0), top)

    def _of(self, payoff: Payoff) -> Payoff:
        return jax.tree.map(lambda part: jnp.asarray(part)[self.rows] if jnp.ndim(part) else part, payoff)


def _outlying(payoff: Payoff, estimate: Array) -> tuple[Array, _Outlying]:
    """The sum of the rows' distances from the estimate, and the rows that are farthest."""
    centred = payoff.less(estimate)
    (above, below), distances = totals(jnp.maximum(centred, 0), jnp.minimum(centred, 0)), jnp.abs(centred)
    spread = above - below
    keys = jnp.where(payoff.rates() > 0, 1e-30 + distances * numerics.ratio(1.0, spread), distances > 0)
    rows = lax.top_k(keys.astype(jnp.float32), min(EXACT_ENTRIES, len(keys)))[1]
    return spread, _Outlying(rows, jnp.ones(len(keys), bool).at[rows].set(False))


def _start(
    payoff: Payoff, estimate: Array, total: Array, spread: Array, peak: tuple[Array, Array], log_delta: Array
) -> tuple[Array, Array]:
    """A first guess and its tilt, by Cornish and Fisher's expansion. With many rows it is the only guess."""
    unit, total = jnp.maximum(peak[0], spread), total + peak[1]
    d, w, top = payoff.less(estimate) * (1 / unit), payoff.rates() * (1 / total), peak[0] / unit
    dd, dw, ww, ddd, ddw, dddd = totals(d**2, d * w, jnp.broadcast_to(w**2, d.shape), d**3, d**2 * w, d**4)
    # Within 0.0005 of the normal quantile (Hastings).
    t = jnp.sqrt(-2 * log_delta)
    z = t - (2.515517 + t * (0.802853 + 0.010328 * t)) / (1 + t * (1.432788 + t * (0.189269 + 0.001308 * t)))
    z, shift = jnp.maximum(z, 0), jnp.zeros_like(estimate)
    for _ in range(2):
        unseen = top - jnp.minimum(shift * peak[1] / total, top / 2)
        variance = dd - shift * (2 * dw - shift * ww) + unseen**2
        deviation = jnp.sqrt(variance)
        skew, excess = (
            (ddd - 3 * shift * ddw + unseen**3) / variance / deviation,
            (dddd + unseen**4) / variance**2,
        )
        bend = skew * (z**2 - 1) / 3 + z * (excess * (z**2 - 3) / 4 - skew**2 * (2 * z**2 - 5) / 9)
        shift = top + deviation * (z + jnp.maximum(bend, -z / 2))
    return estimate + unit * shift / total, (z + jnp.sqrt(z**2 + 4)) / (2 * unit * deviation)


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
