"""The engine's types: a `Method` makes `Claim`s about `Target`s, and an `Allocation` holds their deltas to a sum."""

import abc
import math
from collections.abc import Hashable, Sequence, Set
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from jdisp.bands import Band
from jdisp.base.pytree import is_built_in
from jdisp.measures.parameters import snake_case
from jdisp.methods.traced import AnySample
from jdisp.sample import Design, Draws, Sample
from jdisp.sample.draws import Numbers

EVERYTHING = frozenset({"weights", "clusters", "holm", "jit"})
AT_ANY_SIZE = EVERYTHING | {"traced_sizes"}
_ROUND_OFF = 1e-12


class Target(NamedTuple):
    """One end, "lower" or "upper", of a term. For a rule across groups, it is an end of a measure across them."""

    measure: Any
    end: str

    def __str__(self) -> str:
        return f"{self.end} end of {self.measure}"


class Claim(NamedTuple):
    """A row of an allocation: `method` bounds these targets, and is wrong with chance at most `delta`.

    `group` is None for all rows, and for a rule across groups. A claim that `is_drawn` also gives a band.
    """

    targets: tuple[Target, ...]
    method: "Method"
    delta: float
    group: Hashable = None
    is_drawn: bool = False


@dataclass(frozen=True)
class Allocation:
    """Claims that all hold together, except with chance `delta`. One that would spend more cannot be made.

    In an intersection-union test, a candidate passes only if every group does. So if `by_group`, each group's
    claims may spend the whole of delta.
    """

    claims: tuple[Claim, ...]
    delta: float
    by_group: bool = False

    def __post_init__(self) -> None:
        deltas: dict[Hashable, list[float]] = {}
        for claim in self.claims:
            if not claim.delta > 0:
                raise ValueError(
                    f"The method {claim.method.name} was given a delta of {claim.delta}, not a chance."
                )
            deltas.setdefault(claim.group if self.by_group else None, []).append(claim.delta)
        spent = max(map(math.fsum, deltas.values()), default=0)
        if spent > self.delta * (1 + _ROUND_OFF):
            raise ValueError(
                f"The claims spend {spent / self.delta:.4g} times their delta. "
                "The shares that a method's prepare returns must add up to at most 1."
            )


class Method(abc.ABC):
    """A way to bound a measure from independent draws. Subclass it, and pass an instance as `method`.

    A subclass says what it `can_bound`, and `evaluate`s one end of that. jdisp divides delta among the ends, groups
    and candidates, and combines the bounds in formulas. It cannot check a subclass's proof, so the results have
    `guaranteed=False`, and their promise says whose proof they rest on.

    Attributes:
      supports: What the proof covers beyond plain rows. The rest is refused. It is a set of "weights" (the
        draws have weights), "clusters" (a draw is a cluster's mean), "holm" (a bound that fails at one delta fails
        at every larger one), "jit" (`evaluate` is a pure function that JAX can trace, for `bounder`),
        "every_look" (the bounds hold at all sample sizes at once, and `prepare` ignores the size) and
        "traced_sizes" (there, only the rows in `draws.where` are draws, and `draws.n` is a traced number).

    >>> import jdisp
    >>> class Hoeffding(Method):
    ...     def can_bound(self, target, design):
    ...         return type(target.measure) is jdisp.Mean
    ...     def evaluate(self, target, draws, deltas):
    ...         slack = (draws.support[1] - draws.support[0]) * np.sqrt(-np.log(deltas) / (2 * draws.n))
    ...         return draws.values.mean(axis=-1, keepdims=True) + (slack if target.end == "upper" else -slack)
    >>> round(float(jdisp.bound("mean", [0, 1] * 100, support=(0, 1), method=Hoeffding()).upper), 4)
    0.596
    """

    supports: ClassVar[Set[str]] = frozenset()

    @abc.abstractmethod
    def can_bound(self, target: Target, design: Design) -> bool:
        """Whether the method has a proof for this end of this term, in a sample of this design."""

    def prepare(self, targets: Sequence[Target], design: Design) -> list[Claim]:
        """Divides one population's delta, seeing no loss. Each claim's delta is a share, and they add up to 1 or less.

        By default each target gets an equal share. A method whose bounds fail together, as those from one band do,
        makes one claim of them all. A claim may name another method, or a copy of this one that knows the design.
        """
        return [Claim((target,), self, 1 / len(targets)) for target in targets]

    @abc.abstractmethod
    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        """The bound at each of a vector of deltas, with shape (candidates, deltas), or (deltas,) under `jit`.

        Each must be on the wrong side of the population's value with chance at most its delta.
        """

    def read(self, target: Target, sample: AnySample, group: Hashable) -> Any:
        """What `evaluate` is given as its draws. By default, those of the term's own variable in the group."""
        return sample.draws(group, target.measure)

    @property
    def name(self) -> str:
        """What results call the method. By default, its class's name in snake case."""
        return snake_case(type(self).__name__)

    @property
    def is_random(self) -> bool:
        """Whether the method needs the design's seed, which results then record."""
        return False

    @property
    def has_proof(self) -> bool:
        """Whether jdisp vouches for the method."""
        return is_built_in(type(self))


class Drawable(Method):
    """A method that confines the whole distribution, so that its claim can be drawn."""

    @abc.abstractmethod
    def bands(self, draws: Draws, delta: float) -> list[Band]:
        """A band for each candidate."""


class SlowToCompile(Method):
    """A method whose program is worth compiling on another core, while the claims before its own are evaluated."""

    @abc.abstractmethod
    def compile_ahead(self, target: Target, draws: Draws) -> None:
        """Starts on the program that `evaluate` will run."""


class Fitted(Method):
    """A method with a step between allocating and evaluating, such as training levels, that may see some rows."""

    @abc.abstractmethod
    def fit(
        self, questions: Sequence[Any], allocation: Allocation, sample: Sample, design: Design
    ) -> tuple[Allocation, Sample]:
        """The same claims with their fitted methods, and the rows that those are to bound."""


def claims_of(method: Method, targets: Sequence[Target], design: Design, delta: float) -> list[Claim]:
    """The method's claims in one population, which spend at most `delta`. What it has no proof for is refused."""
    check_supports(method, design)
    for target in targets:
        if not method.can_bound(target, design):
            raise _no_proof(method, target.measure)
    shares = Allocation(tuple(method.prepare(targets, design)), 1).claims
    for claim in shares:
        check_supports(claim.method, design)
    return [claim._replace(delta=delta * claim.delta, group=design.group) for claim in shares]


def check_supports(method: Method, design: Design) -> None:
    if design.is_nested and "holm" not in method.supports:
        raise ValueError(
            "Holm's procedure needs bounds that widen as delta falls: use auto, berk_jones or dkw."
        )
    if design.is_size_traced and "traced_sizes" not in method.supports:
        raise _no_proof(method, "sizes that are data, as they are with where=, groups=, weights= or labels=")
    if design.is_weighted and "weights" not in method.supports:
        raise _no_proof(method, "weighted rows")
    if design.is_clustered and "clusters" not in method.supports:
        raise _no_proof(method, "clusters")


def _no_proof(method: Method, what: object) -> ValueError:
    return ValueError(f"The method {method.name} has no proof for {what}. Use the default method, auto.")
