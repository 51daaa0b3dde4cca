"""Methods that rest on the Dirichlet bound: for a mean, for regret, and for the terms that have a tangent.

The bound is Gaffke's (2005), as Learned-Miller and Thomas (2019) put it for a mean. Vlassis and Thomas (2026) proved
it. Its use on tangents is this project's own, and docs/methods/proofs_tangents.md has the argument.
"""

import dataclasses
import functools
import math
from collections.abc import Iterator, Set
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp import interval
from jdisp.base import numerics
from jdisp.inequalities import lines
from jdisp.inequalities.dirichlet import mean_upper
from jdisp.inequalities.knots import Knots
from jdisp.inequalities.moments import moments_lower, moments_upper
from jdisp.inequalities.ranges import EqualRows, Rows, WeightedRows
from jdisp.inequalities.rivals import Rivals
from jdisp.interval import Interval
from jdisp.measures import Map, QuantileIntegral, Regret
from jdisp.measures.tangents import Distortion, Moments
from jdisp.methods.method import AT_ANY_SIZE, EVERYTHING, Method, SlowToCompile, Target
from jdisp.methods.questions import limits_of
from jdisp.runtime.batching import pad
from jdisp.runtime.progress import track
from jdisp.sample import Design, Draws
from jdisp.sample.draws import Numbers, Padded

_PIECES = 1024
_FEW_RIVALS = 4


class DirichletMean(Method):
    """The least value that is above the mean of all but delta of the random reweightings of the draws."""

    name = "dirichlet"
    supports: ClassVar[Set[str]] = AT_ANY_SIZE

    def can_bound(self, target: Target, design: Design) -> bool:
        h = target.measure.tangent()
        return isinstance(h, Distortion) and h.is_mean and h.total == 1

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        return bound_mean(draws, deltas, target.end)


class DirichletMappedMean(Method):
    """An unweighted `QuantileIntegral` is the mean of a map of each draw.

    The map is of the draw and not of the row, since with clusters every measure is of the clusters' means.
    """

    name = "dirichlet"
    supports: ClassVar[Set[str]] = AT_ANY_SIZE

    def can_bound(self, target: Target, design: Design) -> bool:
        term = target.measure
        return isinstance(term, QuantileIntegral) and term.weight is None and term.map is not None

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        sign = 1.0 if target.end == "upper" else -1.0
        shared = (target.measure.map, sign, np.log(deltas))
        return sign * draws.run(_signed_mapped_mean, draws.padded(in_order=False), shared)


def _signed_mapped_mean(padded: Padded, shared: tuple[Map, float, Array]) -> Array:
    mapping, sign, log_deltas = shared

    def most(low: Array, high: Array) -> Array:
        return interval.scale(sign, mapping._enclose_values(Interval(low, high))).upper

    # A Lipschitz map's range is enclosed far more tightly piece by piece.
    start, stop = numerics.finite_or(padded.support)
    cuts = jnp.clip(jnp.linspace(start, stop, _PIECES + 1), *padded.support)
    cuts = jnp.concatenate([padded.support[:1], cuts, padded.support[1:]])
    top = jnp.max(most(jnp.minimum(cuts[:-1], cuts[1:]), jnp.maximum(cuts[:-1], cuts[1:])))
    # Padding may be infinite, which a map need not take.
    drawn = jnp.where(padded.masses > 0, padded.values, padded.values[0])
    values = jnp.where(padded.masses > 0, most(drawn, drawn), jnp.minimum(top, 0))
    # Minus infinity may be only an overflow. Raising a value is always valid.
    values = jnp.maximum(values, -math.sqrt(jnp.finfo(values.dtype).max))
    top = jnp.maximum(top, jnp.max(values))
    return jax.lax.map(lambda log: mean_upper(values, padded.masses, padded.n, top, log), log_deltas)


class DirichletRegret(Method):
    """The largest mean difference from a rival. Only the true rival's upper bound must hold, but every lower one."""

    name = "dirichlet"
    supports: ClassVar[Set[str]] = EVERYTHING - {"jit"}
    sets_rivals_aside = True  # The proof for that is of the Dirichlet bound, and not of any `bound_mean`.

    def can_bound(self, target: Target, design: Design) -> bool:
        return isinstance(target.measure, Regret)

    def bound_mean(self, draws: Draws, deltas: np.ndarray, end: str) -> Numbers:
        return bound_mean(draws, deltas, end)

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        end, count, width = target.end, len(draws.values), draws.support[1] - draws.support[0]
        deltas = deltas / (1 if end == "upper" else max(count - 1, 1))
        values, kinds, copies = np.unique(draws.values, axis=0, return_inverse=True, return_counts=True)
        weights = None if draws.weights is None else draws.weights[: len(values)]
        bounds = np.zeros((len(values), len(deltas)))

        def search(is_wanted: np.ndarray) -> None:
            pairs = np.flatnonzero(is_wanted)
            for start in track(range(0, len(pairs), len(values)), "Bounding"):
                # The last block is filled up, so that all share one program.
                own, rival = np.divmod(pairs.take(start + np.arange(len(values)), mode="clip"), len(values))
                differences = dataclasses.replace(
                    draws, values=values[own] - values[rival], weights=weights, support=(-width, width)
                )
                np.maximum.at(bounds, own, self.bound_mean(differences, deltas, end))

        is_open = ~np.diag(copies == 1)
        if self.sets_rivals_aside and len(values) > _FEW_RIVALS:
            sign, masses = 1 if end == "upper" else -1, np.ones(draws.n) if weights is None else weights[0]
            with np.errstate(all="ignore"):
                rivals = Rivals(sign * values, masses, width)
                search(
                    is_first := np.arange(len(values)) == rivals.likeliest(deltas[0], sign, is_open)[:, None]
                )
                # Every lower bound is paid for, so passing one over is safe. An upper one needs a proof.
                may_matter = rivals.may_be_above if end == "upper" else rivals.may_be_below
                is_open &= ~is_first & functools.reduce(
                    np.logical_or, map(may_matter, sign * bounds.T, deltas)
                )
        search(is_open)
        return bounds[kinds.ravel()]


class DirichletLines(SlowToCompile):
    """Bounds a concave distortion, such as CVaR or Gini, through lines that stand in for its unknown tangent."""

    name = "dirichlet"
    supports: ClassVar[Set[str]] = EVERYTHING

    def can_bound(self, target: Target, design: Design) -> bool:
        h = target.measure.tangent()
        return isinstance(h, Distortion) and h.slope is not None

    def compile_ahead(self, target: Target, draws: Draws) -> None:
        if draws.weights is None:
            variant = lines.Lines(*np.zeros((2, draws.size + 1))), 0.0
            draws.compile_ahead(_by_lines, draws.padded(), (variant, line_constants(target, draws)))

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        h, sign = signed(target)
        constants = line_constants(target, draws)

        def padded(one: lines.Lines) -> lines.Lines:
            return lines.Lines(*(pad(part, draws.size + 1, 0) for part in one))

        def variants(rows: Rows) -> Iterator[tuple]:
            for delta in deltas:
                log_delta = math.log(lines.delta_for_p_value(h, sign, delta))
                for one in map(padded, lines.stand_ins(h, sign, rows, delta)):
                    yield one, log_delta

        if (weights := draws.padded().weights) is None:
            found = draws.run_each(_by_lines, ((one, constants) for one in variants(EqualRows(draws.n))))
        else:
            # Candidates put the weights in different orders, so each has lines of its own.
            each = zip(*(variants(WeightedRows(np.asarray(own[: draws.n]))) for own in weights), strict=True)
            stacked = (jax.tree.map(lambda *leaves: np.stack(leaves), *variant) for variant in each)
            found = np.stack(
                [draws.run(_by_own_lines, (draws.padded(), own), constants) for own in stacked], -1
            )
        return as_term(h, sign, found.reshape(*found.shape[:-1], len(deltas), -1).max(axis=-1))


class DirichletMoments(Method):
    """Bounds a term whose tangent depends on one number, as the variance's does on the mean, by locating that."""

    name = "dirichlet"
    supports: ClassVar[Set[str]] = AT_ANY_SIZE

    def can_bound(self, target: Target, design: Design) -> bool:
        form, (low, high) = target.measure.tangent(), design.support
        is_finite = target.end == "lower" or math.isfinite(high - low)
        return isinstance(form, Moments) and is_finite and form.is_bounded_from(low)

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        form, limits = target.measure.tangent(), limits_of(target.measure, draws.support)
        fn = _moments_upper if target.end == "upper" else _moments_lower
        return draws.run_each(fn, ((form, delta, limits) for delta in deltas))


def bound_mean(draws: Draws, deltas: np.ndarray, end: str) -> Numbers:
    sign = 1.0 if end == "upper" else -1.0
    return sign * draws.run(_signed_mean, draws.padded(in_order=False), (sign, np.log(deltas)))


def signed(target: Target) -> tuple[Distortion, int]:
    """The term's distortion, and 1 if this end of the term is the upper end of that, or else -1."""
    h = target.measure.tangent()
    return h, 1 if (target.end == "upper") != h.complement else -1


def line_constants(target: Target, draws: Draws) -> tuple:
    """Of sign times the distortion: its total, whether it is relative, its limit, and its hidden weights."""
    (h, sign), limit = signed(target), getattr(limits_of(target.measure, draws.support), target.end)
    most = sign * (1 - limit if h.complement else limit)
    return sign * h.total, np.bool_(h.relative), most, h.hidden_weights(sign)


def as_term(h: Distortion, sign: int, values: Numbers) -> Numbers:
    """The term's end, from an upper bound on sign times its distortion."""
    return 1 - sign * values if h.complement else sign * values


def allowance(knots: Knots, hidden_weights: Array) -> Array:
    """A weight that rounds to 0 still counts against a huge or infinite loss."""
    return jnp.sum(numerics.times(hidden_weights, knots.overhangs))


def _signed_mean(padded: Padded, shared: tuple[float, np.ndarray]) -> Array:
    sign, log_deltas = shared
    values, top = sign * padded.values, jnp.max(sign * padded.support)
    return jax.lax.map(lambda log: mean_upper(values, padded.masses, padded.n, top, log), log_deltas)


def _by_lines(padded: Padded, shared: tuple) -> Array:
    ((stand_in, log_delta), (total, relative, most, hidden)), knots = shared, Knots.of(padded, finite=True)
    # A row of little or no weight hides as much as an end of the support does.
    unseen = allowance(knots, hidden) + jnp.sum(hidden) * (padded.values[padded.n - 1] - padded.values[0])
    return lines.lines_upper(knots, stand_in, total, relative, log_delta, most) + unseen


def _by_own_lines(own: tuple[Padded, tuple], constants: tuple) -> Array:
    return _by_lines(own[0], (own[1], constants))


def _moments_upper(padded: Padded, shared: tuple[Moments, Array, Interval]) -> Array:
    return moments_upper(Knots.of(padded), shared[0], shared[1], shared[2].upper)


def _moments_lower(padded: Padded, shared: tuple[Moments, Array, Interval]) -> Array:
    return moments_lower(Knots.of(padded), shared[0], shared[1], shared[2].lower)
