"""One population's losses, as the statements about it see them: on the host, or traced by a caller's `jit`."""

import functools
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from types import ModuleType
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh

from jdisp.bands import Steps, empirical
from jdisp.bands.sorting import sort
from jdisp.base import numerics
from jdisp.inequalities.knots import Knots
from jdisp.measures import Mean
from jdisp.measures.rates import Rate
from jdisp.measures.regret import Regret
from jdisp.measures.term import Term
from jdisp.runtime.batching import map_rows, pad, padded_size, prepare_rows
from jdisp.sample import Draws

Numbers = np.ndarray | Array
Result = TypeVar("Result")


class Row(NamedTuple):
    """One candidate's n losses, padded with the support's upper end, and any weights, padded with 0."""

    values: Array
    weights: Array | None
    n: Array
    support: Array

    @property
    def knots(self) -> Knots:
        return Knots(jnp.concatenate([self.support[:1], self.values, self.support[1:]]), self.n)

    @property
    def masses(self) -> Array:
        is_loss = jnp.arange(len(self.values)) < self.n
        return is_loss.astype(self.values.dtype) if self.weights is None else self.weights


class Rows:
    """Results have the leading axes of `losses`: one for the candidates on the host, and none when traced."""

    losses: Numbers
    support: tuple[float, float]
    xp: ModuleType

    @property
    def n(self) -> int:
        return self.losses.shape[-1]

    @property
    def size(self) -> int:
        """The length to which rows are padded."""
        return self.n

    def row(self, in_order: bool = True) -> Row:
        raise NotImplementedError

    def run(self, fn: Callable[..., Result], own: object, shared: object) -> Result:
        """`fn(own, shared)` for each candidate's part of `own`."""
        raise NotImplementedError

    def run_each(self, fn: Callable[..., Array], variants: Iterable[object]) -> Numbers:
        """`fn(row, variant)` for each variant, along a last axis."""
        raise NotImplementedError

    def prepare(self, fn: Callable[..., object], own: object, shared: object) -> None:
        """Starts compiling for a `run` that will follow."""

    def look_up(self, table: Callable[[np.ndarray], np.ndarray], counts: Numbers) -> Numbers:
        """A host function of counts from 0 to n, which may add a last axis."""
        raise NotImplementedError

    def of_rate(self, rate: Rate) -> "Population":
        raise NotImplementedError

    def estimate(self, term: Term) -> Numbers:
        raise NotImplementedError


@dataclass
class Population(Rows):
    """One group, or all rows if `group` is None. `losses` and `weights` have a row for each candidate."""

    group: Hashable
    rows: np.ndarray
    losses: np.ndarray
    weights: np.ndarray | None
    support: tuple[float, float]
    mesh: Mesh | None = None
    rate_draws: Callable[[Rate], Draws] | None = None
    _estimates: dict[Term, np.ndarray] = field(default_factory=dict, init=False)

    xp = np

    @property
    def size(self) -> int:
        return padded_size(self.n, len(self.losses))

    @functools.cached_property
    def _row(self) -> Row:
        """Always in order, so that no bound depends on the order of the rows even by round-off."""
        count, weights = len(self.losses), None
        if self.weights is None:
            values = pad(self.losses, self.size, self.support[1])
            values.sort(axis=1)
        else:
            order = np.lexsort((self.weights, self.losses))
            values = pad(np.take_along_axis(self.losses, order, 1), self.size, self.support[1])
            weights = pad(np.take_along_axis(self.weights, order, 1), self.size, 0)
        return Row._make((values, weights, np.full(count, self.n), np.tile(self.support, (count, 1))))

    def row(self, in_order: bool = True) -> Row:
        return self._row

    def points(self) -> np.ndarray:
        """The sorted losses, between the ends of the support."""
        return np.pad(self._row.values[:, : self.n], ((0, 0), (1, 1)), constant_values=((0, 0), self.support))

    def run(self, fn: Callable[..., Result], own: object, shared: object) -> Result:
        return map_rows(fn, own, shared, self.mesh)

    def run_each(self, fn: Callable[..., Array], variants: Iterable[object]) -> np.ndarray:
        return np.stack([self.run(fn, self._row, variant) for variant in variants], axis=-1)

    def prepare(self, fn: Callable[..., object], own: object, shared: object) -> None:
        prepare_rows(fn, own, shared, self.mesh)

    def look_up(self, table: Callable[[np.ndarray], np.ndarray], counts: Numbers) -> np.ndarray:
        distinct, places = np.unique(counts, return_inverse=True)
        return table(distinct)[places]

    def of_rate(self, rate: Rate) -> "Population":
        """Each draw's part in the numerator, weighted by its part in the denominator."""
        assert self.rate_draws is not None
        values, weights, _ = self.rate_draws(rate)
        assert weights is not None
        return replace(self, losses=values.astype(float), weights=weights.astype(float), support=(0.0, 1.0))

    def totals(self) -> tuple[np.ndarray, np.ndarray]:
        """The weighted sum of the losses, and the sum of the weights."""
        assert self.weights is not None
        return np.sum(self.losses * self.weights, axis=1), np.sum(self.weights, axis=1)

    def estimate(self, term: Term) -> np.ndarray:
        if term not in self._estimates:
            self._estimates[term] = self._estimate(term)
        return self._estimates[term]

    def _estimate(self, term: Term) -> np.ndarray:
        if isinstance(term, Rate):
            hits, trials = self.of_rate(term).totals()
            return term.from_share(np.divide(hits, trials, out=np.full(len(hits), np.nan), where=trials > 0))
        if isinstance(term, Regret):
            means = self.estimate(Mean())
            return means - means.min()
        return np.asarray(self.run(_estimate, self._row, term))


@dataclass
class TracedRows(Rows):
    """One sample inside a pure function."""

    losses: Array
    support: tuple[float, float]

    xp = jnp

    @functools.cached_property
    def _ordered(self) -> Array:
        return sort(self.losses)

    def row(self, in_order: bool = True) -> Row:
        values = self._ordered if in_order else self.losses
        return Row(values, None, jnp.asarray(self.n), jnp.asarray(self.support, values.dtype))

    def run(self, fn: Callable[..., Result], own: object, shared: object) -> Result:
        return _jitted(fn)(own, shared)

    def run_each(self, fn: Callable[..., Array], variants: Iterable[object]) -> Array:
        stacked, row = jax.tree.map(lambda *leaves: np.stack(leaves), *variants), self.row()
        return jax.lax.map(lambda variant: self.run(fn, row, variant), stacked)

    def look_up(self, table: Callable[[np.ndarray], np.ndarray], counts: Numbers) -> Array:
        return jnp.asarray(table(np.arange(self.n + 1)))[counts]

    def estimate(self, term: Term) -> Array:
        if type(term) is Mean:
            return jnp.mean(self.losses)
        return term.evaluate(empirical(self._ordered, self.n))


_jitted = functools.cache(jax.jit)


def _estimate(row: Row, term: Term) -> Array:
    steps = empirical(row.values, row.n)
    if row.weights is None:
        return term.evaluate(steps)
    totals = jnp.cumsum(jnp.pad(row.weights, (1, 0)))
    # A parallel sum need not be monotone, or flat over weights of 0.
    totals = jax.lax.cummax(jnp.where(jnp.pad(row.weights, (1, 0)) > 0, totals, 0))
    value = term.evaluate(Steps(numerics.ratio(totals, totals[-1]), steps.values))
    return jnp.where(totals[-1] > 0, value, jnp.nan)
