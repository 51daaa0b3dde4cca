"""Methods for draws whose number is data under `jit`. They stand in for those that prepare for one size on the host.

Given which rows are draws, their number is fixed, so each is proved as the method that it stands in for is.
"""

import math
from collections.abc import Callable, Set
from dataclasses import dataclass
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jdisp.bands import band_from_sorted
from jdisp.inequalities import lines, traced_lines
from jdisp.inequalities.knots import Knots
from jdisp.interval import Interval
from jdisp.levels.beta import quantile_ranks
from jdisp.levels.closed_form import closed_form_floor
from jdisp.measures.term import Term
from jdisp.methods.binomial import CdfCount, OrderStatistic
from jdisp.methods.dirichlet import (
    DirichletLines,
    DirichletMappedMean,
    DirichletMean,
    DirichletMoments,
    allowance,
    as_term,
    line_constants,
    signed,
)
from jdisp.methods.method import AT_ANY_SIZE, Method, Target
from jdisp.methods.thresholds import FEWEST_FOR_TRACED_CURVES
from jdisp.sample import Design, Draws
from jdisp.sample.draws import Numbers, Padded
from jdisp.sample.sample import LOSS


def own_method(target: Target, design: Design) -> Method | None:
    """The tightest method for the target alone, or None if that is a band."""
    methods = (
        CdfCount(False),
        DirichletMean(),
        DirichletMappedMean(),
        TracedOrderStatistic(),
        TracedLines(),
        DirichletMoments(),
    )
    allowed = methods[:3] if design.is_weighted else methods  # With small weights, a band beats a tangent.
    return next((one for one in allowed if one.can_bound(target, design)), None)


class TracedOrderStatistic(OrderStatistic):
    """Looks up the order statistic's rank for the number of draws."""

    supports: ClassVar[Set[str]] = AT_ANY_SIZE - {"weights"}

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        def table(sizes: np.ndarray) -> np.ndarray:
            level = float(target.measure.level())
            return np.stack([quantile_ranks(sizes, level, delta, target.end) for delta in deltas], axis=-1)

        return Knots.of(draws.padded()).points[draws.look_up(table, jnp.asarray(draws.n))]


class TracedLines(DirichletLines):
    """Draws the lines as the code runs. A curve's upper end takes a band instead if the draws turn out to be few."""

    supports: ClassVar[Set[str]] = AT_ANY_SIZE - {"weights"}

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        h, sign = signed(target)
        variants = (
            (
                traced_lines.tables(h, sign, draws.size, delta),
                math.log(lines.delta_for_p_value(h, sign, delta)),
                *line_constants(target, draws),
            )
            for delta in deltas
        )
        if h.corner is not None or sign < 0:
            return as_term(h, sign, draws.run_each(_by_lines, variants))
        on_band = TracedBand("both" if len(edges := target.measure.edges(target.end)) > 1 else min(edges))
        found = on_band.evaluate(target, draws, deltas)
        if draws.size < FEWEST_FOR_TRACED_CURVES:
            return found
        return jnp.where(
            draws.n < FEWEST_FOR_TRACED_CURVES, found, as_term(h, sign, draws.run_each(_by_lines, variants))
        )


@dataclass(frozen=True)
class TracedBand(Method):
    """Reads terms from these `edges` of a band whose floor is a formula: `floor(n, delta, ranks)`."""

    edges: str
    floor: Callable[[Array, Array, Array], Array] = closed_form_floor

    supports: ClassVar[Set[str]] = AT_ANY_SIZE - {"weights"}

    def can_bound(self, target: Target, design: Design) -> bool:
        return target.measure.reads == LOSS

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        padded = draws.padded()

        def floors(delta: Array) -> Array:
            floor = self.floor(padded.n, delta, jnp.minimum(jnp.arange(1, draws.size + 1), padded.n))
            return jnp.stack([floor * (self.edges != unused) for unused in ("ceiling", "floor")])

        return read_floors(
            self, target, draws, deltas, lambda: lax.map(floors, deltas / (1 + (self.edges == "both")))
        )


def dkw_floor(n: Array, delta: Array, ranks: Array) -> Array:
    """The floor of `levels.dkw`."""
    return jnp.maximum(ranks / n.astype(float) - jnp.sqrt(-jnp.log(jnp.minimum(delta, 0.5)) / (2 * n)), 0)


def read_floors(
    method: Method, target: Target, draws: Draws, deltas: np.ndarray, floors: Callable[[], Array]
) -> Array:
    """The target's end on a band for each delta, whose `floors` are its own and that of its mirror image."""

    def enclose() -> Interval:
        return draws.run(_enclose, (draws.padded(), draws.once((method, *deltas), floors)), target.measure)

    return getattr(draws.once((method, target.measure, *deltas), enclose), target.end)


def _enclose(own: tuple[Padded, Array], term: Term) -> Interval:
    padded, floors = own
    ranks = jnp.arange(len(padded.values))

    def enclose(pair: Array) -> Interval:
        # 1 - p must not be rounded inward.
        ceiling = jnp.minimum(1 - pair[1][padded.n - 1 - ranks] + jnp.finfo(pair.dtype).eps, 1)
        levels = (jnp.where(ranks < padded.n, edge, 1) for edge in (pair[0], ceiling))
        return term.bound_on(band_from_sorted(padded.values, next(levels), next(levels), padded.support))

    return lax.map(enclose, floors)


def _by_lines(padded: Padded, shared: tuple) -> Array:
    (tables, log_delta, total, relative, most, hidden), knots = shared, Knots.of(padded, finite=True)
    cells = jnp.arange(len(padded.values) + 1)
    stand_ins = (
        jnp.where(cells <= knots.n, part, 0)
        for part in tables.stand_ins(knots.n, jnp.minimum(cells, knots.n))
    )
    found = lax.map(
        lambda one: lines.lines_upper(knots, one, total, relative, log_delta, most),
        lines.Lines._make(stand_ins),
    )
    return jnp.max(found) + allowance(knots, hidden)
