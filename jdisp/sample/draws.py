"""`Draws`: one population's independent draws, as a method sees them, on the host or under a caller's `jit`."""

import functools
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any, ClassVar, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh

from jdisp.runtime.batching import map_rows, pad, padded_size, prepare_rows

Numbers = np.ndarray | Array
Result = TypeVar("Result")

_MOST_IN_RUNGS = 2**17  # Of numbers, for one candidate.


class Padded(NamedTuple):
    """One candidate's n values, padded with the support's upper end, and any weights, padded with 0."""

    values: Array
    weights: Array | None
    n: Array
    support: Array

    @property
    def masses(self) -> Array:
        """The weights, or else 1 for each draw and 0 on the padding."""
        is_drawn = jnp.arange(len(self.values)) < self.n
        return is_drawn.astype(self.values.dtype) if self.weights is None else self.weights


class JudgeDraws(NamedTuple):
    """A judge's losses on one group's labelled draws and on the `rest`, each with a first axis for the candidates."""

    scores: np.ndarray
    rest: np.ndarray
    weight: float
    is_binary: bool  # Whether the true loss is 0 or 1.


@dataclass(eq=False)
class Draws:
    """Independent draws of one variable in one group. The population meant is the one reweighted by `weights`.

    The arrays may be views of the sample's own, and must not be written to.

    Attributes:
      values: With shape (candidates, n). A draw of weight 0 has some value inside the support.
      support: The ends between which the values lie.
      weights: None, or of the same shape, and from 0 to 1.
      mesh: The devices that the candidates are spread over.
      labels: If the values are scores, a mask of the n draws that are truly positive.
      judge: For losses that a judge has scored too, its scores.
      is_heavy: Whether so many groups run the same programs that those are worth optimising.
      xp: The array module for arithmetic on them: NumPy here, and JAX's under `jit`.
    """

    values: Any
    support: tuple[float, float]
    weights: Any = None
    mesh: Mesh | None = None
    labels: Any = None
    judge: JudgeDraws | None = None
    is_heavy: bool = False
    _known: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    xp: ClassVar[ModuleType] = np

    @property
    def n(self) -> int:
        return self.values.shape[-1]

    def or_if_empty(self, bound: Numbers, limit: float) -> Numbers:
        """The bound, or the limit if there are no draws. Only a traced size can be 0."""
        return bound

    @property
    def size(self) -> int:
        """The length to which the draws are padded, so that many sizes share one compiled program."""
        return padded_size(self.n, len(self.values))

    def padded(self, in_order: bool = True) -> Padded:
        """The draws for `run`. On the host they are always sorted, so even round-off ignores their order."""
        return self.once("padded", self._sorted)

    def once(self, key: Hashable, make: Callable[[], Result]) -> Result:
        """What `make` gives, computed once for these draws. Both ends of a bound often share their work."""
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]

    def run(self, fn: Callable[..., Result], own: object, shared: object) -> Result:
        """The pure function `fn(own, shared)`, compiled, for each candidate's part of `own`."""
        return map_rows(fn, own, shared, self.mesh, heavy=self.is_heavy)

    def run_each(self, fn: Callable[..., Array], variants: Iterable[object]) -> Numbers:
        """`fn(padded, variant)` for each variant, along a last axis."""
        return np.stack([self.run(fn, self.padded(), variant) for variant in variants], axis=-1)

    def run_rungs(
        self,
        fn: Callable[..., Result],
        arguments: Callable[[float], tuple[object, object]],
        deltas: np.ndarray,
    ) -> Result:
        """`run` on each delta's `arguments`, along a last axis, for a function that is one pass over the draws.

        Rungs that differ only in shared numbers make that pass together.
        """
        calls: Iterable[tuple[object, object]] = map(arguments, deltas)
        if 1 < len(deltas) <= _MOST_IN_RUNGS // self.size:
            owns, rungs = zip(*(calls := list(calls)), strict=True)
            kinds = {
                (*map(id, jax.tree.leaves(own)), *map(np.shape, jax.tree.leaves(rung))) for own, rung in calls
            }
            if len(kinds) == 1:
                return self.run(
                    _over_rungs(fn), owns[0], jax.tree.map(lambda *parts: self.xp.stack(parts), *rungs)
                )
        found = [self.run(fn, *call) for call in calls]
        return jax.tree.map(lambda *parts: self.xp.stack(parts, axis=-1), *found)

    def compile_ahead(self, fn: Callable[..., object], own: object, shared: object) -> None:
        """Starts compiling for a `run` that will follow with arguments of these shapes."""
        prepare_rows(fn, own, shared, self.mesh, self.is_heavy)

    def look_up(self, table: Callable[[np.ndarray], np.ndarray], counts: Numbers) -> Numbers:
        """A NumPy function of counts from 0 to n, which may add a last axis."""
        distinct, places = np.unique(counts, return_inverse=True)
        return table(distinct)[places]

    def points(self) -> np.ndarray:
        """The sorted values, between the ends of the support."""
        ordered = self.padded().values[:, : self.n]
        return np.pad(ordered, ((0, 0), (1, 1)), constant_values=((0, 0), self.support))

    def totals(self) -> tuple[Numbers, Numbers]:
        """The weighted sum of the values, and the sum of the weights."""
        return (self.values * self.weights).sum(axis=-1), self.weights.sum(axis=-1)

    def _sorted(self) -> Padded:
        values, weights, count = np.asarray(self.values, float), None, len(self.values)
        if self.weights is None:
            values = pad(values, self.size, self.support[1])
            values.sort(axis=1)
        else:
            order = np.lexsort((self.weights, values))
            values = pad(np.take_along_axis(values, order, 1), self.size, self.support[1])
            weights = pad(np.take_along_axis(np.asarray(self.weights, float), order, 1), self.size, 0)
        n, support = np.broadcast_to(self.n, count), np.broadcast_to(self.support, (count, 2))
        return Padded._make((values, weights, n, support))


@functools.cache
def _over_rungs(fn: Callable[..., Result]) -> Callable[..., Result]:
    mapped = jax.vmap(fn, (None, 0), -1)
    mapped.__qualname__ += ".over_rungs"  # Its name keys the cache.
    return mapped
