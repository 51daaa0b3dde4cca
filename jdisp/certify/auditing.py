"""`audit`."""

import dataclasses
import numbers
from collections.abc import Hashable, Iterable

import numpy as np

from jdisp.base.wording import suggestion
from jdisp.certify.arguments import (
    ConstraintsLike,
    MeasureLike,
    MethodLike,
    named_measures,
    on_the_host,
    read_constraints,
)
from jdisp.certify.audits import Audit, Breakdown
from jdisp.certify.basis import Basis
from jdisp.certify.engine import bound_questions
from jdisp.certify.judging import Judging, check_pilot
from jdisp.certify.notes import notes_on_bound, notes_on_sample, notes_on_settings
from jdisp.certify.relative import GapOfRanges, Reference, has_impact_ratio, is_relative, resolved
from jdisp.certify.request import Request, read_request
from jdisp.certify.results import Bound
from jdisp.certify.shares import Share
from jdisp.certify.worth import notes_on_judge
from jdisp.measures import (
    Constraint,
    CVaR,
    FalseNegativeRate,
    FalsePositiveRate,
    Gini,
    Mean,
    Measure,
    SelectionRate,
)
from jdisp.measures.groups import reads_other_rows
from jdisp.measures.rates import RejectionRate
from jdisp.measures.references import ImpactRatio, ReferenceGap, Relative
from jdisp.measures.scope import EACH, ENDS, POOLED, Only
from jdisp.measures.scores import usual_for_scores
from jdisp.methods import Question
from jdisp.methods.questions import Placeholder, replace_nodes
from jdisp.sample import Column, Groups, Outcomes, Sample, Support, Table
from jdisp.sample.attributes import Attribute, attributes_of
from jdisp.sample.groups import Grouping
from jdisp.sample.judges import regrouped, whole_of

_OWN = "own"


def audit(
    losses: Table | Outcomes | Sample,
    *,
    groups: Groups | None = None,
    require: ConstraintsLike = (),
    measures: MeasureLike | Iterable[MeasureLike] | None = None,
    reference: object = None,
    favourable: bool | None = None,
    min_group: int = 1,
    support: Support | None = None,
    delta: float = 0.05,
    method: MethodLike = "auto",
    seed: int | None = None,
    against: Hashable = None,
    clusters: Column | None = None,
    weights: Column | None = None,
    max_weight: float | None = None,
    clusters_span_groups: bool = False,
    judge: Table | None = None,
    judge_weight: float | None = None,
    pilot: Sample | None = None,
) -> Audit:
    """Judges limits in each group, and finds which groups are worse off and by how much.

    P(every interval, verdict and finding is right) >= 1 - delta, on the assumptions of `bound`.

    Args:
      losses: `outcomes`, or losses as for `bound`.
      groups: A table of label columns, each of which is audited alone and then with all the others; one such
        column; or a dict of masks.
      require: Limits, such as "impact_ratio >= 0.8" or "reference_gap(fpr) <= 0.05". Each is judged in every group,
        unless it spans them as `max_gap` does.
      measures: What to show in each group and as a gap from the reference. With no limits either, it is a set that
        suits the data.
      reference: The group to compare with: a label, or a dict of them by column. Where none is named, `impact_ratio`
        is over the highest group, and gaps are from the largest group or the first mask. An intersection takes
        its largest group that has the labels that are named.
      favourable: Whether a positive decision is the one that a person would want. `impact_ratio` needs it.
      min_group: Groups with fewer rows, or clusters, are listed and not judged.
      support, delta, method, seed, against, clusters, weights, max_weight, clusters_span_groups: As for `bound`.
      judge, judge_weight, pilot: As for `bound`. A group's size is then the number of its labels.

    >>> import jdisp
    >>> hired = jdisp.outcomes([1] * 300 + [0] * 200 + [1] * 150 + [0] * 350)
    >>> found = audit(hired, groups=["men"] * 500 + ["women"] * 500, favourable=True, require="impact_ratio >= 0.8")
    >>> found.verdict, [(record["group"], record["verdict"]) for record in found.records()]
    ('fail', [('men', 'pass'), ('women', 'fail')])
    """
    with on_the_host("audit", losses, delta, weights):
        limits = tuple({str(limit): limit for limit in read_constraints(require)}.values())
        shown = [] if measures is None else list(named_measures(measures).values())
        request = read_request(
            losses,
            support,
            delta,
            groups,
            method,
            seed,
            False,
            None,
            judging=Judging(judge, judge_weight, pilot),
            against=against,
            clusters=clusters,
            weights=weights,
            max_weight=max_weight,
            clusters_span_groups=clusters_span_groups,
        )
        sample = request.sample
        check_pilot(pilot, sample, judge_weight)
        attributes = attributes_of(whole_of(sample).grouping, reference)
        if not (shown or limits):
            shown = _usual_measures(sample, favourable)
        asked = _asked(shown, limits, sample, is_named=reference is not None)
        check_asked(asked, sample, favourable, min_group)
        return _audit(request, attributes, asked, limits, favourable, min_group)


def _audit(
    request: Request,
    attributes: list[Attribute],
    asked: list[Measure],
    limits: tuple[Constraint, ...],
    favourable: bool | None,
    min_group: int,
) -> Audit:
    sample = request.sample
    of_all_rows = [one for one in asked if not attributes or is_of_all_rows(one)]
    of_groups = [one for one in asked if one not in of_all_rows]
    work = [(attribute, of_groups) for attribute in attributes if of_groups]
    work += [(Attribute((), Grouping({}), (), False), of_all_rows)] * bool(of_all_rows)
    # The shares are fixed by the question alone, since one attribute's sizes can tell of another's losses.
    each = dataclasses.replace(request, delta=request.delta / len(work))
    basis = Basis.of(sample, request.method)
    check_groups_named(of_groups, attributes)
    breakdowns = tuple(_breakdown(each, *one, favourable, min_group) for one in work)
    bounds = [bound for one in breakdowns for bound in one.bounds.values()]
    whole = dataclasses.replace(sample, grouping=attributes[-1].grouping) if attributes else sample
    notes = [*notes_on_sample(whole, basis), *(note for one in bounds for note in one.notes)]
    common = {"delta": request.delta, "basis": basis, "shares": _shares(breakdowns)}

    def of_this_call(bounds: dict[str, Bound]) -> dict[str, Bound]:
        return {name: dataclasses.replace(one, **common) for name, one in bounds.items()}  # type: ignore[arg-type]

    return Audit(
        breakdowns=tuple(one._replace(bounds=of_this_call(one.bounds)) for one in breakdowns),
        measures={str(one): one for one in asked},
        constraints=limits,
        favourable=None if favourable is None else bool(favourable),
        min_group=min_group,
        candidates=sample.candidates,
        method="+".join(sorted({name for one in bounds for name in one.method.split("+")})),
        seed=request.seed,
        guaranteed=all(one.guaranteed for one in bounds),
        notes=tuple(dict.fromkeys([*notes, *notes_on_settings(request)])),
        **common,  # type: ignore[arg-type]
    )


def _breakdown(
    request: Request, attribute: Attribute, asked: list[Measure], favourable: bool | None, min_group: int
) -> Breakdown:
    """One attribute's bounds. With labels, its own groups' sizes may choose what is bounded and the reference.

    Groups that may overlap are all bounded, and the first is the reference: one's size can tell of another's losses.
    """
    sample = regrouped(request.sample, attribute.grouping)
    sizes = dict(sample.design.groups)
    small = {group: size for group, size in sizes.items() if size < max(min_group, 1)}
    kept = [group for group in sizes if group not in small or not sample.groups_are_labels]
    own_measures = [one for one in asked if groups_named(one) <= set(map(str, sizes))]
    asked = [one for one in own_measures if groups_named(one) <= set(map(str, kept))]
    if not asked or (sizes and not kept):
        return Breakdown(attribute.name, sizes, small, None, False, {})
    for measure in own_measures:
        # Sizes tell of the losses of all rows, so they may not decide whether those get a share of delta.
        if measure not in asked and POOLED in _places(measure):
            raise ValueError(
                f"{measure} names a group that is too small to judge, and reads all rows "
                "too, so it cannot go unjudged beside other measures. Leave it out, or lower min_group."
            )
    eligible = [group for group in attribute.favoured if group in kept]
    order = sizes.__getitem__ if sample.groups_are_labels else lambda _: 0
    reference = Reference(
        max(eligible or kept, key=order, default=None), attribute.is_named and bool(eligible)
    )
    if attribute.is_named and not eligible and len(attribute.columns) == 1:
        raise ValueError(
            f"The reference {attribute.favoured[0]} has {sizes[attribute.favoured[0]]:,} of the {min_group:,} rows "
            "that a group needs to be judged. Name another, or lower min_group."
        )
    rows = {group: sample.grouping.rows[group] for group in kept}
    sample = dataclasses.replace(sample, grouping=attribute.grouping._replace(rows=rows))
    request, basis = dataclasses.replace(request, sample=sample), Basis.of(sample)

    def question(measure: Measure) -> Question:
        found = request.question(resolved(measure, sample.groups, reference, favourable), ENDS)
        return found._replace(place=EACH) if kept and is_of_each_group(measure) else found

    questions, bounds = list(map(question, asked)), {}
    if favourable is not None and not favourable and any(isinstance(one, SelectionRate) for one in asked):
        questions.append(
            question(RejectionRate())
        )  # Its bounds come free with those, and impact ratios read them.
    for measure, own, bound in zip(asked, questions, bound_questions(request, questions), strict=False):
        bound = dataclasses.replace(bound, measure=str(measure), expression=str(measure))
        # With one group left, they would say that every row is in it.
        notes = (
            ()
            if small and len(kept) == 1
            else tuple(notes_on_bound(sample, basis, own, bound, is_brief=True))
        )
        name = f"{measure} (by {attribute.name})" if attribute.name else str(measure)
        bounds[str(measure)] = dataclasses.replace(bound, notes=(*notes, *notes_on_judge(request, own, name)))
    return Breakdown(attribute.name or None, sizes, small, *reference, bounds)


def _usual_measures(sample: Sample, favourable: bool | None) -> list[Measure]:
    if of_scores := usual_for_scores(sample):
        return of_scores
    if sample.has_outcomes and sample.baseline is None:
        impact = [ImpactRatio()] if favourable is not None and sample.groups else []
        errors = [FalsePositiveRate(), FalseNegativeRate()] if sample.has_truth else []
        return [*impact, SelectionRate(), *errors]
    if sample.is_binary or sample.baseline is not None:
        return [Mean()]
    # A test of each pair would take these many times as long as all the rest.
    slow = [CVaR(0.9), Gini()] if sample.support[0] >= 0 else [CVaR(0.9)]
    return [
        Mean(),
        *(one for measure in slow for one in [measure, GapOfRanges(measure)][: 1 + bool(sample.groups)]),
    ]


def _asked(
    shown: list[Measure], limits: tuple[Constraint, ...], sample: Sample, is_named: bool
) -> list[Measure]:
    """Each measure once, followed by its gap if that is wanted. A limit alone buys no gap, and so stays tight."""
    limited = [limit.measure for limit in limits]
    compared = {str(one) for one in shown + limited * is_named} if sample.groups else set()
    if any(isinstance(one, ImpactRatio) for one in shown + limited):
        compared.discard(str(SelectionRate()))  # The ratio compares those rates already.
    compared -= {str(one.m) for one in shown + limited if isinstance(one, ReferenceGap)}
    asked = []
    for measure in limited + shown:
        is_plain = isinstance(measure, Measure) and not (is_relative(measure) or reads_other_rows(measure))
        asked += [measure, ReferenceGap(measure)] if is_plain and str(measure) in compared else [measure]
    return list(named_measures(asked).values())


def _places(measure: Measure) -> set[object]:
    """Where the measure is read. A relative part counts as a term of the group's own."""
    plain = replace_nodes(measure, lambda node: isinstance(node, Relative), lambda _: Placeholder(0))
    return {part.place for part in plain.all_parts(_OWN)}


def is_of_all_rows(measure: Measure) -> bool:
    return _places(measure) <= {POOLED}


def is_of_each_group(measure: Measure) -> bool:
    return _OWN in _places(measure)


def groups_named(measure: Measure) -> set[str]:
    """The groups that it names, as `gap(fpr, 'a', 'b')` does. It applies to the attribute that has them."""
    return {str(place.group) for place in _places(measure) if isinstance(place, Only)}


def _shares(breakdowns: tuple[Breakdown, ...]) -> tuple[Share, ...]:
    return tuple(
        share._replace(statement=f"{share.statement}, by {one.attribute}") if one.attribute else share
        for one in breakdowns
        for bound in list(one.bounds.values())[:1]
        for share in bound.shares
    )


def check_asked(asked: list[Measure], sample: Sample, favourable: object, min_group: object) -> None:
    if not isinstance(favourable, bool | np.bool_ | None):
        raise ValueError(
            f"favourable is True if a person would want a positive decision, else False; got {favourable!r}."
        )
    if favourable is not None and not sample.has_outcomes:
        raise ValueError(
            "Only a decision can be favourable, and these are losses, where less is better. Leave it out."
        )
    if not isinstance(min_group, numbers.Integral) or int(min_group) < 0:
        raise ValueError(f"min_group must be a whole number of rows, such as 30; got {min_group!r}.")
    for measure in asked:
        if not isinstance(measure, Measure):
            raise ValueError(f"{measure!r} is not a measure. Limits go in require.")
        if is_relative(measure) and not sample.groups:
            raise ValueError(
                f"{measure} compares groups, but there are none. Say which rows are in which group."
            )
        if has_impact_ratio(measure) and not sample.has_outcomes:
            raise ValueError(
                "impact_ratio needs decisions, not losses. Pass jdisp.outcomes(decisions) (in the command, --score), "
                "or compare losses with reference_gap(mean)."
            )
        if has_impact_ratio(measure) and sample.baseline is not None:
            raise ValueError("impact_ratio is of one candidate's own decisions. Audit them with no baseline.")
        if has_impact_ratio(measure) and favourable is None:
            raise ValueError(
                "impact_ratio needs to know which decision a person would want. Pass favourable=True if it is the "
                "positive one, such as a job, or False if it is not, such as a label of high risk (in the command, "
                "--favourable=yes or no)."
            )


def check_groups_named(asked: list[Measure], attributes: list[Attribute]) -> None:
    known = [set(map(str, attribute.grouping.rows)) for attribute in attributes]
    for measure in asked:
        if not any(groups_named(measure) <= groups for groups in known):
            names = sorted(set().union(*known), key=len)
            unknown = sorted(groups_named(measure) - set(names))
            raise ValueError(
                f"There is no group {unknown[0]!r}.{suggestion(unknown[0], names, or_list=True)}"
                if unknown
                else f"{measure} names groups of different attributes, which may overlap. Name two of one attribute."
            )
