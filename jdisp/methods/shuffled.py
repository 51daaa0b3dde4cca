"""One want's sequential betting bound, for all candidates, on rows in a random order."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp.base import numerics
from jdisp.betting.distortions import hinge
from jdisp.betting.forms import has_form, weighted_form
from jdisp.betting.knots import knots_of
from jdisp.betting.moments import atkinson_tangent
from jdisp.betting.sequential import sequential_upper
from jdisp.betting.weighted import line_payoff
from jdisp.measures import Atkinson
from jdisp.methods.order_free import is_upper
from jdisp.methods.task import Found, Population, Task, TermEnd
from jdisp.runtime.batching import map_rows, pad

_TANGENTS = 4096


def can_bet(want: TermEnd, support: tuple[float, float]) -> bool:
    if not (np.isfinite(support).all() and has_form(want.term, want.end, support)):
        return False
    form = weighted_form(want.term)
    return form.is_mean or is_upper(form, want.end) if form else want.end == "upper"


def bet_in_sequence(
    task: Task, population: Population, want: TermEnd, delta: float, order: np.ndarray, found: Found
) -> None:
    """`order` is a random permutation of the population's rows."""
    arrival = np.argsort(population.losses[:, order], axis=1, kind="stable")
    rows = (population.padded(task.support[1]), np.pad(pad(arrival, population.size, 0), ((0, 0), (1, 1))))
    limits, form = np.array(task.limits[want.term]), weighted_form(want.term)
    offset, sign, details = 0, 1, want.term
    bet = _bet_on_atkinson if isinstance(want.term, Atkinson) else _bet_on_variance
    if form:
        # The lower end of the mean is the upper end of its negative.
        offset, sign = int(form.complement), 1 if want.end == "upper" else -1
        h = form.h if is_upper(form, want.end) else hinge(1.0, -1.0)
        tangents = h.tangents(np.arange(_TANGENTS + 1) / _TANGENTS)
        bet, details = _bet_on_weight, (tangents, h.total, np.bool_(form.relative))  # type: ignore[assignment]
    shared = (population.n, task.support, delta, np.sort(sign * (limits - offset)), details)
    values = map_rows(bet, rows, shared, task.mesh)
    found.offer(want, offset + sign * values, "betting")


def _bet_on_weight(row: Any, shared: Any) -> Array:
    (ordered, arrival), (n, support, delta, limits, (tangents, total, relative)) = row, shared
    knots = knots_of(ordered, n, support)

    def tangent(weights: Array) -> Array:
        nearest = jnp.round(numerics.sums_after(weights)[:-1] * _TANGENTS).astype(int)
        return line_payoff(knots, tangents.intercept[nearest], tangents.slope[nearest], total)

    return sequential_upper(knots, arrival, tangent, jnp.where(relative, knots.points, 1), delta, limits)


def _bet_on_variance(row: Any, shared: Any) -> Array:
    (ordered, arrival), (n, support, delta, limits, _) = row, shared
    knots = knots_of(ordered, n, support)

    def tangent(weights: Array) -> Array:
        return (knots.points - jnp.dot(weights, knots.points)) ** 2

    return sequential_upper(knots, arrival, tangent, jnp.ones_like(knots.points), delta, limits)


def _bet_on_atkinson(row: Any, shared: Any) -> Array:
    (ordered, arrival), (n, support, delta, limits, term) = row, shared
    knots = knots_of(ordered, n, support)
    x, power = knots.points / knots.points[-1], 1 - term.eps

    def tangent(weights: Array) -> Array:
        centre = numerics.inverse_box_cox(jnp.dot(weights, numerics.box_cox(x, power)), power)
        return atkinson_tangent(x, centre, power)

    return sequential_upper(knots, arrival, tangent, x, delta, limits)
