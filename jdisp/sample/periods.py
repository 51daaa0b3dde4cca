"""A sample's rows, period by period."""

import contextlib
import dataclasses
import itertools
import re
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from jdisp.base.wording import Note, count, suggestion
from jdisp.sample.columns import Column, check_aligned, read_labels
from jdisp.sample.reading import check_lines_up
from jdisp.sample.sample import Sample

_FEWEST_INSTANTS = 1000  # With fewer periods than this, one for each row may be meant.


def read_periods(
    periods: Column | None, sample: Sample, *beside: object
) -> tuple[list[Hashable], np.ndarray]:
    """The periods in order, and each row's place among them. `beside` are the call's other columns."""
    if (periods is None) == (sample.row_periods is None):
        raise ValueError(
            "Give each row's period once: as periods=, or by naming its column with time= in jdisp.load."
        )
    if periods is not None:
        check_lines_up(sample, "periods", periods)
        check_aligned(periods, *beside)
    names, codes = read_labels(
        sample.row_periods if periods is None else periods, sample.row_count, "periods"
    )
    if len(names) > max(_FEWEST_INSTANTS, len(codes) / 2):
        raise ValueError(
            Note.of(
                f"There are {len(names):,} periods of {len(codes):,} rows, and one row can show almost nothing.",
                python="Label each row with its day, week or month.",
                command="Pass --every=day, week or month.",
            )
        )
    return names, codes


def place_of(period: Hashable, names: list[Hashable]) -> int:
    """A period may be given by its text, and one of NumPy's times in any form that NumPy reads."""
    texts = list(map(str, names))
    if period in names or str(period) in texts:
        return names.index(period) if period in names else texts.index(str(period))
    with contextlib.suppress(ValueError):
        return list(np.array(texts, "datetime64")).index(np.datetime64(str(period)))
    raise ValueError(f"{period!r} is none of the periods.{suggestion(period, texts, or_list=True)}")


def sort_as_times(labels: Sequence[Hashable]) -> bool:
    """Whether sorting puts them in the order of time, as it does 2024-Q1 and week 07, but not Jan or 1/2/24."""
    if not any(isinstance(label, str) for label in labels):
        return True
    shapes = {re.sub(r"\d", "0", str(label)) for label in labels}
    numbers = re.findall("0+", min(shapes))
    return len(shapes) == 1 and (len(numbers) < 2 or len(numbers[0]) == 4)


def check_clusters_keep_to_one(sample: Sample, names: Sequence[Hashable], codes: np.ndarray) -> None:
    """A cluster in two periods would make the later one depend on the earlier."""
    if sample.row_clusters is None:
        return
    last = np.zeros(sample.size, int)
    np.maximum.at(last, sample.row_clusters, codes)
    if (early := np.flatnonzero(codes < last[sample.row_clusters])).size:
        spanning, row = len(np.unique(sample.row_clusters[early])), early[0]
        raise ValueError(
            f"Periods must be independent, but {count(spanning, 'cluster')} of {sample.size:,} had rows in more "
            f"than one, such as {names[codes[row]]} and {names[last[sample.row_clusters[row]]]}. Keep each "
            "cluster's rows from its first period only, or date them all by the period in which it was complete."
        )


def by_period(sample: Sample, codes: np.ndarray) -> Iterator[Sample]:
    """Each period's sample, in which a group may be empty. Rows are sorted, so even round-off ignores their order."""
    arrays = {
        name: values
        for name, values in vars(sample).items()
        if name.startswith("row_") and name != "row_periods" and isinstance(values, np.ndarray)
    }
    order = np.lexsort([*(key for values in arrays.values() for key in np.atleast_2d(values)), codes])
    places = np.argsort(order)
    members = {group: np.sort(places[rows]) for group, rows in sample.grouping.rows.items()}
    for start, stop in itertools.pairwise(np.r_[0, np.cumsum(np.bincount(codes))]):
        own: dict[str, Any] = {name: values[..., order[start:stop]] for name, values in arrays.items()}
        if sample.is_clustered:
            own["row_clusters"] = np.unique(own["row_clusters"], return_inverse=True)[1]
        rows = {
            group: every[slice(*np.searchsorted(every, [start, stop]))] - start
            for group, every in members.items()
        }
        grouping = sample.grouping._replace(rows=rows)
        yield dataclasses.replace(
            sample, grouping=grouping, row_columns={}, row_periods=None, index=None, **own
        )
