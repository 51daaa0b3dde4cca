"""The network whose outputs, through a cumulative softmax, are the levels."""

import jax
import jax.numpy as jnp
import numpy as np
from flax import linen as nn
from jax import Array

_INPUTS, _WIDTH, _DEPTH = 32, 64, 3
_SMOOTH_INPUTS = 16


class Network(nn.Module):
    """Maps each seed to one log spacing for each edge."""

    edges: int
    starts_at_zero: bool

    @nn.compact
    def __call__(self, seeds: Array) -> Array:
        for _ in range(_DEPTH):
            seeds = nn.relu(nn.Dense(_WIDTH, kernel_init=nn.initializers.he_uniform())(seeds))
        last = nn.initializers.zeros if self.starts_at_zero else nn.initializers.lecun_uniform()
        return nn.Dense(self.edges, use_bias=False, kernel_init=last)(seeds).T


def gaussian_seeds(size: int, n: Array | None) -> Array:
    """A fixed standard normal input for each of the size + 1 spacings.

    Given n, some inputs vary smoothly with the rank, so that neighbouring levels learn from one another.
    """
    generator = np.random.RandomState(0)
    cosine, sine = generator.standard_normal((2, _SMOOTH_INPUTS)).astype(np.float32)
    seeds = jnp.asarray(generator.standard_normal((size + 1, _INPUTS)), jnp.float32)
    if n is None:
        return seeds
    angles = jnp.arange(size + 1.0)[:, None] / n * np.geomspace(1, 60, _SMOOTH_INPUTS, dtype=np.float32)
    return seeds.at[:, :_SMOOTH_INPUTS].set(cosine * jnp.cos(angles) + sine * jnp.sin(angles))


def log_spacings(floors: Array) -> Array:
    """The inverse of `cumulative_softmax`, for floors padded with 1."""
    spacings = jnp.diff(floors, prepend=0, append=1)
    return jnp.log(jnp.maximum(spacings, jnp.finfo(floors.dtype).tiny))


def cumulative_softmax(logits: Array, n: Array) -> Array:
    spacings = jax.nn.softmax(logits, where=jnp.arange(logits.shape[-1]) <= n)
    return jnp.minimum(jnp.cumsum(spacings[..., :-1], axis=-1), 1)
