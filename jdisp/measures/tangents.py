"""The two shapes in which a term can describe itself, so as to be bounded more tightly than by a band."""

from collections.abc import Callable
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp.base import numerics
from jdisp.base.pytree import Pytree
from jdisp.runtime.devices import in_float64

HostFunction = Callable[[np.ndarray], np.ndarray]

_SHORTEST_CALL = 4096
_ROUND_OFF, _SEEN = 1e-12, 1e-8  # Of h's size: what round-off may hide, and a move that it cannot have made.


class Distortion(NamedTuple):
    """The term is h(1) a + the integral of h(S(y)) dy over the support [a, b], where S(y) = P(X > y).

    Attributes:
      value: h on [0, 1], with h(0) = 0, in NumPy float64.
      slope: Its derivative, if h is concave, and otherwise None.
      corner: If a concave h is two straight pieces, where they meet: 1 if they are the same line.
      turns: If h is not concave, every s at which it changes direction.
      relative: Whether the integral is divided by the mean loss. Then h is concave, and the ratio is from 0 to 1.
      complement: Whether the term is 1 less all that.
      straight: Whether h is made of straight pieces, so that round-off cannot hide a weight.
    """

    value: HostFunction
    slope: HostFunction | None = None
    corner: float | None = None
    turns: tuple[float, ...] = ()
    relative: bool = False
    complement: bool = False
    straight: bool = False

    @property
    def total(self) -> float:
        return float(self.value(np.ones(1))[0])

    @property
    def is_mean(self) -> bool:
        return self.corner == 1 and not self.relative

    def hidden_weights(self, sign: int) -> np.ndarray:
        """What round-off in h may hide of the weight by which a far low loss, or a far high one, raises sign * h.

        It is 0 at an end from which sign * h is seen to fall before it turns.
        """
        if self.straight or self.relative:
            return np.zeros(2)
        distances, turns = np.r_[0, np.geomspace(1e-6, 1, 64)], np.array(self.turns, float)
        hidden = []
        for end in (1.0, 0.0):
            first_turn = np.min(np.abs(turns - end), where=turns != end, initial=1)
            values = sign * self.value(np.abs(end - np.r_[distances * first_turn, distances]))
            size, moves = np.abs(values).max(), values[: len(distances)] - values[0]
            falls = moves[np.argmax(np.abs(moves) > _SEEN * size)] < -_SEEN * size
            hidden.append(0.0 if falls else _ROUND_OFF * size)
        return np.array(hidden)


class Moments(Pytree):
    """The term is (E direct(X) - phi(E statistic(X))) / E scale(X), for a convex phi and a rising statistic.

    A distribution's *centre* is the loss whose statistic is the mean one. Moving any loss towards all the others
    must not raise the term.
    """

    is_relative: ClassVar[bool] = False

    def scale(self, x: Array) -> Array:
        return x if self.is_relative else jnp.ones_like(x)

    def is_bounded_from(self, least: float) -> bool:
        """Whether the statistic is finite at this least loss."""
        return True

    def statistic(self, x: Array) -> Array:
        raise NotImplementedError

    def inverse(self, statistic: Array) -> Array:
        raise NotImplementedError

    def payoff(self, x: Array, centre: Array) -> Array:
        """The tangent at a distribution with this centre. It is convex in x."""
        raise NotImplementedError

    def least_at(self, centres: Array, share: Array, value: Array) -> Array:
        """Where a blend of two tangents, with this share of the second, is least once value * scale is taken off."""
        raise NotImplementedError


class SquaredDistance(Moments):
    """The variance."""

    def statistic(self, x: Array) -> Array:
        return x

    def inverse(self, statistic: Array) -> Array:
        return statistic

    def payoff(self, x: Array, centre: Array) -> Array:
        return (x - centre) ** 2

    def least_at(self, centres: Array, share: Array, value: Array) -> Array:
        return centres[0] + share * (centres[1] - centres[0])


class PowerMeanShortfall(Moments):
    """Atkinson's index: the mean less the power mean, over the mean."""

    is_relative = True
    eps: float

    def is_bounded_from(self, least: float) -> bool:
        return self.eps < 1 or least > 0

    def statistic(self, x: Array) -> Array:
        return numerics.box_cox(x, 1 - self.eps)

    def inverse(self, statistic: Array) -> Array:
        return numerics.inverse_box_cox(statistic, 1 - self.eps)

    def payoff(self, x: Array, centre: Array) -> Array:
        return x - jnp.where(centre > 0, centre * (1 + self.statistic(numerics.ratio(x, centre, 1.0))), 0)

    def least_at(self, centres: Array, share: Array, value: Array) -> Array:
        blend = (1 - share) * numerics.ratio(centres[0], centres[1]) ** self.eps + share
        return centres[1] * (blend / jnp.maximum(1 - value, 0)) ** (1 / self.eps)


Tangent = Distortion | Moments


def hinge(corner: float, slope: float) -> Distortion:
    """h(s) = slope * min(s, corner)."""
    return Distortion(
        lambda s: slope * np.minimum(s, corner), lambda s: slope * (s <= corner), corner, straight=True
    )


def distortion_of(
    antiderivative: Callable[[Array], Array], *, concave: bool = False, turns: tuple[float, ...] = ()
) -> Distortion:
    """The distortion of a quantile weight, from an antiderivative that is written with `jax.numpy`."""

    def value_and_slope(s: np.ndarray) -> np.ndarray:
        # Few lengths, since JAX compiles each operation anew for each.
        p = np.ones(max(_SHORTEST_CALL, 4 ** ((s.size.bit_length() + 1) // 2)))
        p[: s.size] -= s.ravel()
        with in_float64():
            points = jnp.asarray(p)
            both = jax.jvp(antiderivative, (points,), (jnp.ones_like(points),)) if concave else None
            values, slopes = jax.device_get(both or [antiderivative(points)] * 2)
        return np.reshape([values[-1] - values[: s.size], slopes[: s.size]], (2, *s.shape))

    return Distortion(
        lambda s: value_and_slope(s)[0], (lambda s: value_and_slope(s)[1]) if concave else None, turns=turns
    )
