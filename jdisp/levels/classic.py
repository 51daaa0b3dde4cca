"""The DKW and Berk-Jones levels."""

import math

import numpy as np

from jdisp.levels.beta import equal_chance_floor
from jdisp.levels.calibration import calibrate
from jdisp.levels.levels import Levels, check_request, on_edges, remembered


def dkw(n: int, delta: float, edges: str = "both") -> Levels:
    """Levels at one distance from the empirical CDF, by the Dvoretzky-Kiefer-Wolfowitz-Massart inequality.

    They have a closed form for any n, and are wide in the tails. Arguments are as for `berk_jones`.

    >>> dkw(100, 0.05).floor[49].round(4).item()
    0.3642
    """
    n, delta, edges = check_request(n, delta, edges, exact=False)
    # Massart's one-sided inequality is proved for a delta of at most a half.
    per_edge = delta / 2 if edges == "both" else min(delta, 0.5)
    distance = math.sqrt(-math.log(per_edge) / (2 * n))
    return on_edges(edges, np.maximum(np.arange(1, n + 1) / n - distance, 0))


def berk_jones(n: int, delta: float, edges: str = "both") -> Levels:
    """Levels that every order statistic is equally likely to cross, calibrated to spend delta exactly.

    Args:
      n: The number of losses, at most 1,000,000.
      delta: The chance that any level is crossed. The achieved one is below it, by at most a millionth of it.
      edges: "floor", "ceiling" or "both". Both are calibrated together.

    Returns:
      Read-only NumPy float64 levels, which are reused within the process.

    >>> berk_jones(100, 0.05, edges="floor").floor[49].round(4).item()
    0.3577
    """
    return _berk_jones(*check_request(n, delta, edges))


@remembered
def _berk_jones(n: int, delta: float, edges: str) -> Levels:
    per_edge = delta / 2 if edges == "both" else delta
    return calibrate(
        lambda log_chance: on_edges(edges, equal_chance_floor(n, math.exp(log_chance))),
        delta,
        bracket=local_level_bracket(n, delta),
        guess=math.log(per_edge * (1 - 5e-7) / union_bound_cost(n, per_edge)),
    )


def local_level_bracket(n: int, delta: float) -> tuple[float, float]:
    """Logs of a local level that is safe by the union bound, and of one that spends delta on its own."""
    return math.log(delta / (4 * n)), math.log(delta)


def union_bound_cost(n: int, delta: float) -> float:
    """Roughly, how many separate order statistics cost as much delta as one whole Berk-Jones edge."""
    z_squared = max(2 * math.log(1 / delta) + 2, 1)
    return 1 / (1 / n + (1 - 1 / n) / (1 + 0.95 * z_squared * max(math.log(n) - 2, 1)))
