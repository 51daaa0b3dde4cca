"""The `Levels` pair, and what every way of making it shares."""

import functools
import numbers
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from jdisp import cache
from jdisp.base import checks

EXACT_LIMIT = 1_000_000
"""The largest n whose levels are calibrated exactly."""

_LEAST_DELTA = 1e-100  # Beta quantiles are unreliable far beyond this.


class Levels(NamedTuple):
    """Non-decreasing probabilities with `floor[i] <= U(i) <= ceiling[i]` for all i, except with chance delta.

    U(i) is the i-th least of n uniforms. An edge that is not in use is all 0 (floor) or all 1 (ceiling).
    """

    floor: np.ndarray
    ceiling: np.ndarray


def mirror(floor: np.ndarray) -> np.ndarray:
    """The ceiling that is crossed as often as this floor, or less where 1 - floor must be rounded."""
    ceiling = 1 - floor[::-1]
    return np.where(1 - ceiling > floor[::-1], np.nextafter(ceiling, 1), ceiling)


def on_edges(edges: str, floor: np.ndarray, mirrored: np.ndarray | None = None) -> Levels:
    """`floor`, and the mirror image of `mirrored` (by default the same), on the edges that are in use."""
    unused = np.zeros(len(floor))
    return Levels(
        unused if edges == "ceiling" else floor,
        mirror(unused if edges == "floor" else floor if mirrored is None else mirrored),
    )


def check_request(n: object, delta: float, edges: str, *, exact: bool = True) -> tuple[int, float, str]:
    if isinstance(n, bool) or not isinstance(n, numbers.Integral) or int(n) < 1:
        raise ValueError(f"n is the number of losses, a whole number of at least 1; got {n!r}.")
    if exact and int(n) > EXACT_LIMIT:
        raise ValueError(f"Exact levels serve up to n = {EXACT_LIMIT:,}, not {n:,}. Use 'dkw' or 'auto'.")
    if checks.delta(delta) < _LEAST_DELTA and exact:
        raise ValueError(f"Exact levels need a delta of at least {_LEAST_DELTA}, not {delta}. Use 'dkw'.")
    return int(n), checks.delta(delta), checks.choice("edges", edges, ("floor", "ceiling", "both"))


def remembered(make: Callable[..., Levels]) -> Callable[..., Levels]:
    """Reuses levels within the process, and across processes if the cache is on. They become read-only."""

    @functools.lru_cache(maxsize=1024)
    @functools.wraps(make)
    def recall(*arguments: Hashable) -> Levels:
        edges = cache.recalled(f"{make.__name__}{arguments!r}", lambda: np.stack(make(*arguments)).tobytes())
        return Levels(*np.frombuffer(edges).reshape(2, -1))

    return recall
