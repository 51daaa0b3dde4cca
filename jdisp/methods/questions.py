"""From the ends of measures that are asked for, to what each population must supply."""

import dataclasses
import functools
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Generic, NamedTuple, TypeVar

import jax
import numpy as np
from jax.typing import ArrayLike

from jdisp.base import checks
from jdisp.base.pytree import static
from jdisp.interval import Interval
from jdisp.measures import Constraint, Measure
from jdisp.measures.evaluation import check_support, terms_of
from jdisp.measures.formulas import as_it_stands, batch_ranks
from jdisp.measures.scope import EACH, ENDS, POOLED, Only, Scope, index_of
from jdisp.measures.term import Term
from jdisp.methods.method import Target
from jdisp.runtime.compiling import Structure, run
from jdisp.runtime.devices import in_float64

_OWN = "own"  # Stands for the place of the measure as a whole, until that is known.
M = TypeVar("M", bound=Measure)
TargetsByGroup = dict[Hashable, list[Target]]


class Question(NamedTuple):
    """The ends of a measure that the user asked for. `place` is EACH for one result a group, else POOLED."""

    measure: Measure
    ends: tuple[str, ...]
    place: str
    is_extra: bool = False  # It serves only to disprove a limit, so it gets little of delta.


class Placeholder(Term):
    """Holds the place of a measure whose numbers come from elsewhere."""

    index: int = static()


def ends_of(side: object) -> tuple[str, ...]:
    return ENDS if checks.choice("side", side, ("upper", "lower", "both")) == "both" else (str(side),)


def question_for(
    measure: object, ends: tuple[str, ...], groups: Iterable[Hashable], least: float, by_group: bool = True
) -> Question:
    """Checks a measure. With groups and `by_group`, one that does not span them is bounded in each."""
    if not isinstance(measure, Measure):
        hint = (
            "Constraints go to jdisp.select."
            if isinstance(measure, Constraint)
            else "Pass one such as jdisp.Mean()."
        )
        raise ValueError(f"{measure!r} is not a measure. {hint}")
    if _has_array_parameter(measure):
        raise ValueError(f"The parameters of {measure} must be single numbers here. Pass a dict of measures.")
    measure = as_it_stands(measure)
    for term in terms_of(measure):
        if any(map(np.ndim, jax.tree.leaves(term))):
            term._check()
    check_support(measure, least, "the support starts at")
    places = {need.place for need in measure.all_parts(_OWN)}
    if not groups and places - {_OWN, POOLED}:
        raise ValueError(f"{measure} compares groups, but there are none. Say which rows are in which group.")
    return Question(measure, ends, EACH if groups and by_group and _OWN in places else POOLED)


def key_of(measure: Measure) -> tuple[Structure, tuple[Hashable, ...]]:
    leaves, structure = jax.tree.flatten(measure)
    return structure, tuple((np.shape(leaf), np.asarray(leaf, float).tobytes()) for leaf in leaves)


@dataclasses.dataclass(frozen=True, eq=False)
class Keyed(Generic[M]):
    """A measure that is equal to any other of its structure and numbers, to key a cache."""

    measure: M

    def __hash__(self) -> int:
        return hash(key_of(self.measure))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Keyed) and key_of(other.measure) == key_of(self.measure)


def replace_nodes(
    measure: Measure, is_chosen: Callable[[Measure], bool], replacement: Callable[[Measure], Measure]
) -> Measure:
    """The measure with its outermost chosen nodes replaced. Terms are not looked into."""

    def is_leaf(node: object) -> bool:
        return isinstance(node, Measure) and (isinstance(node, Term) or is_chosen(node))

    return jax.tree.map(
        lambda node: replacement(node) if isinstance(node, Measure) and is_chosen(node) else node,
        measure,
        is_leaf=is_leaf,
    )


def nodes_of(measure: Measure) -> Iterator[Measure]:
    yield measure
    for child in jax.tree.leaves(
        measure, is_leaf=lambda node: node is not measure and isinstance(node, Measure)
    ):
        if isinstance(child, Measure):
            yield from nodes_of(child)


def with_placeholders(measure: Measure) -> tuple[Measure, list[Term]]:
    """The measure with a `Placeholder` for each term, so that one program serves all its kind, and those terms."""
    terms = list(dict.fromkeys(terms_of(measure)))
    nodes: list[Measure] = [*terms]
    return replace_nodes(measure, nodes.__contains__, lambda term: Placeholder(nodes.index(term))), terms


def with_shared_nodes(questions: list[Question]) -> list[Question]:
    """The same questions, in which equal measures are one object, and so are paid for once."""
    known: dict[Hashable, Measure] = {}

    def share(node: Measure) -> Measure:
        if isinstance(node, Term):
            rebuilt = jax.tree.map(_on_the_host, node)
        else:
            rebuilt = jax.tree.map(
                lambda child: share(child) if isinstance(child, Measure) else child,
                node,
                is_leaf=lambda child: child is not node and isinstance(child, Measure),
            )
        return known.setdefault(key_of(node), rebuilt)

    return [question._replace(measure=share(question.measure)) for question in questions]


def targets_by_group(questions: Iterable[Question], names: Iterable[Hashable]) -> TargetsByGroup:
    """What is needed of each group in order, and last of all rows (None), if anything."""
    groups = tuple(names)
    needs: dict[Hashable, dict[Target, None]] = {group: {} for group in groups}
    for measure, ends, place, _ in questions:
        for part in (part for end in ends for part in measure.parts(end, place)):
            if isinstance(part.term, Placeholder):
                continue
            if isinstance(part.place, Only):
                # One group has nothing to be compared with, and the bound is trivial.
                suppliers = (groups[index_of(part.place.group, groups)],) if len(groups) > 1 else groups
            else:
                suppliers = groups if part.place == EACH else (None,)
            for group in suppliers:
                needs.setdefault(group, {})[Target(part.term, part.end)] = None
    return {group: list(needed) for group, needed in needs.items()}


def limits_of(measure: Measure, support: tuple[float, float]) -> Interval:
    """The bound that needs no data, on a measure of one population."""
    return _cached_limits(Keyed(measure), support)


@functools.lru_cache(maxsize=1024)
def _cached_limits(keyed: Keyed[Measure], support: tuple[float, float]) -> Interval:
    with in_float64():
        return Interval(*map(float, run(_limits, keyed.measure, Interval(*support))))


def _limits(measure: Measure, support: Interval) -> Interval:
    return measure.interval_in(Scope(lambda term, _: term.limits(support)))


def _on_the_host(leaf: ArrayLike) -> float | np.ndarray:
    """A grid is copied, so that a later change to the user's array cannot reach a cache."""
    array = np.array(leaf)
    return (
        array
        if array.ndim and array.dtype.kind in "biu"
        else array.astype(float)
        if array.ndim
        else float(array)
    )


def _has_array_parameter(measure: Measure) -> bool:
    if isinstance(measure, Term):
        return any(batch_ranks(measure))
    fields = ((field.name, getattr(measure, field.name)) for field in dataclasses.fields(measure))
    return any(
        _has_array_parameter(value)
        if isinstance(value, Measure)
        else name in measure.rules and np.ndim(value) > 0
        for name, value in fields
    )
