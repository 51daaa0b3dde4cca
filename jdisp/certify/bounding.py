"""`bound`."""

import dataclasses
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Unpack, overload

from jax.sharding import Mesh

from jdisp.certify.arguments import (
    MeasureLike,
    MethodLike,
    Options,
    Side,
    is_one_measure,
    named_measures,
    on_the_host,
)
from jdisp.certify.engine import bound_questions
from jdisp.certify.judging import Judging, check_pilot
from jdisp.certify.notes import with_notes
from jdisp.certify.request import read_request
from jdisp.certify.results import Bound, Bounds, Name
from jdisp.measures import Measure
from jdisp.methods.questions import ends_of
from jdisp.sample import Column, Groups, Outcomes, Sample, Support, Table

if TYPE_CHECKING:

    class BoundOrBounds(Bound, Bounds[str]):
        """What text gives. A checker cannot count its commas, so it is offered the attributes of both."""


@overload
def bound(
    measure: Measure,
    losses: Table | Outcomes | Sample,
    *,
    side: Side = ...,
    pilot: Sample | None = ...,
    **options: Unpack[Options],
) -> Bound: ...
@overload
def bound(
    measure: str,
    losses: Table | Outcomes | Sample,
    *,
    side: Side = ...,
    pilot: Sample | None = ...,
    **options: Unpack[Options],
) -> "BoundOrBounds": ...
@overload
def bound(
    measure: Sequence[MeasureLike],
    losses: Table | Outcomes | Sample,
    *,
    side: Side = ...,
    pilot: Sample | None = ...,
    **options: Unpack[Options],
) -> Bounds[str]: ...
@overload
def bound(
    measure: Mapping[Name, MeasureLike],
    losses: Table | Outcomes | Sample,
    *,
    side: Side = ...,
    pilot: Sample | None = ...,
    **options: Unpack[Options],
) -> Bounds[Name]: ...
def bound(
    measure: MeasureLike | Sequence[MeasureLike] | Mapping[Name, MeasureLike],
    losses: Table | Outcomes | Sample,
    *,
    support: Support | None = None,
    delta: float = 0.05,
    side: Side = "both",
    groups: Groups | None = None,
    method: MethodLike = "auto",
    seed: int | None = None,
    keep_bands: bool = False,
    mesh: Mesh | None = None,
    against: Hashable = None,
    clusters: Column | None = None,
    weights: Column | None = None,
    max_weight: float | None = None,
    clusters_span_groups: bool = False,
    judge: Table | None = None,
    judge_weight: float | None = None,
    pilot: Sample | None = None,
) -> Bound | Bounds:
    """Bounds a measure of the population that the losses were drawn from.

    P(lower <= the population's value <= upper, for everything that one call returns) >= 1 - delta, if the rows
    (or clusters) are independent draws and the candidates were fixed without looking at them.

    Args:
      measure: A measure or its text, such as "cvar(0.9)"; or several, as text with commas, a list or a dict.
      losses: A vector; a table or a dict of vectors, with a column for each candidate; `outcomes`; or a `Sample`
        from `load`, which gains any groups, baseline, clusters or weights that it lacks. Never modified.
      support: `(low, high)`, the range that the loss can take, where an end may be infinite; or "binary".
        Only `outcomes` and a `Sample` need none.
      delta: The chance that anything returned is wrong.
      side: "upper", "lower" or "both". An end that is not asked for is the one that needs no data.
      groups: A label for each row; a list or table of label columns, for their intersections; or a dict of
        boolean masks, which may overlap. A measure that does not span groups is bounded in each.
      method: "auto", "berk_jones", "truncated_berk_jones", "dkw", "betting", "nn_opt", or "anytime", whose
        bounds hold at every sample size at once, so that rows may be added until they are narrow enough; a
        `TruncatedBerkJones` or `NNOpt` with options; `Levels`, a dict of them by group, or a function from
        `(n, delta)` to them, all of which are certified again; or a `Method` of your own.
      seed: For a method that shuffles or splits the rows. Leave it None, except to repeat a recorded run.
      keep_bands: Whether to pay for a band that can be drawn, and return it in `bands`. `outcomes` have none,
        but with a measure of scores they get `curves`.
      mesh: Devices to spread the candidates over.
      against: A candidate's name. Each other candidate's loss is taken less this one's, row by row, and
        each rate or measure of scores less this one's. A column of scores needs no threshold in its name.
      clusters: A label for each row. Rows that share one are a single draw, whose loss is their mean.
      weights: A weight for each row, which makes the sample stand for the population that is meant.
      max_weight: The most that a weight can be; with clusters, a cluster's total weight.
      clusters_span_groups: Whether a cluster of the population can have rows under two labels. Say so from what you
        know of it, not from the sample. The groups are then taken to overlap, and to be all that there are.
      judge: A judge's loss on every row, in the form of `losses`, which then hold NaN where no person looked.
        The labelled rows, or whole clusters, must be a random part. See docs/reference/judge.md.
      judge_weight: How far the judge is trusted, chosen without seeing these losses. It changes only the width.
        The default is 0.66 times the share of rows with no label.
      pilot: Other rows, from `load` with a judge, to learn that weight from.

    Returns:
      A `Bound` for one measure, and for several a `Bounds`, which is a dict by name or expression. It is the
      same whatever JAX's x64 flag says.

    Raises:
      ValueError: For bad input, with the cause and the remedy.

    >>> float(bound("quantile(0.5)", range(1, 101), support=(0, 200), side="upper").upper)
    59.0
    """
    with on_the_host("bound", measure, losses, delta, weights):
        ends, named = ends_of(side), named_measures(measure)
        request = read_request(
            losses,
            support,
            delta,
            groups,
            method,
            seed,
            keep_bands,
            mesh,
            judging=Judging(judge, judge_weight, pilot),
            against=against,
            clusters=clusters,
            weights=weights,
            max_weight=max_weight,
            clusters_span_groups=clusters_span_groups,
        )
        check_pilot(pilot, request.sample, judge_weight)
        questions = [request.question(one, ends) for one in named.values()]
        bounds = [
            dataclasses.replace(one, measure=str(name))
            for name, one in zip(named, bound_questions(request, questions), strict=True)
        ]
        bounds = with_notes(request, questions, bounds)
    return bounds[0] if is_one_measure(measure) else Bounds(zip(named, bounds, strict=True))
