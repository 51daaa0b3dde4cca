"""From the arguments that describe the data to a `Sample`."""

import dataclasses
import math
import numbers
from collections.abc import Hashable, Mapping

import numpy as np

from jdisp.base import checks
from jdisp.base.wording import advice
from jdisp.sample.columns import (
    Column,
    Groups,
    Support,
    Table,
    as_vector,
    check_aligned,
    read_columns,
    read_numbers,
)
from jdisp.sample.decimals import as_operands, difference, round_off_of
from jdisp.sample.decisions import CONFUSED, ERRORS, Outcomes, is_among, pairs_with
from jdisp.sample.groups import Grouping, read_clusters, read_grouping
from jdisp.sample.judges import check_judged, with_blanks_filled, with_judge
from jdisp.sample.losses import read_losses_with_notes
from jdisp.sample.sample import Sample

WEIGHT_ROUND_OFF = 1e-12  # Relative, in a sum of weights.


def read_sample(
    losses: Table | Outcomes | Sample,
    support: Support | None = None,
    groups: Groups | None = None,
    *,
    against: Hashable = None,
    clusters: Column | None = None,
    weights: Column | None = None,
    max_weight: float | None = None,
    clusters_span_groups: bool = False,
    judge: Table | None = None,
) -> Sample:
    """Checks the arguments, which are those of `bound`. A `Sample` gains whichever of them it lacks.

    >>> sample = read_sample([0, 1, 1], "binary", clusters=["ann", "ann", "bo"])
    >>> sample.draws().values.tolist()
    [[0.5, 1.0]]
    """
    needs_operands = against is not None or clusters is not None
    if judge is not None and isinstance(losses, Sample | Outcomes):
        raise ValueError(
            "judge= goes with plain losses. For a Sample, name the judge's columns in jdisp.load. For decisions, "
            "pass their errors as a loss with support='binary'."
        )
    if isinstance(losses, Sample):
        _check_additions(losses, support, against, groups=groups, clusters=clusters, weights=weights)
        sample = _as_operands(losses) if needs_operands else losses
    elif isinstance(losses, Outcomes):
        sample = _of_outcomes(losses, support)
    else:
        filled, blanks = (
            (losses, []) if judge is None or support is None else with_blanks_filled(losses, support)
        )
        sample = _of_losses(filled, support, as_decimals=needs_operands)
        sample = sample if judge is None else with_judge(sample, judge, blanks)
        if clusters is not None:
            errors = [round_off_of(read_numbers(column)).ravel() for column in read_columns(losses)[1]]
            sample = dataclasses.replace(sample, row_round_off=np.array(errors))
    check_aligned(losses, groups, clusters, weights, judge)
    if against is not None:
        sample = _against(sample, against)
    rows = sample.row_count
    grouping = sample.grouping if groups is None else read_grouping(groups, rows)
    names, codes = ([], sample.row_clusters) if clusters is None else read_clusters(clusters, rows)
    if clusters_span_groups and codes is None:
        raise ValueError(
            "clusters_span_groups speaks of clusters, but there are none. Name them, or leave it out."
        )
    may_span = bool(clusters_span_groups) or sample.clusters_may_span
    is_spanned = sample.clusters_span_groups or (may_span and grouping.are_labels)
    if is_spanned:
        grouping = grouping._replace(are_labels=False)
    if codes is not None and grouping.are_labels:
        _check_one_label_a_cluster(grouping, names, codes)
    scaled = _read_weights(weights, max_weight, rows, names, codes)
    sample = dataclasses.replace(
        sample,
        grouping=grouping,
        row_clusters=codes,
        row_weights=sample.row_weights if scaled is None else scaled,
        clusters_span_groups=is_spanned,
        clusters_may_span=may_span,
    )
    if sample.row_judged is not None:
        check_judged(sample, names)
    return sample


def _check_additions(sample: Sample, support: Support | None, against: Hashable, **by_row: object) -> None:
    """Refuses what would contradict the sample, or might not line up with its rows."""
    declared = sample.declared_support
    if support is not None and (support if isinstance(support, str) else checks.support(support)) != declared:
        raise ValueError(
            f"This Sample's losses have the support {declared!r}. Leave out support={support!r}."
        )
    has = {"groups": bool(sample.groups), "clusters": sample.is_clustered, "weights": sample.is_weighted}
    if against is not None and sample.baseline is not None:
        raise ValueError(f"This Sample is against {sample.baseline!r} already. Leave out against=.")
    if by_row["clusters"] is not None and sample.is_weighted:
        raise ValueError(
            "With clusters, max_weight limits a cluster's total. Give jdisp.load cluster_by= too."
        )
    for name, given in by_row.items():
        if given is None:
            continue
        if has[name]:
            raise ValueError(
                f"This Sample has its {name} already. Leave out {name}=, or load it without them."
            )
        check_lines_up(sample, name, given)


def check_lines_up(sample: Sample, name: str, given: object) -> None:
    """A long table's rows were put together, so a column from elsewhere is not in their order."""
    parts = given.values() if isinstance(given, Mapping) else given if isinstance(given, list) else [given]
    if isinstance(given, str) or (
        sample.provenance.is_long
        and any(getattr(part, "index", None) is not sample.provenance for part in parts)
    ):
        raise ValueError(
            f"{name}= is not known to line up with this Sample's rows. Name the column in jdisp.load: with "
            "group_by=, cluster_by=, weight= or time=; or with columns=, and then pass sample.columns[name]."
        )


def _as_operands(sample: Sample) -> Sample:
    """The sample ready for arithmetic on its losses, which it is already if it has clusters."""
    if sample.is_clustered or sample.has_outcomes:
        return sample
    losses, errors = sample.row_losses, sample.row_round_off
    if sample.baseline is None:
        losses = np.clip([as_operands(row) for row in losses], *sample.support)
    errors = round_off_of(losses) + (0 if errors is None else errors)
    return dataclasses.replace(sample, row_losses=losses, row_round_off=errors)


def _of_losses(losses: Table, support: Support | None, as_decimals: bool) -> Sample:
    if support is None:
        raise ValueError(
            "Give the support: (low, high), the range that the loss can take, or 'binary'. It cannot be "
            "read from the sample. Use math.inf for an end that has no limit."
        )
    (table, candidates, ends), notes = read_losses_with_notes(losses, support, as_decimals=as_decimals)
    return Sample(table.T, candidates, ends, "binary" if isinstance(support, str) else ends, notes=notes)


def _of_outcomes(given: Outcomes, support: Support | None) -> Sample:
    if support is not None and checks.support(support) != (0, 1):
        raise ValueError(f"The loss of a decision is 0 or 1, so leave out support={support!r}.")
    cells = given.cells
    if cells is not None and given.confused is not None:
        cells = np.where(given.confused, CONFUSED, cells)
    return Sample(
        np.zeros(given.shape) if cells is None else is_among(cells, ERRORS),
        given.candidates,
        (0.0, 1.0),
        "binary",
        row_cells=cells,
        row_scores=given.scores,
        row_labels=given.labels,
        thresholds=given.thresholds,
        has_truth=given.has_truth,
        positive=given.positive,
        notes=given.notes,
    )


def _against(sample: Sample, baseline: Hashable) -> Sample:
    sample.provenance.check_paired("--against")
    names = sample.candidates or ()
    if len(names) < 2:
        raise ValueError(
            "Comparing with a baseline needs two or more candidates, of which the baseline is one. "
            "Give a column of losses for each."
        )
    if not isinstance(baseline, Hashable):
        raise ValueError("against is the name of a candidate. Put the baseline's losses beside the others'.")
    pairs = pairs_with(baseline, names, sample.has_outcomes)
    own, theirs, ends = list(pairs), list(pairs.values()), np.array(sample.support)
    reach = float(difference(ends[1:], ends[:1])[0])
    changes, errors, judged = sample.row_losses[own], sample.row_round_off, sample.row_judged
    for change, at in zip(changes, theirs, strict=True):
        np.clip(difference(change, sample.row_losses[at]), -reach, reach, out=change)
    return dataclasses.replace(
        sample,
        row_losses=changes,
        row_judged=None if judged is None else np.clip(judged[own] - judged[theirs], -reach, reach),
        candidates=tuple(names[at] for at in own),
        support=(-reach, reach),
        thresholds=None,  # A change from a baseline need not move one way with them.
        row_cells=None if sample.row_cells is None else sample.row_cells[own],
        row_scores=None if sample.row_scores is None else sample.row_scores[own],
        row_baseline_cells=None if sample.row_cells is None else sample.row_cells[theirs],
        row_baseline_scores=None if sample.row_scores is None else sample.row_scores[theirs],
        row_round_off=None if errors is None else errors[own] + errors[theirs],
        baseline=names[theirs[0]] if baseline in names else baseline,
    )


def _check_one_label_a_cluster(grouping: Grouping, names: list[Hashable], clusters: np.ndarray) -> None:
    groups = list(grouping.rows)
    owner = np.full(clusters.max() + 1, -1)
    for number, rows in enumerate(grouping.rows.values()):
        own = clusters[rows]
        if (shared := own[owner[own] >= 0]).size:
            raise ValueError(
                advice(
                    f"The cluster {_cluster_name(shared[0], names, clusters)} has rows in the groups "
                    f"{groups[owner[shared[0]]]!r} and {groups[number]!r}, but a label must be the same throughout "
                    "a cluster. For groups that cut across clusters, pass --clusters_span_groups."
                )
            )
        owner[own] = number


def _cluster_name(code: np.integer, names: list[Hashable], clusters: np.ndarray) -> str:
    """A `Sample` does not keep its clusters' names."""
    return repr(names[code]) if names else f"of row {np.argmax(clusters == code)}"


def _read_weights(
    weights: Column | None, limit: object, rows: int, names: list[Hashable], clusters: np.ndarray | None
) -> np.ndarray | None:
    """Each row's weight over the limit."""
    if weights is None:
        if limit is not None:
            raise ValueError(
                "max_weight is the limit of the weights, but there are none. Give both or neither."
            )
        return None
    if not isinstance(limit, numbers.Real) or not 0 < float(limit) < math.inf:
        whose = "a weight" if clusters is None else "a cluster's total weight"
        raise ValueError(
            f"weights need max_weight, a positive number: the most that {whose} can be in the population, "
            f"which cannot be read from the sample; got {limit!r}."
        )
    given, most = as_vector(read_numbers(weights, noun="weight")), float(limit)
    if given.shape != (rows,):
        raise ValueError(
            f"weights must hold one number for each of the {rows} rows; got shape {given.shape}."
        )
    scaled = given.astype(np.float64) / most
    top = 1 + max(WEIGHT_ROUND_OFF, float(np.finfo(np.float32).eps) if given.dtype == np.float32 else 0)
    remedy = "State a limit that holds for every weight that can occur."
    for bad, fault in (
        (np.isnan(scaled), "is missing. Fill in or remove such rows yourself."),
        (scaled < 0, "is below 0, which no weight can be."),
        (scaled > top, f"is above the largest possible weight, {most:.15g}. {remedy}"),
    ):
        if bad.any():
            raise ValueError(
                f"The weight {given[bad.argmax()]} at row {bad.argmax()} (rows count from 0) {fault}"
            )
    if clusters is not None and (totals := np.bincount(clusters, scaled)).max() > top:
        raise ValueError(
            f"The weights of cluster {_cluster_name(totals.argmax(), names, clusters)} add up to "
            f"{totals.max() * most:.12g}, above the largest possible weight, {most:.15g}. "
            "With clusters, that is the limit of a cluster's total."
        )
    if not scaled.any():
        raise ValueError("Every weight is 0, so no row stands for the population.")
    return np.minimum(scaled, 1)
