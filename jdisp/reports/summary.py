"""`Summary`: one call's results, in the form and the words that every output shares."""

import dataclasses
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from jdisp.base.grid import Grid
from jdisp.base.wording import Caution, count, in_command
from jdisp.certify import Bound, Bounds, Selection
from jdisp.certify.basis import Basis
from jdisp.certify.results import Name, comparisons_in, one_of_each_call, sides_of
from jdisp.certify.selection import bounds_of
from jdisp.certify.tabulating import Record, table_of
from jdisp.measures import Constraint


@dataclass(frozen=True)
class Source:
    """What the command knows of a run, and its result does not.

    Attributes:
      title: The report's heading.
      command: The command line that repeats the run. With one, advice names flags in place of arguments.
      notes, last_notes: Those that precede the result's, and those that follow them.
      shows_shares: Whether text and JSON say how delta was divided.
    """

    title: str | None = None
    command: str | None = None
    notes: tuple[str, ...] = ()
    last_notes: tuple[str, ...] = ()
    shows_shares: bool = False

    def with_notes(self, notes: tuple[str, ...]) -> list[str]:
        """A result's notes among the source's, each once, with warnings first."""
        every = [*self.notes, *(map(in_command, notes) if self.command else notes), *self.last_notes]
        return sorted(dict.fromkeys(every), key=lambda note: not isinstance(note, Caution))


@dataclass(frozen=True)
class Summary:
    bounds: list[Bound]
    selection: Selection | None
    source: Source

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
                f"A report is of a Bound, a dict of them or a Selection, not this {type(result).__name__}."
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
    def basis(self) -> Basis:
        return self.call.basis

    @property
    def support(self) -> object:
        return self.basis.support or next((bound.support for bound in self.bounds), None)

    @property
    def candidates(self) -> tuple[Hashable, ...]:
        return self.call.candidates or (None,)

    @property
    def methods(self) -> list[str]:
        named = {name for one in [self.call, *self.bounds] for name in one.method.split("+")}
        return sorted(named | {share.method for share in self.call.shares})

    @property
    def constraints(self) -> list[Constraint | None]:
        """For each bound, the constraint that it is for, or None."""
        own = self.selection.constraints if self.selection and self.selection.constraint_bounds else ()
        return [*[None] * (len(self.bounds) - len(own)), *own]

    def subject(self) -> str:
        """Such as "3 candidates, 2,000 rows"."""
        names, basis = self.candidates, self.basis
        who = count(len(names), "candidate") if len(names) > 1 else "" if names[0] is None else str(names[0])
        who += "" if basis.against is None else f" against {basis.against}"
        size = "" if basis.rows is None else count(basis.rows, "row")
        size += "" if basis.clusters is None else f" in {count(basis.clusters, 'cluster')}"
        return ": ".join(filter(None, [who, size]))

    def records(self) -> list[Record]:
        return self.selection.records() if self.selection else Bounds(enumerate(self.bounds)).records()

    def table(self) -> Grid:
        return table_of(self.records(), sides_of(self.bounds))

    def conclusions(self) -> list[str]:
        """What was chosen and proved, or which candidates are proved better than others."""
        return self.selection.explain().split("\n") if self.selection else comparisons_in(self.bounds)

    def notes(self) -> list[str]:
        return self.source.with_notes((self.selection or Bounds(enumerate(self.bounds))).notes)
