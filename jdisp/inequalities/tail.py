"""An upper bound on P(top E_0 + sum of v_i E_i >= 0), for independent unit exponentials E.

The chance is an integral of the moment generating function M along the line c + iy. Every approximation of
that integral made here errs upward, whatever c is. docs/methods/proofs.md has the argument.
"""

import math
import operator
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jdisp.base import numerics

EXACT_ENTRIES = 32
"""How many of the v are multiplied out at each node. A power series stands for the others."""

_NODES, _SPACING = 96, 0.5
ORDER = 8  # Even, so that the last power sum also bounds the remainder.
SUM_ERROR = 2.3e-16  # Each addition's in float64, which is the precision that certifies.
_MOST_TILT_STEPS = 200
_FACTORS_IN_A_LOG, _LARGEST_FACTOR = 16, 1e18


class Coefficients(NamedTuple):
    """The v: a few `largest` in size, and the `rest`. Zeros are padding. `top` is positive, and at least each v."""

    largest: Array
    rest: Array
    top: Array


class Tail(NamedTuple):
    """`log_chance` is the bound. The other fields serve its derivative."""

    log_chance: Array
    heights: Array
    transform: Array
    is_at_pole: Array
    drift: Array  # The sum over the rest of `rates` times u, which one pass gives along with the power sums.


def best_tilt(v: Coefficients, start: Array) -> Array:
    """A c near the least of M(c) / c. Its log is self-concordant, so damped Newton steps stay below 1 / top."""

    def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        tilt, _, steps = state
        rest, exact = (tilt * part / (1 - tilt * part) for part in (v.rest, jnp.append(v.largest, v.top)))
        first, second = totals(rest, rest**2)
        slope, curvature = first + jnp.sum(exact) - 1, second + jnp.sum(exact**2) + 1
        decrement = jnp.abs(slope) / jnp.sqrt(curvature)
        return tilt * (1 - slope / curvature / (1 + decrement)), decrement, steps + 1

    first = (jnp.minimum(start, 0.9 / v.top), jnp.ones_like(start), jnp.int32(0))
    return numerics.while_loop(lambda state: (state[1] > 0.3) & (state[2] < _MOST_TILT_STEPS), step, first)[0]


def tail(v: Coefficients, tilt: Array, count: Array, rates: Array | float = 0.0) -> Tail:
    """The bound from the line through `tilt`, for `count` coefficients. NaN if the tilt is out of range."""
    eps = float(jnp.finfo(v.rest.dtype).eps)
    exact = tilt * jnp.append(v.largest, v.top)
    exact_u, rest_u = exact / (1 - exact), tilt * v.rest / (1 - tilt * v.rest)
    logs, pole_logs = _log_products(v.rest, tilt, 1 / v.top)
    drift, *sums = totals(rates * rest_u, *(rest_u**k for k in range(1, ORDER + 1)))
    log_peak, biggest = -jnp.sum(jnp.log1p(-exact)) - logs, sums[-1] ** (1 / ORDER)

    # Heights are in units of the tilt, so 1 / (c + iy) is one more factor, with u = -1.
    spacing = _SPACING / jnp.sqrt(jnp.sum(exact_u**2) + sums[1] + 1)
    y = spacing * np.arange(_NODES, dtype=v.rest.dtype)
    real, imaginary, size = _transform(y, exact_u, sums)
    error = y ** (ORDER + 1) * biggest * sums[-1] / (ORDER + 1)
    growth = jnp.expm1(error)
    nodes = (real + y * imaginary) / (1 + y**2) + size * (growth + 256 * eps) / jnp.sqrt(1 + y**2)
    decay = least_decay(y, exact_u[-1] ** 2, exact_u[-1]) + least_decay(y, sums[1], biggest)
    decay += least_decay(y, jnp.sum(exact_u[:-1] ** 2), jnp.max(jnp.abs(exact_u[:-1])))
    # The sum may stop at any node, so it stops before the series loses its accuracy.
    areas = spacing * (jnp.cumsum(nodes) - nodes[0] / 2) + size * (1 + growth) / decay
    last = jnp.argmin(jnp.where(areas > 0, areas, jnp.inf))
    by_integral = log_peak + jnp.log(jnp.fmin(jnp.where(areas[last] > 0, areas[last] / math.pi, 1), 1))

    # E_0 integrated out: all but exact when the top dwarfs the rest, where the integral converges slowly.
    at_pole = -pole_logs - jnp.sum(jnp.log1p(-v.largest / v.top))
    bound = jnp.fmin(by_integral, at_pole)
    bound += eps * (4 * count + 256 * jnp.abs(bound)) + SUM_ERROR * count * jnp.sqrt(count * sums[1])
    return Tail(
        jnp.where((tilt > 0) & (exact[-1] < 1), bound, jnp.nan),
        y,
        jnp.where(np.arange(_NODES) <= last, lax.complex(real, imaginary), 0).at[0].divide(2),
        at_pole <= by_integral,
        drift,
    )


def influences(v: Coefficients, tilt: Array, found: Tail) -> Coefficients:
    """The derivative of the chance in each coefficient, up to one positive factor."""

    def of(part: Array) -> Array:
        yu = found.heights[None] * (tilt * part / (1 - tilt * part))[:, None]
        terms = (jnp.real(found.transform)[None] - yu * jnp.imag(found.transform)[None]) / (1 + yu**2)
        return jnp.where(found.is_at_pole, 1 / (1 - part / v.top), jnp.sum(terms, axis=1) / (1 - tilt * part))

    largest, rest = of(v.largest), of(v.rest)
    # Scaling all coefficients changes nothing, which gives the last derivative.
    return Coefficients(largest, rest, -(jnp.sum(largest * v.largest) + jnp.sum(rest * v.rest)) / v.top)


def totals(*vectors: Array) -> list[Array]:
    """The sum of each vector. One pass over all is several times faster than a pass over each."""
    zeros = (np.zeros((), vectors[0].dtype),) * len(vectors)
    return list(lax.reduce(vectors, zeros, lambda a, b: tuple(map(operator.add, a, b)), (0,)))


def series(z: Array, sums: list[Array]) -> Array:
    """The sum over u of -log(1 - zu), as far as the power `sums` of u give it."""
    total = 0 * z
    for k in range(ORDER, 0, -1):
        total = (total + sums[k - 1] / k) * z
    return total


def _transform(y: Array, u: Array, sums: list[Array]) -> tuple[Array, Array, Array]:
    """At each y, the product over u of 1 / (1 - iyu), times exp of the `series`: its two parts and its size.

    It is in real numbers, since XLA takes complex ones one at a time.
    """
    yu, one = u[:, None] * y[None], tuple(np.array([1, 0], y.dtype))
    real, imaginary = lax.reduce(
        (jnp.ones_like(yu), yu),
        one,
        lambda a, b: (a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]),
        (0,),
    )
    logs, squares = series(lax.complex(0 * y, y), sums), real**2 + imaginary**2
    scale, cos, sin = jnp.exp(logs.real), jnp.cos(logs.imag), jnp.sin(logs.imag)
    parts = real * cos - imaginary * sin, real * sin + imaginary * cos
    return scale * parts[0] / squares, scale * parts[1] / squares, scale * lax.rsqrt(squares)


def _log_products(v: Array, *tilts: Array) -> list[Array]:
    """For each tilt, at most the sum of log(1 - tilt * v). In float64 a log is slow, and many factors fit in one."""
    count = _FACTORS_IN_A_LOG if v.dtype == np.float64 else 1
    whole, ones = len(v) - len(v) % count, (np.ones((), v.dtype),) * len(tilts)

    def products(part: Array) -> Array:
        factors = tuple(jnp.clip(1 - tilt * part, 0, _LARGEST_FACTOR) for tilt in tilts)
        return lax.reduce(factors, ones, lambda a, b: tuple(map(operator.mul, a, b)), (0,))

    pairs = zip(products(v[:whole].reshape(count, -1)), products(v[whole:]), strict=True)
    return [jnp.sum(jnp.log(blocks)) + jnp.log(others) for blocks, others in pairs]


def least_decay(y: Array, squares: Array, biggest: Array) -> Array:
    """At most the sum of (yu)^2 / (1 + (yu)^2): beyond y, the transform falls at least as that power."""
    return y**2 * squares / (1 + (y * biggest) ** 2)
