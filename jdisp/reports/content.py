"""`Content`: what the outputs ask of a result. Each kind of result has a subclass, and the outputs know no other."""

import abc
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

from jdisp.base.grid import Grid
from jdisp.base.wording import Caution, count, in_command
from jdisp.certify.basis import Basis

Tone = Literal["pass", "fail", "undecided", "plain"]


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


class Opening(NamedTuple):
    """The top of a page, in plain text: a headline with a few lines below it, and then lists by their headings."""

    tone: Tone
    headline: str
    lines: Sequence[str]
    lists: Mapping[str, Sequence[str]]


class Content(abc.ABC):
    """One call's results, in the form and the words that the outputs take.

    A subclass is a frozen dataclass with a field `source`, and is registered with `writing.content_of`.
    """

    heading: ClassVar[str]
    source: Source

    @property
    @abc.abstractmethod
    def call(self) -> Any:
        """A result with the call's `delta`, `seed`, `method`, `guaranteed`, `promise`, `shares`, `basis` and so on."""

    @abc.abstractmethod
    def records(self) -> Sequence[Mapping[str, Any]]:
        """The results, for JSON and CSV."""

    @abc.abstractmethod
    def table(self) -> Grid:
        """The results, for a terminal."""

    @abc.abstractmethod
    def conclusions(self) -> list[str]:
        """The sentences that follow the table."""

    @abc.abstractmethod
    def expressions(self) -> Mapping[str, str]:
        """By its name, the expression of each measure that the page must explain."""

    @abc.abstractmethod
    def opening(self) -> Opening:
        """What a reader who goes no further should take away."""

    @abc.abstractmethod
    def sections(self) -> Iterable[str]:
        """The page's own pictures and tables, as HTML from `markup` and `charts`."""

    def lead(self) -> list[str]:
        """Any sentences that a terminal shows above the table, and then does not repeat."""
        return []

    def key(self) -> Mapping[str, str]:
        """Any further words that the opening uses, with their meanings."""
        return {}

    def json_fields(self) -> Mapping[str, object]:
        """Further keys for JSON."""
        return {}

    def csv_records(self) -> list[dict[str, object]]:
        """At least one row."""
        return [dict(record) for record in self.records()] or [
            {"candidate": name} for name in self.candidates
        ]

    def notes(self) -> list[str]:
        return self.source.with_notes(self.call.notes)

    def cautions(self) -> list[str]:
        """What must be read before a verdict."""
        warnings = [note for note in self.notes() if isinstance(note, Caution)]
        return [*warnings, *[self.call.promise] * (not self.call.guaranteed)]

    @property
    def side(self) -> str:
        return "both"

    @property
    def basis(self) -> Basis:
        return self.call.basis

    @property
    def support(self) -> object:
        return self.basis.support

    @property
    def candidates(self) -> tuple[Hashable, ...]:
        return self.call.candidates or (None,)

    @property
    def methods(self) -> list[str]:
        return sorted({*self.call.method.split("+"), *(share.method for share in self.call.shares)})

    def subject(self) -> str:
        """Such as "3 candidates, 2,000 rows"."""
        names, basis = self.candidates, self.basis
        who = count(len(names), "candidate") if len(names) > 1 else "" if names[0] is None else str(names[0])
        who += "" if basis.against is None else f" against {basis.against}"
        size = "" if basis.rows is None else count(basis.rows, "row")
        size += "" if basis.clusters is None else f" in {count(basis.clusters, 'cluster')}"
        return ": ".join(filter(None, [who, size]))
