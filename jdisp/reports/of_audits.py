"""What the outputs show of an `Audit`."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from jdisp.base.grid import Grid
from jdisp.certify import Audit, findings
from jdisp.certify.plain import capitalised, named
from jdisp.certify.tabulating import AuditRecord
from jdisp.measures import ImpactRatio, ReferenceGap
from jdisp.reports import markup
from jdisp.reports.charts import Bar, chart
from jdisp.reports.content import Content, Opening, Source

_MOST_BARS, _MOST_CHARTS = 40, 24
_VERDICTS = {
    "pass": "The whole range meets the limit.",
    "fail": "The whole range breaks the limit.",
    "undecided": "The range has values on both sides of the limit. The rows that might settle it are a rough "
    "forecast, for a new sample with the same mix of groups, if the sample's value is the true one.",
    findings.NOT_APART: "The range allows both a gap and none. That does not show that there is none.",
}


@dataclass(frozen=True)
class AuditContent(Content):
    audit: Audit
    source: Source

    heading = "Audit"

    @property
    def call(self) -> Audit:
        return self.audit

    def records(self) -> list[AuditRecord]:
        return self.audit.records()

    def table(self) -> Grid:
        return self.audit.table()

    def conclusions(self) -> list[str]:
        return self.audit.explain().split("\n")

    def lead(self) -> list[str]:
        opening = self.opening()
        return [*self.cautions(), opening.headline, *opening.lines]

    def expressions(self) -> Mapping[str, str]:
        return {name: name for name in self.audit.measures}

    def json_fields(self) -> Mapping[str, object]:
        audit = self.audit
        return {
            "verdict": audit.verdict,
            "limits": [
                {"constraint": str(one), "verdict": audit.verdict_of(one)} for one in audit.constraints
            ],
            "findings": audit.findings,
            "unknowns": audit.unknowns,
            "favourable": audit.favourable,
            "min_group": audit.min_group,
            "groups": [
                {"attribute": one.attribute, "group": group, "n": size, "judged": group not in one.small}
                for one in audit.breakdowns
                for group, size in one.sizes.items()
            ],
        }

    def csv_records(self) -> list[dict[str, object]]:
        """A group that was not judged has a row too, so that a spreadsheet does not pass over it."""
        rows = [dict(record) for record in self.records()]
        blank = dict.fromkeys(AuditRecord.__annotations__)
        return rows + [
            blank | {"attribute": one.attribute, "group": group, "n": size, "verdict": "not judged"}
            for one in self.audit.breakdowns
            for group, size in one.small.items()
        ] or [blank]

    def opening(self) -> Opening:
        audit = self.audit
        first = [one.text for one in findings.leading(findings.findings_of(audit))]
        lines, rest = findings.overview(audit)
        lists = {"What is proved, worst first": [*first, *rest], "What is still unknown": audit.unknowns}
        return Opening(audit.verdict or "plain", findings.headline(audit), lines, lists)

    def key(self) -> Mapping[str, str]:
        audit, entries = self.audit, {}
        if audit.favourable is not None:
            way = "positive one," if audit.favourable else "negative one, the opposite of"
            entries["Favourable decision"] = (
                "The one that a person would want. "
                f"Whoever ran this audit said that it is the {way} {self.basis.positive!r}."
            )
        if references := self._references():
            entries["Reference"] = f"The group that the others are compared with: {'; '.join(references)}."
            if any(len(one.sizes) > 2 and not one.is_named for one in audit.breakdowns):
                entries["Reference"] += " The two groups that lie farthest apart may be compared too."
        for name, measure in audit.measures.items():
            words = audit.words(str(measure.m) if isinstance(measure, ReferenceGap) else name)
            if words.meaning:
                entries[words.title] = words.meaning
        if any(audit.words(name).unit == "points" for name in audit.measures):
            entries["Points"] = "Percentage points: 30% is 10 points more than 20%."
        return entries

    def sections(self) -> Iterator[str]:
        audit, records = self.audit, self.records()
        key = "A bar is the range where the true value lies, and its dot is the value in this sample."
        if audit.constraints:
            key += " A dashed line is a limit, which is met or broken only if the whole bar is on one side of it."
        if any(record["standing"] == findings.NOT_APART and not record["verdict"] for record in records):
            key += f" '{findings.NOT_APART.capitalize()}' means that there may or may not be a gap."
        panels = defaultdict(list)
        for record in records:
            panels[record["candidate"], record["measure"], record["constraint"]].append(record)
        order = sorted(panels, key=lambda panel: (panel[2] is None, self.candidates.index(panel[0])))
        if len(order) > _MOST_CHARTS:
            key += f" The first {_MOST_CHARTS} of {len(order):,} pictures are shown, and the table has everything."
        charts = markup.side_by_side(self._chart(panels[panel]) for panel in order[:_MOST_CHARTS])
        yield markup.section("The pictures", key, charts)
        every = findings.findings_of(audit)
        first = findings.leading(every)
        yield markup.section("Also proved", "", markup.bullets(one.text for one in every if one not in first))
        titles = {name: audit.words(name).title for name in audit.measures}
        titles |= {
            str(limit): f"{titles[str(limit.measure)]} {audit.words(str(limit.measure)).limit(limit)}"
            for limit in audit.constraints
        }
        given = {record["verdict"] or record["standing"] for record in records}
        meanings = markup.definitions({word: text for word, text in _VERDICTS.items() if word in given})
        yield markup.section(
            "The numbers",
            "Shares are decimals here: 0.25 is 25%.",
            markup.table(self.table(), titles) + meanings,
        )

    def _references(self) -> list[str]:
        """Each attribute's reference, and how it came to be that. A rule that serves them all is said once."""
        used = {(one["attribute"], one["reference"] is None) for one in self.records() if one["standing"]}
        default = "the largest" if self.basis.seen_groups_only else "the first listed"
        texts = {}
        for one in self.audit.breakdowns:
            own = [named(one.reference) + f" ({default})" * (not one.is_named)] * (
                (one.attribute, False) in used
            )
            own += ["for the impact ratio, whichever is truly most favoured, which itself has 100%"] * (
                (one.attribute, True) in used
            )
            if own:
                texts[f"by {one.attribute}, " * (one.attribute != "group")] = ", or ".join(own)
        if len(texts) > 1 and {is_highest for _, is_highest in used} == {True}:
            return [*set(texts.values())]
        return [by + text for by, text in texts.items()]

    def _chart(self, records: list[AuditRecord]) -> str:
        audit, first = self.audit, records[0]
        measure, words = audit.measures[first["measure"]], audit.words(first["measure"])
        limits = [one for one in audit.constraints if str(one) == first["constraint"]]
        caption = words.title.rstrip(",") + "".join(f": the limit is {words.limit(one)}" for one in limits)
        caption += f", with {first['candidate']}" * (len(self.candidates) > 1)
        bars = list(map(self._bar, records))
        better = audit.words(str(measure.m)).better if isinstance(measure, ReferenceGap) else words.better
        text = {"low": "Further right is worse.", "high": "Further left is worse.", None: ""}[better]
        if any(math.isfinite(bar.beside) for bar in bars):
            line = "no difference" if first["standing"] else "the reference's value in this sample"
            text += f" The dotted line marks {line}."
        if len(bars) > _MOST_BARS:
            text += f" This shows {_MOST_BARS} of {len(bars):,} groups: any that fail or fare worse, then the largest."
            ranks = [
                (markup.tone_of(bar.verdict) not in ("fail", "worse"), -one["n"])
                for bar, one in zip(bars, records, strict=True)
            ]
            bars = [
                bars[place] for place in sorted(sorted(range(len(bars)), key=ranks.__getitem__)[:_MOST_BARS])
            ]
        return chart(caption, text.strip(), bars, words, [one.limit for one in limits])

    def _bar(self, record: AuditRecord) -> Bar:
        audit, (attribute, group) = self.audit, (record["attribute"], record["group"])
        measure, reference = audit.measures[record["measure"]], audit.breakdown(attribute).reference
        heading = "" if attribute in (None, "group") else f"by {attribute}"
        verdict, beside = record["verdict"] or record["standing"] or "", math.nan
        if record["standing"]:
            other = "the most favoured group" if record["reference"] is None else record["reference"]
            heading, beside = (
                f"{heading}, compared with {other}".lstrip(", "),
                float(isinstance(measure, ImpactRatio)),
            )
        elif str(ReferenceGap(measure)) in audit.measures:
            own = audit.record_of(record["measure"], attribute, reference, record["candidate"])
            beside = own["estimate"] if own else math.nan
            verdict = verdict or "reference" * (group == reference)
        if group is None:
            name, heading = capitalised(heading) or ("All groups" if attribute else "All rows"), ""
        else:
            name = str(group)
        return Bar(
            capitalised(heading), name, record["lower"], record["estimate"], record["upper"], verdict, beside
        )
