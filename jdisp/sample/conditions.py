"""The conditions that one column offers a search: each of its labels, or ranges of its numbers."""

import itertools
import math
import re
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from jdisp.sample.columns import Column, as_cells, as_vector, labels_and_gaps, read_numbers

_BINS = 10


class Conditions(NamedTuple):
    """What can be said of a row from one column. They are chosen from the searched rows alone.

    Attributes:
      names: Each condition, as the command's --where would take it.
      bins: For each searched row, the bin that its value is in. The last is for values that meet no condition.
      members: With shape (conditions, bins), 1 where a condition takes in a bin. None if each is one bin.
      holds: From a condition's number, a mask of the rows that meet it, searched or not.
    """

    names: list[str]
    bins: np.ndarray
    members: np.ndarray | None
    holds: Callable[[int], np.ndarray]

    @property
    def bin_count(self) -> int:
        return len(self.names) + 1 if self.members is None else self.members.shape[1]


def conditions_of(name: Hashable, column: Column, rows: int, searched: np.ndarray, fewest: int) -> Conditions:
    """`searched` numbers some of the rows, and a label needs `fewest` of those. Being missing is a condition too."""
    values = as_vector(as_cells(column))
    if values.shape != (rows,):
        raise ValueError(
            f"among must have one value for each of the {rows} rows; got shape {values.shape} in {name!r}."
        )
    try:
        is_flag = isinstance(values[0], bool | np.bool_)
        numbers = None if is_flag else read_numbers(values).astype(float)
    except ValueError:
        numbers = None
    if numbers is None:
        return _of_labels(_quoted(name), values, searched, fewest)
    return _of_numbers(_quoted(name), numbers, searched)


def _of_labels(name: str, values: np.ndarray, searched: np.ndarray, fewest: int) -> Conditions:
    labels, codes, is_missing = labels_and_gaps(values)
    codes = np.where(is_missing[codes], len(labels), codes)
    common = np.flatnonzero(np.bincount(codes[searched], minlength=len(labels) + 1) >= fewest)
    places = np.full(len(labels) + 1, len(common))
    places[common] = np.arange(len(common))
    names = [
        f"{name} == {_quoted(labels[code])}" if code < len(labels) else f"{name} is missing"
        for code in common
    ]
    return Conditions(names, places[codes[searched]], None, lambda number: codes == common[number])


def _of_numbers(name: str, values: np.ndarray, searched: np.ndarray) -> Conditions:
    own = values[searched]
    distinct = np.unique(own[np.isfinite(own)])
    is_graded = 0 < len(distinct) <= _BINS
    edges = distinct[1:] if len(distinct) <= _BINS else _round_edges(own[np.isfinite(own)], distinct)
    count, ends = len(edges) + 1, [None, *edges.tolist(), None]
    spans = [span for span in itertools.combinations(range(count + 1), 2) if span != (0, count)]
    spans += [(count, count + 1)] * bool(np.isnan(own).any())

    def tests(first: int, stop: int) -> list[tuple[str, float]]:
        if is_graded and stop == first + 1 <= count:
            return [("==", distinct[first])]
        pairs = zip((">=", "<"), ends[first : first + 1] + ends[stop : stop + 1], strict=False)
        return [(sign, end) for sign, end in pairs if end is not None]

    def holds(number: int) -> np.ndarray:
        compare = {"==": np.equal, ">=": np.greater_equal, "<": np.less}
        masks = [compare[sign](values, end) for sign, end in tests(*spans[number])]
        return np.logical_and.reduce(masks) if masks else np.isnan(values)

    names = [
        " & ".join(f"{name} {sign} {end:.15g}" for sign, end in tests(*span)) or f"{name} is missing"
        for span in spans
    ]
    members = np.array([[first <= one < stop for one in range(count + 1)] for first, stop in spans], float)
    bins = np.where(np.isnan(own), count, np.searchsorted(edges, own, side="right"))
    return Conditions(names, bins, members, holds)


def _round_edges(values: np.ndarray, distinct: np.ndarray) -> np.ndarray:
    """Round numbers near the deciles. A value that fills a tenth of the rows, as 0 often does, gets its own bin."""
    deciles, repeats = np.unique(
        np.quantile(values, np.arange(_BINS) / _BINS, method="lower"), return_counts=True
    )
    after = np.searchsorted(distinct, deciles[repeats > 1], side="right")
    edges = np.union1d(deciles, distinct[after[after < len(distinct)]])
    gaps = np.diff(edges, append=math.inf)
    nearest = np.minimum(gaps[:-1], gaps[1:]).tolist()
    pairs = zip(edges[1:].tolist(), nearest, strict=True)
    return np.unique([round(edge, -math.floor(math.log10(gap) - 0.3)) + 0.0 for edge, gap in pairs])


def _quoted(word: object) -> str:
    return f'"{word}"' if re.search(r"[&=<>!,]|^\s|\s$|^$", str(word)) else str(word)
