"""Levels as points that the counting path must avoid, and the chance of visiting each.

With N(t) the number of uniforms below t, a level is crossed exactly when the path of N visits one of the
points (floor[i], i) or (ceiling[i], i - 1), counting i from 1.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

_SERIES_FROM = 16
_STIRLING_SERIES = (1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)


class Points(NamedTuple):
    """A row of times for each edge in use, the ceiling's first. Columns from `n` on are padding."""

    times: Array
    n: Array
    is_floor: tuple[bool, ...]

    @property
    def counts(self) -> np.ndarray:
        return np.arange(self.times.shape[1], dtype=np.int32) + np.array(self.is_floor, np.int32)[:, None]

    @property
    def real(self) -> Array:
        return jnp.arange(self.times.shape[1]) < self.n

    def flip(self, rows: Array) -> Array:
        """Reorder one value a point, from these points to their mirror image or back."""
        return jnp.roll(rows[::-1, ::-1], self.n, axis=1)

    def mirror(self) -> "Points":
        """The same event with time running backwards, so that floor and ceiling trade places."""
        times = jnp.where(self.real, 1 - self.flip(self.times), 1)
        return Points(times, self.n, tuple(not floor for floor in reversed(self.is_floor)))


def log_factorials(length: int) -> np.ndarray:
    return np.array([math.lgamma(count + 1) for count in range(length)])


def log_poisson(count: ArrayLike, mean: Array) -> Array:
    """log Poisson(count; mean) in saddle-point form, whose round-off does not grow with log(count!)."""
    small = np.arange(_SERIES_FROM)
    small_peaks = small * np.log(np.maximum(small, 1)) - small - log_factorials(_SERIES_FROM)
    k = jnp.maximum(count, 1).astype(mean.dtype)
    series = sum(term * k ** (2 * power - 9) for power, term in enumerate(_STIRLING_SERIES))
    peak = jnp.where(
        k < _SERIES_FROM,
        jnp.asarray(small_peaks, mean.dtype).at[count].get(mode="clip"),
        -jnp.log(2 * math.pi * k) / 2 - series,
    )
    excess = k - mean
    return jnp.where(jnp.equal(count, 0), -mean, peak + excess - k * jnp.log1p(excess / mean))


def log_bridge(points: Points, before: ArrayLike, after: ArrayLike) -> Array:
    """log of the Poisson chance of `before` arrivals up to each point and `after` beyond, given n in all."""
    n = points.n.astype(points.times.dtype)
    split = log_poisson(before, n * points.times) + log_poisson(after, n * (1 - points.times))
    return jnp.where(points.real, split - log_poisson(points.n, n), -jnp.inf)
