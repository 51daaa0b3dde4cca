"""The crossing probability and its derivative, from one sweep over the points in each direction."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jdisp.crossing.blocked import blocked_sweep
from jdisp.crossing.dense import dense_sweep
from jdisp.crossing.points import Points, log_bridge

DENSE_LIMIT = 256  # The most points, over both edges, that the dense sweep takes.


def log_crossing_probability(floor: ArrayLike | None, ceiling: ArrayLike | None = None) -> Array:
    """The log of the chance that n sorted uniforms break `floor[i] <= U(i) <= ceiling[i]` for some i.

    Works under `jit`, `vmap`, `grad` and `jvp`, in the precision of its input: float32 unless JAX's x64
    flag is on. Only a float64 result should certify a bound.

    Args:
        floor: Shape (n,), or None for no floor.
        ceiling: Shape (n,), or None for no ceiling.

    Returns:
        A scalar: -inf if no level can be crossed, 0 if one must be, NaN if a level is NaN. Levels may be
        tied, out of order or outside [0, 1]. Among tied levels the derivative goes to the one that binds:
        the first of a floor, the last of a ceiling.

    >>> floor = 0.05 * np.arange(1, 101) / 100
    >>> round(float(jnp.exp(log_crossing_probability(floor))), 4)
    0.05
    """
    return _unpadded(_as_array(floor), _as_array(ceiling))


def _as_array(edge: ArrayLike | None) -> Array | np.ndarray | None:
    return edge if edge is None or isinstance(edge, (Array, np.ndarray)) else jnp.asarray(edge)


@jax.jit
def _unpadded(floor: Array | None, ceiling: Array | None) -> Array:
    sizes = [edge.size for edge in (floor, ceiling) if edge is not None]
    return padded_log_crossing_probability(floor, ceiling, max(sizes, default=0))


@jax.jit
def padded_log_crossing_probability(floor: Array | None, ceiling: Array | None, n: ArrayLike) -> Array:
    """`log_crossing_probability` of the first `n` levels, where `n >= 1` is data and so compiles nothing.

    The padding may hold anything, and its derivative is zero.
    """
    edges = [edge for edge in (ceiling, floor) if edge is not None]
    shapes = [edge.shape for edge in edges]
    if len(set(shapes)) != 1 or len(shapes[0]) != 1 or shapes[0] == (0,):
        raise ValueError(
            f"floor and ceiling must be non-empty vectors of one length, but their shapes are {shapes[::-1]}. "
            "Give at least one of them, and use jax.vmap for a batch."
        )
    levels = jnp.stack(edges).astype(jnp.result_type(float, *edges))
    is_floor = (False,) * (ceiling is not None) + (True,) * (floor is not None)
    return _log_probability(
        levels.astype(jnp.promote_types(levels.dtype, jnp.float32)), jnp.int32(n), is_floor
    )


@partial(jax.custom_jvp, nondiff_argnums=(2,))
def _log_probability(levels: Array, n: Array, is_floor: tuple[bool, ...]) -> Array:
    return _evaluate(Points(levels, n, is_floor), with_gradient=False)[0]


@_log_probability.defjvp
def _log_probability_jvp(is_floor: tuple[bool, ...], primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    value, gradient = _evaluate(Points(primals[0], primals[1], is_floor), with_gradient=True)
    # A dot product transposes, so this rule serves reverse mode too.
    return value, jnp.sum(gradient * jnp.where(gradient == 0, 0, tangents[0]))


@jax.numpy_rank_promotion("allow")
def _evaluate(given: Points, with_gradient: bool) -> tuple[Array, Array]:
    points, possible = _tidy(given)
    log_visits = log_bridge(points, points.counts, points.n - points.counts)
    log_largest = jnp.max(log_visits)
    clear = _sweep(points, log_largest, with_gradient)
    shift = jnp.where(jnp.isfinite(log_largest), log_largest, 0)
    value = jnp.minimum(shift + jnp.log(jnp.sum(jnp.exp(log_visits - shift) * clear[0])), 0)
    undefined = jnp.any(jnp.isnan(given.times) & given.real)
    value = jnp.where(undefined, jnp.nan, jnp.where(possible, value, 0))
    if not with_gradient:
        return value, jnp.zeros_like(given.times)

    # Moving level i matters when U(i) is at the level and nothing is crossed before or after.
    safe = _sweep(points.mirror(), log_largest, with_gradient)
    is_floor = np.array(points.is_floor)[:, None]
    unharmed = jnp.where(is_floor, clear[-1] * points.flip(safe[0]), -clear[0] * points.flip(safe[-1]))
    rank = jnp.arange(points.times.shape[1])
    density = points.n * jnp.exp(log_bridge(points, rank, points.n - 1 - rank) - value)
    binds = possible & points.real & (given.times == points.times) & jnp.isfinite(value)
    return value, jnp.where(undefined, jnp.nan, jnp.where(binds, density * unharmed, 0))


def _tidy(given: Points) -> tuple[Points, Array]:
    """Monotone levels in [0, 1] for the same event, and whether any sample can stay within them."""
    levels = jnp.where(given.real, jnp.clip(given.times, 0, 1), 1)
    rows = [
        lax.cummax(row) if is_floor else lax.cummin(row, reverse=True)
        for row, is_floor in zip(levels, given.is_floor, strict=True)
    ]
    floor = rows[-1] if given.is_floor[-1] else 0
    ceiling = 1 if given.is_floor[0] else rows[0]
    possible = jnp.all((floor < ceiling) | ~given.real)
    # The sweeps need floor < ceiling to make progress, so hand them levels that constrain nothing otherwise.
    idle = 1 - np.array(given.is_floor, levels.dtype)[:, None]
    return given._replace(times=jnp.where(possible, jnp.stack(rows), idle)), possible


def _sweep(points: Points, log_largest: Array, with_gradient: bool) -> Array:
    below = with_gradient and any(points.is_floor)
    if points.times.size <= DENSE_LIMIT:
        return jnp.clip(dense_sweep(points, below), 0, 1)
    return jnp.clip(blocked_sweep(points, log_largest, below), 0, 1)
