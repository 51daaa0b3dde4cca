"""One limit, in one attribute's groups, from period to period. See docs/methods/proofs_over_time.md."""

import dataclasses
import functools
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from jdisp.certify.auditing import groups_named, is_of_each_group
from jdisp.certify.combining import combine
from jdisp.certify.engine import bound_questions
from jdisp.certify.limits import PAIR, Limit
from jdisp.certify.relative import Reference, has_impact_ratio, is_relative, resolved
from jdisp.certify.request import Request
from jdisp.certify.verdicts import verdict_on
from jdisp.inequalities.alarms import RUNG_DELTAS, Detector, weight_of
from jdisp.measures import Gap, Measure, Overall, ReferenceGap
from jdisp.measures.changes import reads_predictions
from jdisp.measures.groups import AcrossGroups, OfTwoGroups
from jdisp.measures.references import Relative
from jdisp.measures.scope import EACH, POOLED, other_end
from jdisp.methods.questions import nodes_of
from jdisp.sample import Sample
from jdisp.sample.attributes import Attribute

FOR_REFERENCE = 0.5  # Of a limit's delta. The reference's slack delays an alarm more than the lost half does.
_MOST_FOR_PAIRS = 16  # With more groups, a detector for each pair is too long a wait.


class Step(NamedTuple):
    """One period of one series. The arrays are by candidate, and `heights` is None if it was not scored."""

    period: int
    group: Hashable
    size: int
    estimates: np.ndarray
    limits: np.ndarray
    heights: np.ndarray | None
    evidence: np.ndarray
    began: np.ndarray


class _Reading(NamedTuple):
    """A measure in one period, by candidate: its estimates, and a function from an end and a delta to its bounds."""

    estimates: np.ndarray
    bounds: Callable[[str, float], np.ndarray]

    def row(self, place: int) -> "_Reading":
        return _Reading(self.estimates[place], lambda end, delta: self.bounds(end, delta)[place])


class Watch:
    """Reads the periods in order, so that nothing in one depends on a later one.

    A series is a group if the limit applies to each, and otherwise None.

    Attributes:
      share: Each candidate's part of the call's delta.
      base: The group that a relative measure compares with: the first mask, or the label that is largest at first.
      methods: Those that have been used.
    """

    def __init__(
        self,
        request: Request,
        limit: Limit,
        attribute: Attribute,
        favourable: bool | None,
        min_group: int,
        share: float,
    ) -> None:
        self.request, self.limit, self.attribute = request, limit, attribute
        self.favourable, self.min_group, self.share = favourable, max(min_group, 1), share
        measure, groups, self._are_labels = (
            limit.measure,
            attribute.grouping.rows,
            attribute.grouping.are_labels,
        )
        nodes = list(nodes_of(measure))
        across = [node for node in nodes if isinstance(node, AcrossGroups)]
        weighted = [getattr(getattr(node, "weights", None), "names", ()) for node in across]
        if self._are_labels and None in weighted:
            raise ValueError(
                f"Groups may come and go between periods, so {measure} needs its weights by name."
            )
        self._named = groups_named(measure) | {str(name) for names in weighted for name in names or ()}
        self._is_of_each = bool(groups) and is_of_each_group(measure)
        self._compares = is_relative(measure) or any(node.compares_groups for node in across)
        self._needs_base = any(
            isinstance(one, Relative if attribute.is_named else ReferenceGap) for one in nodes
        )
        self._reads_every_group = (has_impact_ratio(measure) and not attribute.is_named) or any(
            not (isinstance(node, OfTwoGroups) or names) for node, names in zip(across, weighted, strict=True)
        )
        # Whether its bound is valid given the sizes of the groups that it reads, which may then decide what is done.
        self._holds_given_sizes = not groups or (
            not any(isinstance(node, Overall) for node in nodes)
            and (self._are_labels or not (across or self._compares))
        )
        # Against a baseline, the change in a rate's largest gap is not the largest gap in its change.
        is_whole = self._needs_base or (request.sample.baseline is not None and reads_predictions(measure))
        self._pairs = [] if is_whole else limit.on_pairs(request.sample.support, favourable)
        self._known = set() if self._are_labels else set(groups)
        self.base = attribute.favoured[0] if self._needs_base and not self._are_labels else None
        self.methods: set[str] = set()

    def steps(self, periods: Iterable[Sample], has_reference: bool) -> Iterator[Step]:
        """If there is a reference, it is the first of the periods, and is not scored."""
        periods, count = iter(periods), self.request.sample.candidate_count
        share = self.share * (1 - FOR_REFERENCE * self.limit.is_from_reference)
        limits = self._from_reference(next(periods)) if has_reference else {}
        detectors: dict[Hashable, Detector] = {}
        # Which labels have come can tell of the losses of all rows, so series that read those must share their shifts.
        shared_sizes: list[int] = []
        for place, period in enumerate(periods):
            readings, pairs = self._readings(period), self._pair_readings(period)
            series = [
                group for group in self._series() if group in limits or not self.limit.is_from_reference
            ]
            for group in series:
                detector = detectors.setdefault(group, Detector(count, self.request.delta, shared_sizes))
                values, size = limits.get(group, np.full(count, self.limit.value)), len(period.rows(group))
                parts = {key: one for key, one in pairs.items() if group in (None, key[1])}
                parts = parts or {(): readings.get(group)}
                heights = {
                    key: self._climb(one, np.where(detector.is_raised, np.nan, values))
                    for key, one in parts.items()
                    if one is not None
                }
                highest = np.max([*heights.values()], axis=0) if heights else None
                if not self._holds_given_sizes:
                    heights = dict.fromkeys(parts, np.zeros(count, int)) | heights
                weight = share * weight_of(place) / (len(series) * len(parts))
                detector.add(place, weight, heights, size if self._holds_given_sizes else period.size)
                estimates = readings[group].estimates if group in readings else np.full(count, np.nan)
                yield Step(place, group, size, estimates, values, highest, detector.evidence, detector.began)
            if not self._holds_given_sizes:
                shared_sizes.append(period.size)

    def _climb(self, reading: _Reading, values: np.ndarray) -> np.ndarray:
        """A rung counts only if all below it do, so the height needs no more than a valid bound at each."""
        is_beyond = reading.estimates > values if self.limit.end == "upper" else reading.estimates < values
        limits = {at: self.limit.at(values[at]) for at in np.flatnonzero(is_beyond & np.isfinite(values))}
        heights = np.zeros(len(values), int)
        for delta in RUNG_DELTAS:
            if not limits:
                break
            ends = reading.bounds(other_end(self.limit.end), float(delta))
            limits = {at: one for at, one in limits.items() if verdict_on(one, ends[at], ends[at]) == "fail"}
            heights[list(limits)] += 1
        return heights

    def _from_reference(self, reference: Sample) -> dict[Hashable, np.ndarray]:
        """Each series' limits: the reference's bound, moved outward by the tolerance."""
        readings, limit = self._readings(reference), self.limit
        if not (limit.is_from_reference and readings):
            return {}
        delta = self.request.delta * self.share * FOR_REFERENCE / len(self._series())
        step = limit.value if limit.end == "upper" else -limit.value
        return {group: one.bounds(limit.end, delta) + step for group, one in readings.items()}

    def _series(self) -> list[Hashable]:
        if not self._is_of_each:
            return [None]
        exempt = self.base if isinstance(self.limit.measure, Relative) else None
        return [group for group in self.attribute.grouping.rows if group in self._known and group != exempt]

    def _present(self, period: Sample) -> list[Hashable]:
        return [group for group, size in period.design.groups.items() if size >= self.min_group]

    def _readings(self, period: Sample) -> dict[Hashable, _Reading]:
        """Meets the period's groups, and reads each series that has the rows that it needs.

        Each is bounded on just the groups that it reads, and so has the whole of a rung's delta.
        """
        sizes, present = period.design.groups, set(self._present(period))
        self._known |= present
        if self._needs_base and self.base is None:
            eligible = (group for group in self.attribute.favoured if group in present)
            self.base = max(eligible, key=sizes.__getitem__, default=None)
            if self.base is None:
                return {}

        @functools.cache
        def read(*groups: Hashable) -> _Reading:
            # With no base, a ratio to the highest group may be worked out through any one.
            pivot = max(groups, key=lambda group: sizes[group] * self._are_labels, default=None)
            base = Reference(pivot if self.base is None else self.base, self.attribute.is_named)
            measure = resolved(self.limit.measure, groups, base, self.favourable)
            return self._read(period, measure, dict(zip(groups, groups, strict=True)), self._is_of_each)

        common, readings = {group for group in sizes if str(group) in self._named or group == self.base}, {}
        for group in self._series():
            needed = common | ({group} - {None})
            if self._reads_every_group or (self._needs_base and group == self.base):
                needed |= present if self._are_labels else set(sizes)
            if needed <= present and len(needed) >= bool(sizes) + self._compares:
                groups = [one for one in sizes if one in needed]
                readings[group] = read(*groups).row(0 if group is None else groups.index(group))
        return readings

    def _pair_readings(self, period: Sample) -> dict[tuple, _Reading | None]:
        """By comparison and ordered pair of the groups met so far, its reading, or None if one of them is absent."""
        known, present = [one for one in period.groups if one in self._known], self._present(period)

        def reading(pair: OfTwoGroups, values: dict, a: Hashable, b: Hashable) -> _Reading | None:
            if a not in values or b not in values:
                return None
            read = functools.cache(
                lambda: self._read(period, pair, dict(zip(PAIR, (a, b), strict=True)), False)
            )
            with np.errstate(all="ignore"):
                estimates = values[a] - values[b] if isinstance(pair, Gap) else values[a] / values[b]
            return _Reading(estimates, lambda end, delta: read().bounds(end, delta)[0])

        found: dict[tuple, _Reading | None] = {}
        for place, pair in enumerate(self._pairs if len(known) <= _MOST_FOR_PAIRS else ()):
            each = (
                self._read(period, pair.m, {one: one for one in present}, True).estimates if present else ()
            )
            values = dict(zip(present, each, strict=True))
            found |= {(place, a, b): reading(pair, values, a, b) for a in known for b in known if a != b}
        return found

    def _read(
        self, period: Sample, measure: Measure, groups: Mapping[Hashable, Hashable], is_of_each: bool
    ) -> _Reading:
        """The engine's reading in just these groups, under the names that are their keys. It has an axis for them."""
        rows = {name: period.grouping.rows[group] for name, group in groups.items()}
        sample = dataclasses.replace(period, grouping=period.grouping._replace(rows=rows))
        request, shape = dataclasses.replace(self.request, sample=sample), (-1, sample.candidate_count)
        question = request.question(measure, ())._replace(place=EACH if is_of_each else POOLED)

        @functools.cache
        def bounds(end: str, delta: float) -> np.ndarray:
            # The reference's delta depends on the number of labels, which only a nested bound on all rows can bear.
            is_nested = end == self.limit.end and not self._holds_given_sizes
            asked = [question._replace(ends=(end,))]
            (bound,) = bound_questions(request, asked, candidate_delta=delta, is_nested=is_nested)
            self.methods.update(bound.method.split("+"))
            return np.reshape(getattr(bound, end), shape)

        estimates = combine(question, sample, {})[0].estimate
        return _Reading(np.reshape(estimates.T, shape), bounds)
