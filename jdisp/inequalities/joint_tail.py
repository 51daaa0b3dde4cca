"""An upper bound on the Dirichlet p-value of several samples, which holds while their means move within ranges.

It is the integral of `tail.py`, taken at the centre of the ranges, with an allowance at each node for the most that
the means can change it. The moves add up to 0, so that allowance is of the order of 1 / n. The argument is in
docs/methods/proofs_for_gaps.md.

The same code runs on NumPy's arrays, which need no compiling, and on JAX's. Any leading axes are a batch.
"""

import itertools
import math
import operator
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jdisp.base import numerics
from jdisp.inequalities.tail import ORDER, SUM_ERROR, least_decay, series

Numbers: TypeAlias = Any  # NumPy's arrays or JAX's, whose operators no one type describes.
State = TypeVar("State", bound=tuple)

_NODES, _SPACING = 24, 0.9
_MOST_TILT_STEPS = 200
_USELESS = 30.0  # A node whose log may be this far off is never used. The limit keeps gradients finite.


class Coefficients(NamedTuple):
    """The v of each sample, in units of the unseen row's, with the samples along the last axis but one.

    Attributes:
      atoms: Values of v that are multiplied out.
      counts: How many rows have each of them.
      bulk: The other rows' v, padded with 0, for which a power series stands.
      sizes: Each sample's number of rows.
      radii: How far the sum of each sample's v may move, with all its rows moving alike.
    """

    atoms: Numbers
    counts: Numbers
    bulk: Numbers | None
    sizes: Numbers
    radii: Numbers


class _Line(NamedTuple):
    """Sums over each sample's rows at the nodes z = c (1 + iy), which are the last axis.

    With u = cv / (1 - cv), a row's factor of the transform is w = 1 / (1 - zv) = (1 + u) / (1 - iyu).
    """

    heights: Numbers  # The y.
    log_peak: Numbers  # The log of the whole transform at y = 0.
    logs: Numbers  # Of -log(1 - iyu),
    log_errors: Numbers  # to within this.
    slopes: Numbers  # Of u / (1 - iyu),
    slope_errors: Numbers  # to within this.
    bends: Numbers  # At least that of |w|^2.
    decays: Numbers  # At most that of |yu / (1 - iyu)|^2.
    gains: Numbers  # At least the largest |w|.


def namespace(*trees: object) -> ModuleType:
    return jnp if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(trees)) else np


def largest(values: Numbers) -> Numbers:
    """The maximum along the last axis, or NaN if there is one.

    The derivative of JAX's `max` looks for an equal value, and finds none where XLA has rounded two copies apart.
    """
    if namespace(values) is np:
        return values.max(axis=-1)
    return jnp.take_along_axis(values, values.argmax(axis=-1, keepdims=True), axis=-1)[..., 0]


def iterate(step: Callable[[State], State], state: State, most_steps: int) -> State:
    """Steps each entry of a batch until the state's first field, which says that it goes on, is false there."""
    xp = namespace(state)

    def goes_on(carry: tuple[int, State]) -> Numbers:
        return (carry[0] < most_steps) & xp.any(carry[1][0])

    def advance(carry: tuple[int, State]) -> tuple[int, State]:
        steps, old = carry
        return steps + 1, jax.tree.map(lambda new, kept: xp.where(old[0], new, kept), step(old), old)

    carry = (0, state)
    if xp is jnp:
        return numerics.while_loop(goes_on, advance, carry)[1]
    while goes_on(carry):
        carry = advance(carry)
    return carry[1]


def log_chance(v: Coefficients) -> Numbers:
    """At least log P(E_0 + sum of v E >= 0), after any moves within the radii that add up to 0 and keep v <= 1."""
    xp = namespace(v)
    eps = float(xp.finfo(v.atoms.dtype).eps)
    tilt = _best_tilt(v)
    line = _along_the_line(v, tilt)
    y, z = line.heights, 1 + 1j * line.heights
    slopes, error, decay = _allowances(line, (tilt[..., None] * v.radii)[..., None], v.sizes[..., None])

    logs, top_u = xp.sum(line.logs, axis=-2), (tilt / (1 - tilt))[..., None]
    is_usable = xp.cumsum(~((error < _USELESS) & (logs.real < _USELESS)), axis=-1) == 0
    error = xp.where(is_usable, error, 0)
    transform = xp.exp(xp.where(is_usable, logs, 0)) / (1 - 1j * y * top_u)
    size, integrand = xp.abs(transform), transform / z
    beyond_linear = xp.expm1(error) - xp.sum(xp.abs(slopes), axis=-2) + 256 * eps
    areas = _trapezoids(integrand.real + size * beyond_linear / xp.abs(z))
    areas += xp.sum(xp.abs(_trapezoids((integrand[..., None, :] * slopes).real)), axis=-2)
    decay = xp.where(y > 0, decay + (y * top_u) ** 2 / (1 + (y * top_u) ** 2), 1)
    # The sum may stop at any node. At the first, Chernoff's bound stands in for it.
    areas = xp.where(y > 0, (y[..., 1:2] * areas + size * xp.exp(error) / decay) / math.pi, xp.exp(error))
    bound = line.log_peak + xp.log(-largest(xp.where(is_usable & (areas > 0), -areas, -xp.inf)))

    terms = xp.sum(v.counts > 0, axis=(-2, -1)) if v.bulk is None else xp.sum(v.sizes, axis=-1)
    spread = xp.sqrt(xp.sum(v.sizes, axis=-1)) / y[..., 1]  # At least the sum of the sizes of the u.
    bound += eps * (4 * terms + 256 * (xp.abs(bound) + spread)) + SUM_ERROR * terms * spread
    return xp.where((tilt > 0) & (tilt < 1), bound, xp.nan)


def _along_the_line(v: Coefficients, tilt: Numbers) -> _Line:
    xp = namespace(v)
    tilted = tilt[..., None, None] * v.atoms
    u, counts = tilted / (1 - tilted), v.counts
    log_peak = -xp.log1p(-tilt) - xp.sum(counts * xp.log1p(-tilted), axis=(-2, -1))
    squares, most = xp.sum(counts * u**2, axis=-1), largest(u)[..., None]
    if v.bulk is not None:
        tilted = tilt[..., None, None] * v.bulk
        log_peak -= xp.sum(xp.log1p(-tilted), axis=(-2, -1))
        powers = itertools.accumulate([tilted / (1 - tilted)] * ORDER, operator.mul)
        sums = [xp.sum(power, axis=-1, keepdims=True) for power in powers]
        squares += sums[1][..., 0]

    # Heights are in units of the tilt, so 1 / (c + iy) is one more factor, with u = -1.
    spacing = _SPACING / xp.sqrt(xp.sum(squares, axis=-1) + (tilt / (1 - tilt)) ** 2 + 1)
    heights = spacing[..., None] * np.arange(_NODES, dtype=u.dtype)
    y, u, counts = heights[..., None, :], u[..., None], counts[..., None]
    yu = y[..., None, :] * u
    damped = counts / (1 + yu**2)
    logs = xp.sum(counts * xp.log1p(yu**2), axis=-2) / -2 + 1j * xp.sum(counts * xp.arctan(yu), axis=-2)
    slopes = xp.sum(damped * u, axis=-2) + 1j * xp.sum(damped * u * yu, axis=-2)
    bends, decays = xp.sum(damped * (1 + u) ** 2, axis=-2), xp.sum(damped * yu**2, axis=-2)
    if v.bulk is None:
        return _Line(heights, log_peak, logs, 0, slopes, 0, bends, decays, 1 + most)
    biggest = (sums[-1] + xp.finfo(u.dtype).tiny) ** (1 / ORDER)
    return _Line(
        heights,
        log_peak,
        logs + series(1j * y, sums),
        xp.minimum(y * biggest, _USELESS) ** (ORDER + 1) / (ORDER + 1),
        slopes + sums[0],
        y * sums[1],
        bends + v.sizes[..., None] - xp.sum(counts, axis=-2) + 2 * sums[0] + sums[1],
        decays + least_decay(y, sums[1], biggest),
        1 + xp.where(most > biggest, most, biggest),
    )


def _allowances(line: _Line, radii: Numbers, sizes: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    """What the moves can do at each node, with the radii in units of 1 / tilt.

    Returns:
      The linear change in the log of the transform when each sample moves by its whole radius; the most that this
      log can be off in all; and a power at least as fast as which the rows' transform falls beyond the node.
    """
    xp, z = namespace(line), 1 + 1j * line.heights[..., None, :]
    # The moves add up to 0, so a slope that all samples share cancels.
    slopes = radii * z**2 * (line.slopes / sizes - xp.mean(line.slopes / sizes, axis=-2, keepdims=True))
    step = radii * xp.abs(z) / sizes
    squares, room = step**2 * line.bends, 1 - step * line.gains
    has_room, room = xp.all(room > 0.01, axis=-2), xp.where(room > 0.01, room, 1)
    errors = xp.abs(slopes) + step * xp.abs(z) * line.slope_errors + squares / (2 * room) + line.log_errors
    # The root of the decay is a norm, so the moves take at most their own norm from it.
    tiny = xp.finfo(room.dtype).tiny
    lost = xp.sqrt(xp.sum(squares * (line.gains / room) ** 2, axis=-2) + tiny)
    kept = xp.sqrt(xp.sum(line.decays, axis=-2) + tiny) - lost
    return slopes, xp.where(has_room, xp.sum(errors, axis=-2), xp.inf), xp.where(kept > 0, kept, 0) ** 2


def _trapezoids(nodes: Numbers) -> Numbers:
    return nodes.cumsum(axis=-1) - nodes[..., :1] / 2


def _best_tilt(v: Coefficients) -> Numbers:
    """A c near the least of M(c) / c, by damped Newton steps from where normal theory puts it."""
    xp = namespace(v)
    fixed = v if xp is np else lax.stop_gradient(v)
    mean, variance = (moment + 1 for moment in _moments(fixed, lambda part: part))
    start = xp.minimum((xp.sqrt(mean**2 + 4 * variance) - mean) / (2 * variance), 0.8)
    near = iterate(lambda state: _newton_step(fixed, state[1]), (start > 0, start), _MOST_TILT_STEPS)[1]
    # The allowances depend on the tilt, and a last step gives it its derivative.
    return _newton_step(v, near)[1]


def _newton_step(v: Coefficients, tilt: Numbers) -> tuple[Numbers, Numbers]:
    """Whether this tilt is still far from the best, and a better one."""
    top_u, wide = tilt / (1 - tilt), tilt[..., None, None]
    first, second = _moments(v, lambda part: wide * part / (1 - wide * part))
    slope, curvature = first + top_u - 1, second + top_u**2 + 1
    decrement = abs(slope) / curvature**0.5
    return decrement > 0.2, tilt * (1 - slope / curvature / (1 + decrement))


def _moments(v: Coefficients, of: Callable[[Numbers], Numbers]) -> tuple[Numbers, Numbers]:
    """The sums over all rows of a function of v that keeps 0, and of its square."""
    atoms, axes = of(v.atoms), (-2, -1)
    first, second = (v.counts * atoms).sum(axes), (v.counts * atoms**2).sum(axes)
    if v.bulk is None:
        return first, second
    bulk = of(v.bulk)
    return first + bulk.sum(axes), second + (bulk**2).sum(axes)
