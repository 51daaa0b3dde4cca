"""What a method is given, and what it gives back."""

import functools
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np
from jax.sharding import Mesh

from jdisp.bands import Band, empirical
from jdisp.interval import Interval
from jdisp.measures import Measure
from jdisp.measures.term import Term
from jdisp.runtime.batching import map_rows, pad, padded_size


class TermEnd(NamedTuple):
    term: Term
    end: str


class Question(NamedTuple):
    """The ends of a measure that the user asked for. `place` is EACH for one result a group, else POOLED."""

    measure: Measure
    ends: tuple[str, ...]
    place: str
    is_extra: bool = False  # Only a report needs it, so it gets little of delta.


@dataclass
class Population:
    """One group, or all rows if `group` is None. `losses` has a row for each candidate, which gets `delta`."""

    group: Hashable
    rows: np.ndarray
    losses: np.ndarray
    wants: list[TermEnd]
    delta: float
    _estimates: dict[Term, np.ndarray] = field(default_factory=dict, init=False)

    @property
    def n(self) -> int:
        return self.losses.shape[1]

    @property
    def size(self) -> int:
        return padded_size(self.n, len(self.losses))

    @functools.cached_property
    def ordered(self) -> np.ndarray:
        return np.sort(self.losses, axis=1)

    def padded(self, top: float) -> np.ndarray:
        return pad(self.ordered, self.size, top)

    def estimate(self, term: Term, mesh: Mesh | None) -> np.ndarray:
        if term not in self._estimates:
            self._estimates[term] = map_rows(_estimate, self.padded(0), (term, self.n), mesh)
        return self._estimates[term]

    def points(self, support: tuple[float, float]) -> np.ndarray:
        """The sorted losses, between the ends of the support."""
        return np.pad(self.ordered, ((0, 0), (1, 1)), constant_values=((0, 0), support))


@dataclass
class Task:
    """`populations` holds the groups in order, then all rows if a question reads them. Some may want nothing."""

    questions: list[Question]
    populations: list[Population]
    limits: dict[Term, Interval]
    support: tuple[float, float]
    binary: bool
    table: np.ndarray
    candidates: tuple[Hashable, ...] | None
    groups_are_labels: bool
    keep_bands: bool
    seed: int | None
    mesh: Mesh | None


@dataclass
class Found:
    """For one population: each want's bound for every candidate, the methods behind it, and any bands."""

    ends: dict[TermEnd, np.ndarray] = field(default_factory=dict)
    methods: dict[TermEnd, set[str]] = field(default_factory=lambda: defaultdict(set))
    bands: list[Band] = field(default_factory=list)
    guaranteed: bool = True

    def offer(self, want: TermEnd, values: np.ndarray, method: str) -> None:
        """Keeps the better bound. That is valid because every offer has its own share of delta."""
        better: Callable[..., Any] = np.fmin if want.end == "upper" else np.fmax
        self.ends[want] = better(self.ends.get(want, values), values)
        self.methods[want].add(method)


class Method:
    """A subclass bounds each population on its own with `find_one`, or all together with `find`."""

    is_nested: ClassVar[bool] = False
    """Whether a failure at some delta is also one at every larger delta, as Holm's procedure needs."""

    @property
    def is_random(self) -> bool:
        return False

    def find(self, task: Task) -> Iterable[Found]:
        for population in task.populations:
            found = Found()
            if population.wants:
                self.find_one(task, population, found)
            yield found

    def find_one(self, task: Task, population: Population, found: Found) -> None:
        raise NotImplementedError


def edges_for(wants: Iterable[TermEnd], draw: bool = False) -> str:
    """The edges that the wants read. A band that is to be drawn has both."""
    edges = {edge for term, end in wants for edge in term.edges(end)}
    return "both" if draw or len(edges) > 1 else edges.pop()


def focus_of(wants: Iterable[TermEnd]) -> tuple[float, float]:
    """The least range of quantiles that holds all that matter to the wants."""
    starts, stops = zip(*(want.term.focus() for want in wants), strict=True)
    return float(min(starts)), float(max(stops))


def _estimate(ordered: Any, shared: Any) -> Any:
    term, n = shared
    return term.evaluate(empirical(ordered, n))
