"""Moving mass along the counts of a Poisson process, over one short stretch of time.

The forms here are chosen for XLA's CPU backend, where a logarithm costs some fifty multiplications and a gather
stops a loop from being vectorised.

Weight(j; mean) is `mean**j / j!`: a Poisson chance without its `exp(-mean)`. Those factors multiply to the same
along every path to a given time, so the sweep applies them once.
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
    """Entry k sums `mass[REACH + k - j] * Weight(j; mean[k])` over j, along the last axis, by Horner's rule."""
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
    return total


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
    """Entry c sums `mass[k] * Weight(c - k; mean[k])` over a block's k."""
    jumps = np.arange(REACH + BLOCK) - np.arange(BLOCK)[:, None]
    powers = np.maximum(jumps, 0)
    factors = (jumps >= 0) * np.exp(powers * np.log(BLOCK) - log_factorials(REACH + BLOCK)[powers])
    # Repeated squaring is faster than an exponential for each entry.
    chances, square = jnp.asarray(factors, mean.dtype), (mean / _opaque(BLOCK, mean))[:, None]
    for bit in range(int(powers.max()).bit_length()):
        chances, square = chances * jnp.where(powers & 2**bit > 0, square, 1), square**2
    return jnp.dot(mass, chances, precision="highest")


def _opaque(divisor: int, means: Array) -> Array:
    """The divisor, since no mean is negative. XLA cannot fold it, and so divides once, outside a matrix's loop."""
    return jnp.where(means < 0, 1, divisor)


class Block(NamedTuple):
    """BLOCK points at consecutive counts from `first`, the arrivals expected up to each, and which are in play."""

    first: Array
    means: Array
    is_live: Array


def transitions(earlier: Block, later: Block, beneath: int) -> Array:
    """The weight, at [j, k], of going from point j of one block to `beneath` counts below point k of another.

    The exponents' bits are read from tables. With more arithmetic for each byte read, XLA would share this small
    matrix out among threads, and wait longer for them than the work takes.
    """
    # Every block's table is a run of rows of these.
    jumps = np.arange(BLOCK) - np.arange(-REACH - BLOCK, BLOCK)[:, None]
    powers = np.clip(jumps - beneath, 0, REACH)
    factors = np.exp(powers * np.log(BLOCK) - log_factorials(REACH + 1)[powers])
    start = jnp.maximum(REACH + BLOCK - (later.first - earlier.first), 0)

    def rows(table: np.ndarray) -> Array:
        return lax.dynamic_slice_in_dim(table, start, BLOCK, allow_negative_indices=False)

    weight = rows(((jumps >= 1) * (jumps <= REACH) * factors).astype(later.means.dtype))
    unit = _opaque(BLOCK, later.means)
    square = gap = jnp.where(later.is_live, later.means, -1) / unit - (earlier.means / unit)[:, None]
    for bit in range((BLOCK - 1 if later is earlier else REACH).bit_length()):
        weight, square = weight * jnp.where(rows(powers & 2**bit > 0), square, 1), square**2
    return jnp.where(gap >= 0, weight, 0)
