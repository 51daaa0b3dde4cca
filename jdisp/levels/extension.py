"""Carrying levels that were made for one n over to another."""

import math

import numpy as np

from jdisp.levels.calibration import calibrate
from jdisp.levels.levels import Levels, check_request, on_edges

_UNSPENT = 1e-3
_LEAST_LAG = 1e-6  # So that lags which are scaled up far enough give levels of 0, which are safe.
_LOG_SHRINKAGES = (-20.0, 20.0)


def resize(levels: Levels, n: int, delta: float) -> Levels:
    """Levels for n losses that favour the same quantiles as `levels`, calibrated to spend delta.

    The levels themselves do not carry over: the i-th least of more uniforms is smaller, and would cross them. What
    does is the lag of each level behind its relative rank. On the arcsine scale an order statistic's spread is
    near 1 / (2 sqrt(n)) at every rank, so one factor scales all the lags.
    """
    n, delta, _ = check_request(n, delta, "both")
    floors = levels.floor, 1 - levels.ceiling[::-1]
    guess = math.log(n / len(levels.floor)) / 2
    return calibrate(
        lambda x: on_edges("both", *(_scaled(floor, n, math.exp(-x)) for floor in floors)),
        delta,
        _LOG_SHRINKAGES,
        guess,
        slope=-2 * math.log(delta),
        tolerance=_UNSPENT,
    )


def _scaled(floor: np.ndarray, n: int, factor: float) -> np.ndarray:
    if not floor.any():
        return np.zeros(n)
    angles = np.arcsin(np.sqrt(floor))
    lags = np.maximum(_rank_angles(len(floor)) - angles, _LEAST_LAG)
    # More losses reach further into the tails, where the outermost lags go on.
    angles = np.r_[0, angles, np.pi / 2]
    ranks = np.maximum.accumulate(angles + factor * np.pad(lags, 1, "edge"))
    return np.maximum.accumulate(np.sin(np.interp(_rank_angles(n), ranks, angles)) ** 2)


def _rank_angles(n: int) -> np.ndarray:
    return np.arcsin(np.sqrt(np.arange(1, n + 1) / n))
