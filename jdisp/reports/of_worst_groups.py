"""What the outputs show of `WorstGroups`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from jdisp.base.grid import Grid
from jdisp.certify import WorstGroups
from jdisp.certify.discovery import OPEN, WORSE, SubgroupRecord
from jdisp.certify.plain import Words, words_for
from jdisp.reports import markup
from jdisp.reports.charts import Bar, chart
from jdisp.reports.content import Content, Opening, Source


@dataclass(frozen=True)
class WorstGroupsContent(Content):
    found: WorstGroups
    source: Source

    heading = "Worst groups"

    @property
    def call(self) -> WorstGroups:
        return self.found

    @property
    def words(self) -> Words:
        return words_for(self.found.overall.expression, self.basis)

    def records(self) -> list[SubgroupRecord]:
        return self.found.records()

    def table(self) -> Grid:
        return self.found.table()

    def conclusions(self) -> list[str]:
        return self.found.explain().split("\n")

    def expressions(self) -> Mapping[str, str]:
        return {self.found.overall.measure: self.found.overall.expression}

    def json_fields(self) -> Mapping[str, object]:
        return {"worse": self.found.worse, "considered": self.found.considered}

    def key(self) -> Mapping[str, str]:
        entries = {self.words.title: self.words.meaning} if self.words.meaning else {}
        return entries | {
            "How they were found": f"A random half of the {self.basis.unit}s was searched for subgroups that look bad. "
            "The numbers here come from the other half, so a subgroup that looked bad by luck gains nothing from it."
        }

    def opening(self) -> Opening:
        *own, whole = self.records()
        worse = len(self.found.worse)

        def span(record: SubgroupRecord) -> str:
            return self.words.span(record["lower"], record["upper"], [], record["estimate"])

        def listed(verdict: str) -> list[str]:
            return [
                f"Where {one['group']}, {self.words.noun} is {span(one)}."
                for one in own
                if one["verdict"] == verdict
            ]

        subject = f"{worse} subgroups are" if worse > 1 else "1 subgroup is" if worse else "No subgroup is"
        return Opening(
            "fail" if worse else "plain",
            f"{subject} proved worse off than all rows.",
            [f"Over all rows, {self.words.noun} is {span(whole)}.", self.found.caveat],
            {
                "Proved worse off": listed(WORSE),
                "Looked bad in the search, but not proved worse": listed(OPEN),
            },
        )

    def sections(self) -> Iterator[str]:
        bars = [
            Bar(
                "",
                str(one["group"] or "All rows"),
                one["lower"],
                one["estimate"],
                one["upper"],
                one["verdict"] or "",
                one["overall_upper"] if self.found.is_high_worse else one["overall_lower"],
            )
            for one in self.records()
        ]
        side = "right" if self.found.is_high_worse else "left"
        text = f"A subgroup is worse off if its whole bar is {side} of the dotted line, which ends that for all rows."
        yield markup.section(
            "The picture",
            "A bar is the range where the true value lies, and its dot is the value in this sample.",
            chart(self.words.title, text, bars, self.words),
        )
        yield markup.section(
            "The numbers", "", markup.table(self.table(), {self.found.overall.measure: self.words.title})
        )
