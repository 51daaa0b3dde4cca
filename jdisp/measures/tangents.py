"""The two shapes in which a term can describe itself, so as to be bounded more tightly than by a band."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp.base.pytree import Pytree

HostFunction = Callable[[np.ndarray], np.ndarray]

_SHORTEST_CALL = 4096


class Distortion(NamedTuple):
    """The term is h(1) a + the integral of h(S(y)) dy over the support [a, b], where S(y) = P(X > y).

    Attributes:
      value: h on [0, 1], with h(0) = 0, in NumPy float64.
      slope: Its derivative, if h is concave, and otherwise None.
      corner: If a concave h is two straight pieces, where they meet: 1 if they are the same line.
      turns: Every s at which h changes direction.
      relative: Whether the integral is divided by the mean loss.
      complement: Whether the term is 1 less all that.
    """

    value: HostFunction
    slope: HostFunction | None = None
    corner: float | None = None
    turns: tuple[float, ...] = ()
    relative: bool = False
    complement: bool = False

    @property
    def total(self) -> float:
        return float(self.value(np.ones(1))[0])

    @property
    def is_mean(self) -> bool:
        return self.corner == 1 and not self.relative


class Moments(Pytree):
    """The term is (E direct(X) - phi(E statistic(X))) / E scale(X), for a convex phi.

    The scale is the loss if `is_relative`, and otherwise 1. The statistic rises with the loss.
    """

    @property
    def is_relative(self) -> bool:
        return False

    def fits(self, support: tuple[float, float]) -> bool:
        """Whether the statistic is bounded on this finite support."""
        return True

    def statistic(self, x: Array) -> Array:
        raise NotImplementedError

    def payoff(self, x: Array, mean: Array) -> Array:
        """direct(x), less phi's tangent at `mean`, taken at statistic(x). It must be convex in x."""
        raise NotImplementedError

    def slope(self, mean: Array) -> Array:
        """The derivative of phi."""
        raise NotImplementedError

    def least_payoff_at(self, mean: Array, value: Array) -> Array:
        """The x at which payoff(x, mean) - value * scale(x) is least, ignoring the support."""
        raise NotImplementedError

    def inverse(self, statistic: Array) -> Array:
        """The loss that has this statistic."""
        raise NotImplementedError


class SquaredDistance(Moments):
    """The variance."""


class PowerMeanShortfall(Moments):
    """Atkinson's index."""

    eps: float


Tangent = Distortion | Moments


def hinge(corner: float, slope: float) -> Distortion:
    """h(s) = slope * min(s, corner)."""
    return Distortion(lambda s: slope * np.minimum(s, corner), lambda s: slope * (s <= corner), corner)


def distortion_of(
    antiderivative: Callable[[Array], Array], *, concave: bool = False, turns: tuple[float, ...] = ()
) -> Distortion:
    """The distortion of a quantile weight, from an antiderivative that is written with `jax.numpy`."""

    def value_and_slope(s: np.ndarray) -> np.ndarray:
        # Few lengths, since JAX compiles each operation anew for each.
        p = np.ones(max(_SHORTEST_CALL, 4 ** ((s.size.bit_length() + 1) // 2)))
        p[: s.size] -= s.ravel()
        with jax.enable_x64(), jax.core.eval_context():
            points = jnp.asarray(p)
            both = jax.jvp(antiderivative, (points,), (jnp.ones_like(points),)) if concave else None
            values, slopes = jax.device_get(both or [antiderivative(points)] * 2)
        return np.reshape([values[-1] - values[: s.size], slopes[: s.size]], (2, *s.shape))

    return Distortion(
        lambda s: value_and_slope(s)[0], (lambda s: value_and_slope(s)[1]) if concave else None, turns=turns
    )
