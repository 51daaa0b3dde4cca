"""Rows that a judge has scored, of which only a random part have a true loss.

Such a sample is read whole, with NaN where the loss is blank, so that groups and clusters line up with all its rows.
A call then takes its `labelled_part`. That is an ordinary sample, so whatever cannot use the judge is still right.
"""

import dataclasses
import math
import numbers
from collections.abc import Hashable

import numpy as np

from jdisp.base import checks
from jdisp.base.wording import advice, count
from jdisp.sample.columns import Table, read_columns, read_numbers
from jdisp.sample.groups import Grouping
from jdisp.sample.losses import move_onto_support
from jdisp.sample.sample import Judge, Sample

OUTSIDE_REMEDY = "Clip the judge's scores to the support, which keeps the guarantee, or state a wider one."


def with_blanks_filled(losses: Table, support: object) -> tuple[Table, list[np.ndarray]]:
    """The losses with a value that passes every check in place of each blank, and each candidate's blanks."""
    names, columns = read_columns(losses)
    arrays = list(map(read_numbers, columns, names or [None]))
    blanks, filler = [array != array for array in arrays], float(np.clip(0, *checks.support(support)))
    filled = [
        np.where(blank, filler, one) if blank.any() else one
        for one, blank in zip(arrays, blanks, strict=True)
    ]
    return filled[0] if names is None else dict(zip(names, filled, strict=True)), blanks


def with_judge(sample: Sample, judge: Table, blanks: list[np.ndarray]) -> Sample:
    """The sample with the judge's scores, checked, and with NaN for the losses that were blank."""
    names, columns = read_columns(judge)
    candidates = sample.candidates or (None,)
    if len(columns) != len(candidates):
        raise ValueError(
            f"The judge needs one column for each candidate, but has {len(columns):,} for {len(candidates):,}."
        )
    if names and set(names) == set(candidates):
        columns = [columns[names.index(name)] for name in candidates]
    is_blank = np.array(blanks)
    if is_blank.all():
        raise ValueError(
            "No row has a true loss, and a judge alone proves nothing. Label a random part of the rows."
        )
    if (is_mixed := is_blank.any(axis=0) & ~is_blank.all(axis=0)).any():
        has, lacks = (candidates[pick(is_blank[:, is_mixed.argmax()])] for pick in (np.argmin, np.argmax))
        raise ValueError(
            f"Example {is_mixed.argmax()} (counting from 0) has a true loss for {has!r} but none for {lacks!r}. "
            "Label the same examples for every candidate, or bound each candidate in a call of its own."
        )
    scores = [_read_scores(*pair, sample) for pair in zip(columns, candidates, strict=True)]
    losses = np.where(is_blank, np.nan, sample.row_losses)
    return dataclasses.replace(sample, row_losses=losses, row_judged=np.array(scores))


def read_weight(weight: object, sample: Sample) -> float | None:
    """The judge's weight as given here or to `load`, or None if it is left open."""
    if weight is None:
        return sample.judge_weight
    if sample.row_judged is None:
        raise ValueError(advice("--judge_weight needs --judge too."))
    if isinstance(weight, bool) or not isinstance(weight, numbers.Real) or not 0 <= float(weight) < math.inf:
        raise ValueError(f"judge_weight must be a number, 0 or more, such as 0.6; got {weight!r}.")
    return float(weight)


def check_judged(sample: Sample, cluster_names: list[Hashable]) -> None:
    """Refuses what has no proof beside a judge."""
    if sample.is_weighted:
        raise ValueError(
            "A judge has no proof with weights. Leave out the judge and the rows with no true loss, "
            "or leave out the weights."
        )
    if sample.row_clusters is not None:
        labelled = np.bincount(sample.row_clusters, ~np.isnan(sample.row_losses[0]))
        if (is_partial := (labelled > 0) & (labelled < np.bincount(sample.row_clusters))).any():
            first = is_partial.argmax()
            name = (
                repr(cluster_names[first])
                if cluster_names
                else f"of row {np.argmax(sample.row_clusters == first)}"
            )
            raise ValueError(
                f"The cluster {name} has a true loss on only some of its rows "
                f"({count(int(is_partial.sum()), 'such cluster')} in all). A cluster is one draw, so choose whole "
                "clusters at random and label all their rows."
            )


def labelled_part(whole: Sample, weight: float) -> Sample:
    """The draws that have a true loss, with the others as its `judge`. A group may be left empty."""
    is_labelled = ~np.isnan(whole.row_losses[0])
    if whole.row_clusters is not None:
        is_labelled = np.bincount(whole.row_clusters, is_labelled) > 0
    judge = Judge(whole.part(~is_labelled).as_judged(), weight, whole)
    return dataclasses.replace(whole.part(is_labelled), judge=judge)


def whole_of(sample: Sample) -> Sample:
    """All the rows that a labelled part was taken from. Any other sample is its own whole."""
    return (sample.judge and sample.judge.whole) or sample


def regrouped(sample: Sample, grouping: Grouping) -> Sample:
    """The sample with other groups, which hold the row numbers of its whole."""
    whole = dataclasses.replace(whole_of(sample), grouping=grouping)
    if sample.judge is None:
        return whole
    return dataclasses.replace(
        labelled_part(whole, sample.judge.weight), notes=sample.notes, mesh=sample.mesh
    )


def _read_scores(column: object, candidate: Hashable, sample: Sample) -> np.ndarray:
    given = read_numbers(column, candidate, "judge's score")
    if given.shape != (sample.row_count,):
        raise ValueError(
            f"The judge must score each of the {sample.row_count:,} rows, labelled or not; got shape {given.shape}."
        )
    scores, (low, high) = given.astype(np.float64), sample.support
    move_onto_support(scores, sample.support, False, given.dtype)
    whose = "" if candidate is None else f" for {candidate!r}"
    for bad, fault in (
        (
            np.isnan(scores),
            "is missing. Fill such gaps with any one value in the support, which keeps the guarantee.",
        ),
        (
            np.isinf(scores) | (scores < low) | (scores > high),
            f"is outside the support, {low:.15g} to {high:.15g}. {OUTSIDE_REMEDY}",
        ),
    ):
        if bad.any():
            raise ValueError(
                f"The judge's score {given[bad.argmax()]}{whose} at row {bad.argmax()} (rows count from 0) {fault}"
            )
    return scores
