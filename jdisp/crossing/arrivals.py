"""Moving mass along the counts of a Poisson process, over one short stretch of time.

The forms here are chosen for XLA's CPU backend, where a logarithm costs some fifty multiplications and a gather
stops a loop from being vectorised.
"""

import math
import operator
from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jdisp.crossing.points import log_factorials

BLOCK = 32
"""The most points of one edge in a stretch."""

REACH = 96
"""The most arrivals in a stretch that are followed. Mass that would go further is lost, which overstates delta."""

_CHAINS = 4  # Sums are interleaved, so that the processor need not wait for each product.


def gather_arrivals(mass: Array, mean: Array) -> Array:
    """Entry k sums `mass[REACH + k - j] * Poisson(j; mean[k])` over j, along the last axis, by Horner's rule."""
    length = mass.shape[-1] - REACH
    stride, total = mean**_CHAINS, jnp.zeros_like(mean)
    for chain in reversed(range(_CHAINS)):
        jumps = range(chain, REACH + 1, _CHAINS)
        part = lax.slice_in_dim(mass, REACH - jumps[-1], REACH - jumps[-1] + length, axis=-1)
        for jump in reversed(jumps[:-1]):
            shrink = 1 / float(np.prod(np.arange(jump + 1, jump + _CHAINS + 1)))
            part = part * (stride * shrink) + lax.slice_in_dim(
                mass, REACH - jump, REACH - jump + length, axis=-1
            )
        total = total * mean / (chain + 1) + part
    return total * jnp.exp(-mean)


def poisson_weights(mean: Array) -> Array:
    """Poisson(j; mean) up to REACH. Means are near BLOCK, so in that unit little round-off piles up over stretches."""
    factors = np.array([BLOCK**jump / math.factorial(jump) for jump in range(REACH + 1)], mean.dtype)
    log_mean = jnp.log(jnp.maximum(mean / BLOCK, jnp.finfo(mean.dtype).tiny))
    return jnp.exp(np.arange(REACH + 1, dtype=mean.dtype) * log_mean) * factors * jnp.exp(-mean)


def convolve(mass: Array, weights: Array) -> Array:
    """Entry k sums `mass[REACH + k - j] * weights[j]` over j. It is faster than XLA's convolution, or a matrix."""
    terms = [weights[jump] * mass[REACH - jump : len(mass) - jump] for jump in range(REACH + 1)]
    return reduce(operator.add, (reduce(operator.add, terms[chain::_CHAINS]) for chain in range(_CHAINS)))


def spread_arrivals(mass: Array, mean: Array) -> Array:
    """Entry c sums `mass[k] * Poisson(c - k; mean[k])` over a block's k."""
    jumps = np.arange(REACH + BLOCK) - np.arange(BLOCK)[:, None]
    powers = np.maximum(jumps, 0)
    factors = (jumps >= 0) * np.exp(powers * np.log(BLOCK) - log_factorials(REACH + BLOCK)[powers])
    # Repeated squaring is faster than an exponential for each entry.
    chances, square = jnp.asarray(factors, mean.dtype), (mean / _opaque(BLOCK, mean))[:, None]
    for bit in range(int(powers.max()).bit_length()):
        chances, square = chances * jnp.where(powers & 2**bit > 0, square, 1), square**2
    return jnp.dot(mass / jnp.exp(mean), chances, precision="highest")


def _opaque(divisor: int, means: Array) -> Array:
    """The divisor, since no mean is negative. XLA cannot fold it, and so divides once, outside a matrix's loop."""
    return jnp.where(means < 0, 1, divisor)


class Block(NamedTuple):
    """BLOCK points at consecutive counts from `first`, the arrivals expected up to each, and which are in play."""

    first: Array
    means: Array
    is_live: Array


def transitions(earlier: Block, later: Block, beneath: int) -> Array:
    """The chance, at [j, k], of going from point j of one block to `beneath` counts below point k of another."""
    most, offset, dtype = BLOCK if later is earlier else REACH, later.first - earlier.first, later.means.dtype
    # Every block's table is a run of rows of this one.
    jumps = np.arange(BLOCK) - np.arange(-REACH - BLOCK, BLOCK)[:, None]
    powers = np.clip(jumps - 1, 0, REACH)
    factors = (
        (jumps >= 1) * (jumps <= REACH) * np.exp(powers * np.log(BLOCK) - log_factorials(REACH + 1)[powers])
    )
    table = (factors if beneath else factors * BLOCK / (powers + 1)).astype(dtype)
    start = jnp.maximum(REACH + BLOCK - offset, 0)
    chance = lax.dynamic_slice_in_dim(table, start, BLOCK, allow_negative_indices=False)
    exponent = jumps[REACH + BLOCK :].astype(dtype) + (offset - beneath)
    # Five times faster within a block, and slower between two.
    unit = _opaque(BLOCK, later.means) if later is earlier else BLOCK
    squares = [later.means / unit - (earlier.means / unit)[:, None]]
    while 2 ** len(squares) < most:
        squares.append(squares[-1] ** 2)
    for bit in reversed(range(len(squares))):
        is_set = exponent >= 2**bit
        chance, exponent = (
            chance * jnp.where(is_set, squares[bit], 1),
            exponent - jnp.where(is_set, 2.0**bit, 0),
        )
    decay = jnp.exp(earlier.means)[:, None] * jnp.exp(jnp.where(later.is_live, -later.means, -jnp.inf))
    return jnp.where(squares[0] >= 0, chance * decay, 0)
