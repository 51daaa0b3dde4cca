"""The dense sweep: every point against every later one. Quadratic time, and no data-dependent step."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jdisp.crossing.points import Points, log_factorials, vector_log


class _Stops(NamedTuple):
    arrived: Array
    time: Array
    log_time: Array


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
    stops = _Stops(jnp.asarray(counts, dtype), times, jnp.log(times))
    log_choices, half = _log_choices(counts).astype(dtype), counts.size // 2
    clear = _remove_visits((jnp.ones_like(times),) * (1 + below), stops, log_choices[:half])
    # The later half cannot reach back, so it sweeps a quarter of the square.
    later, later_stops = jax.tree.map(lambda row: row[half:], (clear, stops))
    rows = jnp.hstack(
        [jnp.stack(clear)[:, :half], jnp.stack(_remove_visits(later, later_stops, log_choices[half:, half:]))]
    )
    return rows.reshape(len(rows), -1, len(points.is_floor)).swapaxes(1, 2)


def _remove_visits(clear: tuple[Array, ...], stops: _Stops, log_choices: np.ndarray) -> tuple[Array, ...]:
    """Takes away the first visits of the leading points, one for each row of `log_choices`."""
    inverse_times = 1 / stops.time

    def remove(clear: tuple[Array, ...], step: tuple[Array, _Stops, Array]) -> tuple[tuple[Array, ...], None]:
        index, point, log_choice = step
        arrivals = stops.arrived - point.arrived
        # Ties are a hair apart, so that the division below has its limit.
        share = jnp.maximum((stops.time - point.time) * inverse_times, jnp.finfo(stops.time.dtype).eps ** 2)
        chance = jnp.exp(
            log_choice + arrivals * vector_log(share) + point.arrived * (point.log_time - stops.log_time)
        )
        visits = clear[0][index] * jnp.where(stops.time >= point.time, chance, 0)
        if len(clear) == 1:
            return (clear[0] - visits,), None
        return (
            clear[0] - visits,
            clear[1] - visits * (arrivals / jnp.maximum(stops.arrived, 1)) / share,
        ), None

    leading = jax.tree.map(lambda row: row[: len(log_choices)], stops)
    return lax.scan(remove, clear, (jnp.arange(len(log_choices)), leading, jnp.asarray(log_choices)))[0]


def _log_choices(counts: np.ndarray) -> np.ndarray:
    """log C(counts[k], counts[j]) at [j, k] where j < k, and -inf elsewhere."""
    table = log_factorials(counts[-1] + 1)
    earlier, later = counts[:, None], counts[None, :]
    is_later = np.triu(np.ones((counts.size, counts.size), bool), 1)
    return np.where(is_later, table[later] - table[earlier] - table[abs(later - earlier)], -np.inf)
