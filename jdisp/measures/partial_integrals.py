"""The integral of a quantile function up to any probability, and from it on, at the cost of one pass."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from jdisp.bands import Steps
from jdisp.base import numerics

_BLOCK = 32


class PartialIntegrals:
    """Of finite steps, under the weight with this antiderivative.

    Only whole blocks are summed ahead, since XLA's cumulative sum costs twenty times what a plain one does. A search
    asks for few probabilities, and each adds up one block.
    """

    def __init__(self, steps: Steps, antiderivative: Callable[[Array], Array]) -> None:
        self._steps, self._antiderivative = steps, antiderivative
        terms = jnp.diff(antiderivative(steps.edges)) * steps.values
        totals = lax.reduce_window(terms, 0.0, lax.add, (_BLOCK,), (_BLOCK,), [(0, -len(terms) % _BLOCK)])
        self._before, self._after = numerics.sums_before(totals), numerics.sums_after(totals)

    def up_to(self, p: Array) -> Array:
        return self._with_block(p, self._before, jnp.minimum)

    def beyond(self, p: Array) -> Array:
        return self._with_block(p, self._after, jnp.maximum)

    def _with_block(self, p: Array, others: Array, cut: Callable[[Array, Array], Array]) -> Array:
        edges, values = self._steps
        block, width = jnp.sum(edges[_BLOCK:-1:_BLOCK] < p), min(_BLOCK, len(values))
        start = jnp.minimum(block * _BLOCK, len(values) - width)  # The last block may be short.
        weights = jnp.diff(self._antiderivative(cut(lax.dynamic_slice_in_dim(edges, start, width + 1), p)))
        terms = weights * lax.dynamic_slice_in_dim(values, start, width)
        return others[block] + jnp.sum(jnp.where(start + jnp.arange(width) >= block * _BLOCK, terms, 0))
