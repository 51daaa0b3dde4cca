"""Guesses at the quantile function for training to work on, and recognising a sample that was one."""

import hashlib
import itertools
import math
import warnings
from collections.abc import Iterable

import numpy as np

from jdisp.base.text import NO_PROOF
from jdisp.sample import Sample

_FEWEST_TO_SORT = 8


def guess_quantiles(pilot: np.ndarray | None, n: int, support: tuple[float, float]) -> np.ndarray:
    """n sorted losses: the pilot's, interpolated, or else those of a reference shape on the support."""
    if pilot is not None and len(pilot):
        ranks = np.arange(1, n + 1) * (len(pilot) + 1) / (n + 1)
        return np.interp(ranks, np.arange(1, len(pilot) + 1), np.sort(pilot))
    (low, high), p = support, np.arange(1, n + 1) / (n + 1)
    if math.isfinite(high - low):
        return low + (high - low) * p
    # Exponential tails where there is no end.
    start = low if math.isfinite(low) else (high if math.isfinite(high) else 0) + np.log(p)
    return start - np.log1p(-p) * math.isinf(high)


def fingerprints(samples: Iterable[np.ndarray]) -> set[str]:
    """Hashes that survive rounding to float32, and reordering too unless there are few distinct losses.

    Losses far from 0 may differ only in float64, so that precision gets a hash too.
    Independent samples of few values often sort alike, and constant ones always match, so those have no hash.
    """
    hashes = set()
    for losses, precision in itertools.product(samples, ("<f4", "<f8")):
        with np.errstate(over="ignore"):
            rounded = losses.astype(precision) + np.float32(0)
        if (distinct := len(np.unique(rounded))) > 1:
            telling = np.sort(rounded) if distinct >= _FEWEST_TO_SORT else rounded
            hashes.add(hashlib.sha256(telling.tobytes()).hexdigest())
    return hashes


def is_bounded(pilots: set[str], sample: Sample) -> bool:
    """Whether one of these fingerprints is a column of the sample, or of a group. A partial overlap cannot be seen."""
    columns = (row for group in (None, *sample.groups) for row in sample.draws(group).values)
    return bool(pilots and pilots & fingerprints(columns))


def is_copy(pilot: Sample, sample: Sample) -> bool:
    """Whether the two hold the same rows, in any order that `fingerprints` can see through.

    Rows are compared whole, since among many candidates with rare losses some two columns would match by chance.
    """
    if pilot.row_losses.shape != sample.row_losses.shape:
        return False

    def digests(one: Sample) -> Iterable[np.ndarray]:
        table = one.row_losses if one.row_scores is None else one.row_scores + one.row_labels
        factors = np.random.default_rng(0).uniform(1, 2, len(table))
        for precision in (np.float32, np.float64):
            with np.errstate(over="ignore"):
                yield np.sum(factors[:, None] * table.astype(precision), axis=0)

    return bool(fingerprints(digests(pilot)) & fingerprints(digests(sample)))


def warn_of_no_proof() -> None:
    warnings.warn(NO_PROOF, UserWarning, stacklevel=2)
