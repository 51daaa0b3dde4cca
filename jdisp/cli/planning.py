"""Estimating a sample size, by bounding ever larger ideal samples of the pilot's shape."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jdisp.cli.loading import Sample
from jdisp.runtime.progress import track

_SIZES = [2**power for power in range(4, 16)]


class Outlook(NamedTuple):
    """By target and candidate: the worst group's slack over the room that it has, and whether it is stuck."""

    excess: np.ndarray
    is_stuck: np.ndarray

    @staticmethod
    def of(bounds: Sequence[Any], slacks: Sequence[Any], rooms: Sequence[Any]) -> "Outlook":
        excess, is_stuck = [], []
        for bound, slack, room in zip(bounds, slacks, rooms, strict=True):
            with np.errstate(divide="ignore", invalid="ignore"):
                ratio = np.where(
                    slack <= room, np.fmin(slack / room, 1), np.where(room > 0, slack / room, np.inf)
                )
            end = "lower" if bound.side == "lower" else "upper"
            is_trivial = np.isclose(getattr(bound, end), getattr(bound.trivial, end)) & (ratio > 1)
            excess.append(np.atleast_2d(ratio).max(axis=0))
            is_stuck.append(np.atleast_2d(is_trivial).any(axis=0))
        return Outlook(np.array(excess), np.array(is_stuck))


def rows_needed(outlook_at: Callable[[int], Outlook]) -> np.ndarray:
    """The size from which the excess stays at most 1, to two digits. Infinite if it is out of reach."""
    history = []
    for size in track(_SIZES, "Planning", endless=True):
        excess, is_stuck = outlook_at(size)
        history.append(np.log(np.clip(excess, 1e-9, 1e9)))
        # A small sample has lost the pilot's tails, so it cannot show that a limit is out of reach.
        if np.all((excess <= 1) | (np.isinf(excess) & (size >= 2048))):
            break
    needed = np.full(excess.shape, float(_SIZES[0]))
    for smaller, before, after in zip(_SIZES, history, history[1:], strict=False):
        crosses = (before > 0) & (after <= 0)
        needed = np.where(crosses, smaller * 2 ** (before / np.where(crosses, before - after, 1)), needed)
    # Beyond the largest size, slack falls as one over the root of the size.
    needed = np.where(excess <= 1, needed, size * np.exp(2 * history[-1]))
    unit = 10 ** (np.floor(np.log10(needed)) - 1)
    return np.where(is_stuck | ~np.isfinite(excess), np.inf, np.ceil(needed / unit) * unit)


def resized(sample: Sample, rows: int) -> Sample:
    """About `rows` rows at evenly spaced quantiles of the pilot, within each combination of groups."""
    codes = [np.unique(column.astype(str), return_inverse=True)[1] for column in sample.membership.values()]
    cell_of_row = np.unique(np.stack([np.zeros(sample.rows, int), *codes]), axis=1, return_inverse=True)[
        1
    ].ravel()
    sizes = np.bincount(cell_of_row)
    picks = np.concatenate(
        [
            start + ((np.arange(kept) + 0.5) * size / kept).astype(int)
            for start, size in zip(np.cumsum(sizes) - sizes, sizes, strict=True)
            for kept in [max(round(rows * size / sample.rows), 1)]
        ]
    )
    representatives = np.argsort(cell_of_row, kind="stable")[picks]
    return dataclasses.replace(
        sample,
        losses={
            name: values[np.lexsort((values, cell_of_row))[picks]] for name, values in sample.losses.items()
        },
        membership={name: column[representatives] for name, column in sample.membership.items()},
    )
