"""Turning whatever training produced into levels that are certified in float64."""

import math

import numpy as np

from jdisp.levels import Levels, achieved_delta, calibrate, on_edges

_UNSPENT = 2e-3


def repair(floors: dict[str, np.ndarray], edges: str, delta: float) -> Levels:
    """Shifts the levels down by the least that meets delta, then scales them up until they spend it."""
    floor, mirrored = (
        np.maximum.accumulate(np.clip(floors.get(edge, floors[next(iter(floors))]).astype(float), 0, 1))
        for edge in ("floor", "ceiling")
    )
    n = len(floor)
    slope = 1 + math.sqrt(n * -math.log(delta))  # Roughly, of log delta in a shift or in the log of a scale.

    def shifted(x: float) -> Levels:
        return on_edges(edges, np.maximum(floor + x / slope, 0), np.maximum(mirrored + x / slope, 0))

    levels = shifted(0)
    achieved = achieved_delta(levels)
    if achieved > delta * (1 - _UNSPENT / 100):
        guess = math.log(delta / achieved) / 2 - _UNSPENT / 4
        levels = calibrate(shifted, delta, (-slope, 0), guess, slope=2, tolerance=_UNSPENT)
        achieved = achieved_delta(levels)
    if achieved >= delta * (1 - _UNSPENT) or achieved == 0:
        return levels

    def scaled(x: float) -> Levels:
        factor = math.exp(x / slope)
        return on_edges(
            edges, np.minimum(levels.floor * factor, 1), np.minimum((1 - levels.ceiling[::-1]) * factor, 1)
        )

    return calibrate(
        scaled, delta, (-_UNSPENT, 5 * slope), math.log(delta / achieved), slope=1, tolerance=_UNSPENT
    )
