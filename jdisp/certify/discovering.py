"""`worst_groups`."""

import dataclasses
import itertools
import math
import numbers
from collections.abc import Hashable

import numpy as np

from jdisp.base.wording import count, listing
from jdisp.certify.arguments import MeasureLike, MethodLike, on_the_host, one_measure
from jdisp.certify.at_once import methods_of, with_both_ends
from jdisp.certify.discovery import WorstGroups
from jdisp.certify.influence import influence
from jdisp.certify.notes import with_notes
from jdisp.certify.request import Request, read_request
from jdisp.certify.results import Bound
from jdisp.certify.searching import split
from jdisp.certify.selecting import direction_of
from jdisp.measures import Measure
from jdisp.measures.scope import other_end
from jdisp.sample import Column, Outcomes, Sample, Support, Table
from jdisp.sample.columns import check_aligned, read_columns
from jdisp.sample.conditions import conditions_of
from jdisp.sample.groups import Grouping
from jdisp.sample.reading import check_lines_up
from jdisp.sample.subgroups import Subgroup, check_table_count, highest_subgroups, subgroup_counts

_SEARCHED = 0.5  # Of the draws. Among so many subgroups, finding is as hard as proving.
_MOST_LISTED = 5


def worst_groups(
    measure: MeasureLike,
    losses: Table | Outcomes | Sample,
    among: Table,
    *,
    support: Support | None = None,
    depth: int = 2,
    min_group: int = 50,
    delta: float = 0.05,
    method: MethodLike = "auto",
    seed: int | None = None,
    against: Hashable = None,
    clusters: Column | None = None,
    weights: Column | None = None,
    max_weight: float | None = None,
) -> WorstGroups:
    """Searches half of the rows for subgroups in which a model does badly, and bounds up to five on the other half.

    P(every bound holds, for those subgroups and for all rows) >= 1 - delta, on the assumptions of `bound`. So a
    subgroup is wrongly called worse than all rows with chance at most delta. That no other is worse is not proved.

    Args:
      measure: One measure or its text. Low is worst if it is `better` high, as accuracy is, and otherwise high.
      losses: One model's losses or `outcomes`; or two models', with `against`.
      among: A data frame or a dict of the columns that describe the rows. Numbers are cut into ranges near their
        deciles, anything else is a label, and a missing value is a condition of its own.
      depth: The most columns that define one subgroup.
      min_group: The fewest rows that a subgroup may have, in both halves together.
      seed: Leave it None, except to repeat a recorded run.
      support, delta, method, against, clusters, weights, max_weight: As for `bound`.

    Raises:
      ValueError: For bad input, or for a search that is too large.

    >>> table = {"site": ["north", "south"] * 200, "age": [30, 30, 70, 70] * 100}
    >>> worst_groups("mean", [0, 0, 0, 1] * 100, table, support="binary").worse
    ('site == south & age == 70',)
    """
    with on_the_host("worst_groups", measure, losses, delta, weights):
        for name, value in (("depth", depth), ("min_group", min_group)):
            if not isinstance(value, numbers.Integral) or int(value) < 1:
                raise ValueError(f"{name} must be a whole number of at least 1; got {value!r}.")
        request = read_request(
            losses,
            support,
            delta,
            None,
            method,
            seed,
            False,
            None,
            is_split=True,
            against=against,
            clusters=clusters,
            weights=weights,
            max_weight=max_weight,
        )
        check_aligned(losses, among, clusters, weights)
        return _discover(request, one_measure(measure, "The measure"), among, int(depth), int(min_group))


def _discover(request: Request, measure: Measure, among: Table, depth: int, min_group: int) -> WorstGroups:
    sample, named = request.sample, _read_among(request.sample, among)
    bad_end = "lower" if direction_of(measure) == "high" else "upper"
    question = request.question(measure, (bad_end,))
    check_table_count(len(named), depth, int(sample.row_count * _SEARCHED))
    numbered = dataclasses.replace(sample, row_columns={"row": np.arange(sample.row_count)})
    searched, request = split(dataclasses.replace(request, sample=numbered), _SEARCHED)
    rows, fewest = searched.row_columns["row"], math.ceil(min_group * _SEARCHED)
    read = {
        name: conditions_of(name, column, sample.row_count, rows, fewest) for name, column in named.items()
    }
    columns = [one for one in read.values() if one.names]
    considered = sum(subgroup_counts(columns, depth))

    values, weights = influence(question, searched)
    clusters = searched.row_clusters
    repeats = np.ones(len(rows)) if clusters is None else np.bincount(clusters)[clusters]
    weights = weights if searched.is_weighted else weights / repeats
    badness = values if bad_end == "upper" else -values
    found = highest_subgroups(columns, depth, fewest, rows, badness, weights, repeats)
    shortlist = list(itertools.islice(found, _MOST_LISTED))

    # Each is paid for before its size among the other rows is seen, since that size tells of their losses.
    each = dataclasses.replace(request, delta=request.delta / (len(shortlist) + 1))
    (overall,) = with_notes(request, [question], [with_both_ends(each, question)])
    proved = (
        _bound_in(each, one, measure, other_end(bad_end)) for one in shortlist if one.rows.sum() >= min_group
    )
    bounds = [one for one in proved if one is not None]
    bounds.sort(key=lambda one: -one.lower[0] if bad_end == "upper" else one.upper[0])
    shares = tuple(share for one in (*bounds, overall) for share in one.shares)
    common = {
        "delta": request.delta,
        "shares": shares,
        "basis": overall.basis,
        "expression": overall.expression,
    }

    notes = list(overall.notes)
    if idle := [repr(name) for name, one in read.items() if not one.names]:
        notes.append(
            f"No subgroup could be made from {listing(idle)}: it has one value, or only rare labels."
        )
    if not direction_of(measure):
        notes.append(f"It is not clear which way {measure} is better, so the greatest is taken as worst.")
    return WorstGroups(
        subgroups=tuple(dataclasses.replace(one, **common) for one in bounds),  # type: ignore[arg-type]
        overall=dataclasses.replace(overall, **common),  # type: ignore[arg-type]
        is_high_worse=bad_end == "upper",
        considered=considered,
        method=methods_of(overall, *bounds),
        guaranteed=all(one.guaranteed for one in (overall, *bounds)),
        notes=tuple(notes),
    )


def _read_among(sample: Sample, among: Table) -> dict[Hashable, Column]:
    if sample.candidate_count > 1:
        raise ValueError(
            f"worst_groups looks at one model, but there are {count(sample.candidate_count, 'candidate')}. "
            "Give one, at one threshold; or two, and name the baseline with against."
        )
    if sample.groups:
        raise ValueError("worst_groups finds the groups itself. Load the sample without any.")
    if isinstance(among, str) or (isinstance(among, list) and len(among) != sample.row_count):
        raise ValueError("among holds the columns themselves, as in table[['age', 'job']] or sample.columns.")
    check_lines_up(sample, "among", among)
    names, columns = read_columns(among)
    if not columns:
        raise ValueError("among needs at least one column: pass a data frame, or a dict of columns by name.")
    names = names or (getattr(among, "name", None) or "column",)
    return dict(zip(names, columns, strict=True))


def _bound_in(request: Request, subgroup: Subgroup, measure: Measure, end: str) -> Bound | None:
    """None if the subgroup has no row to be bounded on."""
    rows = np.flatnonzero(subgroup.rows[request.sample.row_columns["row"]])
    sample = dataclasses.replace(request.sample, grouping=Grouping({subgroup.name: rows}))
    request = dataclasses.replace(request, sample=sample)
    return with_both_ends(request, request.question(measure, (end,))) if len(rows) else None
