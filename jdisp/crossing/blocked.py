"""The blocked sweep: linear memory, and about n^1.3 time.

The path is a Poisson process of rate n. Time advances in stretches that hold one block of each edge's points.
The mass that has already crossed is carried on a window of counts around the mean, so that round-off is
relative to delta, and whatever leaves the window can only overstate delta.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jdisp.base.numerics import while_loop
from jdisp.crossing.arrivals import (
    BLOCK,
    REACH,
    Block,
    convolve,
    gather_arrivals,
    poisson_weights,
    spread_arrivals,
    transitions,
)
from jdisp.crossing.points import Points, log_poisson

_MARGIN = BLOCK + REACH + 1  # Zeros on both sides of the window, so that no slice of it is clamped.
_LARGEST_TILE = 512


class _Scales(NamedTuple):
    """In counts: how far from its mean the path matters, and the most arrivals expected in a stretch."""

    half_width: Array
    stride: Array


class _State(NamedTuple):
    now: Array
    starts: Array  # Each edge's next point.
    low: Array  # The count at the start of the window.
    window: Array
    first_visits: Array


def blocked_sweep(points: Points, log_largest: Array, below: bool) -> Array:
    """As `dense_sweep`. `log_largest` is the log of the largest chance of visiting one point."""
    dtype, (edges, size), n = points.times.dtype, points.times.shape, points.n.astype(points.times.dtype)
    scales = _scales(n, log_largest)
    free = jnp.exp(log_poisson(points.counts, n * points.times))
    free = jnp.where(jnp.abs(points.counts - n * points.times) <= scales.half_width, free, 0)
    # A floor's time is 0 only where the path cannot visit it.
    lower = free * points.counts / jnp.maximum(n * points.times, jnp.finfo(dtype).tiny)
    chances = jnp.stack([free, lower][: 1 + below])
    schedule = jnp.concatenate([jnp.where(points.real, points.times, 2)[None], chances])
    schedule = jnp.pad(schedule, ((0, 0), (0, 0), (0, BLOCK + 2)), constant_values=2)
    tile = min(BLOCK * math.ceil(4.5 * math.sqrt(size) / BLOCK), _LARGEST_TILE)
    widest = min(math.sqrt(2 * size * -math.log(jnp.finfo(dtype).tiny)) + REACH, size + 1)
    window = jnp.zeros(tile * math.ceil(widest / tile) + 2 * _MARGIN, dtype)
    start = _State(
        jnp.zeros((), dtype), jnp.zeros(edges, jnp.int32), jnp.int32(0), window, jnp.zeros_like(schedule[1:])
    )
    end = while_loop(
        lambda state: jnp.any(state.starts < points.n),
        lambda state: _stretch(state, points, schedule, scales, tile),
        start,
    )
    return jnp.where(chances > 0, end.first_visits[..., :size] / chances, 1)


def _scales(n: Array, log_largest: Array) -> _Scales:
    """Wide and short enough that what is lost is far below delta, by Hoeffding's and Chernoff's inequalities."""
    limits = jnp.finfo(n.dtype)
    rarity = jnp.minimum(-log_largest - 0.7 * math.log(limits.eps), -math.log(limits.tiny))
    stride = jnp.zeros_like(n)
    for _ in range(3):
        stride = REACH * jnp.exp((stride - rarity) / REACH - 1)
    return _Scales(jnp.sqrt(n * rarity / 2), jnp.clip(stride, REACH / 16, 1.25 * BLOCK))


def _stretch(state: _State, points: Points, schedule: Array, scales: _Scales, tile: int) -> _State:
    """Finds the first visits of the next block of each edge, and carries the window past them."""
    n, edges, layers = points.n.astype(schedule.dtype), range(len(points.is_floor)), range(len(schedule) - 1)
    stops = [state.starts[edge] + BLOCK for edge in edges]
    if len(edges) == 2:  # Keeps every floor point of the stretch above every ceiling point.
        stops[0] = jnp.minimum(stops[0], state.starts[1] + 1)
    end = jnp.minimum(state.now + scales.stride / n, 1)
    for edge in edges:
        end = jnp.minimum(end, schedule[0, edge, stops[edge]])
    low = jnp.maximum(n * state.now - scales.half_width, 0).astype(jnp.int32)
    tiles = jnp.ceil(jnp.minimum(2 * scales.half_width + scales.stride, n + 1 - low) / tile).astype(jnp.int32)
    expected = n * (end - state.now)
    window = _advance(state.window, low - state.low, expected, tiles, tile)

    first_visits, taken = state.first_visits, []
    solved: list[tuple[Block, Array]] = []
    for edge in edges:
        start = state.starts[edge]
        rows = lax.dynamic_slice_in_dim(schedule[:, edge], start, BLOCK, 1, allow_negative_indices=False)
        is_due = (rows[0] <= end) & (start + np.arange(BLOCK, dtype=np.int32) < stops[edge])
        means, means_after = n * (jnp.minimum(rows[0], end) - state.now), n * jnp.maximum(end - rows[0], 0)
        block = Block(start + points.is_floor[edge], means, is_due & (rows[1] > 0))
        # Until they are stored or spread, chances are multiplied by `growth`, as the weights are.
        place, growth = block.first - state.low - REACH, jnp.exp(means)
        rest = rows[1:] * growth - gather_arrivals(
            jnp.stack([_slice(state.window, place - layer, REACH + BLOCK) for layer in layers]), means
        )
        for earlier, visits in solved:
            rest -= jnp.stack([_apply(visits, transitions(earlier, block, layer)) for layer in layers])
        visits = _solve(transitions(block, block, 0), jnp.where(block.is_live, rest[0], 0))
        found = jnp.stack(
            [
                visits,
                *(rest[layer] - _apply(visits, transitions(block, block, layer)) for layer in layers[1:]),
            ]
        )
        first_visits = lax.dynamic_update_slice(
            first_visits,
            (found / growth)[:, None],
            (np.int32(0), np.int32(edge), start),
            allow_negative_indices=False,
        )
        spread = _slice(window, block.first - low, REACH + BLOCK) + spread_arrivals(
            visits, means_after
        ) * jnp.exp(-expected)
        window = lax.dynamic_update_slice_in_dim(
            window, spread, block.first - low + _MARGIN, 0, allow_negative_indices=False
        )
        taken.append(start + is_due.sum(dtype=jnp.int32))
        solved.append((block, visits))
    return _State(end, jnp.stack(taken), low, window, first_visits)


def _slice(window: Array, start: Array, length: int) -> Array:
    """A start that is far outside is clamped, but then no point that reads the slice is live."""
    return lax.dynamic_slice_in_dim(window, start + _MARGIN, length, allow_negative_indices=False)


def _advance(window: Array, shift: Array, mean: Array, tiles: Array, tile: int) -> Array:
    weights = poisson_weights(mean)

    def fill(state: tuple[Array, Array]) -> tuple[Array, Array]:
        index, moved = state
        part = convolve(_slice(window, shift + index * tile - REACH, tile + REACH), weights)
        return index + 1, lax.dynamic_update_slice_in_dim(
            moved, part, _MARGIN + index * tile, 0, allow_negative_indices=False
        )

    return while_loop(lambda state: state[0] < tiles, fill, (jnp.int32(0), jnp.zeros_like(window)))[1]


def _apply(visits: Array, chances: Array) -> Array:
    return jnp.dot(visits, chances, precision="highest")


def _solve(onto: Array, rest: Array) -> Array:
    """Forward substitution: takes each point's first visits away from the later points.

    XLA's CPU backend makes one kernel of a loop whose step touches under a kilobyte, and that is several times
    faster. So the step is not unrolled, and it carries the next visit, which spares it a copy of the rest.
    """

    def take_away(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        j, visit, left = state
        left -= visit * _entry(onto, j)
        return j + 1, _entry(left, j + 1), left

    return while_loop(lambda state: state[0] < BLOCK - 1, take_away, (jnp.int32(0), rest[0], rest))[2]


def _entry(rows: Array, index: Array) -> Array:
    return lax.dynamic_index_in_dim(rows, index, keepdims=False, allow_negative_indices=False)
