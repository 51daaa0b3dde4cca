"""The dense sweep: every point against every later one. Quadratic time, and no data-dependent step."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jdisp.crossing.points import Points, log_factorials


def dense_sweep(points: Points, below: bool) -> Array:
    """The chance of no earlier visit, given that the path is at each point.

    Given the path at point k, it was at an earlier point j with chance Binomial(m_j; m_k, t_j / t_k). Taking
    each point's first visits away from all later points, in order, solves the renewal equation.

    With `below`, a second layer holds the same chance given that the path is one count below each point.
    """
    # Ordered by count, a point comes after all that can precede it, so nothing needs sorting.
    counts = points.counts.T.ravel()
    times = jnp.maximum(points.times.T.ravel(), jnp.finfo(points.times.dtype).tiny)
    # The later half cannot reach back, so it sweeps a quarter of the square.
    half = counts.size // 2
    clear = _remove_visits((jnp.ones_like(times),) * (1 + below), times, counts, half)
    later = _remove_visits(
        tuple(row[half:] for row in clear), times[half:], counts[half:], counts.size - half
    )
    rows = jnp.hstack([jnp.stack(clear)[:, :half], jnp.stack(later)])
    return rows.reshape(len(rows), -1, len(points.is_floor)).swapaxes(1, 2)


def _remove_visits(
    clear: tuple[Array, ...], times: Array, counts: np.ndarray, steps: int
) -> tuple[Array, ...]:
    """Takes away the first visits of the first `steps` points."""
    if not steps:
        return clear
    dtype, inverse_times = times.dtype, 1 / times
    whole = counts.astype(f"int{8 * dtype.itemsize}")  # As wide as the floats that they select.

    def remove(state: tuple, step: tuple) -> tuple[tuple, None]:
        (first, clear), (following, time, arrived, root) = state, step
        arrivals = whole - arrived
        # Ties are a hair apart, so that the division below has its limit.
        share = jnp.maximum((times - time) * inverse_times, jnp.finfo(dtype).eps ** 2)
        chance = _product_of_powers(
            (share * root, arrivals, counts[-1] - counts[0]),
            (time * inverse_times * root, arrived, counts[steps - 1]),
        )
        visits = first * jnp.where((times >= time) & (root > 0), chance, 0)
        left = [clear[0] - visits]
        if len(clear) == 2:
            last_is_later = arrivals.astype(dtype) * (1 / np.maximum(counts, 1)).astype(dtype)
            left.append(clear[1] - visits * last_is_later / share)
        # Carrying the next point's first visits spares XLA a copy of the row.
        first = lax.dynamic_index_in_dim(left[0], following, keepdims=False, allow_negative_indices=False)
        return (first, tuple(left)), None

    roots = _roots_of_choices(counts)[:steps].astype(dtype)
    rows = (np.arange(1, steps + 1), times[:steps], whole[:steps], roots)
    return lax.scan(remove, (clear[0][0], clear), rows)[0][1]


def _product_of_powers(*factors: tuple[Array, Array, int]) -> Array:
    """Each factor is a base, an exponent and the most that it can be. Squaring is faster than exp and log."""
    product = jnp.ones_like(factors[0][0])
    for bit in reversed(range(max(int(most).bit_length() for _, _, most in factors))):
        chosen = [
            jnp.where(exponent & 2**bit != 0, base, 1) for base, exponent, most in factors if most >> bit
        ]
        # The bases are multiplied first, since the processor must wait for each step of the running product.
        product = product * product * math.prod(chosen)
    return product


def _roots_of_choices(counts: np.ndarray) -> np.ndarray:
    """C(counts[k], counts[j]) ** (1 / counts[k]) at [j, k] where j < k, and 0 elsewhere.

    Shared out among a binomial chance's counts[k] factors, the coefficient cannot overflow float32.
    """
    table = log_factorials(counts[-1] + 1)
    earlier, later = counts[:, None], counts[None, :]
    log_choices = table[later] - table[earlier] - table[abs(later - earlier)]
    return np.triu(np.exp(log_choices / np.maximum(later, earlier).clip(1)), 1)
