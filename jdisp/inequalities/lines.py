"""The Dirichlet bound on a concave distortion, through straight lines that stand in for its true tangent.

A line is wanted for each of the n + 1 cells between the support's ends and the sorted losses. The lines depend on
delta, the distortion and the `Rows`, but on no loss's value, so they are made on the host, like levels.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jdisp.base import numerics
from jdisp.inequalities.dirichlet import upper_bound
from jdisp.inequalities.knots import Knots
from jdisp.inequalities.ranges import Rows
from jdisp.inequalities.tail import totals
from jdisp.measures.tangents import Distortion

_HAIR = 1e-12  # At the ends, or at a kink on a round number, a derivative need not give a tangent.
_BLOCK = 2**16
LOCATING = 0.12  # The part of delta that confines the true tangent, for an upper end.
STRAYING = {"hinge": 0.03, "curve": 0.12}  # The part for Dirichlet weights that leave the chords' range.
UPPER_PIECES = np.array([-1, -0.6, 0, 0.6, 1])  # Of the way from the corner's rank to each located end.
LOWER_PIECES = np.array([-np.inf, -1.2, 0, 1.2, np.inf])  # In standard deviations of that rank.


class Lines(NamedTuple):
    """intercept + slope * s, for each cell."""

    intercept: np.ndarray
    slope: np.ndarray

    def at(self, s: np.ndarray | float) -> np.ndarray:
        return self.intercept + self.slope * s


def tangents(h: Distortion, s: np.ndarray) -> Lines:
    """Lines that lie above h everywhere, and touch it a hair from s."""
    assert h.slope is not None
    inside = _HAIR + s * (1 - np.pi * _HAIR)
    slope = h.slope(inside)
    return Lines(h.value(inside) - slope * inside, slope)


def delta_for_p_value(h: Distortion, sign: int, delta: float) -> float:
    """What is left of delta once `stand_ins` has been paid for."""
    return delta * (1 - STRAYING[shape_of(h)] - LOCATING * (sign > 0))


def stand_ins(h: Distortion, sign: int, rows: Rows, delta: float) -> Iterator[Lines]:
    """Sets of lines, one of which stands in for the true tangent of sign * h."""
    straying = delta * STRAYING[shape_of(h)]

    def above_tangents(band: np.ndarray, reach: np.ndarray) -> Lines:
        first, last = (tangents(h, end) for end in band)
        return chords(reach, np.maximum(first.at(reach), last.at(reach)))

    if h.corner is not None:
        yield from _hinge_lines(h, sign, _corner_ranks(rows, 1 - h.corner, sign, delta), rows.reach(straying))
    elif sign < 0:
        yield _in_blocks(lambda reach: chords(reach, -h.value(reach)), rows.reach(straying))
    else:
        yield _in_blocks(above_tangents, rows.band(delta * LOCATING), rows.reach(straying))


def _in_blocks(make: Callable[..., Lines], *ranges: np.ndarray) -> Lines:
    """The lines that `make` gives cell by cell. Its many temporary arrays are then small."""
    found = Lines(*np.empty_like(ranges[0]))
    for start in range(0, len(found.slope), _BLOCK):
        cells = slice(start, start + _BLOCK)
        found.intercept[cells], found.slope[cells] = make(*(one[:, cells] for one in ranges))
    return found


def shape_of(h: Distortion) -> str:
    return "curve" if h.corner is None else "hinge"


def _corner_ranks(rows: Rows, p: float, sign: int, delta: float) -> np.ndarray:
    """Knots that cut up the range in which the p-quantile may lie. A lower end takes the whole support."""
    if p == 0:
        return np.zeros(2, int)  # One straight line is its own tangent.
    if sign < 0:
        return np.clip(np.round(rows.rank_near(p, LOWER_PIECES)), 0, rows.n + 1).astype(int)
    low, high = rows.enclosing_ranks(p, delta * LOCATING)
    centre = np.clip(rows.rank_near(p, np.zeros(1))[0], low, high)
    return np.round(np.interp(UPPER_PIECES, [-1, 0, 1], [low, centre, high])).astype(int)


def _hinge_lines(h: Distortion, sign: int, ranks: np.ndarray, reach: np.ndarray) -> Iterator[Lines]:
    assert h.slope is not None
    steep, flat = map(float, sign * h.slope(np.array([0.0, 1.0])))
    offset = sign * h.total - flat
    # A range on one side of the corner has a tangent for its chord. So only the few that cross it are kept.
    is_flat = (steep - flat) * reach < offset
    crossing = np.flatnonzero(is_flat[0] != is_flat[1])
    reach = reach[:, crossing]
    bridges = chords(reach, np.maximum(offset + flat * reach, steep * reach))

    def on_piece(start: int, stop: int) -> Lines:
        takes_flat, is_inside = is_flat[0].copy(), (crossing >= start) & (crossing < stop)
        takes_flat[:start], takes_flat[stop:] = True, False
        lines = Lines(np.where(takes_flat, offset, 0), np.where(takes_flat, flat, steep))
        for part, bridge in zip(lines, bridges, strict=True):
            part[crossing[is_inside]] = bridge[is_inside]
        return lines

    return itertools.starmap(on_piece, itertools.pairwise(ranks))


def chords(ends: Any, values: Any) -> Lines:
    slope = (values[1] - values[0]) / (ends[1] - ends[0])
    return Lines(values[0] - slope * ends[0], slope)


def line_payoff(knots: Knots, intercept: ArrayLike, slope: ArrayLike, total: ArrayLike) -> Array:
    """At the knots, the payoff whose mean is total * a + the integral of intercept(y) + slope(y) S(y)."""
    intercept, slope, widths = jnp.asarray(intercept), jnp.asarray(slope), jnp.diff(knots.points)
    rises = slope * widths
    # Summed outward from the least loss, since a far end of the support would round the losses away.
    overhang = _overhang(intercept, slope, total) * widths[0]
    # A loss far below 0 would too, since the sums must then cancel it.
    below = (jnp.abs(intercept) + jnp.abs(slope))[1:] * jnp.diff(jnp.minimum(knots.points[1:], 0))
    area, cancelled = totals(intercept[1:] * widths[1:], below)
    at_least_loss = total * knots.points[1] + overhang + area
    at_least_loss += numerics.round_off(cancelled) * cancelled
    return at_least_loss + jnp.concatenate([-rises[:1], jnp.zeros(1), jnp.cumsum(rises[1:])])


def _overhang(intercept: Array, slope: Array, total: ArrayLike) -> Array:
    """How far the first line is above the distortion at 1. One that was drawn through that point is not."""
    excess = intercept[0] + slope[0] - total
    noise = 4 * jnp.finfo(slope.dtype).eps * (jnp.abs(intercept[0]) + jnp.abs(slope[0]))
    return jnp.where(excess > noise, excess, 0)


def lines_upper(
    knots: Knots, lines: Lines, total: Array, relative: Array, log_delta: Array, most: Array
) -> Array:
    """The Dirichlet bound on the mean of `line_payoff`, over the mean loss if `relative`. Knots must be finite."""
    intercept, slope = (jnp.asarray(part, knots.points.dtype) for part in lines)
    is_open = jnp.isinf(knots.overhangs)
    values, scales = line_payoff(knots, intercept, slope, total), jnp.where(relative, knots.points, 1)

    def peak(g: Array) -> tuple[Array, Array]:
        excess = values - g * scales
        best = jnp.max(excess)  # Several times faster than argmax.
        rises_outward = jnp.stack([-slope[0], slope[knots.n] - g * relative]) > 0
        return jnp.where(jnp.any(is_open & rises_outward), jnp.inf, best), jnp.max(
            jnp.where(excess == best, scales, 0)
        )

    is_unbounded = jnp.any(
        is_open & (jnp.stack([_overhang(intercept, slope, total), intercept[knots.n]]) > 0)
    )
    return jnp.where(is_unbounded, most, upper_bound(knots.payoff(values, scales), peak, log_delta, most))
