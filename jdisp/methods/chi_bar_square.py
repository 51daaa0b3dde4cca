"""Independent groups do not all err at once: a ladder of deltas, and a budget for the rungs that groups may need.

Rung r is a bound at the delta of r * step standard errors. Except with probability delta, the squares of the first
rungs that hold add up to at most the budget.
"""

import functools
import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

_PAST_THE_TOP = 1 / 8  # With over two groups, the part of delta for one that needs a higher rung than any.


class Ladder(NamedTuple):
    deltas: np.ndarray
    budget: int

    @staticmethod
    def of_one_rung(delta: float) -> "Ladder":
        return Ladder(np.array([delta]), 0)

    @property
    def partners(self) -> np.ndarray:
        """For each rung of one of two groups, the highest that the budget leaves for the other."""
        return np.array([math.isqrt(self.budget - rung**2) for rung in range(len(self.deltas))])


def standard_errors(delta: float) -> float:
    return -NormalDist().inv_cdf(delta)


@functools.lru_cache(maxsize=256)
def ladder(groups: int, delta: float, step: float) -> Ladder:
    """The rungs are the same for every delta, and a smaller one only adds to them and to the budget."""
    allowed = delta * (1 - _PAST_THE_TOP * (groups > 2)) * (1 - 1e-9)
    deltas = np.array(
        [
            math.erfc(rung * step / math.sqrt(2)) / 2
            for rung in range(math.ceil(standard_errors(1e-6 * delta / groups) / step) + 1)
        ]
    )
    # By Gaussian concentration, no budget is above this.
    most = math.ceil(
        ((math.sqrt(groups / 2) + math.sqrt(-2 * math.log(allowed / 2))) / step + math.sqrt(groups)) ** 2
    )
    law, beyond = np.r_[1.0, np.zeros(most)], 0.0
    for _ in range(groups):
        spread = np.zeros(most + 1 + len(deltas) ** 2)
        for rung, chance in enumerate(-np.diff(deltas, prepend=1)):
            spread[rung**2 : rung**2 + most + 1] += chance * law
        law, beyond = spread[: most + 1], beyond + law.sum() * deltas[-1] + spread[most + 1 :].sum()
    exceeds = beyond + np.r_[np.cumsum(law[:0:-1])[::-1], 0]
    budget = int(np.flatnonzero(exceeds <= allowed)[0])
    top = math.isqrt(budget)
    if groups > 2:
        top = min(top, int(np.argmax(groups * deltas <= delta * _PAST_THE_TOP)))
    return Ladder(deltas[: top + 1], budget)
