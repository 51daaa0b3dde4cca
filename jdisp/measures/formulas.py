"""What tracing a term's formula tells: which of its arrays it reads whole, and whether two objects mean the same."""

import copy
import dataclasses
import hashlib
from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

import jax
import numpy as np
from jax.extend.core import Literal

from jdisp.base.pytree import IDENTITY, Pytree, is_built_in
from jdisp.measures.parameters import Number
from jdisp.runtime.compiling import standard_tracing
from jdisp.runtime.devices import in_float64

if TYPE_CHECKING:
    from jdisp.measures.term import Term

Tree = TypeVar("Tree")

_NUMBERS = (float, int, Number, "float", "int", "Number")
_SHAPE_ERRORS = (IndexError, TypeError, ValueError)


def batch_ranks(term: "Term") -> list[int]:
    """For each leaf, how many of its leading axes run over a batch of terms.

    An array in a field that is declared a number is all batch, as in `CVaR(betas)`. Any other is a grid, of which
    the formula reads as many axes as it can.
    """
    batches = _possible_batches(term)
    return batches[0] if len(batches) == 1 else _first_that_traces(term, batches)[0]


def fingerprint(term: "Term") -> Hashable:
    """Equal for two objects of a class only if their formulas trace alike, with all the globals that they read."""
    if not jax.tree.leaves(term):
        return object()  # There is nothing to stack, and so no need to share.
    try:
        _, jaxpr = _first_that_traces(term, _possible_batches(term))
        constants = [np.asarray(constant).tobytes() for constant in _constants(jaxpr)]
    except Exception:  # It may be half built, or close over a tracer. Any real fault shows when it is used.
        return object()
    return hashlib.sha256(b"".join([str(jaxpr).encode(), *constants])).digest()


def as_it_stands(measure: Tree) -> Tree:
    """The measure, with a user's terms fingerprinted afresh, so that code is never kept under a stale one."""

    def has_fingerprint(node: object) -> bool:
        return isinstance(node, Pytree) and isinstance(vars(node).get(IDENTITY), bytes)

    def renewed(node: object) -> object:
        if has_fingerprint(node):
            del vars(node := copy.copy(node))[IDENTITY]
        return node

    nodes = jax.tree.leaves(measure, is_leaf=has_fingerprint)
    return (
        jax.tree.map(renewed, measure, is_leaf=has_fingerprint)
        if any(map(has_fingerprint, nodes))
        else measure
    )


def _possible_batches(term: "Term") -> list[list[int]]:
    """From the one that leaves the grids whole to the one that leaves nothing of them."""
    ranks = [np.ndim(leaf) for leaf in jax.tree.leaves(term)]
    grids = [rank * is_grid for rank, is_grid in zip(ranks, _may_be_grids(term), strict=True)]
    return [
        [rank - max(grid - dropped, 0) for rank, grid in zip(ranks, grids, strict=True)]
        for dropped in range(max(grids, default=0) + 1)
    ]


def _first_that_traces(term: "Term", batches: list[list[int]]) -> tuple[list[int], Any]:
    errors = []
    for batch in batches:
        try:
            return batch, _traced(term, batch)
        except _SHAPE_ERRORS as error:
            errors.append(error)
    raise errors[0]


def _may_be_grids(node: Pytree) -> Iterator[bool]:
    for field in dataclasses.fields(node):
        if not field.metadata.get("static"):
            for child in jax.tree.leaves(
                getattr(node, field.name), is_leaf=lambda one: isinstance(one, Pytree)
            ):
                yield from _may_be_grids(child) if isinstance(child, Pytree) else [field.type not in _NUMBERS]


def _traced(term: "Term", batch: list[int]) -> Any:
    """The jaxpr of one term of the batch, on a sample whose size no parameter has."""
    leaves, structure = jax.tree.flatten(term)
    shapes = [np.shape(leaf)[rank:] for leaf, rank in zip(leaves, batch, strict=True)]
    size = 3 + sum(map(sum, shapes))

    def formula(own: list[jax.Array], points: jax.Array) -> object:
        one = jax.tree.unflatten(structure, own)
        if not is_built_in(type(one)):
            vars(one)[IDENTITY] = object()  # Or a jitted helper could answer with an earlier trace.
        return one._formula_on(points)

    with in_float64(), standard_tracing():
        own = [
            jax.ShapeDtypeStruct(shape, int if shape and np.issubdtype(leaf.dtype, np.integer) else float)
            for leaf, shape in zip(leaves, shapes, strict=True)
        ]
        return jax.make_jaxpr(formula)(own, jax.ShapeDtypeStruct((size,), float))


def _constants(jaxpr: Any) -> Iterator[object]:
    """Every number in a jaxpr, since its text leaves out arrays."""
    yield from getattr(jaxpr, "consts", ())
    for equation in jaxpr.eqns:
        yield from (one.val for one in equation.invars if isinstance(one, Literal))
        for value in jax.tree.leaves(equation.params):
            if hasattr(value, "eqns"):
                yield from _constants(value)
