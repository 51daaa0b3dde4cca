"""Finding the member of a family of levels that spends delta, and never more."""

import math
from collections.abc import Callable

import numpy as np

from jdisp.crossing import padded_log_crossing_probability
from jdisp.levels.levels import Levels
from jdisp.runtime.batching import pad, padded_size
from jdisp.runtime.compiling import run
from jdisp.runtime.devices import host, in_float64
from jdisp.runtime.progress import track

_KERNEL_ERROR = 1e-8  # Well above the kernel's relative round-off at the largest n.
_MOST_STEPS = 60
_SMALL_SIZE = 128  # The dense sweep takes both edges of this many.


def achieved_delta(levels: Levels) -> float:
    """The chance that the levels are crossed, in float64 on the host, whatever JAX's settings."""
    floor, ceiling = levels
    n = len(floor)
    size = _SMALL_SIZE if n <= _SMALL_SIZE else padded_size(n)
    has_ceiling = bool(np.any(ceiling != 1))
    edges = (
        pad(floor, size, 1) if np.any(floor != 0) or not has_ceiling else None,
        pad(ceiling, size, 1) if has_ceiling else None,
    )
    # A caller may ask for levels while tracing its own function.
    with in_float64(host()):
        return math.exp(run(padded_log_crossing_probability, *edges, np.int32(n)))


def is_within(levels: Levels, delta: float) -> bool:
    """Whether the levels are certified: they spend less than delta by more than the kernel could err."""
    return achieved_delta(levels) <= delta * (1 - _KERNEL_ERROR)


def calibrate(
    family: Callable[[float], Levels],
    delta: float,
    bracket: tuple[float, float],
    guess: float,
    *,
    slope: float = 0.85,
    tolerance: float = 1e-6,
) -> Levels:
    """Levels `family(x)` whose achieved delta is below `delta`, and within `tolerance` of it if any are.

    Args:
      family: Levels that are crossed more often as x grows.
      delta: The chance of crossing that may be spent.
      bracket: An x that is known to be safe, and one beyond which there is no need to look.
      guess: The first x to try.
      slope: A guess at the derivative of log delta in x.
      tolerance: The share of delta that may be left unspent.
    """
    low, high = bracket
    aim = _straightened(delta * (1 - tolerance / 2))
    tried: list[tuple[float, float]] = []
    x, best = min(max(guess, low), high), None
    for _ in track(range(_MOST_STEPS), "Calibrating", endless=True):
        levels = family(x)
        achieved = achieved_delta(levels)
        if achieved <= delta * (1 - _KERNEL_ERROR):
            low, best = x, levels
            if achieved >= delta * (1 - tolerance):
                break
        else:
            high = x
        if high - low <= tolerance / 1000:
            break
        if 0 < achieved < 1:
            tried.append((x, _straightened(achieved) - aim))
        x = _root(tried[-3:], slope)
        if not low < x < high or len(tried) > 10:
            x = (low + high) / 2
    if best is None:
        best = family(low)
        if not is_within(best, delta):
            raise ArithmeticError(f"No levels for n = {len(best.floor)} were found at delta = {delta}.")
    return best


def _straightened(delta: float) -> float:
    """The log of the expected number of crossings, which is nearly linear in the log of a local level."""
    return math.log(-math.log1p(-delta))


def _root(tried: list[tuple[float, float]], slope: float) -> float:
    """Where the polynomial x(error) through the last tries has no error. NaN if they do not say."""
    errors = [error for _, error in tried]
    if not tried or len(set(errors)) < len(errors):
        return math.nan
    if len(tried) == 1:
        return tried[0][0] - errors[0] / slope
    return sum(x * math.prod(e / (e - error) for e in errors if e != error) for x, error in tried)
