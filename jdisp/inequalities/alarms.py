"""Evidence that grows over periods, and under a true claim ever reaches 1 / delta with chance at most delta.

It is a weighted Shiryaev-Roberts statistic of e-values, as in Shin, Ramdas and Rinaldo (2023). The e-values are made
from any valid bound. docs/methods/proofs_over_time.md has the proof.
"""

import functools
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

RUNGS = np.arange(13) / 2
"""In standard errors. A period's height is how many of them in a row, from the first, disprove the claim."""

_SHIFTS = np.array([0.25, 0.5, 1, 2, 4])  # The changes to look for, in standard errors of a usual period.
_LARGEST_SHIFT = 8
_HALF_LIFE = 12  # Half of all weight goes to a change that begins within this many periods.


def _chances_above(z: np.ndarray) -> np.ndarray:
    return np.vectorize(math.erfc)(z / math.sqrt(2)) / 2


RUNG_DELTAS = _chances_above(RUNGS)


def weight_of(period: int) -> float:
    """For a change that begins in this period, counted from 0. The weights add up to 1."""
    return _HALF_LIFE / ((period + _HALF_LIFE) * (period + _HALF_LIFE + 1))


@functools.lru_cache(maxsize=256)
def e_values(relative_size: float) -> np.ndarray:
    """By shift and height, how much likelier that height is for a normal variable with that mean than with mean 0."""
    shifts = np.minimum(_SHIFTS * math.sqrt(relative_size), _LARGEST_SHIFT)
    edges = np.r_[-np.inf, RUNGS, np.inf]
    return np.diff(_chances_above(edges - shifts[:, None])) / np.diff(_chances_above(edges))


class _Part(NamedTuple):
    """By shift and candidate: the sum over the periods in which a change may begin, its largest term, and whose."""

    total: np.ndarray
    largest: np.ndarray
    start: np.ndarray


class Detector:
    """The evidence against one claim, for each of `count` candidates. It is the sum of that against the claim's parts.

    Attributes:
      evidence: After the last period. It stays as it is once it has reached 1 / delta.
      began: The period in which a change most likely began, given the heights up to then.
    """

    def __init__(self, count: int, delta: float, earlier_sizes: Sequence[int] = ()) -> None:
        """The `earlier_sizes` are of periods that it did not see, but that count towards the usual size."""
        self.evidence, self.began, self._delta = np.zeros(count), np.zeros(count, int), delta
        self._parts: dict[Hashable, _Part] = {}
        self._periods, self._draws = len(earlier_sizes), sum(earlier_sizes)

    @property
    def is_raised(self) -> np.ndarray:
        return self.evidence >= 1 / self._delta

    def add(self, period: int, weight: float, heights: Mapping[Any, np.ndarray], size: int) -> None:
        """Takes in a period of `size` draws, with the heights of the parts that were scored, each of this weight.

        The weights of all periods, parts and claims must add up to at most 1.
        """
        if not heights:
            return
        self._periods, self._draws = self._periods + 1, self._draws + size
        table = e_values(size * self._periods / self._draws)
        for key, own in heights.items():
            factors = table[:, own]
            total, largest, start = self._parts.get(key) or (0 * factors, 0 * factors, period)
            start = np.where(weight > largest, period, start)
            self._parts[key] = _Part((total + weight) * factors, np.maximum(largest, weight) * factors, start)
        totals, largest, starts = map(np.concatenate, zip(*self._parts.values(), strict=True))
        # The likeliest shift may be a large one, which misses the start of a gradual change.
        likeliest = largest.argmax(axis=0)
        modest = likeliest - likeliest % len(_SHIFTS) + np.searchsorted(_SHIFTS, 1)
        began = np.take_along_axis(starts, np.stack([likeliest, modest]), 0).min(axis=0)
        self.began = np.where(self.is_raised, self.began, began)
        self.evidence = np.where(self.is_raised, self.evidence, totals.sum(axis=0) / len(_SHIFTS))
