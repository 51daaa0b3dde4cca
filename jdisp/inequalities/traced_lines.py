"""The stand-ins of `lines.py`, for a number of draws that is known only when the code runs.

Each range that the proof needs is read from a table that the host made, and rounded outward. A line that stands in
over a wider range also does so over the exact one. docs/reference/jax.md has the argument.
"""

import functools
import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp.inequalities import lines
from jdisp.inequalities.lines import Lines
from jdisp.levels.beta import order_statistic_quantile, quantile_ranks
from jdisp.levels.closed_form import closed_form_floor
from jdisp.measures.tangents import Distortion

_SHAPES = 64  # The most values of each of a Beta distribution's two parameters in a table.
_CHANCES = np.sin(np.linspace(0, np.pi / 2, 2049)) ** 2


class BetaTable(NamedTuple):
    """`quantiles[i, j]` is a low quantile of Beta(shapes[i], shapes[j])."""

    shapes: np.ndarray
    quantiles: np.ndarray

    def floor(self, n: Array, ranks: Array) -> Array:
        """At most that of Beta(rank, n + 1 - rank), which rises with the first shape and falls with the second."""
        first = jnp.searchsorted(self.shapes, ranks, side="right") - 1
        return jnp.asarray(self.quantiles)[first, jnp.searchsorted(self.shapes, n + 1 - ranks)]

    def reach(self, n: Array, cells: Array) -> Array:
        return jnp.stack([self.floor(n, n - cells), 1 - self.floor(n, cells)])


class Hinge(NamedTuple):
    """The tangents `offset + flat * s` and `steep * s`, and for each n the ranks that cut up their corner's range."""

    table: BetaTable
    offset: float
    flat: float
    steep: float
    ranks: np.ndarray

    def stand_ins(self, n: Array, cells: Array) -> Lines:
        reach, ranks = self.table.reach(n, cells), jnp.asarray(self.ranks)[n][:, None]
        unsure = lines.chords(reach, jnp.maximum(self.offset + self.flat * reach, self.steep * reach))
        choices = zip((self.offset, self.flat), unsure, (0, self.steep), strict=True)
        return Lines._make(
            jnp.where(cells < ranks[:-1], below, jnp.where(cells < ranks[1:], within, above))
            for below, within, above in choices
        )


class ConcaveCurve(NamedTuple):
    """The distortion's tangents at the `_CHANCES`, and the delta that locates each side of the true one."""

    table: BetaTable
    tangents: Lines
    locating: float

    def stand_ins(self, n: Array, cells: Array) -> Lines:
        floor = closed_form_floor(n, self.locating, cells)
        reach, places = self.table.reach(n, cells), _outward(jnp.stack([floor[n - cells], 1 - floor]))
        intercept, slope = (jnp.asarray(part)[places][:, None] for part in self.tangents)
        return lines.chords(reach[:, None], jnp.max(intercept + slope * reach, axis=0)[:, None])


class ConvexCurve(NamedTuple):
    """Minus the distortion, at the `_CHANCES`."""

    table: BetaTable
    values: np.ndarray

    def stand_ins(self, n: Array, cells: Array) -> Lines:
        places = _outward(self.table.reach(n, cells))[:, None]
        return lines.chords(jnp.asarray(_CHANCES)[places], jnp.asarray(self.values)[places])


Tables = Hinge | ConcaveCurve | ConvexCurve
"""`stand_ins(n, cells)` gives sets of lines along a first axis, for cells that are numbered from 0 to n."""


def tables(h: Distortion, sign: int, most: int, delta: float) -> Tables:
    """What gives the stand-ins of sign * h for any number of draws up to `most`."""
    assert h.slope is not None
    table = _beta_table(most, delta * lines.STRAYING[lines.shape_of(h)] / math.e)
    if h.corner is not None:
        steep, flat = map(float, sign * h.slope(np.array([0.0, 1.0])))
        return Hinge(
            table, sign * h.total - flat, flat, steep, _corner_ranks(most, 1 - h.corner, sign, delta)
        )
    if sign < 0:
        return ConvexCurve(table, -h.value(_CHANCES))
    return ConcaveCurve(table, lines.tangents(h, _CHANCES), delta * lines.LOCATING / 2)


@functools.lru_cache(maxsize=256)
def _beta_table(most: int, chance: float) -> BetaTable:
    shapes = np.unique(np.round(np.linspace(0, 1, _SHAPES) ** 2 * (most + 1)).astype(np.int32))
    first, second = shapes[:, None], np.maximum(shapes, 1)
    return BetaTable(shapes, order_statistic_quantile(first + second - 1, first, chance))


def _corner_ranks(most: int, p: float, sign: int, delta: float) -> np.ndarray:
    n = np.arange(most + 1)[:, None]
    centre = (n + 1) * p
    if p == 0:
        ranks = np.zeros((most + 1, 2))
    elif sign < 0:
        ranks = np.clip(centre + lines.LOWER_PIECES * np.sqrt(np.maximum(n, 1) * p * (1 - p)), 0, n + 1)
    else:
        low, high = (quantile_ranks(n, p, delta * lines.LOCATING / 2, end) for end in ("lower", "upper"))
        way = np.abs(lines.UPPER_PIECES)
        ranks = way * np.where(lines.UPPER_PIECES < 0, low, high) + (1 - way) * np.clip(centre, low, high)
    return np.round(ranks).astype(np.int32)


def _outward(ends: Array) -> Array:
    """The places among the `_CHANCES` of a range that holds this one."""
    return jnp.stack(
        [jnp.searchsorted(_CHANCES, ends[0], side="right") - 1, jnp.searchsorted(_CHANCES, ends[1])]
    )
