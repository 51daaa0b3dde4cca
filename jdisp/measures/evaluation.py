"""`Measure.bound` and `Measure.estimate`: reading a measure's terms from bands, or from samples."""

import functools
import math
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, TypeGuard, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp.bands import Band, Values, empirical
from jdisp.bands.sorting import sort
from jdisp.base import checks
from jdisp.base.pytree import is_traced
from jdisp.interval import Interval
from jdisp.measures.formulas import as_it_stands, batch_ranks
from jdisp.measures.scope import EACH, POOLED, GroupNames, Scope, Value
from jdisp.sample.sample import LOSS

if TYPE_CHECKING:
    from jdisp.measures.algebra import Measure
    from jdisp.measures.term import Term

Group = TypeVar("Group", bound=Hashable)
Data = TypeVar("Data")


def bound(
    measure: "Measure", band: Band | Mapping[Group, Band], overall: Band | None
) -> Interval[Array] | dict[Group, Interval[Array]]:
    check_reads_losses(measure)
    groups = tuple(band) if isinstance(band, Mapping) else ()
    each, pooled = (list(map(_checked_band, bands)) for bands in _populations(band, overall))
    for one in [*each, *pooled]:
        if not is_traced(one.points):
            check_support(measure, float(np.asarray(one.points)[0]), "the support starts at")
    return _by_group(_bound(as_it_stands(measure), groups, each, pooled), groups)


def estimate(
    measure: "Measure", sample: Values | Mapping[Group, Values], overall: Values | None
) -> Array | dict[Group, Array]:
    check_reads_losses(measure)
    groups = tuple(sample) if isinstance(sample, Mapping) else ()
    each, pooled = ([checks.sample(one) for one in samples] for samples in _populations(sample, overall))
    for one in [*each, *pooled]:
        if not is_traced(one):
            check_support(measure, float(np.min(np.asarray(one))), "the sample holds")
    return _by_group(_estimate(as_it_stands(measure), groups, each, pooled), groups)


def check_support(measure: "Measure", least: float, source: str) -> None:
    """Refuses negative losses where a measure has no meaning for them."""
    for term in terms_of(measure):
        if least < 0 and term.needs_non_negative():
            raise ValueError(
                f"{term} is defined only for losses that cannot be negative, but {source} {least:g}. "
                "Use a loss that starts at 0, or a measure such as variance or mean_range."
            )


def check_reads_losses(measure: "Measure") -> None:
    """Refuses the terms that one candidate's losses cannot give."""
    for term in terms_of(measure):
        if term.reads != LOSS:
            raise ValueError(
                f"{term} is not a measure of one sample of losses. Use jdisp.bound for it, with "
                "jdisp.outcomes(predictions, labels) for decisions, or a table of the candidates' losses."
            )


def is_term(node: object) -> TypeGuard["Term"]:
    return hasattr(node, "enclose")


def terms_of(measure: "Measure") -> list["Term"]:
    return [node for node in jax.tree.leaves(measure, is_leaf=is_term) if is_term(node)]


def _checked_band(band: object) -> Band:
    if not isinstance(band, Band):
        raise ValueError(f"bound() takes a Band, not {type(band).__name__}. See jdisp.band and jdisp.bound.")
    return band


def _populations(given: object, overall: object) -> tuple[list[object], list[object]]:
    """What was given for each group, and for all rows together."""
    if not isinstance(given, Mapping):
        return [], [given]
    if not given:
        raise ValueError("The dict of groups is empty.")
    return list(given.values()), [] if overall is None else [overall]


def _scope(
    evaluate: Callable[["Term", Data], Value], groups: GroupNames, each: list[Data], pooled: list[Data]
) -> Scope[Value]:
    def read(term: "Term", place: str) -> Value:
        if place == POOLED:
            if not pooled:
                raise ValueError("This measure reads all rows together. Pass them as overall=.")
            return _over_parameters(evaluate, term, pooled[0])
        if any(batch_ranks(term)):
            raise ValueError("Across groups, a measure's parameters must be single numbers. Use jax.vmap.")
        return jax.tree.map(lambda *values: jnp.stack(values), *(evaluate(term, one) for one in each))

    return Scope(read, groups, EACH if groups else POOLED)


def _over_parameters(evaluate: Callable[["Term", Data], Value], term: "Term", population: Data) -> Value:
    """Broadcasts over a batch of parameters, as in `Lorenz(jnp.linspace(0, 1))`. A grid is passed whole."""
    leaves, structure = jax.tree.flatten(term)
    if not any(ranks := batch_ranks(term)):
        return evaluate(term, population)
    shapes = [
        (jnp.shape(leaf)[:rank], jnp.shape(leaf)[rank:]) for leaf, rank in zip(leaves, ranks, strict=True)
    ]
    batch = jnp.broadcast_shapes(*(own for own, _ in shapes))
    rows = [
        jnp.broadcast_to(leaf, batch + grid).reshape(math.prod(batch), *grid)
        for leaf, (_, grid) in zip(leaves, shapes, strict=True)
    ]
    flat = jax.vmap(evaluate, (0, None))(jax.tree.unflatten(structure, rows), population)
    return jax.tree.map(lambda values: values.reshape(batch), flat)


@functools.partial(jax.jit, static_argnums=1)
def _bound(measure: "Measure", groups: GroupNames, each: list[Band], pooled: list[Band]) -> Interval[Array]:
    scope = _scope(lambda term, band: term.bound_on(band), groups, each, pooled)
    limits = _scope(lambda term, band: term.limits(band.support), groups, each, pooled).read
    result = measure.interval_in(scope._replace(limits=limits))
    # Interval arithmetic gives up on NaN by widening, but bad input must show.
    is_bad = jnp.stack([jnp.isnan(band.points[0]) for band in [*each, *pooled]]).any()
    return jax.tree.map(lambda end: jnp.where(is_bad, jnp.nan, end), result)


@functools.partial(jax.jit, static_argnums=1)
def _estimate(measure: "Measure", groups: GroupNames, each: list[Array], pooled: list[Array]) -> Array:
    def evaluate(term: "Term", sample: Array) -> Array:
        ordered = sort(sample).astype(jnp.result_type(sample, float))
        return jnp.where(jnp.isnan(ordered[-1]), jnp.nan, term.evaluate(empirical(ordered, len(ordered))))

    return measure.estimate_in(_scope(evaluate, groups, each, pooled))


def _by_group(result: Value, groups: tuple[Group, ...]) -> Value | dict[Group, Value]:
    if not groups or jax.tree.leaves(result)[0].ndim == 0:
        return result
    return {group: jax.tree.map(lambda ends, i=i: ends[i], result) for i, group in enumerate(groups)}
