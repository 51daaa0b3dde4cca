"""Quantile weights, written as the integral of h(S(y)) dy for the survival function S, and lines above h.

The lines depend on n, delta and h but on no loss, so they are made once, on the host, like levels.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_HAIR = 1e-12  # At the ends, or at a kink on a round number, a derivative need not give a tangent.


class Lines(NamedTuple):
    """One line, intercept + slope * s, for each cell between neighbouring knots."""

    intercept: np.ndarray
    slope: np.ndarray

    def at(self, s: np.ndarray | float) -> np.ndarray:
        return self.intercept + self.slope * s


class Distortion(NamedTuple):
    """A concave h on [0, 1] with h(0) = 0, by its values and its slopes.

    If h is two straight pieces, `corner` is where they meet: 1 if they are the same line.
    """

    value: Callable[[np.ndarray], np.ndarray]
    slope: Callable[[np.ndarray], np.ndarray]
    corner: float | None = None

    @property
    def total(self) -> float:
        return float(self.value(np.ones(1))[0])

    def tangents(self, s: np.ndarray) -> Lines:
        """Lines that lie above h everywhere, and touch it a hair from s."""
        inside = _HAIR + s * (1 - np.pi * _HAIR)
        slope = self.slope(inside)
        return Lines(self.value(inside) - slope * inside, slope)


def hinge(corner: float, slope: float) -> Distortion:
    """h(s) = slope * min(s, corner)."""
    return Distortion(lambda s: slope * np.minimum(s, corner), lambda s: slope * (s <= corner), corner)


def survival_range(n: int, evidence: float) -> tuple[np.ndarray, np.ndarray]:
    """For each of the n + 1 cells, an interval that holds S for every distribution in the ball.

    The ball keeps kl(p, S) <= evidence / n, where p is the share of losses above the cell, and
    kl(p, q) >= (q - p)^2 / (2 m (1 - m)) at m = (p + 2 q) / 3. These are that quadratic's roots.
    """
    p, rate = np.arange(n, -1, -1) / n, evidence / n
    leading, middle = 1 + 8 * rate / 9, 2 * rate * (1 - 2 * p) / 3
    radius = np.sqrt(middle**2 + 2 * rate * p * (1 - p) * leading)
    low, high = p + (middle - radius) / leading, p + (middle + radius) / leading
    return np.clip(low, 0, p), np.clip(high, p, 1)


def _chords(low: np.ndarray, high: np.ndarray, at_low: np.ndarray, at_high: np.ndarray) -> Lines:
    slope = (at_high - at_low) / (high - low)
    return Lines(at_low - slope * low, slope)


def lines_for_lower(h: Distortion, n: int, evidence: float) -> Lines:
    """Lines above -h wherever the ball can reach: its chords."""
    low, high = survival_range(n, evidence)
    return _chords(low, high, -h.value(low), -h.value(high))


def lines_for_upper(h: Distortion, evidence: float, floor: np.ndarray, ceiling: np.ndarray) -> Lines:
    """Lines above every tangent of h that a band with these levels allows, wherever the ball can reach."""
    first, last = h.tangents(1 - np.append(0, floor)), h.tangents(1 - np.append(ceiling, 1))
    low, high = survival_range(len(floor), evidence)
    return _chords(low, high, *(np.maximum(first.at(s), last.at(s)) for s in (low, high)))


def lines_at_rank(h: Distortion, n: int, rank: int) -> Lines:
    """The tangent of a hinge whose corner is at the knot of that rank, from 0 (a) to n + 1 (b)."""
    above = np.arange(n + 1) >= rank
    return Lines(np.where(above, 0, h.total), np.where(above, h.slope(np.zeros(1)), 0))
