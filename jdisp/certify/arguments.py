"""The types of the one-call layer's arguments, and reading measures and constraints from any of their forms."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, TypeAlias, TypedDict

import jax
import numpy as np
from jax.sharding import Mesh

from jdisp.base.pytree import is_traced
from jdisp.certify.results import Name
from jdisp.expressions import constraints_in, measures_in
from jdisp.levels import Levels
from jdisp.measures import Constraint, Measure
from jdisp.methods import Method
from jdisp.sample import Column, Groups, Support, Table

Side: TypeAlias = Literal["both", "upper", "lower"]
Correction: TypeAlias = Literal["bonferroni", "holm", "fixed_sequence", "split"]
MeasureLike: TypeAlias = Measure | str
ConstraintsLike: TypeAlias = Constraint | str | Iterable[Constraint | str]
MethodLike: TypeAlias = str | Method | Levels | Mapping[Any, Levels] | Callable[[int, float], Levels]
"""A method's name; a method; or levels, for all rows or by group, or as a function of n and delta."""


class SampleOptions(TypedDict, total=False):
    """The keywords that `bound`, `select` and `plan` all take."""

    support: Support | None
    delta: float
    groups: Groups | None
    method: MethodLike
    against: Hashable
    clusters: Column | None
    weights: Column | None
    max_weight: float | None
    clusters_span_groups: bool
    judge: Table | None
    judge_weight: float | None


class Options(SampleOptions, total=False):
    """The keywords that `bound` and `select` both take."""

    seed: int | None
    keep_bands: bool
    mesh: Mesh | None


def one_measure(given: MeasureLike, role: str) -> Measure:
    if not isinstance(given, str):
        return given
    measure, *others = measures_in(given)
    if others:
        raise ValueError(f"{role} is one measure, not {given!r}. Add several up, as in 'mean + 0.2*gini'.")
    return measure


def is_one_measure(given: object) -> bool:
    return isinstance(given, Measure) or (isinstance(given, str) and len(measures_in(given)) == 1)


def named_measures(
    given: MeasureLike | Iterable[MeasureLike] | Mapping[Name, MeasureLike],
) -> dict[Hashable, Measure]:
    """By key for a dict, and otherwise by expression. Anything that is no measure is left for the checks."""
    named: dict[Hashable, Measure] = {}
    if isinstance(given, Mapping):
        named = {name: one_measure(one, "Each value in a dict of measures") for name, one in given.items()}
    else:
        for item in [given] if isinstance(given, str) or not isinstance(given, Iterable) else given:
            for measure in measures_in(item) if isinstance(item, str) else [item]:
                first = named.setdefault(str(measure), measure)
                if first is not measure and not _are_alike(first, measure):
                    raise ValueError(f"Two measures are both written {measure}. Name each, in a dict.")
    if not named:
        raise ValueError(f"The {type(given).__name__} of measures is empty. Pass at least one.")
    return named


def read_constraints(given: ConstraintsLike | None) -> tuple[Constraint, ...]:
    items = (
        ()
        if given is None
        else given
        if isinstance(given, Iterable) and not isinstance(given, str)
        else [given]
    )
    limits = tuple(
        one for item in items for one in (constraints_in(item) if isinstance(item, str) else [item])
    )
    for limit in limits:
        if not isinstance(limit, Constraint) or np.ndim(limit.limit):
            raise ValueError(f"{limit} is not a constraint. Write one such as 'cvar(0.9) <= 0.8'.")
    return limits


@contextmanager
def on_the_host(call: str, *arguments: object) -> Iterator[None]:
    """Turns JAX's complaint about a tracer into advice, if the call was made under a transformation."""
    try:
        yield
    except jax.errors.JAXTypeError:
        if not is_traced(jax.numpy.zeros(()) + 1, *arguments):
            raise
        raise ValueError(
            f"jdisp.{call} checks its input and returns NumPy, so it cannot run under jit, vmap or grad. "
            "There, use the pure layer: jdisp.bounder(measure, n=..., support=...) returns a pure function of "
            "the sample, and so is measure.bound(jdisp.band(sample, levels, support))."
        ) from None


def _are_alike(first: Measure, second: Measure) -> bool:
    """Measures that hold a user's functions can print alike, and yet differ."""
    structures = {jax.tree.structure(first), jax.tree.structure(second)}
    return len(structures) == 1 and all(map(np.array_equal, jax.tree.leaves(first), jax.tree.leaves(second)))
