"""The dense sweep: every point against every later one. Quadratic time, and no data-dependent step."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jdisp.crossing.points import Points, log_factorials, vector_log


def dense_sweep(points: Points, below: bool) -> Array:
    """The chance of no earlier visit, given that the path is at each point.

    Given the path at point k, it was at an earlier point j with chance Binomial(m_j; m_k, t_j / t_k). Taking
    each point's first visits away from all later points, in order, solves the renewal equation.

    With `below`, a second layer holds the same chance given that the path is one count below each point.
    """
    dtype = points.times.dtype
    # Ordered by count, a point comes after all that can precede it, so nothing needs sorting.
    counts = points.counts.T.ravel()
    times = jnp.maximum(points.times.T.ravel(), jnp.finfo(dtype).tiny)
    log_times, inverse_times = jnp.log(times), 1 / times
    later_counts = jnp.asarray(counts, dtype)

    def remove_visits(clear: tuple[Array, ...], point: Any) -> tuple[tuple[Array, ...], None]:
        index, count, time, log_time, log_choices = point
        arrivals = later_counts - count
        # Ties are a hair apart, so that the division below has its limit.
        share = jnp.maximum((times - time) * inverse_times, jnp.finfo(dtype).eps ** 2)
        chance = jnp.exp(log_choices + arrivals * vector_log(share) + count * (log_time - log_times))
        visits = clear[0][index] * jnp.where(times >= time, chance, 0)
        if not below:
            return (clear[0] - visits,), None
        return (
            clear[0] - visits,
            clear[1] - visits * (arrivals / jnp.maximum(later_counts, 1)) / share,
        ), None

    steps = (np.arange(counts.size), later_counts, times, log_times, _log_choices(counts).astype(dtype))
    clear, _ = lax.scan(remove_visits, (jnp.ones_like(times),) * (1 + below), steps)
    return jnp.stack(clear).reshape(len(clear), -1, len(points.is_floor)).swapaxes(1, 2)


def _log_choices(counts: np.ndarray) -> np.ndarray:
    """log C(counts[k], counts[j]) at [j, k] where j < k, and -inf elsewhere."""
    table = log_factorials(counts[-1] + 1)
    earlier, later = counts[:, None], counts[None, :]
    is_later = np.triu(np.ones((counts.size, counts.size), bool), 1)
    return np.where(is_later, table[later] - table[earlier] - table[abs(later - earlier)], -np.inf)
