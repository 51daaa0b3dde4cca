"""A band for the joint CDF of several losses, and the functionals that can be read from it."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jdisp import interval
from jdisp.bands import Band
from jdisp.bands.thresholds import blurred
from jdisp.base import checks, numerics
from jdisp.base.pytree import Pytree, is_traced, static
from jdisp.interval import Interval
from jdisp.measures.maps import IDENTITY, Map
from jdisp.runtime.devices import host, in_float64

_CELLS = 2**18  # In the grid of an integral, over all of its dimensions.
_POINTS_AT_ONCE = 64  # Each is compared with the whole sample.


class JointBand(Pytree):
    """Bounds on a joint CDF that hold at all points at once, except with probability `delta`.

    All that is read from one band therefore holds together. The methods work under `jit`, `vmap` and `grad`, in
    the caller's precision. Where nothing is traced, they compute in float64 and give NumPy.

    Attributes:
      samples: The n x k losses.
      epsilon: The joint CDF is within this of the empirical one.
      marginals: A `Band` for each dimension.
    """

    samples: np.ndarray | Array
    epsilon: float
    marginals: tuple[Band, ...]
    delta: float = static()

    def cdf(self, x: ArrayLike) -> Interval:
        """Bounds on the chance that every loss is at most its entry of x, which has shape (..., k).

        A loss within round-off of its entry counts on whichever side widens each end.
        """
        return _run(_cdf, self, self._points(x))

    def probability(self, low: ArrayLike, high: ArrayLike) -> Interval:
        """Bounds on the chance that `low < loss <= high` in every dimension. Both have shape (..., k).

        It adds and subtracts the CDF at the box's 2^k corners, so it suits few dimensions. An end may be infinite.
        """
        return _run(_probability, self, self._points(low), self._points(high))

    def integral(
        self, transform: Map = IDENTITY, cumulative_weights: Sequence[Map] | None = None
    ) -> Interval:
        """Bounds on the integral of `transform(F(x)) dW1(x1) ... dWk(xk)` over the supports.

        Args:
          transform: A `Map` of the joint CDF's value. By default, the value itself.
          cumulative_weights: For each dimension, a continuous `Map.increasing` whose slope is the weight of a loss.
            By default, every loss has a weight of 1.
        """
        weights = [IDENTITY] * len(self.marginals) if cumulative_weights is None else list(cumulative_weights)
        if not isinstance(transform, Map):
            raise ValueError(f"The transform must be a Map, such as Map.increasing(f); got {transform!r}.")
        if len(weights) != len(self.marginals) or any(getattr(one, "_trend", 0) != 1 for one in weights):
            raise ValueError(f"cumulative_weights must hold {len(self.marginals)} of Map.increasing(f).")
        return _run(_integral, self, transform, weights)

    def covariance(self, first: int = 0, second: int = 1) -> Interval:
        """Bounds on the covariance of two dimensions, which is the integral of F(x, y) - F(x) F(y) (Hoeffding)."""
        if not {first, second} <= set(range(len(self.marginals))):
            raise ValueError(f"Dimensions count from 0 to {len(self.marginals) - 1}; got {first}, {second}.")
        # The joint CDF is that of the pair wherever the other losses are left free.
        marginals = (self.marginals[first], self.marginals[second])
        return _run(
            _covariance, JointBand(self.samples[:, [first, second]], self.epsilon, marginals, self.delta)
        )

    def _points(self, x: ArrayLike) -> np.ndarray | Array:
        points, k = checks.as_array(x), len(self.marginals)
        if points.shape[-1:] != (k,) or (not is_traced(points) and np.isnan(points).any()):
            raise ValueError(f"x must have shape (..., {k}) and no NaN; got shape {points.shape}.")
        if is_traced(points):
            return points
        # XLA reads a subnormal number as 0, and the one just below 0 is a natural way to take 0 into a box.
        tiny = np.finfo(np.float32).tiny
        return np.where((points < 0) & (points > -tiny), -tiny, points)


def _run(read: Callable[..., Interval], joint: JointBand, *arguments: Any) -> Interval:
    if is_traced(joint, arguments):
        return _unless_undefined(read, joint, *arguments)
    # jax 0.10 cannot take one NumPy array in two precisions, and a caller's jit may hold these in float32.
    joint, arguments = jax.tree.map(np.array, (joint, arguments))
    with in_float64(host()):
        return Interval(*(np.asarray(end)[()] for end in _unless_undefined(read, joint, *arguments)))


@functools.partial(jax.jit, static_argnums=0)
def _unless_undefined(read: Callable[..., Interval], joint: JointBand, *arguments: Any) -> Interval:
    joint, arguments = jax.tree.map(lambda leaf: jnp.asarray(leaf, float), (joint, arguments))
    is_sound = jnp.all(jnp.isfinite(jnp.stack([one.points[1:-1] for one in joint.marginals])))
    return Interval(*(jnp.where(is_sound, end, jnp.nan) for end in read(joint, *arguments)))


def _cdf(joint: JointBand, x: Array) -> Interval:
    flat = x.reshape(-1, x.shape[-1])
    losses = blurred(joint.samples)

    def count(point: Array) -> Interval:
        sides = losses.surely_at_most(point), losses.perhaps_at_most(point)
        return Interval(*(jnp.all(side, 1).sum() for side in sides))

    counts = jax.lax.map(count, flat, batch_size=_POINTS_AT_ONCE)
    marginals = [*map(Interval, *_marginals_at(joint, x))]
    found = _intersection(joint, Interval(*(end.reshape(x.shape[:-1]) for end in counts)), marginals)
    return Interval(*(jnp.where(jnp.isnan(x).any(-1), jnp.nan, end) for end in found))


def _probability(joint: JointBand, low: Array, high: Array) -> Interval:
    is_low = np.array(list(itertools.product([False, True], repeat=len(joint.marginals))))
    low, high = jnp.broadcast_arrays(jnp.minimum(low, high), high)
    corners = _cdf(joint, jnp.where(is_low, low[..., None, :], high[..., None, :]))
    signed = interval.scale((-1.0) ** is_low.sum(1), corners)
    found = interval.widen(Interval(signed.lower.sum(-1), signed.upper.sum(-1)), corners.upper.sum(-1))
    # The box lies within each of its sides.
    ends = _marginals_at(joint, jnp.stack([low, high]))
    most = jnp.minimum(jnp.min(ends.upper[:, 1] - ends.lower[:, 0], axis=0) + numerics.round_off(low), 1)
    return Interval(jnp.clip(found.lower, 0, most), jnp.clip(found.upper, 0, most))


def _integral(joint: JointBand, transform: Map, weights: list[Map]) -> Interval:
    edges, cdf, _ = _cells(joint)
    masses = _volumes([weight(own) for weight, own in zip(weights, edges, strict=True)])
    return interval.weighted_sum(masses, transform._enclose_values(cdf))


def _covariance(joint: JointBand) -> Interval:
    edges, cdf, marginals = _cells(joint)
    excess = interval.subtract(cdf, interval.multiply(*marginals))
    return interval.weighted_sum(_volumes(edges), interval.within(excess, Interval(-0.25, 0.25)))


def _cells(joint: JointBand) -> tuple[list[Array], Interval, list[Interval]]:
    """A grid's edges, and bounds throughout each of its cells on the joint CDF and on each marginal one.

    A CDF rises, so in a cell it lies between its value at the least corner and its limit just short of the
    greatest. The band holds everywhere, so the edges may be order statistics, which puts cells where the losses are.
    """
    n, k = joint.samples.shape
    size = min(n + 1, max(int(_CELLS ** (1 / k)), 1))
    edges = [
        jnp.asarray(one.points)[np.linspace(0, n + 1, size + 1).round().astype(int)]
        for one in joint.marginals
    ]

    def at(corners: list[Array], side: str) -> tuple[Interval, list[Interval]]:
        # Each row counts from the first corner that it is at most, or for a limit, that it is below.
        firsts = tuple(
            jnp.searchsorted(own, column, "left" if side == "right" else "right")
            for own, column in zip(corners, joint.samples.T, strict=True)
        )
        counts = functools.reduce(
            jnp.cumsum, range(k), jnp.zeros((size,) * k, int).at[firsts].add(1, mode="drop")
        )
        marginals = [_marginal(*pair, side) for pair in zip(joint.marginals, jnp.ix_(*corners), strict=True)]
        return _intersection(joint, Interval(counts, counts), marginals), marginals

    least, lows = at([own[:-1] for own in edges], "right")
    greatest, highs = at([own[1:] for own in edges], "left")
    # A cell of no width has its ends the wrong way round, and no mass.
    marginals = [interval.hull(low.lower, high.upper) for low, high in zip(lows, highs, strict=True)]
    return edges, interval.hull(least.lower, greatest.upper), marginals


def _volumes(edges: list[Array]) -> Array:
    return functools.reduce(numerics.times, jnp.ix_(*map(jnp.diff, edges)))


def _marginals_at(joint: JointBand, x: Array) -> Interval:
    """Each marginal's `Band.cdf` at its own entry of x, along a first axis."""
    return jax.vmap(Band.cdf, (0, -1))(jax.tree.map(lambda *parts: jnp.stack(parts), *joint.marginals), x)


def _marginal(one: Band, x: Array, side: str) -> Interval:
    """Bounds on the chance of a loss of at most x, or with the side "left", of one below x."""
    passed = jnp.searchsorted(one.points, x, side)
    lower, upper = (
        jnp.pad(one.floor, (2, 1), constant_values=(0, 1)),
        jnp.pad(one.ceiling, (1, 2), constant_values=(0, 1)),
    )
    return Interval(lower[passed], upper[passed])


def _intersection(joint: JointBand, counts: Interval, marginals: list[Interval]) -> Interval:
    """Where the band around the empirical CDF meets the Fréchet-Hoeffding bounds."""
    least, most = (end.astype(float) / len(joint.samples) for end in counts)
    shortfall = sum(1 - one.lower for one in marginals)
    lower = jnp.maximum(least - joint.epsilon, 1 - shortfall)
    upper = functools.reduce(jnp.minimum, [one.upper for one in marginals], most + joint.epsilon)
    # Outside the supports the CDF is known exactly.
    doubt = jnp.where((shortfall > 0) & (upper > 0), len(marginals), 0)
    return interval.within(interval.widen(Interval(lower, upper), doubt), Interval(0.0, 1.0))
