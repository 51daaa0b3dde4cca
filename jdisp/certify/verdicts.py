"""What an interval says of a limit: it passes, it fails, or it is undecided."""

import math
from collections.abc import Iterable
from typing import Literal, TypeAlias

from jdisp.bands.thresholds import blurred
from jdisp.interval import Interval
from jdisp.measures import Constraint

Verdict: TypeAlias = Literal["pass", "fail", "undecided"]
WORST_FIRST: tuple[Verdict, ...] = ("fail", "undecided", "pass")

_LEAST_GROWTH, _MOST_GROWTH = 1.1, 10_000


def verdict_on(limit: Constraint, lower: float, upper: float) -> Verdict:
    """A verdict is wrong only if the interval misses the true value. An end that is NaN decides nothing.

    >>> import jdisp
    >>> [verdict_on(jdisp.Mean() <= 0.5, *ends) for ends in [(0.1, 0.5), (0.5, 0.7), (0.6, 0.7)]]
    ['pass', 'undecided', 'fail']
    """
    is_upper = limit.end == "upper"
    if upper <= limit.limit if is_upper else lower >= limit.limit:
        return "pass"
    if not (lower > limit.limit if is_upper else upper < limit.limit):
        return "undecided"
    # An end may be one of the losses, with that loss's round-off.
    near = blurred(lower if is_upper else upper).possible
    return "undecided" if near.lower <= limit.limit <= near.upper else "fail"


def worst_of(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict on several limits together. If nothing was judged, nothing has passed."""
    return min(verdicts, key=WORST_FIRST.index, default="undecided")


def rows_to_settle(
    limit: float, lower: float, estimate: float, upper: float, rows: int, trivial: Interval
) -> int | None:
    """About how many rows would put the whole interval on the estimate's side of the limit.

    This is a forecast and no bound. It takes the estimate to stay where it is, and the slack to fall as the square
    root of the rows. It is None if the estimate is undefined or all but on the limit, or the slack is infinite.

    >>> rows_to_settle(0.5, 0.2, 0.4, 0.6, 100, Interval(0, 1))
    400
    """
    below, above = estimate - lower, upper - estimate
    slack, is_cut = (above, upper >= trivial.upper) if estimate < limit else (below, lower <= trivial.lower)
    if is_cut:  # The end stops where no value can pass, so the other one may show the slack better.
        slack = max(below, above)
    if not (rows and slack < abs(estimate - limit) * math.sqrt(_MOST_GROWTH)):
        return None
    needed = rows * max((slack / (estimate - limit)) ** 2, _LEAST_GROWTH)
    step = 10 ** max(math.floor(math.log10(needed)) - 1, 0)
    return math.ceil(round(needed / step, 6)) * step
