"""Berk-Jones levels that spend delta on one range of quantiles alone."""

import bisect
import math
from collections.abc import Iterable

import numpy as np

from jdisp.levels.beta import equal_chance_floor, order_statistic_cdf
from jdisp.levels.calibration import achieved_delta, calibrate
from jdisp.levels.classic import local_level_bracket
from jdisp.levels.levels import Levels, check_request, on_edges, remembered


def truncated_berk_jones(n: int, delta: float, quantiles: tuple[float, float], edges: str = "both") -> Levels:
    """Berk-Jones levels for the quantiles from lo to hi: tighter there, and uninformative elsewhere.

    The floor is 0 before the first level that reaches lo, and flat from the first that reaches hi. The ceiling
    mirrors the floor for (1 - hi, 1 - lo). Other arguments are as for `berk_jones`.

    >>> int((truncated_berk_jones(100, 0.01, (0.75, 1), edges="floor").floor == 0).sum())
    87
    """
    return _truncated_berk_jones(*check_request(n, delta, edges), *check_quantiles(quantiles))


def check_quantiles(quantiles: Iterable[float]) -> tuple[float, float]:
    try:
        lo, hi = map(float, quantiles)
    except (TypeError, ValueError):
        lo = hi = math.nan
    if not 0 <= lo <= hi <= 1:
        raise ValueError(f"quantiles must be (lo, hi) with 0 <= lo <= hi <= 1; got {quantiles!r}.")
    return lo, hi


@remembered
def _truncated_berk_jones(n: int, delta: float, edges: str, lo: float, hi: float) -> Levels:
    targets = {"floor": (lo, hi), "ceiling": (1 - hi, 1 - lo)}
    in_use = [edge for edge in targets if edges in (edge, "both")]
    kept = {edge: [0, n - 1] for edge in targets}  # The first and last index of each edge that are not cut.
    safe, spent = local_level_bracket(n, delta)

    def family(log_chance: float) -> Levels:
        whole = equal_chance_floor(n, math.exp(log_chance))
        index = np.arange(n)
        cut = [np.where(index < first, 0, whole[np.minimum(index, last)]) for first, last in kept.values()]
        return on_edges(edges, *cut)

    def place_cut(edge: str, end: int) -> None:
        def reaches_target(index: int) -> bool:
            # The recalibrated level reaches the target if the local level that puts it there is affordable.
            kept[edge][end] = index
            chance = order_statistic_cdf(n, index + 1, targets[edge][end])
            log_chance = math.log(max(chance, 1e-300))
            return log_chance <= safe or (log_chance <= spent and achieved_delta(family(log_chance)) <= delta)

        kept[edge][end] = bisect.bisect_left(range(n - 1), True, end * kept[edge][0], key=reaches_target)

    # Each cut frees delta for the other edge, so the first edge's start is placed again.
    for edge in [*in_use, *in_use[:-1]]:
        place_cut(edge, 0)
    for edge in in_use:
        place_cut(edge, 1)
    return calibrate(family, delta, (safe, spent), guess=spent - 2)
