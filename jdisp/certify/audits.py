"""`Audit`: what `audit` returns."""

import functools
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from jdisp.base.grid import Grid, Shown
from jdisp.base.text import printable
from jdisp.base.wording import count
from jdisp.certify import findings
from jdisp.certify.basis import Basis
from jdisp.certify.plain import Words, words_for
from jdisp.certify.relative import has_impact_ratio, is_relative
from jdisp.certify.results import Bound, frame_of
from jdisp.certify.shares import Share, explain_shares
from jdisp.certify.tabulating import AuditRecord, Record, table_of
from jdisp.certify.verdicts import Verdict, rows_to_settle, verdict_on, worst_of
from jdisp.measures import Constraint, ImpactRatio, Measure, ReferenceGap
from jdisp.measures.groups import reads_other_rows

if TYPE_CHECKING:
    import pandas


class Breakdown(NamedTuple):
    """The part of an audit that is about one attribute, or about all rows if `attribute` is None.

    Attributes:
      sizes: The rows, or clusters, in each group.
      small: Those of the groups that were too small to judge.
      reference: The group that gaps are taken from.
      is_named: Whether the user named it. If not, impact ratios are over the highest group.
      bounds: Each measure's `Bound`, by its expression.
    """

    attribute: str | None
    sizes: dict[Hashable, int]
    small: dict[Hashable, int]
    reference: Hashable
    is_named: bool
    bounds: dict[str, Bound]


@dataclass(frozen=True, eq=False, repr=False)
class Audit(Shown):
    """Verdicts on limits, and the differences between groups that are proved. They all hold together.

    Attributes:
      breakdowns: The groups and bounds of each attribute.
      measures: What was bounded, by expression.
      constraints: The limits.
      favourable, min_group, delta: As they were given.
      candidates, method, seed, guaranteed, shares, notes, basis: As for `Bound`.

    >>> import jdisp
    >>> errors, ages = [1, 1, 1, 0] * 100 + [1, 0, 0, 0] * 100, ["Old"] * 400 + ["Young"] * 400
    >>> found = jdisp.audit(errors, support="binary", groups=ages)
    >>> found.verdict, found.findings  # doctest: +ELLIPSIS
    (None, ['The average loss is 0.4... to 0.5... higher for Old than for Young (in the sample, 0.75 against 0.25).'])
    """

    breakdowns: tuple[Breakdown, ...]
    measures: dict[str, Measure]
    constraints: tuple[Constraint, ...]
    favourable: bool | None
    min_group: int
    candidates: tuple[Hashable, ...] | None
    delta: float
    method: str
    seed: int | None
    guaranteed: bool
    shares: tuple[Share, ...]
    notes: tuple[str, ...]
    basis: Basis

    @property
    def verdict(self) -> Verdict | None:
        """The worst verdict on any limit, group and candidate: "fail", "undecided" or "pass". With no limit, None."""
        return worst_of(map(self.verdict_of, self.constraints)) if self.constraints else None

    def verdict_of(self, limit: Constraint | str) -> Verdict:
        """The worst verdict on one limit. It is "undecided" if no group was large enough to judge."""
        own = (record for record in self._records if record["constraint"] == str(limit))
        return worst_of(record["verdict"] for record in own)  # type: ignore[misc]

    @property
    def findings(self) -> list[str]:
        """What is proved, in plain words, worst first: broken limits, and then differences between groups."""
        return [one.text for one in findings.findings_of(self)]

    @property
    def unknowns(self) -> list[str]:
        """What is left open, in plain words: undecided limits, differences not proved, and groups not judged."""
        return list(findings.unknowns_of(self))

    @property
    def promise(self) -> str:
        """What is guaranteed, in one sentence."""
        return self.basis.promise(
            self.delta, self.guaranteed, "all of these ranges and verdicts hold at once"
        )

    def records(self) -> list[AuditRecord]:
        """One dict of plain Python values for each measure, limit on it, group and candidate.

        To the keys of a `Bound`'s records it adds the `attribute`; for a comparison, the `reference` (None for the
        highest group) and the group's `standing` beside it; and for a limit, the `constraint`, its `verdict`, and if
        that is undecided, a rough forecast of the `rows_needed` in all.
        """
        return [record.copy() for record in self._records]

    def to_frame(self) -> "pandas.DataFrame":
        """The records, as a pandas DataFrame."""
        return frame_of(self.records())

    def explain(self) -> str:
        """The leading findings, what is unknown and the verdict, a sentence or two to a line."""
        every = findings.findings_of(self)
        lines = [one.text for one in findings.leading(every)]
        lines += [f"The table proves {count(len(every) - len(lines), 'more finding')}."] * (
            len(every) > len(lines)
        )
        with_verdict, rest = findings.overview(self)
        lines += [*self.unknowns, *rest, *with_verdict, findings.headline(self)]
        return "\n".join(map(printable, lines))

    def explain_delta(self) -> str:
        """A table of the statements that the call paid for, each with its share of delta, and their sum."""
        return explain_shares(self.shares)

    def words(self, expression: str) -> Words:
        """How to speak of one of the measures, or of what one is a gap in."""
        inner = {str(one.m): one.m for one in self.measures.values() if isinstance(one, ReferenceGap)}
        return words_for((inner | self.measures)[expression], self.basis, self.favourable)

    def is_level(self, expression: str) -> bool:
        """Whether the measure's value in a group is about that group alone."""
        return not (is_relative(self.measures[expression]) or reads_other_rows(self.measures[expression]))

    def breakdown(self, attribute: str | None) -> Breakdown:
        return next(one for one in self.breakdowns if one.attribute == attribute)

    def record_of(self, *place: Hashable) -> AuditRecord | None:
        """A record by its measure, attribute, group and candidate, if there is one."""
        return self._by_place.get(place)

    def table(self) -> Grid:
        """The records as text. A comparison with no limit has its standing in place of a verdict."""
        shown: list[Record] = []
        for one in self._records:
            verdict = (one["verdict"] or one["standing"] or "") + (
                f", ~{one['rows_needed']:,} {self.basis.unit}s" if one["rows_needed"] else ""
            )
            group = f"(by {one['attribute']})" if one["group"] is None and one["attribute"] else one["group"]
            shown.append({**one, "group": group, "verdict": verdict})  # type: ignore[typeddict-item]
        return table_of(shown, ["both"] * len(shown))

    def _shown(self) -> tuple[Grid, Sequence[str]]:
        return self.table(), [*self.notes, *self.explain().split("\n"), self.promise]

    @functools.cached_property
    def _records(self) -> list[AuditRecord]:
        return [
            record
            for expression in self.measures
            for limit in [one for one in self.constraints if str(one.measure) == expression] or [None]  # type: ignore[list-item]
            for breakdown in self.breakdowns
            if expression in breakdown.bounds
            for record in self._judged(breakdown, expression, limit)
        ]

    @functools.cached_property
    def _by_place(self) -> dict[Hashable, AuditRecord]:
        return {
            (one["measure"], one["attribute"], one["group"], one["candidate"]): one for one in self._records
        }

    def _judged(
        self, breakdown: Breakdown, expression: str, limit: Constraint | None
    ) -> Iterator[AuditRecord]:
        measure, bound = self.measures[expression], breakdown.bounds[expression]
        has_others = len(bound.groups or ()) > 1
        is_compared = isinstance(measure, ImpactRatio | ReferenceGap) and has_others
        has_reference = (
            is_relative(measure) and has_others and (breakdown.is_named or not has_impact_ratio(measure))
        )
        words = self.words(str(measure.m) if isinstance(measure, ReferenceGap) else expression)
        for record in bound.records():
            group, lower, upper = record["group"], record["lower"], record["upper"]
            if group in breakdown.small or (is_compared and has_reference and group == breakdown.reference):
                continue
            verdict, needed = None if limit is None else verdict_on(limit, lower, upper), None
            if limit is not None and verdict == "undecided":
                needed = rows_to_settle(
                    limit.limit, lower, record["estimate"], upper, self.basis.draws, bound.trivial
                )
            standing = findings.standing(words, lower, upper, par=isinstance(measure, ImpactRatio))
            standing = findings.HIGHEST if lower >= 1 and not has_reference else standing
            yield {  # type: ignore[typeddict-unknown-key]
                **record,
                "attribute": breakdown.attribute,
                "reference": breakdown.reference if has_reference else None,
                "standing": standing if is_compared else None,
                "constraint": None if limit is None else str(limit),
                "verdict": verdict,
                "rows_needed": needed,
            }
