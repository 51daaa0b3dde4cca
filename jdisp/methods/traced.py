"""A sample inside a pure function, which the engine reads as it reads one on the host."""

import functools
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp.bands.sorting import sort
from jdisp.measures import Rate
from jdisp.sample import Design, Draws, Sample
from jdisp.sample.decisions import Cell
from jdisp.sample.draws import Numbers, Padded, Result
from jdisp.sample.sample import LOSS

_jitted = functools.cache(jax.jit)


@dataclass(eq=False)
class TracedDraws(Draws):
    """One candidate's draws, with shape (size,). Results have no axis for the candidates.

    If there is a mask `where`, only its rows are draws, and `n` is traced. The other rows are inside the support.
    """

    where: Array | None = None

    xp: ClassVar[ModuleType] = jnp

    @property
    def n(self) -> Any:
        return self.size if self.where is None else jnp.sum(self.where, dtype=jnp.int32)

    @property
    def size(self) -> int:
        return self.values.shape[-1]

    def or_if_empty(self, bound: Numbers, limit: float) -> Numbers:
        return bound if self.where is None else jnp.where(self.n > 0, bound, limit)

    def padded(self, in_order: bool = True) -> Padded:
        """Draws that are not `in_order` stay in their rows, and the masked rows have a weight of 0."""
        if in_order:
            return self.once("sorted", self._sorted)
        weights = self.weights
        if self.where is not None:
            weights = jnp.where(self.where, 1.0 if weights is None else weights, 0)
        return Padded(self.values.astype(float), weights, jnp.asarray(self.n), jnp.asarray(self.support))

    def run(self, fn: Callable[..., Result], own: object, shared: object) -> Result:
        # jax 0.10 cannot take one NumPy array in two precisions, and tables are kept for later calls.
        copies = jax.tree.map(lambda leaf: leaf.copy() if isinstance(leaf, np.ndarray) else leaf, shared)
        return _jitted(fn)(own, copies)

    def run_each(self, fn: Callable[..., Array], variants: Iterable[object]) -> Array:
        stacked, padded = jax.tree.map(lambda *leaves: np.stack(leaves), *variants), self.padded()
        return jax.lax.map(lambda variant: self.run(fn, padded, variant), stacked)

    def compile_ahead(self, fn: Callable[..., object], own: object, shared: object) -> None:
        """The caller's `jit` compiles everything at once."""

    def look_up(self, table: Callable[[np.ndarray], np.ndarray], counts: Numbers) -> Array:
        return jnp.asarray(table(np.arange(self.size + 1)))[counts]

    def totals(self) -> tuple[Numbers, Numbers]:
        padded = self.padded(in_order=False)
        if padded.weights is None:
            return jnp.sum(padded.values), jnp.asarray(self.size, float)
        return jnp.sum(padded.values * padded.masses), jnp.sum(padded.masses)

    def _sorted(self) -> Padded:
        values, masses, n, support = self.padded(in_order=False)
        if self.where is not None:
            # With no draws, the first row stands in for one, so that no kernel meets 0 / 0. `or_if_empty` hides it.
            is_drawn, n = self.where | (jnp.arange(self.size) + n == 0), jnp.maximum(n, 1)
            values = jnp.where(is_drawn, values, jnp.inf)
        if self.weights is None or masses is None:
            values, masses = sort(values), None
        else:
            order = jnp.lexsort((masses, values))
            values, masses = values[order], masses[order]
        if self.where is not None:
            values = jnp.where(jnp.arange(self.size) < n, values, support[1])
        return Padded(values, masses, n, support)


class Rows(NamedTuple):
    """Vectors of one length, of which all but the first may be None.

    Attributes:
      values: The losses. With `labels`, each row's chance of being called positive instead.
      where: Which rows are draws.
      weights: From 0 to 1.
      labels: 1 on the rows that are truly positive, and 0 on the others.
    """

    values: Any
    where: Any = None
    weights: Any = None
    labels: Any = None


class TracedSample:
    """The rows of each group, and all rows under None."""

    def __init__(self, rows: Mapping[Hashable, Rows], design: Design) -> None:
        self.groups, self.support, self._rows = tuple(design.groups), design.support, rows
        self._draws: dict[Hashable, Draws] = {}

    def draws(self, group: Hashable = None, term: Any = None) -> Draws:
        key = (group, LOSS if term is None else term.reads)
        if key not in self._draws:
            values, where, weights, labels = self._rows[group]
            if isinstance(term, Rate):
                values, counted = _rate_variable(term, values, labels)
                weights = counted if weights is None else counted * weights
            elif labels is not None:
                values = jnp.where(labels == 1, 1 - values, values)
            self._draws[key] = TracedDraws(values, self.support, weights, where=where)
        return self._draws[key]


def _rate_variable(rate: Rate, called: Array, labels: Array) -> tuple[Array, Array]:
    """Each row's chance of being in the numerator if it is in the denominator, and its chance of being in that."""

    def given(if_negative: Cell, if_positive: Cell) -> Array:
        def chance(cells: frozenset[Cell]) -> Array:
            return (if_negative in cells) + ((if_positive in cells) - (if_negative in cells)) * called

        if {if_negative, if_positive} <= rate.denominator:
            return jnp.stack([chance(rate.numerator), jnp.ones_like(called)])
        is_hit = if_negative in rate.numerator or if_positive in rate.numerator
        return jnp.stack([jnp.full_like(called, is_hit), chance(rate.denominator)])

    happens, counted = jnp.where(
        labels == 1,
        given(Cell.FALSE_NEGATIVE, Cell.TRUE_POSITIVE),
        given(Cell.TRUE_NEGATIVE, Cell.FALSE_POSITIVE),
    )
    return happens, counted


AnySample = Sample | TracedSample
