"""Which side of a threshold a loss lies on, when the loss may carry round-off.

In floats 1.1 - 1.0 exceeds 0.1, by an error of the size of 1.1's last bit and not of 0.1's. The operands are gone,
but they leave a trace: a difference is a multiple of their last bit, so it ends in zeros. The lowest bit that is
set in a loss therefore bounds that error. Everything here depends on a loss's value alone, and not on its dtype.
"""

from types import ModuleType
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jdisp.bands.sorting import sort
from jdisp.interval import Interval

_SINGLE_BITS = 24
_MANY_BITS = 16  # A float32 with as many is a rounded number, and not a short binary fraction.
_MOST_DOUBT = 0.003  # Covers float32 operands up to 32,768, and keeps steps of 1/256 apart.
# Products and quotients leave no zeros, so they get a share of the loss: in float32, and in float64.
_SINGLE_DRIFT, _DOUBLE_DRIFT = 2.0**-18, 2.0**-40
_FINEST_STEP = 2.0**-16  # Of the binary scales whose steps are told apart.


class Blurred(NamedTuple):
    """Each loss with its round-off.

    Attributes:
      possible: The numbers that it may stand for.
      written: The numbers that are written as this very loss, which it is taken to equal.
      on_binary_scale: Those that it may stand for beside a threshold of 0, or one such as 3/1024. No difference of
        two decimals misses such a threshold by much, so there a loss of 1/1024 is no round-off.
    """

    possible: Interval
    written: Interval
    on_binary_scale: Interval

    def surely_at_most(self, x: ArrayLike) -> Array | np.ndarray:
        is_below = (self.possible.upper < x) | (_is_binary(x) & (self.on_binary_scale.upper < x))
        return is_below | ((self.written.lower <= x) & (self.written.upper >= x))

    def perhaps_at_most(self, x: ArrayLike) -> Array | np.ndarray:
        return (self.on_binary_scale.lower <= x) | (~_is_binary(x) & (self.possible.lower <= x))

    def count_at_most(self, x: ArrayLike) -> Interval[Array]:
        """How many of a vector of losses are surely at most x, and how many perhaps, for any shape of x."""
        if not jnp.ndim(x):
            return Interval(jnp.sum(self.surely_at_most(x)), jnp.sum(self.perhaps_at_most(x)))

        def count(ends: Array, side: str) -> Array:
            return jnp.searchsorted(sort(ends), x, side)

        equal = count(self.written.lower, "right") - count(self.written.upper, "left")
        narrow, wide = (
            jnp.stack([count(ends.upper, "left") + equal, count(ends.lower, "right")])
            for ends in (self.on_binary_scale, self.possible)
        )
        return Interval(*jnp.where(_is_binary(x)[None], narrow, wide))


def _is_binary(x: ArrayLike) -> Array | np.ndarray:
    xp: ModuleType = jnp if isinstance(x, Array) else np
    size = xp.abs(xp.nan_to_num(x, posinf=1, neginf=1))
    return (size == 0) | ((size % _FINEST_STEP == 0) & (size % (1 / 16) != 0))


def blurred(losses: ArrayLike) -> Blurred:
    """Entry by entry, in JAX for JAX's arrays and otherwise in NumPy."""
    xp: ModuleType = jnp if isinstance(losses, Array) else np
    values = xp.asarray(losses, float)
    size = xp.where(xp.isfinite(values), xp.abs(values), 0)
    digits = xp.finfo(size.dtype).nmant + 1
    fraction, _ = xp.frexp(xp.where(size > 0, size, 1))
    whole = (fraction * 2.0**digits).astype(f"int{8 * size.dtype.itemsize}")
    first_bit = size / (2 * fraction)
    last_over_first = (whole & -whole).astype(size.dtype) * 2.0 ** (1 - digits)
    last_bit = first_bit * last_over_first
    is_single, is_long = last_over_first > 2.0**-_SINGLE_BITS, last_over_first < 2.0 ** (2 - _MANY_BITS)
    is_exact = last_bit >= xp.where(is_long, 1 / 2, 1 / 16)

    # The float32 nearest to a threshold is how float32 writes it, even once it is held as a float64.
    is_rounded = is_single & is_long & ~is_exact & (digits > _SINGLE_BITS)
    rounding = xp.where(is_rounded, first_bit * 2.0**-_SINGLE_BITS, 0)
    doubt = xp.maximum(2 * last_bit, size * xp.where(is_single, _SINGLE_DRIFT, _DOUBLE_DRIFT))
    doubt = xp.maximum(xp.where(is_exact, 0, xp.minimum(doubt, _MOST_DOUBT)), rounding)
    narrow = xp.maximum(xp.minimum(doubt, _FINEST_STEP / 2), rounding)
    return Blurred(*(Interval(values - reach, values + reach) for reach in (doubt, rounding, narrow)))
