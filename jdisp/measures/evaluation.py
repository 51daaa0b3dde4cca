"""`Measure.bound` and `Measure.estimate`: reading a measure's terms from bands, or from samples."""

import functools
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jdisp.bands import Band, empirical
from jdisp.bands.sorting import sort
from jdisp.base import checks
from jdisp.base.pytree import is_traced
from jdisp.measures.scope import EACH, POOLED, Scope

Groups = tuple[Hashable, ...]


def bound(measure: Any, band: Any, overall: Any) -> Any:
    groups, each, pooled = _populations(band, overall)
    for one in [*each, *pooled]:
        if not isinstance(one, Band):
            raise ValueError(
                f"bound() takes a Band, not {type(one).__name__}. See jdisp.band and jdisp.bound."
            )
        if not is_traced(one.points):
            check_support(measure, float(np.asarray(one.points)[0]), "the support starts at")
    return _by_group(_bound(measure, groups, each, pooled), groups)


def estimate(measure: Any, sample: Any, overall: Any) -> Any:
    groups, each, pooled = _populations(sample, overall)
    each, pooled = ([checks.sample(one) for one in samples] for samples in (each, pooled))
    for one in [*each, *pooled]:
        if not is_traced(one):
            check_support(measure, float(np.min(np.asarray(one))), "the sample holds")
    return _by_group(_estimate(measure, groups, each, pooled), groups)


def check_support(measure: Any, least: float, source: str) -> None:
    """Refuses negative losses where a measure has no meaning for them."""
    for term in terms_of(measure):
        if least < 0 and term.needs_non_negative():
            raise ValueError(
                f"{term} is defined only for losses that cannot be negative, but {source} {least:g}. "
                "Use a loss that starts at 0, or a measure such as variance or mean_range."
            )


def is_term(node: Any) -> bool:
    return hasattr(node, "enclose")


def terms_of(measure: Any) -> list[Any]:
    return [node for node in jax.tree.leaves(measure, is_leaf=is_term) if is_term(node)]


def _populations(given: Any, overall: Any) -> tuple[Groups, list[Any], list[Any]]:
    if not isinstance(given, Mapping):
        return (), [], [given]
    if not given:
        raise ValueError("The dict of groups is empty.")
    return tuple(given), list(given.values()), [] if overall is None else [overall]


def _scope(evaluate: Callable[[Any, Any], Any], groups: Groups, each: list[Any], pooled: list[Any]) -> Scope:
    def read(term: Any, place: str) -> Any:
        if place == POOLED:
            if not pooled:
                raise ValueError("This measure reads all rows together. Pass them as overall=.")
            return _over_parameters(evaluate, term, pooled[0])
        if any(jnp.ndim(leaf) for leaf in jax.tree.leaves(term)):
            raise ValueError("Across groups, a measure's parameters must be single numbers. Use jax.vmap.")
        return jax.tree.map(lambda *values: jnp.stack(values), *(evaluate(term, one) for one in each))

    return Scope(read, groups, EACH if groups else POOLED)


def _over_parameters(evaluate: Callable[[Any, Any], Any], term: Any, population: Any) -> Any:
    """Broadcasts over parameters that are arrays, as in `Lorenz(jnp.linspace(0, 1))`."""
    leaves, structure = jax.tree.flatten(term)
    if not any(jnp.ndim(leaf) for leaf in leaves):
        return evaluate(term, population)
    leaves = jnp.broadcast_arrays(*leaves)
    flat = jax.vmap(evaluate, (0, None))(
        jax.tree.unflatten(structure, [leaf.ravel() for leaf in leaves]), population
    )
    return jax.tree.map(lambda values: values.reshape(leaves[0].shape), flat)


@functools.partial(jax.jit, static_argnums=1)
def _bound(measure: Any, groups: Groups, each: list[Band], pooled: list[Band]) -> Any:
    scope = _scope(lambda term, band: term.bound_on(band), groups, each, pooled)
    limits = _scope(lambda term, band: term.limits(band.support), groups, each, pooled).read
    result = measure.interval_in(scope._replace(limits=limits))
    # Interval arithmetic gives up on NaN by widening, but bad input must show.
    is_bad = jnp.stack([jnp.isnan(band.points[0]) for band in [*each, *pooled]]).any()
    return jax.tree.map(lambda end: jnp.where(is_bad, jnp.nan, end), result)


@functools.partial(jax.jit, static_argnums=1)
def _estimate(measure: Any, groups: Groups, each: list[jax.Array], pooled: list[jax.Array]) -> Any:
    def evaluate(term: Any, sample: jax.Array) -> jax.Array:
        ordered = sort(sample).astype(jnp.result_type(sample, float))
        return jnp.where(jnp.isnan(ordered[-1]), jnp.nan, term.evaluate(empirical(ordered, len(ordered))))

    return measure.estimate_in(_scope(evaluate, groups, each, pooled))


def _by_group(result: Any, groups: Groups) -> Any:
    if not groups or jax.tree.leaves(result)[0].ndim == 0:
        return result
    return {group: jax.tree.map(lambda ends, i=i: ends[i], result) for i, group in enumerate(groups)}
