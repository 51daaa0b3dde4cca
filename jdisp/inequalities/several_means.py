"""Bounds on a weighted sum of independent samples' means, and on a ratio of two, from one Dirichlet test of all rows.

A little of delta locates each mean in an interval. The rest refutes every set of means in that box whose sum, or
ratio, is too high. docs/methods/proofs_for_gaps.md has the proof.

Samples of NumPy's arrays are bounded by NumPy, with no compiling, and may have leading axes for a batch. Samples
of JAX's arrays give a pure function, for `jit`, `vmap` and `grad`.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jdisp.inequalities.joint_tail import Coefficients, Numbers, iterate, largest, log_chance, namespace

_LOCATING = 0.03  # The part of delta that locates the means.
_PIECES = 4  # Into which the means of two samples are cut.
_MOST_ROWS_IN_PIECES = 2048  # With more, pieces gain next to nothing.
_OUTLIERS = 16  # The rows of each sample that are multiplied out.
_MOST_STEPS = 30


class Samples(NamedTuple):
    """Independent samples, along the last axis but one. `of_rows` and `of_counts` make them.

    Attributes:
      atoms: Values that some rows have.
      counts: How many rows have each of them.
      bulk: The values of the other rows, if any.
      in_bulk: 1 where `bulk` holds a row, and 0 elsewhere.
      supports: The two ends of each sample's support.
      located: The two ends of an interval for each true mean. Each end may fail with `locating_delta`.
    """

    atoms: Numbers
    counts: Numbers
    bulk: Numbers | None
    in_bulk: Numbers | None
    supports: Numbers
    located: Numbers

    @property
    def sizes(self) -> Numbers:
        return self.counts.sum(axis=-1) + (0 if self.in_bulk is None else self.in_bulk.sum(axis=-1))

    @property
    def means(self) -> Numbers:
        """An empty sample's is 0."""
        total = (self.atoms * self.counts).sum(axis=-1) + (0 if self.bulk is None else self.bulk.sum(axis=-1))
        return total / namespace(self).maximum(self.sizes, 1)


def locating_delta(delta: float, samples: int) -> float:
    """The chance with which each end of each mean's interval may fail, in a bound of this many samples."""
    return delta * _LOCATING / (2 * samples)


def of_counts(hits: Numbers, trials: Numbers, located: Numbers) -> Samples:
    """Samples of zeros and ones. `located` has the shape of `hits`, and then an axis for the two ends."""
    xp = namespace(hits, trials, located)
    ends = xp.zeros_like(located) + np.arange(2, dtype=located.dtype)
    return Samples(ends, xp.stack([trials - hits, hits], -1).astype(located.dtype), None, None, ends, located)


def of_rows(values: Numbers, is_row: Numbers, supports: Numbers, located: Numbers) -> Samples:
    """Samples of the values, along the last axis, that `is_row` marks. The others are padding, of any value.

    In `supports` and `located`, the last axis holds the two ends.
    """
    xp, width = namespace(values, is_row, supports, located), values.shape[-1]
    masses = xp.broadcast_to(is_row, values.shape).astype(values.dtype)
    values, supports = xp.where(masses > 0, values, 0), xp.broadcast_to(supports, located.shape)
    means = values.sum(axis=-1, keepdims=True) / xp.maximum(masses.sum(axis=-1, keepdims=True), 1)
    order = xp.argsort(xp.where(masses > 0, -xp.abs(values - means), 1), axis=-1, stable=True)
    (atoms, bulk), (counts, in_bulk) = (
        xp.split(xp.take_along_axis(part, order, axis=-1), [min(_OUTLIERS, width)], axis=-1)
        for part in (values, masses)
    )
    return Samples(atoms, counts, bulk, in_bulk, supports, located)


def side_by_side(parts: Sequence[Samples]) -> Samples:
    """All the samples of these parts, which are all of counts or all of rows, padded to one width."""
    xp = namespace(parts)

    def join(*arrays: Numbers) -> Numbers:
        width = max(one.shape[-1] for one in arrays)
        padding = (xp.zeros((*one.shape[:-1], width - one.shape[-1]), one.dtype) for one in arrays)
        return xp.concatenate([xp.concatenate(pair, -1) for pair in zip(arrays, padding, strict=True)], -2)

    return jax.tree.map(join, *parts)


def sum_upper(samples: Samples, weights: Numbers, delta: Numbers) -> Numbers:
    """A bound on the sum of `weights` times the true means. It fails with at most `delta`, locating included.

    The weights may have any signs, and must not depend on the rows. A lower bound is minus that for `-weights`.
    """
    with np.errstate(all="ignore"):
        xp, parts = namespace(samples), _scaled(weights, _refuted_means(samples, weights, delta))
        sizes = xp.abs(parts) + xp.abs(weights * samples.means)
        return xp.sum(parts + _round_off(parts) * sizes, axis=-1)


def ratio_upper(samples: Samples, delta: Numbers) -> Numbers:
    """A bound on the first of two true means over the second, where no support has a value below 0.

    It fails with at most `delta`, locating included. A lower bound is 1 over that for the other order.
    """
    with np.errstate(all="ignore"):
        xp, means = namespace(samples), _refuted_means(samples, None, delta)
        is_finite = means[..., 1] > 0
        ratio = means[..., 0] / xp.where(is_finite, means[..., 1], 1)
        return xp.where(is_finite, ratio * (1 + 4 * _round_off(ratio)), xp.inf)


def is_at_most(samples: Samples, bound: Numbers, weights: Numbers | None, delta: float) -> Numbers:
    """Whether this bound on the weighted sum, or with no weights on the ratio, is proved. It takes no search."""
    with np.errstate(all="ignore"):
        xp, ones = namespace(samples), namespace(samples).ones_like(bound)
        normal, level = (xp.stack([ones, -bound], axis=-1), 0) if weights is None else (weights, bound)
        start, stop = (xp.sum(normal * _on_the_way(part * ones, samples, weights), -1) for part in (0, 1))
        part = (level - start) / (stop - start) * (1 - 1e-6)  # Round-off must not carry it past the bound.
        is_refuted = _log_p_value_at(part, samples, weights) <= np.log(delta * (1 - _LOCATING))
        return (part > 0) & (part < 1) & is_refuted & xp.all(samples.sizes > 0, axis=-1)


def log_p_value(samples: Samples, weights: Numbers, means: Numbers) -> Numbers:
    """At least the log p-value of all located means that have the same weighted sum as these `means`."""
    xp, sizes = namespace(samples), samples.sizes

    def offsets(values: Numbers) -> Numbers:
        return _scaled(weights[..., None], values - means[..., None])

    low, high = _pieces(offsets(samples.located), _is_long(samples))
    width = xp.sum(high - low, axis=-1, keepdims=True)
    centres = low - (high - low) * low.sum(axis=-1, keepdims=True) / xp.where(width > 0, width, 1)
    top = largest((largest(offsets(samples.supports))[None] - low) / sizes[None])[..., None]

    def coefficients(values: Numbers, counts: Numbers) -> Numbers:
        scaled = (offsets(values)[None] - centres[..., None]) / (sizes[None] * top)[..., None]
        return xp.where(counts[None] > 0, scaled, 0)

    v = Coefficients(
        coefficients(samples.atoms, samples.counts),
        samples.counts[None],
        None if samples.bulk is None else coefficients(samples.bulk, samples.in_bulk),
        sizes[None],
        _larger(centres - low, high - centres) / top,
    )
    return largest(xp.moveaxis(xp.where(top[..., 0] > 0, log_chance(v), xp.inf), 0, -1))


def _is_long(samples: Samples) -> bool:
    return samples.bulk is not None and samples.bulk.shape[-1] > _MOST_ROWS_IN_PIECES


def _pieces(ends: Numbers, is_long: bool) -> tuple[Numbers, Numbers]:
    """Boxes, along a new first axis, that cover all moves between these ends that add up to 0."""
    low, high = -_larger(largest(-ends), 0), _larger(largest(ends), 0)
    low = _larger(low, high - high.sum(axis=-1, keepdims=True))
    high = -_larger(-high, low.sum(axis=-1, keepdims=True) - low)
    if low.shape[-1] != 2 or is_long:
        return low[None], high[None]
    # The second sample falls as the first rises.
    steps = np.arange(_PIECES, dtype=low.dtype)
    places = np.expand_dims(np.stack([steps, steps[::-1]], axis=-1), tuple(range(1, low.ndim)))
    low, width = low[None], (high - low)[None] / _PIECES
    return low + places * width, low + (places + 1) * width


class _Search(NamedTuple):
    goes_on: Numbers
    guess: Numbers
    standing: Numbers
    refuted: Numbers  # The least part of the way that has been ruled out so far.
    last_guess: Numbers
    last_score: Numbers


def _refuted_means(samples: Samples, weights: Numbers | None, delta: Numbers) -> Numbers:
    """Means whose weighted sum, or with no weights whose ratio, is a bound.

    They lie on the way from the samples' own to the worst corner of the box, which is a bound by itself. The search
    returns only a point whose p-value it has certified, so a poor one costs tightness alone.
    """
    xp = namespace(samples)
    log_delta = xp.log(xp.asarray(delta * (1 - _LOCATING), samples.atoms.dtype))
    search = _search if xp is np else _differentiable_search
    return _on_the_way(search(samples, weights, log_delta), samples, weights)


def _on_the_way(part: Numbers, samples: Samples, weights: Numbers | None) -> Numbers:
    xp, located = namespace(samples), samples.located
    rises = np.array([True, False]) if weights is None else weights > 0
    corner = xp.where(xp.broadcast_to(rises, located.shape[:-1]), located[..., 1], located[..., 0])
    is_short = (part[..., None] < 1) & xp.isfinite(corner)
    way = xp.where(is_short, corner, 0) - samples.means
    return xp.where(is_short, samples.means + part[..., None] * way, corner)


def _log_p_value_at(part: Numbers, samples: Samples, weights: Numbers | None) -> Numbers:
    xp, means = namespace(samples), _on_the_way(part, samples, weights)
    if weights is None:
        weights = xp.stack([xp.ones_like(part), -means[..., 0] / means[..., 1]], axis=-1)
    return log_p_value(samples, weights, means)


def _search(samples: Samples, weights: Numbers | None, log_delta: Numbers) -> Numbers:
    """Secant steps within a bracket, on the root of -2 log p, which normal theory makes nearly linear."""
    xp, sizes = namespace(samples), samples.sizes
    tolerance = xp.maximum(1e-4, xp.finfo(sizes.dtype).eps * (1000 + sizes.sum(axis=-1)))
    if _is_long(samples):  # A thousandth of the p-value's log is at most a thousandth of the slack.
        tolerance = xp.maximum(tolerance, -1e-3 * log_delta)
    target = xp.sqrt(tolerance - 2 * log_delta)

    def step(search: _Search) -> _Search:
        guess, log_p = search.guess, _log_p_value_at(search.guess, samples, weights)
        is_refuted, score = log_p <= log_delta, xp.sqrt(xp.maximum(-2 * log_p, 0))
        standing = xp.where(is_refuted, search.standing, guess)
        refuted = xp.where(is_refuted, guess, search.refuted)
        secant = guess + (target - score) * (guess - search.last_guess) / (score - search.last_score)
        following = xp.where((secant > standing) & (secant < refuted), secant, (standing + refuted) / 2)
        is_done = (is_refuted & (log_p > log_delta - tolerance)) | (
            refuted - standing < refuted * tolerance / 8
        )
        return _Search(~is_done, following, standing, refuted, guess, score)

    zero = xp.zeros_like(tolerance)
    guess = zero + target / (target + 1.3) / sizes.shape[-1] ** 0.5
    corner = _on_the_way(zero + 1, samples, weights)
    is_possible = xp.all(
        (sizes > 0) & xp.isfinite(corner if weights is None else _scaled(weights, corner)), -1
    )
    return iterate(step, _Search(is_possible, guess, zero, zero + 1, zero, zero + 0.8), _MOST_STEPS).refuted


_differentiable_search = jax.custom_jvp(_search)


@_differentiable_search.defjvp
def _search_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """The root moves so as to keep its p-value fixed, by the implicit function theorem."""
    part, (samples, weights, _) = _differentiable_search(*primals), lax.stop_gradient(primals)
    slope, *pulls = jax.grad(_log_p_value_at, (0, 1, 2))(lax.stop_gradient(part), samples, weights)

    def move(pull: Array, tangent: Array) -> Array:
        rate = jnp.where(part < 1, jnp.nan_to_num(-pull / slope, posinf=0, neginf=0), 0)
        return jnp.sum(rate * tangent)

    moves = jax.tree.map(move, (*pulls, -jnp.ones_like(slope)), tangents)
    return part, functools.reduce(jnp.add, jax.tree.leaves(moves))


def _larger(first: Numbers, second: Numbers) -> Numbers:
    """Like `largest`, it is a choice, which keeps its derivative."""
    return namespace(first).where(first > second, first, second)


def _scaled(weights: Numbers, values: Numbers) -> Numbers:
    """The product, in which a weight of 0 cancels an infinite value."""
    xp = namespace(weights, values)
    weights = xp.broadcast_to(weights, values.shape)
    return weights * xp.where(weights == 0, 0, values)


def _round_off(like: Numbers) -> float:
    return max(8 * float(np.finfo(like.dtype).eps), 1e-13)
