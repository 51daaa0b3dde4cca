"""`Summary`: what the outputs show of the results of `bound` and `select`."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from jdisp.base.grid import Grid
from jdisp.certify import Bound, Bounds, Selection
from jdisp.certify.plain import words_for
from jdisp.certify.results import Name, comparisons_in, one_of_each_call, sides_of
from jdisp.certify.selection import bounds_of
from jdisp.certify.tabulating import Record, table_of
from jdisp.measures import Constraint
from jdisp.reports.content import Content, Opening, Source


@dataclass(frozen=True)
class Summary(Content):
    bounds: list[Bound]
    selection: Selection | None
    source: Source

    heading = "Bounds"

    @classmethod
    def of(cls, result: Bound | Mapping[Name, Bound] | Selection, source: Source) -> "Summary":
        if isinstance(result, Selection):
            return cls(bounds_of(result), result, source)
        if isinstance(result, Bound):
            return cls([result], None, source)
        if not (
            isinstance(result, Mapping) and result and all(isinstance(one, Bound) for one in result.values())
        ):
            raise ValueError(
                f"A report is of one call's result, or a dict of its bounds, not this {type(result).__name__}."
            )
        if len(one_of_each_call(dict(result))) > 1:
            raise ValueError(
                "These bounds come from different calls, so no one guarantee covers them. "
                "Pass all the measures to one call of jdisp.bound, or write a report for each."
            )
        return cls(
            [dataclasses.replace(one, measure=str(name)) for name, one in result.items()], None, source
        )

    @property
    def call(self) -> Bound | Selection:
        """A result that records what is common to the call, such as its delta, seed and bands."""
        return self.selection or self.bounds[0]

    @property
    def side(self) -> str:
        if self.selection is None:
            return self.bounds[0].side
        return self.selection.bound.side if self.selection.bound else "upper"

    @property
    def support(self) -> object:
        return self.basis.support or next((bound.support for bound in self.bounds), None)

    @property
    def methods(self) -> list[str]:
        named = {name for one in [self.call, *self.bounds] for name in one.method.split("+")}
        return sorted(named | {share.method for share in self.call.shares})

    @property
    def constraints(self) -> list[Constraint | None]:
        """For each bound, the constraint that it is for, or None."""
        own = self.selection.constraints if self.selection and self.selection.constraint_bounds else ()
        return [*[None] * (len(self.bounds) - len(own)), *own]

    def records(self) -> list[Record]:
        return self.selection.records() if self.selection else Bounds(enumerate(self.bounds)).records()

    def table(self) -> Grid:
        return table_of(self.records(), sides_of(self.bounds))

    def conclusions(self) -> list[str]:
        """What was chosen and proved, or which candidates are proved better than others."""
        return self.selection.explain().split("\n") if self.selection else comparisons_in(self.bounds)

    def notes(self) -> list[str]:
        return self.source.with_notes((self.selection or Bounds(enumerate(self.bounds))).notes)

    def expressions(self) -> Mapping[str, str]:
        limited = [str(limit.measure) for limit in self.selection.constraints] if self.selection else []
        return {text: text for text in limited} | {
            one.measure: one.expression or one.measure for one in self.bounds
        }

    def key(self) -> Mapping[str, str]:
        every = (words_for(text, self.basis) for text in self.expressions().values())
        return {words.title: words.meaning for words in every if words.meaning}

    def opening(self) -> Opening:
        from jdisp.reports.of_bounds import opening

        return opening(self)

    def sections(self) -> Iterator[str]:
        from jdisp.reports.of_bounds import sections

        return sections(self)

    def json_fields(self) -> Mapping[str, object]:
        if not (selection := self.selection):
            return {}
        return {
            "best": None if selection.best is None else selection.candidates[selection.best],
            "certified": [
                name for name, passed in zip(selection.candidates, selection.certified, strict=True) if passed
            ],
            "failures": [failure._asdict() for failure in selection.failures],
            "correction": selection.correction,
        }

    def csv_records(self) -> list[dict[str, object]]:
        records = super().csv_records()
        if selection := self.selection:
            columns: dict[object, int] = {name: column for column, name in enumerate(selection.candidates)}
            for record in records:
                column = columns[record["candidate"]]
                record |= {"certified": bool(selection.certified[column]), "best": column == selection.best}
        return records
