"""An ideal sample of any size, with the shape of a pilot."""

import dataclasses

import numpy as np

from jdisp.sample import Sample
from jdisp.sample.sample import Judge

UNLABELLED_FOR_EACH = 10  # Labelled draw, in a sample with a judge.


def resized(pilot: Sample, size: int, keep_rows_whole: bool) -> Sample:
    """About `size` draws at evenly spaced quantiles of the pilot, within each combination of groups.

    Each candidate gets its own quantiles, which is the most faithful, unless rows must be kept whole: for a
    measure that compares candidates, or for clusters and weights.
    """
    draw_of_row = np.arange(pilot.row_count) if pilot.row_clusters is None else pilot.row_clusters
    cells = _cells(pilot)
    picks = _evenly(np.bincount(cells), size / pilot.size)
    keys = _keys(pilot)
    weights = [] if pilot.row_weights is None else [np.bincount(draw_of_row, pilot.row_weights)]
    chosen = np.lexsort((*weights, *keys[::-1], cells))[picks]

    counts = np.bincount(draw_of_row)
    clusters = np.repeat(np.arange(len(chosen)), counts[chosen])
    within = np.arange(len(clusters)) - _starts(counts[chosen])[clusters]
    rows = np.argsort(draw_of_row, kind="stable")[_starts(counts)[chosen][clusters] + within]
    if keep_rows_whole or pilot.is_clustered or pilot.is_weighted or _is_paired(pilot):
        by_candidate = np.broadcast_to(rows, (pilot.candidate_count, len(rows)))
    else:
        by_candidate = np.stack([np.lexsort((key, cells))[picks] for key in keys])
    members = {name: np.flatnonzero(np.isin(rows, own)) for name, own in pilot.grouping.rows.items()}
    by_row = {
        name: values[rows] if values.ndim == 1 else np.take_along_axis(values, by_candidate, axis=1)
        for name, values in vars(pilot).items()
        if name.startswith("row_") and isinstance(values, np.ndarray)
    }
    if pilot.is_clustered:
        by_row["row_clusters"] = clusters
    grouping = pilot.grouping._replace(rows=members)
    sample = dataclasses.replace(pilot, grouping=grouping, row_columns={}, index=None, **by_row)  # type: ignore[arg-type]
    if pilot.judge is None:
        return sample
    # The same scores again, so that the judge does not move the estimate.
    rest = resized(sample.as_judged(), UNLABELLED_FOR_EACH * sample.size, keep_rows_whole)
    return dataclasses.replace(sample, judge=Judge(rest, pilot.judge.weight))


def _is_paired(pilot: Sample) -> bool:
    return pilot.has_outcomes and pilot.baseline is not None


def _keys(pilot: Sample) -> np.ndarray:
    """For each candidate, what its draws are put in order by. Scores come after labels, which all candidates share."""
    if pilot.judge is not None:
        return np.argsort(np.lexsort([pilot.as_judged().draws().values, pilot.draws().values]))
    if pilot.is_clustered or not pilot.has_outcomes:
        return pilot.draws().values
    tables = (pilot.row_scores, pilot.row_baseline_cells, pilot.row_cells, pilot.row_labels)
    order = np.lexsort(np.broadcast_arrays(*(table for table in tables if table is not None)))
    return (
        np.argsort(order)
        if pilot.row_scores is not None or _is_paired(pilot)
        else np.asarray(pilot.row_cells)
    )


def _cells(pilot: Sample) -> np.ndarray:
    """For each draw, a number that it shares with the draws that are in the same groups."""
    cells = np.zeros(pilot.size, np.int64)
    for number, group in enumerate(pilot.groups):
        if pilot.groups_are_labels:
            cells[pilot.rows(group)] = number
        else:
            cells *= 2
            cells[pilot.rows(group)] += 1
            cells = np.unique(cells, return_inverse=True)[1]
    return cells


def _evenly(sizes: np.ndarray, scale: float) -> np.ndarray:
    """Evenly spaced places within consecutive runs of these sizes, and at least one in each."""
    places = []
    for start, size in zip(_starts(sizes), sizes, strict=True):
        kept = max(round(size * scale), 1)
        places.append(start + ((np.arange(kept) + 0.5) * size / kept).astype(int))
    return np.concatenate(places)


def _starts(sizes: np.ndarray) -> np.ndarray:
    return np.cumsum(sizes) - sizes
