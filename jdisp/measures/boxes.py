"""Extremes over a box of one interval a group, of the functions that compare groups."""

import itertools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jdisp import interval
from jdisp.base import numerics
from jdisp.interval import Interval
from jdisp.measures.parameters import Number

_MOST_FOR_CORNERS = 12


def largest_gap(box: Interval) -> Interval:
    """Encloses max - min. A group is never compared with itself."""
    others = ~np.eye(len(box.lower), dtype=bool)
    pairs = interval.subtract(
        Interval(box.lower[:, None], box.upper[:, None]), Interval(box.lower[None], box.upper[None])
    )
    return Interval(*(jnp.max(jnp.where(others, end, 0)) for end in pairs))


def least_ratio(box: Interval) -> Interval:
    """Encloses min / max. A group is never compared with itself.

    Among values that may all be negative, the ratio says nothing of how alike they are, and is left unbounded.
    """
    others = ~np.eye(len(box.lower), dtype=bool)
    pairs = interval.divide(
        Interval(box.lower[:, None], box.upper[:, None]), Interval(box.lower[None], box.upper[None])
    )
    least, greatest = (Interval(pick(box.lower), pick(box.upper)) for pick in (jnp.min, jnp.max))
    whole = interval.divide(least, greatest)
    is_signed, is_positive = least.lower < 0, greatest.lower > 0
    lower = jnp.where(is_signed, whole.lower, jnp.maximum(jnp.min(jnp.where(others, pairs.lower, 1)), 0))
    upper = jnp.where(is_positive, jnp.minimum(whole.upper, 1), 1)
    is_unknown = is_signed & ~is_positive
    return Interval(jnp.where(is_unknown, -jnp.inf, lower), jnp.where(is_unknown, jnp.inf, upper))


def variance(weights: Array, values: Array) -> Array:
    return jnp.sum(weights * (values - jnp.sum(weights * values)) ** 2)


def excess_of_tail(weights: Array, alpha: Number, values: Array) -> Array:
    """The CVaR of the groups' values, less their mean."""
    order = jnp.argsort(values)
    edges = jnp.cumsum(jnp.pad(weights[order], (1, 0)))
    tail = jnp.diff(jnp.maximum(edges, alpha)) / (1 - alpha)
    return jnp.maximum(jnp.sum((tail - weights[order]) * values[order]), 0)


def enclose_variance(weights: Array, given: Interval) -> Interval:
    box, unbounded = _finite(weights, given)
    low, high = lax.stop_gradient((jnp.min(box.lower), jnp.max(box.upper)))
    fixed, shares = lax.stop_gradient((box, weights))
    # The variance is the least mean squared distance from a constant, which is convex in that constant.
    nearest = numerics.bisect(lambda c: jnp.sum(shares * (c - jnp.clip(c, *fixed))) >= 0, low, high)
    least = variance(weights, numerics.clamp(nearest, *box))
    if len(weights) <= _MOST_FOR_CORNERS:
        most = _at_corners(lambda values: variance(weights, values), box)
    else:

        def farthest(c: Array, ends: Interval) -> Array:
            return jnp.where(2 * c > ends.lower + ends.upper, ends.lower, ends.upper)

        centre = numerics.bisect(lambda c: jnp.sum(shares * (c - farthest(c, fixed))) >= 0, low, high)
        most = jnp.sum(weights * (farthest(centre, box) - centre) ** 2)
    return _finish(
        least, most, unbounded, (high - low) ** 2, (jnp.max(box.upper) - jnp.min(box.lower)) ** 2 / 4
    )


def enclose_excess_of_tail(weights: Array, alpha: Number, given: Interval) -> Interval:
    box, unbounded = _finite(weights, given)
    # The excess is the least mean pinball loss about a constant, which is linear between the box's ends.
    knots = jnp.concatenate(box)[:, None]
    above, below = jnp.maximum(box.lower[None] - knots, 0), jnp.maximum(knots - box.upper[None], 0)
    least = jnp.min(jnp.sum(weights[None] * (above * alpha / (1 - alpha) + below), axis=1))
    if len(weights) <= _MOST_FOR_CORNERS:
        most = _at_corners(lambda values: excess_of_tail(weights, alpha, values), box)
    else:
        blend = alpha * box.upper + (1 - alpha) * box.lower
        most = excess_of_tail(weights, alpha, blend) + jnp.sum(weights * (blend - box.lower))
    size = jnp.max(jnp.abs(knots)) / (1 - alpha)
    return _finish(least, most, unbounded & (alpha > 0), size, alpha * jnp.ptp(knots))


def _at_corners(convex: Callable[[Array], Array], box: Interval) -> Array:
    corners = np.array(list(itertools.product([False, True], repeat=len(box.lower))))
    return jnp.max(jax.vmap(convex)(jnp.where(corners, box.upper[None], box.lower[None])))


def _finite(weights: Array, box: Interval) -> tuple[Interval, Array]:
    """The box cut to the range of its finite ends, which keeps its minima, and whether it has no maxima."""
    ends = jnp.concatenate(box)
    low = numerics.finite_or(jnp.min(numerics.finite_or(ends, jnp.inf)))
    high = numerics.finite_or(jnp.max(numerics.finite_or(ends, -jnp.inf)))
    counted = weights > 0
    unbounded = jnp.any((jnp.isinf(box.lower) | jnp.isinf(box.upper)) & counted) & (jnp.sum(counted) > 1)
    return Interval(*(numerics.clamp(end, low, high) for end in box)), unbounded


def _finish(least: Array, most: Array, unbounded: Array, size: Array, limit: Number) -> Interval:
    """Widens by the round-off of numbers of this size, but never past the limit that no values in the box exceed."""
    overflows = jnp.isinf(size)
    found = interval.within(interval.widen(Interval(least, most), size), Interval(0.0, limit))
    return Interval(
        jnp.where(overflows, 0, found.lower), jnp.where(unbounded | overflows, jnp.inf, found.upper)
    )
