"""A sample inside a pure function, which the engine reads as it reads one on the host."""

import functools
from collections.abc import Callable, Hashable, Iterable, Mapping
from types import ModuleType
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp.bands.sorting import sort
from jdisp.sample import Design, Draws, Sample
from jdisp.sample.draws import Numbers, Padded, Result

_jitted = functools.cache(jax.jit)


class TracedDraws(Draws):
    """One candidate's draws, with shape (n,). Results have no axis for the candidates."""

    xp: ClassVar[ModuleType] = jnp

    @property
    def size(self) -> int:
        return self.n

    def padded(self, in_order: bool = True) -> Padded:
        values = self.once("sorted", lambda: sort(self.values)) if in_order else self.values
        return Padded(values, None, jnp.asarray(self.n), jnp.asarray(self.support, values.dtype))

    def run(self, fn: Callable[..., Result], own: object, shared: object) -> Result:
        return _jitted(fn)(own, shared)

    def run_each(self, fn: Callable[..., Array], variants: Iterable[object]) -> Array:
        stacked, padded = jax.tree.map(lambda *leaves: np.stack(leaves), *variants), self.padded()
        return jax.lax.map(lambda variant: self.run(fn, padded, variant), stacked)

    def compile_ahead(self, fn: Callable[..., object], own: object, shared: object) -> None:
        """The caller's `jit` compiles everything at once."""

    def look_up(self, table: Callable[[np.ndarray], np.ndarray], counts: Numbers) -> Array:
        return jnp.asarray(table(np.arange(self.n + 1)))[counts]


class TracedSample:
    """The losses of each group, and of all rows under None."""

    def __init__(self, losses: Mapping[Hashable, Array], design: Design) -> None:
        self.groups, self.support = tuple(design.groups), design.support
        self._draws = {group: TracedDraws(values, design.support) for group, values in losses.items()}

    def draws(self, group: Hashable = None, term: object = None) -> Draws:
        return self._draws[group]


AnySample = Sample | TracedSample
