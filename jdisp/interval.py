"""Intervals with possibly infinite ends, and arithmetic that encloses every result."""

import functools
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from jdisp.base import numerics

End = TypeVar("End", covariant=True)


class Interval(NamedTuple, Generic[End]):
    """The values from `lower` to `upper`, ends included. Either may be infinite.

    The ends are numbers, or arrays of one shape that hold an interval for each entry. It is a pair, and a pytree.

    >>> lower, upper = Interval(0.25, 0.75)
    >>> upper - lower
    0.5
    """

    lower: End
    upper: End


def hull(*values: ArrayLike) -> Interval:
    return Interval(functools.reduce(jnp.minimum, values), functools.reduce(jnp.maximum, values))


def widen(x: Interval, magnitude: ArrayLike) -> Interval:
    """Moves both ends outward by the round-off of a computation on numbers of this magnitude."""
    margin = numerics.round_off(x.upper) * jax.lax.stop_gradient(numerics.finite_or(magnitude))
    return Interval(x.lower - margin, x.upper + margin)


def within(x: Interval, limits: Interval) -> Interval:
    """Cuts x down to limits that are known to hold. An undefined end becomes its limit."""
    lower = jnp.where(jnp.isnan(x.lower), limits.lower, numerics.clamp(x.lower, *limits))
    upper = jnp.where(jnp.isnan(x.upper), limits.upper, numerics.clamp(x.upper, *limits))
    return Interval(lower, upper)


def defined(x: Interval) -> Interval:
    """Gives up on an end that is undefined, as inf - inf is."""
    return within(x, Interval(-jnp.inf, jnp.inf))


def add(x: Interval, y: Interval) -> Interval:
    return defined(Interval(x.lower + y.lower, x.upper + y.upper))


def subtract(x: Interval, y: Interval) -> Interval:
    return add(x, Interval(-y.upper, -y.lower))


def scale(factor: ArrayLike, x: Interval) -> Interval:
    low, high = numerics.times(factor, x.lower), numerics.times(factor, x.upper)
    negative = jnp.less(factor, 0)
    return Interval(jnp.where(negative, high, low), jnp.where(negative, low, high))


def multiply(x: Interval, y: Interval) -> Interval:
    return hull(*scale(x.lower, y), *scale(x.upper, y))


def divide(x: Interval, y: Interval) -> Interval:
    found = multiply(x, power(y, -1.0))
    is_undefined = (absolute(x).upper == 0) & (absolute(y).upper == 0)
    return Interval(
        jnp.where(is_undefined, -jnp.inf, found.lower), jnp.where(is_undefined, jnp.inf, found.upper)
    )


def absolute(x: Interval) -> Interval:
    return Interval(jnp.maximum(jnp.maximum(x.lower, -x.upper), 0), jnp.maximum(-x.lower, x.upper))


def power(x: Interval, exponent: ArrayLike) -> Interval:
    """Encloses x ** exponent, over the part of x where that is real."""
    size = hull(*(numerics.power(end, exponent) for end in absolute(x)))
    odd = jnp.equal(jnp.mod(exponent, 2), 1)
    signed = hull(*(jnp.sign(end) * numerics.power(jnp.abs(end), exponent) for end in x))
    negative, straddles = x.lower < 0, (x.lower < 0) & (x.upper > 0)
    pole = straddles & jnp.less(exponent, 0)
    cases = [odd & pole, odd & straddles, odd & negative]
    return Interval(
        jnp.select(cases, [-jnp.inf, signed.lower, -size.upper], size.lower),
        jnp.select(cases, [jnp.inf, signed.upper, -size.lower], size.upper),
    )


def weighted_sum(weights: ArrayLike, x: Interval) -> Interval:
    """Encloses the sum of weights * x, for weights of either sign."""
    parts = scale(weights, x)
    sizes = [
        numerics.sum_magnitude(jnp.sum(jnp.abs(numerics.finite_or(end))), jnp.sum(end != 0)) for end in parts
    ]
    total = defined(Interval(jnp.sum(parts.lower), jnp.sum(parts.upper)))
    return Interval(widen(total, sizes[0]).lower, widen(total, sizes[1]).upper)
