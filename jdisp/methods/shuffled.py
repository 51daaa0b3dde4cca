"""The sequential betting bound on one end of a term, on rows in a random order."""

from collections.abc import Sequence
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp.base import numerics
from jdisp.inequalities import lines
from jdisp.inequalities.sequential import sequential_upper
from jdisp.measures.tangents import Distortion, Moments
from jdisp.methods.by_tangent import signed
from jdisp.methods.populations import Numbers, Row, Rows
from jdisp.methods.questions import limits_of
from jdisp.methods.task import Statement, TermEnd
from jdisp.runtime.batching import pad

_TANGENTS = 4096


def can_bet(term_end: TermEnd, support: tuple[float, float]) -> bool:
    form = term_end.term.tangent()
    if form is None or not np.isfinite(support).all():
        return False
    if isinstance(form, Moments):
        return term_end.end == "upper" and form.is_bounded_from(support[0])
    return form.slope is not None and signed(term_end)[1] > 0


@dataclass(frozen=True)
class InSequence(Statement):
    seed: int | None = None
    method = "betting"

    def bound(self, rows: Rows, deltas: np.ndarray) -> Sequence[Numbers]:
        term, (delta,) = self.term_ends[0].term, deltas
        order = _shuffle(rows.n, self.seed)
        arrival = np.argsort(rows.losses[:, order], axis=1, kind="stable")
        own = (rows.row(), np.pad(pad(arrival, rows.size, 0), ((0, 0), (1, 1))))
        limits, form = np.array(limits_of(term, rows.support)), term.tangent()
        if not isinstance(form, Distortion):
            return [rows.run(_bet_on_moments, own, (delta, limits, form))[:, None]]
        tangents = lines.tangents(form, np.arange(_TANGENTS + 1) / _TANGENTS)
        limits = np.sort(1 - limits) if form.complement else limits
        values = rows.run(_bet_on_weight, own, (delta, limits, tangents, form.total, np.bool_(form.relative)))
        return [(1 - values if form.complement else values)[:, None]]


def _shuffle(n: int, seed: int | None) -> np.ndarray:
    return np.random.default_rng(seed).permutation(n)


def _bet_on_weight(own: tuple[Row, Array], shared: tuple) -> Array:
    (row, arrival), (delta, limits, tangents, total, relative) = own, shared
    knots = row.knots

    def tangent(weights: Array) -> Array:
        nearest = jnp.round(numerics.sums_after(weights)[:-1] * _TANGENTS).astype(int)
        return lines.line_payoff(knots, tangents.intercept[nearest], tangents.slope[nearest], total)

    return sequential_upper(knots, arrival, tangent, jnp.where(relative, knots.points, 1), delta, limits)


def _bet_on_moments(own: tuple[Row, Array], shared: tuple[Array, Array, Moments]) -> Array:
    (row, arrival), (delta, limits, form) = own, shared
    knots = row.knots
    x = knots.points / knots.points[-1] if form.is_relative else knots.points

    def tangent(weights: Array) -> Array:
        return form.payoff(x, form.inverse(jnp.dot(weights, form.statistic(x))))

    return sequential_upper(knots, arrival, tangent, form.scale(x), delta, limits)
