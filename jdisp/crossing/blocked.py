"""The blocked sweep."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import solve_triangular

from jdisp.crossing.points import Points, log_factorials, log_poisson

BLOCK = 32
REACH = 96
SPAN = BLOCK + REACH


def _poisson(arrivals, mean):
    table = np.append(log_factorials(REACH + 1), np.inf)
    index = (np if isinstance(arrivals, np.ndarray) else jnp).where(
        (arrivals < 0) | (arrivals > REACH), REACH + 1, arrivals
    )
    logs = (
        table[index].astype(mean.dtype)
        if isinstance(arrivals, np.ndarray)
        else jnp.asarray(table, mean.dtype)[index]
    )
    log_mean = jnp.log(jnp.maximum(mean, jnp.finfo(mean.dtype).tiny))
    return jnp.exp(arrivals.astype(mean.dtype) * log_mean - mean - logs)


def blocked_sweep(points: Points, log_largest: Array, below: bool) -> Array:
    """The chance of no earlier visit, given that the path is at each point."""
    dtype = points.times.dtype
    edges, size = points.times.shape
    n = points.n.astype(dtype)
    limits = jnp.finfo(dtype)
    rarity = jnp.minimum(-log_largest - 0.7 * math.log(limits.eps), -math.log(limits.tiny))
    half_width = jnp.sqrt(n * rarity / 2)
    stride = jnp.zeros((), dtype)
    for _ in range(3):
        stride = REACH * jnp.exp((stride - rarity) / REACH - 1)
    stride = jnp.maximum(stride, REACH / 16)
    tile = BLOCK * min(math.ceil(min(size + 1, 9 * math.sqrt(size) + BLOCK) / BLOCK), 64)
    tiles = jnp.ceil(jnp.minimum(2 * half_width + stride, n + 1) / tile).astype(jnp.int32)
    offsets = np.array(points.is_floor, np.int32)
    slots = np.arange(BLOCK, dtype=np.int32)
    layers = np.arange(1 + below, dtype=np.int32)[:, None, None]
    counts = points.counts - layers
    free = jnp.where(counts >= 0, jnp.exp(log_poisson(counts, n * points.times)), 0)
    inside = jnp.abs(points.counts - n * points.times) <= half_width
    free = jnp.pad(jnp.where(inside, free, 0), ((0, 0), (0, 0), (0, BLOCK + 2)))
    times = jnp.pad(jnp.where(points.real, points.times, 2), ((0, 0), (0, BLOCK + 2)), constant_values=2)

    def take(rows, starts):
        return jnp.stack(
            [lax.dynamic_slice_in_dim(rows[..., e, :], starts[e], BLOCK, -1) for e in range(edges)], -2
        )

    def step(state):
        now, starts, low, mass, out = state

        def read(mass, first, length):
            count = first + jnp.arange(length, dtype=jnp.int32)
            kept = (count >= low) & (count < low + tiles * tile)
            return jnp.where(kept, lax.dynamic_slice_in_dim(mass, first + REACH, length), 0)

        stops = [starts[e] + BLOCK for e in range(edges)]
        if edges == 2:
            stops[0] = jnp.minimum(stops[0], starts[1] + 1)
        end = now + stride / n
        for e in range(edges):
            end = jnp.minimum(end, times[e, stops[e]])
        t = take(times, starts)
        active = (t <= jnp.minimum(end, 1)) & (starts[:, None] + slots < jnp.stack(stops)[:, None])
        t = jnp.where(active, t, end)
        firsts = starts + offsets
        chance = take(free, starts)
        live = active & (chance[0] > 0)
        near = jnp.stack([read(mass, firsts[e] - REACH, SPAN) for e in range(edges)])
        jumps = slots[:, None] + REACH - np.arange(SPAN)
        into = _poisson(jumps - layers[..., None], (n * (t - now))[..., None])
        rest = chance - jnp.einsum("lekc,ec->lek", into, near, precision="highest")
        m = (firsts[:, None] + slots).ravel()
        gap = n * (t.ravel()[:, None] - t.ravel())
        order = np.tri(m.size, k=-1, dtype=bool)
        within = jnp.where(
            order & (gap >= 0) & live.ravel()[:, None], _poisson(m[:, None] - m - layers, gap), 0
        )
        first = solve_triangular(
            within[0], jnp.where(live, rest[0], 0).ravel(), lower=True, unit_diagonal=True
        )
        found = first.reshape(1, edges, BLOCK)
        if below:
            second = rest[1] - jnp.dot(within[1], first, precision="highest").reshape(edges, BLOCK)
            found = jnp.concatenate([found, second[None]])
        for e in range(edges):
            out = lax.dynamic_update_slice(out, found[:, e : e + 1], (np.int32(0), np.int32(e), starts[e]))
        new_low = jnp.maximum(n * now - half_width, 0).astype(jnp.int32)
        kernel = _poisson(np.arange(-BLOCK, SPAN), n * (end - now))[jumps.T + BLOCK]

        def advance(index, mass):
            start = jnp.minimum(new_low + (tiles - 1 - index) * tile, size + 1)
            rows = read(mass, start - REACH, tile + REACH).reshape(-1, BLOCK)
            stacked = jnp.concatenate([rows[a : a + tile // BLOCK] for a in range(SPAN // BLOCK)], axis=1)
            moved = jnp.dot(stacked, kernel, precision="highest").ravel()
            return lax.dynamic_update_slice_in_dim(mass, moved, start + REACH, 0)

        mass = lax.fori_loop(np.int32(0), tiles, advance, mass)
        onward = _poisson(np.arange(SPAN) - slots[:, None], (n * (end - t))[..., None])
        added = jnp.einsum("ek,ekc->ec", found[0], onward, precision="highest")
        for e in range(edges):
            at = firsts[e] + REACH
            mass = lax.dynamic_update_slice_in_dim(
                mass, lax.dynamic_slice_in_dim(mass, at, SPAN) + added[e], at, 0
            )
        return end, starts + active.sum(axis=1, dtype=jnp.int32), new_low, mass, out

    mass = jnp.zeros(REACH + size + 1 + max(tile, SPAN), dtype)
    state = (jnp.zeros((), dtype), jnp.zeros(edges, jnp.int32), np.int32(0), mass, jnp.zeros_like(free))
    *_, out = lax.while_loop(lambda state: jnp.any(state[1] < points.n), step, state)
    return jnp.where(free > 0, out / free, 1)[..., :size]
