"""Functions of one number that know how to enclose their values over an interval."""

from collections.abc import Callable, Sequence
from typing import overload

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jdisp import interval
from jdisp.base import numerics
from jdisp.base.pytree import Pytree, static
from jdisp.interval import Interval
from jdisp.measures import parameters
from jdisp.measures.algebra import Measure, Reading, readings
from jdisp.measures.direction import Better, turned
from jdisp.measures.functions import Function, frozen, function_name
from jdisp.measures.scope import Place, Scope


class Map(Pytree):
    """A function of one number, with a rule that encloses it. Make one with the constructors below.

    The function is written with `jax.numpy` and acts on each entry of an array. It is traced at once, so a later
    change to a variable that it reads does not change the map. What you declare about it is trusted: a false
    claim gives a false bound. At an end of its range it should give its limit, since NaN there makes a bound
    infinite. Maps add with `+`. Calling a map on a measure gives a measure.

    >>> import jdisp
    >>> cosh2 = Map.increasing(jnp.exp) + Map.decreasing(lambda x: jnp.exp(-x))
    >>> float(cosh2(jdisp.Mean()).estimate([-1, 1]))
    2.0
    """

    _function: Callable[[Array], Array] = static()
    _rule: Callable[[Interval], Interval] = static()
    _trend: int = static(default=0)

    @staticmethod
    def increasing(function: Function) -> "Map":
        """A function that never falls.

        >>> float(Map.increasing(jnp.sqrt)(9))
        3.0
        """
        function = frozen(function)
        return Map(function, lambda x: _ordered(function(x.lower), function(x.upper)), 1)

    @staticmethod
    def decreasing(function: Function) -> "Map":
        """A function that never rises.

        >>> float(Map.decreasing(lambda x: 1 / x)(4))
        0.25
        """
        function = frozen(function)
        return Map(function, lambda x: _ordered(function(x.upper), function(x.lower)), -1)

    @staticmethod
    def piecewise_monotone(function: Function, turns: Sequence[float]) -> "Map":
        """A continuous function that changes direction only at the points `turns`.

        >>> float(Map.piecewise_monotone(lambda x: x * (1 - x), turns=[0.5])(0.5))
        0.25
        """
        function = frozen(function)
        points = np.ravel(parameters.checked("A map", "turns", turns, parameters.FINITE)).tolist()
        return Map(
            function, lambda x: interval.hull(*map(function, [*x, *(jnp.clip(t, *x) for t in points)]))
        )

    @staticmethod
    def absolute() -> "Map":
        """The absolute value.

        >>> float(Map.absolute()(-2))
        2.0
        """
        return Map(jnp.abs, interval.absolute)

    @staticmethod
    def polynomial(coefficients: Sequence[float]) -> "Map":
        """`coefficients[0] + coefficients[1] * x + ...`, enclosed with what its terms lose by cancelling.

        >>> float(Map.polynomial([1, 0, 2])(3))
        19.0
        """
        given = parameters.checked("A polynomial", "coefficients", coefficients, parameters.FINITE)
        polynomial = np.polynomial.Polynomial(np.asarray(given)).trim()
        # A repeated real root may come back complex, and a spare point does no harm.
        turns, terms = polynomial.deriv().roots().real.tolist(), np.real(polynomial.coef).tolist()
        is_whole = all(map(float.is_integer, terms))

        def function(x: Array) -> Array:
            return _horner(terms, x)

        def around(x: Array) -> Interval:
            value, size = function(x), _horner([abs(term) for term in terms], jnp.abs(x))
            is_exact = is_whole & (x == jnp.round(x)) & (size * jnp.finfo(size.dtype).eps < 1)
            return interval.widen(
                Interval(value, value), jnp.where(is_exact, 0, size - jnp.abs(numerics.finite_or(value)))
            )

        def rule(x: Interval) -> Interval:
            return interval.hull(
                *(end for point in (*x, *(jnp.clip(t, *x) for t in turns)) for end in around(point))
            )

        return Map(frozen(function), rule)

    @staticmethod
    def bounded_variation(function: Function, variation: Function) -> "Map":
        """A function that moves by at most `variation(y) - variation(x)` between any x and y > x.

        `variation` is the total variation from a fixed point, or anything that grows at least as fast. It must
        be derived, since no sample of the function's values can bound it.

        >>> float(Map.bounded_variation(jnp.square, lambda x: x * jnp.abs(x))(-3))
        9.0
        """
        function, variation = frozen(function), frozen(variation)

        def rule(x: Interval) -> Interval:
            ends, moves = (function(x.lower), function(x.upper)), variation(x.upper) - variation(x.lower)
            total = ends[0] + ends[1]
            return interval.hull(*ends, (total - moves) / 2, (total + moves) / 2)

        return Map(function, rule)

    @staticmethod
    def lipschitz(function: Function, slope: float) -> "Map":
        """A function whose slope is never steeper than `slope`.

        >>> float(Map.lipschitz(jnp.cos, slope=1)(0))
        1.0
        """
        steepest = parameters.checked("A map", "slope", slope, parameters.NON_NEGATIVE)
        return Map.bounded_variation(function, lambda x: steepest * x)

    @overload
    def __call__(self, x: Measure) -> Measure: ...
    @overload
    def __call__(self, x: ArrayLike) -> Array: ...
    def __call__(self, x: Measure | ArrayLike) -> Measure | Array:
        """The function of a measure, or of each entry of an array."""
        return Mapped(self, x) if isinstance(x, Measure) else self._function(jnp.asarray(x))

    def __add__(self, other: "Map") -> "Map":
        return Map(
            lambda x: self(x) + other(x),
            lambda x: interval.add(self._enclose_values(x), other._enclose_values(x)),
            self._trend if self._trend == other._trend else 0,
        )

    def __str__(self) -> str:
        return function_name(self._function, "map")

    def _enclose_values(self, x: Interval) -> Interval:
        # A zero at an end takes the sign of the inside, so that a pole there is met from the right side.
        lower = jnp.where(x.lower == 0, 0.0, x.lower)
        upper = jnp.where(x.upper == 0, jnp.where(lower < 0, -0.0, 0.0), x.upper)
        return interval.defined(self._rule(Interval(lower, upper)))


class Mapped(Measure):
    """A function of a measure."""

    map: Map
    m: Measure

    def interval_in(self, scope: Scope[Interval]) -> Interval:
        return self.map._enclose_values(self.m.interval_in(scope))

    def estimate_in(self, scope: Scope[Array]) -> Array:
        return self.map(self.m.estimate_in(scope))

    @property
    def better(self) -> Better:
        if self.map._rule is interval.absolute:
            return self.m._better_in_size()
        return turned(self.m.better, self.map._trend)

    def _readings(self, end: str, place: Place) -> list[Reading]:
        return readings(self.m, self.map._trend, end, place)

    def __str__(self) -> str:
        return f"{self.map}({self.m})"


def _horner(coefficients: Sequence[float], x: Array) -> Array:
    total = jnp.full_like(x, coefficients[-1], jnp.result_type(x, float))
    for coefficient in coefficients[-2::-1]:
        total = numerics.times(total, x) + coefficient
    return total


def _ordered(low: Array, high: Array) -> Interval:
    """Ends in the wrong order are swapped if that is round-off. Otherwise the claim is false, and nothing is known."""
    is_false = low - high > numerics.round_off(low) ** 0.5 * (1 + jnp.abs(numerics.finite_or(low)))
    low, high = jnp.where(low > high, high, low), jnp.where(low > high, low, high)
    return Interval(jnp.where(is_false, -jnp.inf, low), jnp.where(is_false, jnp.inf, high))


IDENTITY = Map(lambda x: x, lambda x: x, 1)
