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

_SINGLE_BITS = 24
_MANY_BITS = 16  # A float32 with as many is a rounded number, and not a short binary fraction.
_MOST_DOUBT = 2.0**-8  # The last bit of a float32 below 65,536. Steps of 1/256 stay apart.
# Products and quotients leave no zeros, so they get a share of the loss: in float32, and in float64.
_SINGLE_DRIFT, _DOUBLE_DRIFT = 2.0**-18, 2.0**-40


class Sides(NamedTuple):
    """For each loss, whether it is at most the threshold whatever its round-off, and whether it may be."""

    surely: Array | np.ndarray
    perhaps: Array | np.ndarray


def sides(losses: ArrayLike, threshold: ArrayLike) -> Sides:
    """Elementwise, in JAX if either argument is JAX's and otherwise in NumPy."""
    xp: ModuleType = jnp if isinstance(losses, Array) or isinstance(threshold, Array) else np
    values = xp.asarray(losses, float)
    size = xp.where(xp.isfinite(values), xp.abs(values), 0)
    digits = xp.finfo(size.dtype).nmant + 1
    fraction, _ = xp.frexp(xp.where(size > 0, size, 1))
    whole = (fraction * 2.0**digits).astype(f"int{8 * size.dtype.itemsize}")
    share = (whole & -whole).astype(size.dtype) / 2.0**digits  # The lowest set bit, over the next power of 2.
    scale = size / fraction / 2  # Halved, so that it cannot overflow.
    last_bit = 2 * share * scale
    is_single, is_long = share >= 2.0**-_SINGLE_BITS, share <= 2.0**-_MANY_BITS
    is_exact = (size == 0) | (last_bit >= xp.where(is_long, 1 / 2, 1 / 16))

    distance = xp.abs(values - threshold)
    doubt = xp.maximum(2 * last_bit, size * xp.where(is_single, _SINGLE_DRIFT, _DOUBLE_DRIFT))
    is_near = ~is_exact & (distance <= doubt) & (distance < _MOST_DOUBT)
    # The float32 nearest to the threshold is how a float32 writes it.
    is_at = (distance == 0) | (~is_exact & is_single & is_long & (distance <= scale * 2.0**-_SINGLE_BITS))
    is_below = values <= threshold
    return Sides(is_at | (is_below & ~is_near), is_at | is_below | is_near)
