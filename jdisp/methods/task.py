"""What a method is given, and what it gives back."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np
from jax.sharding import Mesh

from jdisp.bands import Band
from jdisp.measures import Measure
from jdisp.measures.term import Term
from jdisp.methods.populations import Numbers, Population, Rows


class TermEnd(NamedTuple):
    term: Term
    end: str

    def __str__(self) -> str:
        return f"{self.end} end of {self.term}"


class Question(NamedTuple):
    """The ends of a measure that the user asked for. `place` is EACH for one result a group, else POOLED."""

    measure: Measure
    ends: tuple[str, ...]
    place: str
    is_extra: bool = False  # Only a report needs it, so it gets little of delta.


class Setting(NamedTuple):
    """All that a method may know of a population before it sees a loss."""

    n: int
    support: tuple[float, float]
    is_binary: bool = False
    is_weighted: bool = False
    is_clustered: bool = False
    is_drawn: bool = False  # Whether a band is to be kept for pictures.
    is_nested: bool = False  # Whether a failure at one delta must be one at every larger delta too.
    is_one_of_many: bool = False


@dataclass(frozen=True)
class Statement:
    """Bounds on these ends of terms in one population, which hold together except with a chance that is given."""

    term_ends: tuple[TermEnd, ...]

    @property
    def method(self) -> str:
        raise NotImplementedError

    def bound(self, rows: Rows, deltas: np.ndarray) -> Sequence[Numbers]:
        """For each end of a term, its bound at each of the deltas, along a last axis."""
        raise NotImplementedError

    def prepare(self, rows: Rows) -> None:
        """Starts on any long compilation that `bound` will need."""

    def bands(self, population: Population, delta: float) -> list[Band]:
        """A band for each candidate, if this statement is to be drawn."""
        return []

    def joined(self, other: "Statement") -> "Statement | None":
        """One statement that makes both, if that costs no more than this one."""
        return None


Portions = list[tuple[Statement, float]]
"""Statements, each with a fraction of delta or with a delta."""


class Purchase(NamedTuple):
    """What is needed of one population for each candidate, its delta, and the statements that this pays for."""

    term_ends: list[TermEnd]
    delta: float
    statements: Portions


@dataclass
class Task:
    """`populations` holds the groups in order, then all rows if a question reads them."""

    questions: list[Question]
    populations: list[Population]
    purchases: dict[Hashable, Purchase]
    all_losses: Callable[[], np.ndarray]  # With a row for each candidate.
    candidates: tuple[Hashable, ...] | None
    support: tuple[float, float]
    groups_are_labels: bool
    keep_bands: bool
    seed: int | None
    mesh: Mesh | None


@dataclass
class TermBounds:
    """For one population: the bounds on each end of a term, the methods behind them, and any bands."""

    ends: dict[TermEnd, list[Numbers]] = field(default_factory=lambda: defaultdict(list))
    methods: dict[TermEnd, set[str]] = field(default_factory=lambda: defaultdict(set))
    bands: list[Band] = field(default_factory=list)
    guaranteed: bool = True

    def add(self, statement: Statement, rows: Rows, deltas: np.ndarray) -> None:
        for term_end, values in zip(statement.term_ends, statement.bound(rows, deltas), strict=True):
            self.ends[term_end].append(values)
            self.methods[term_end].add(statement.method)

    def pay(self, statement: Statement, population: Population, delta: float) -> None:
        self.add(statement, population, np.array([delta]))
        self.bands += statement.bands(population, delta)


class Method:
    """A subclass names its `statements` beforehand, or else looks at the whole task in `find`."""

    is_nested: ClassVar[bool] = False
    """Whether a failure at some delta can be made one at every larger delta, as Holm's procedure needs."""

    is_pure: ClassVar[bool] = True
    """Whether its statements are fixed functions of the losses."""

    bounds_whole_questions: ClassVar[bool] = False
    """Whether delta may go to whole questions. A method that is named bounds each part on its own."""

    @property
    def is_random(self) -> bool:
        return False

    def statements(self, term_ends: Sequence[TermEnd], setting: Setting, group: Hashable = None) -> Portions:
        """Fractions of one population's delta that add up to at most 1."""
        raise NotImplementedError

    def find(self, task: Task) -> Iterable[TermBounds]:
        for population in task.populations:
            found = TermBounds()
            self.find_one(task, population, found)
            yield found

    def find_one(self, task: Task, population: Population, found: TermBounds) -> None:
        statements = task.purchases[population.group].statements
        for statement, _ in statements[1:]:
            statement.prepare(population)
        for statement, delta in statements:
            found.pay(statement, population, delta)


def edges_for(term_ends: Iterable[TermEnd], draw: bool = False) -> str:
    """The edges of a band that these are read from. A band that is to be drawn has both."""
    edges = {edge for term, end in term_ends for edge in term.edges(end)}
    return "both" if draw or len(edges) > 1 else edges.pop()


def focus_of(term_ends: Iterable[TermEnd]) -> tuple[float, float]:
    """The least range of quantiles that holds all that matter to them."""
    starts, stops = zip(*(term.focus() for term, _ in term_ends), strict=True)
    return float(min(starts)), float(max(stops))
