"""Berk-Jones levels that favour one range of quantiles, and that only ever widen as delta falls.

Truncated levels choose their cuts from delta, so a smaller delta can raise a level, which Holm's procedure
cannot have. Here every level rises with one local chance, which is taken from a grid that is free of delta.
"""

import math

import numpy as np

from jdisp.levels.beta import equal_chance_floor
from jdisp.levels.calibration import is_within
from jdisp.levels.classic import local_level_bracket
from jdisp.levels.levels import Levels, check_request, on_edges, remembered
from jdisp.runtime.progress import track

_GRID_STEP = 1 / 16  # In the log of the local chance.
_ELSEWHERE = 1e-3  # The local chance outside the range, over that inside. It bounds a weight's far tails.
_OVERSHOOT = 0.25  # In rows. Going so little past the range is nearly free, and covers a weight's near tail.
_HAIR = 1e-12  # So that rounding cannot leave an end of the range uncovered.


def focused_berk_jones(n: int, delta: float, quantiles: tuple[float, float], edges: str) -> Levels:
    """Levels that spend nearly all of delta on the quantiles from lo to hi. Others are as for `berk_jones`."""
    return _focused_berk_jones(*check_request(n, delta, edges), *quantiles)


@remembered
def _focused_berk_jones(n: int, delta: float, edges: str, lo: float, hi: float) -> Levels:
    def family(step: int) -> Levels:
        inside, outside = (
            equal_chance_floor(n, share * math.exp(step * _GRID_STEP)) for share in (1, _ELSEWHERE)
        )
        floors = (
            np.maximum(
                outside, np.where(inside >= start - _HAIR, np.minimum(inside, stop + _OVERSHOOT / n), 0)
            )
            for start, stop in ((lo, hi), (1 - hi, 1 - lo))
        )
        return on_edges(edges, *floors)

    safe, spent = (math.floor(end / _GRID_STEP) for end in local_level_bracket(n, delta))
    beyond = spent + 1
    for _ in track(range((beyond - safe).bit_length()), "Calibrating"):
        middle = (safe + beyond) // 2
        safe, beyond = (middle, beyond) if is_within(family(middle), delta) else (safe, middle)
    return family(safe)
