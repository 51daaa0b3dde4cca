"""`monitor`."""

import dataclasses
import math
import numbers
from collections.abc import Hashable, Iterable, Iterator, Sequence

import numpy as np

from jdisp.base.wording import Caution, Note, advice, count, listing
from jdisp.certify.alarms import Monitoring, Series
from jdisp.certify.arguments import MeasureLike, on_the_host
from jdisp.certify.auditing import check_asked, check_groups_named, groups_named, is_of_all_rows
from jdisp.certify.basis import Basis
from jdisp.certify.limits import Limit
from jdisp.certify.request import check_fixed_candidates, read_request
from jdisp.certify.shares import Share
from jdisp.certify.watching import FOR_REFERENCE, Step, Watch
from jdisp.expressions.parser import measures_or_constraints_in
from jdisp.inequalities.alarms import RUNGS
from jdisp.measures import Constraint, Measure
from jdisp.runtime.progress import track
from jdisp.sample import Column, Groups, Outcomes, Sample, Support, Table
from jdisp.sample.attributes import Attribute, attributes_of
from jdisp.sample.groups import Grouping
from jdisp.sample.periods import by_period, check_clusters_keep_to_one, place_of, read_periods, sort_as_times

_ALL_ROWS = Attribute((), Grouping({}), (), False)
_ENDS_TO_WATCH = {"low": ["upper"], "high": ["lower"], None: ["upper", "lower"]}
_MOST_NAMED = 4


def monitor(
    require: Constraint | MeasureLike | Iterable[Constraint | MeasureLike],
    losses: Table | Outcomes | Sample,
    *,
    periods: Column | None = None,
    reference_until: Hashable = None,
    tolerance: float = 0.0,
    groups: Groups | None = None,
    reference: object = None,
    favourable: bool | None = None,
    min_group: int = 1,
    support: Support | None = None,
    delta: float = 0.05,
    against: Hashable = None,
    clusters: Column | None = None,
    weights: Column | None = None,
    max_weight: float | None = None,
) -> Monitoring:
    """Watches limits from period to period, and raises an alarm once one is proved to have been broken.

    P(an alarm is ever raised for a limit that holds in every period) <= delta, however often this is run as periods
    are added. The population may change from one period to the next. It keeps no state: pass all periods each time.

    Args:
      require: Any limits that `audit` takes. With `reference_until`, a bare measure may stand for the limit that it
        gets no worse than it was then; one with no better direction is watched both ways.
      losses: `outcomes`, or losses as for `bound`.
      periods: A label for each row. Periods are in the order of their labels, and all are taken to be closed, so
        leave out one that is still filling. A `Sample` that was loaded with `time` has its own.
      reference_until: The last of the reference periods. They are taken for one population, and are not watched.
      tolerance: How much worse than in the reference periods a measure may be, in its own units.
      groups, reference, favourable, min_group: As for `audit`. `min_group` applies to each period.
      support, delta, against, clusters, weights, max_weight: As for `bound`. A cluster must keep to one period.

    >>> import numpy as np
    >>> wrong = np.arange(1000) < [[150], [150], [150], [240], [250], [250]]
    >>> found = monitor("mean <= 0.2", wrong.ravel(), support="binary", periods=np.repeat(range(1, 7), 1000))
    >>> found.alarm, found.alarms[0].began
    (5, 4)
    """
    with on_the_host("monitor", losses, delta, weights):
        limits = _read_limits(require, reference_until is not None, tolerance)
        about_rows = {"against": against, "clusters": clusters, "weights": weights, "max_weight": max_weight}
        request = read_request(losses, support, delta, groups, "auto", None, False, None, **about_rows)  # type: ignore[arg-type]
        sample, measures = request.sample, [limit.measure for limit in limits]
        _check_fixed(sample)
        attributes = attributes_of(sample.grouping, reference)
        check_asked(measures, sample, favourable, min_group)
        if attributes:
            check_groups_named(measures, attributes)
        names, codes = read_periods(periods, sample, losses, groups, clusters, weights)
        first = 0 if reference_until is None else place_of(reference_until, names) + 1
        if first:
            codes = np.maximum(codes - first + 1, 0)
        check_clusters_keep_to_one(sample, names[max(first - 1, 0) :], codes)

        watches: list[Watch] = []
        for limit in limits:
            own = [_ALL_ROWS] if not attributes or is_of_all_rows(limit.measure) else attributes
            # An attribute that lacks a named group keeps its share, since a later period may bring that group.
            share = 1 / (len(limits) * len(own) * sample.candidate_count)
            own = [one for one in own if groups_named(limit.measure) <= set(map(str, one.grouping.rows))]
            watches += [Watch(request, limit, one, favourable, min_group, share) for one in own]
        series: list[Series] = []
        notes: list[str] = []
        for watch in watches:
            rows = by_period(dataclasses.replace(sample, grouping=watch.attribute.grouping), codes)
            steps = watch.steps(track(list(rows), "Scoring"), has_reference=bool(first))
            found = list(_series_of(watch, steps, names[first:]))
            series += found
            notes += _on_watch(watch, found, names[first:])
        basis = dataclasses.replace(Basis.of(sample), periods=len(names))
        return Monitoring(
            series=tuple(series),
            periods=tuple(names[first:]),
            reference_periods=tuple(names[:first]),
            limits=tuple(limits),
            favourable=favourable,
            candidates=sample.candidates,
            delta=request.delta,
            method="+".join(sorted(set().union(*(watch.methods for watch in watches)))) or "auto",
            shares=tuple(share for watch in watches for share in _shares(watch)),
            notes=tuple(dict.fromkeys([*_cautions(sample, names), *sample.notes, *basis.notes(), *notes])),
            basis=basis,
        )


def _read_limits(given: object, has_reference: bool, tolerance: object) -> list[Limit]:
    if not isinstance(tolerance, numbers.Real) or not 0 <= float(tolerance) < math.inf:
        raise ValueError(
            f"tolerance must be a number, 0 or more, in the measure's own units; got {tolerance!r}."
        )
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    limits = []
    for one in (one for item in items for one in _parsed(item)):
        if isinstance(one, Measure) and has_reference:
            limits += [Limit(one, end, float(tolerance), True) for end in _ENDS_TO_WATCH[one.better]]
        elif isinstance(one, Constraint) and not np.ndim(one.limit):
            limits.append(Limit(one.measure, one.end, float(one.limit), False))
        else:
            raise ValueError(
                advice(
                    f"{one} is not a limit. Write one such as 'mean <= 0.2', or take a measure's limit from the "
                    "first periods, with --reference_until=PERIOD."
                )
            )
    if not limits:
        raise ValueError(advice("Say what to watch, as in --require='mean <= 0.2'."))
    if (has_reference or tolerance) and not any(limit.is_from_reference for limit in limits):
        raise ValueError(
            advice(
                "A reference and a tolerance set the limit of a bare measure, as in "
                "--require=mean --reference_until=PERIOD --tolerance=0.02. These limits have their numbers already."
            )
        )
    return list({str(limit): limit for limit in limits}.values())


def _parsed(item: object) -> Sequence[object]:
    return measures_or_constraints_in(item) if isinstance(item, str) else [item]


def _check_fixed(sample: Sample) -> None:
    """Refuses what would let later rows or labels change an earlier period."""
    check_fixed_candidates(sample, "monitor")
    if sample.row_judged is not None:
        raise ValueError(
            "monitor cannot use a judge. Watch the true loss on the rows that have one, or the judge's own loss."
        )
    if sample.clusters_span_groups:
        raise ValueError(
            Note.of(
                "Where clusters span groups, monitor needs the groups named beforehand.",
                python="Pass a dict of masks.",
                command="In place of --group_by, give a --group for each, such as --group='sex == f'.",
            )
        )


def _series_of(watch: Watch, steps: Iterable[Step], names: Sequence[Hashable]) -> Iterator[Series]:
    by_group: dict[Hashable, list[Step]] = {}
    for step in steps:
        by_group.setdefault(step.group, []).append(step)
    for group, own in by_group.items():
        for at, candidate in enumerate(watch.request.sample.candidates or [None]):
            heights = [0 if step.heights is None else step.heights[at] for step in own]
            alarm = next((step for step in own if step.evidence[at] >= 1 / watch.request.delta), None)
            yield Series(
                constraint=str(watch.limit),
                measure=str(watch.limit.measure),
                end=watch.limit.end,
                limit=float(own[0].limits[at]),
                attribute=watch.attribute.name or None,
                group=group,
                candidate=candidate,
                periods=tuple(names[step.period] for step in own),
                n=np.array([step.size for step in own]),
                estimates=np.array([step.estimates[at] for step in own]),
                is_scored=np.array([step.heights is not None for step in own]),
                scores=np.r_[np.nan, RUNGS][heights],
                evidence=np.array([step.evidence[at] for step in own]),
                alarm=alarm and names[alarm.period],
                began=alarm and names[alarm.began[at]],
            )


def _shares(watch: Watch) -> Iterator[Share]:
    delta = watch.request.delta * watch.share * watch.request.sample.candidate_count
    by = f", by {watch.attribute.name}" * bool(watch.attribute.name)
    method, for_reference = (
        "+".join(sorted(watch.methods)) or "auto",
        FOR_REFERENCE * watch.limit.is_from_reference,
    )
    if for_reference:
        yield Share(f"the reference's {watch.limit.measure}{by}", None, method, delta * for_reference)
    yield Share(f"no false alarm for {watch.limit}{by}", None, method, delta * (1 - for_reference))


def _cautions(sample: Sample, names: list[Hashable]) -> Iterator[str]:
    if not sort_as_times(names):
        yield Caution(
            f"Warning: The periods were put in the order of their text: {listing(names, _MOST_NAMED)}."
        )
    if sample.provenance.dropped_rows:
        yield advice(
            Caution(
                "Warning: Rows of closed periods lack values. If those arrive later they change the past, which "
                "voids the guarantee. Close only complete periods, with --through=DATE."
            )
        )


def _on_watch(watch: Watch, series: list[Series], names: Sequence[Hashable]) -> Iterator[str]:
    """What was not watched, or not from the start."""
    limit, groups = watch.limit, {one.group: one for one in series}
    if watch.base is not None:
        yield f"{limit.measure} compares groups with {watch.base}."
    if not names:
        return
    if late := [
        f"{group} (from {one.periods[0]})" for group, one in groups.items() if one.periods[0] != names[0]
    ]:
        yield f"Groups that came later are watched from then on: {listing(late, _MOST_NAMED)}."
    every = [None] if None in groups else watch.attribute.grouping.rows or [None]
    if left := [group for group in every if group not in groups and (group is None or group != watch.base)]:
        where = " in the reference periods" if limit.is_from_reference else " in any period"
        whom = "" if left == [None] else f" in {listing(left, _MOST_NAMED)}"
        yield Caution(f"Warning: {limit} is not watched{whom}: there are too few rows{where}.")
    gaps = [
        f"{count(int(np.sum(~one.is_scored)), 'period')}{'' if group is None else f' of {group}'}"
        for group, one in groups.items()
        if not one.is_scored.all()
    ]
    if gaps:
        yield f"{limit} was not scored in {listing(gaps, _MOST_NAMED)}, where a group that it reads had too few rows."
    if any(math.isinf(one.limit) for one in series):
        yield Caution(
            f"Warning: The reference periods give {limit} no finite limit, so it can raise no alarm."
        )
