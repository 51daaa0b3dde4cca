"""Functions of one number that know how to enclose their values over an interval."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp import interval
from jdisp.base import numerics
from jdisp.base.pytree import Pytree, static
from jdisp.interval import Interval
from jdisp.measures import parameters
from jdisp.measures.algebra import Measure
from jdisp.measures.scope import Part, Scope

Function = Callable[[Array], Array]


class Map(Pytree):
    """A function of one number, with a rule that encloses it. Make one with the constructors below.

    The function is written with `jax.numpy` and acts on each entry of an array. What you declare about it is
    trusted: a false claim gives a false bound. At an end of its range it should give its limit, since NaN there
    makes a bound infinite. Maps add with `+`. Calling a map on a measure gives a measure.

    >>> import jdisp
    >>> cosh2 = Map.increasing(jnp.exp) + Map.decreasing(lambda x: jnp.exp(-x))
    >>> float(cosh2(jdisp.Mean()).estimate([-1, 1]))
    2.0
    """

    _function: Function = static()
    _rule: Callable[[Interval], Interval] = static()
    _trend: int = static(default=0)
    _summands: tuple["Map", ...] = static(default=())
    _may_have_pole: bool = static(default=True)

    @staticmethod
    def increasing(function: Function) -> "Map":
        """A function that never falls."""
        function = traceable(function)
        return Map(function, lambda x: _ordered(function(x.lower), function(x.upper)), 1)

    @staticmethod
    def decreasing(function: Function) -> "Map":
        """A function that never rises."""
        function = traceable(function)
        return Map(function, lambda x: _ordered(function(x.upper), function(x.lower)), -1)

    @staticmethod
    def piecewise_monotone(function: Function, turns: Sequence[float]) -> "Map":
        """A continuous function that changes direction only at the points `turns`."""
        function = traceable(function)
        points = np.ravel(parameters.checked("A map", "turns", turns, parameters.FINITE)).tolist()
        return Map(
            function, lambda x: interval.hull(*map(function, [*x, *(jnp.clip(t, *x) for t in points)]))
        )

    @staticmethod
    def absolute() -> "Map":
        return Map(jnp.abs, interval.absolute)

    @staticmethod
    def polynomial(coefficients: Sequence[float]) -> "Map":
        """`coefficients[0] + coefficients[1] * x + ...`, enclosed exactly."""
        given = parameters.checked("A polynomial", "coefficients", coefficients, parameters.FINITE)
        polynomial = np.polynomial.Polynomial(given).trim()
        leading, *rest = polynomial.coef[::-1].tolist()

        def function(x: Array) -> Array:
            total = jnp.full_like(x, leading, jnp.result_type(x, float))
            for coefficient in rest:
                total = numerics.times(total, x) + coefficient
            return total

        # A repeated real root may come back complex, and a spare point does no harm.
        found = Map.piecewise_monotone(function, polynomial.deriv().roots().real.tolist())
        return dataclasses.replace(found, _may_have_pole=False)

    @staticmethod
    def bounded_variation(function: Function, variation: Function) -> "Map":
        """A function that moves by at most `variation(y) - variation(x)` between any x and y > x.

        `variation` is the total variation from a fixed point, or anything that grows at least as fast. It
        must be derived, since no sample of the function's values can bound it.
        """
        function, variation = traceable(function), traceable(variation)

        def rule(x: Interval) -> Interval:
            ends, moves = (function(x.lower), function(x.upper)), variation(x.upper) - variation(x.lower)
            total = ends[0] + ends[1]
            return interval.hull(*ends, (total - moves) / 2, (total + moves) / 2)

        return Map(function, rule)

    @staticmethod
    def lipschitz(function: Function, slope: float) -> "Map":
        """A function whose slope is never steeper than `slope`."""
        steepest = parameters.checked("A map", "slope", slope, parameters.NON_NEGATIVE)
        return Map.bounded_variation(function, lambda x: steepest * x)

    def __call__(self, x: Any) -> Any:
        return Mapped(self, x) if isinstance(x, Measure) else self._function(x)

    def __add__(self, other: "Map") -> "Map":
        return Map(
            lambda x: self(x) + other(x),
            lambda x: interval.add(self._enclose_values(x), other._enclose_values(x)),
            self._trend if self._trend == other._trend else 0,
            (self, other),
        )

    def __str__(self) -> str:
        return function_name(self._function, "map")

    def _enclose_values(self, x: Interval) -> Interval:
        # A zero at an end takes the sign of the inside, so that a pole there is met from the right side.
        lower = jnp.where(x.lower == 0, 0.0, x.lower)
        upper = jnp.where(x.upper == 0, jnp.where(lower < 0, -0.0, 0.0), x.upper)
        return interval.defined(self._rule(Interval(lower, upper)))

    def _enclose_widened(self, x: Interval) -> Interval:
        """For ends that round-off may have pushed past a pole. Values just inside them then escape the rule."""
        if self._summands:
            # One by one, since a wide enclosure of one summand would hide what escapes from another.
            return interval.add(*(summand._enclose_widened(x) for summand in self._summands))
        found = self._enclose_values(x)
        return _with_probes(found, _probe(self._function, x)) if self._may_have_pole else found


class Mapped(Measure):
    """A function of a measure."""

    map: Map
    m: Measure

    def interval_in(self, scope: Scope) -> Interval:
        return self.map._enclose_widened(self.m.interval_in(scope))

    def estimate_in(self, scope: Scope) -> Any:
        return self.map(self.m.estimate_in(scope))

    def parts(self, end: str, place: Any) -> Iterator[Part]:
        return self.m.directed_parts(self.map._trend, end, place)

    def __str__(self) -> str:
        return f"{self.map}({self.m})"


def function_name(function: Any, default: str) -> str:
    name = getattr(function, "__name__", "")
    return name if name.isidentifier() and name != "function" else default


def traceable(function: Function) -> Function:
    """A user's function, giving floats, and an error in plain words if JAX cannot follow it."""

    @functools.wraps(function, assigned=("__name__",), updated=())
    def call(x: Array) -> Array:
        try:
            return jnp.asarray(function(x), jnp.result_type(jnp.asarray(x), float))
        except jax.errors.JAXTypeError as error:
            raise ValueError(
                f"JAX cannot trace {function_name(function, 'this function')}. "
                "Write it with jax.numpy, not NumPy or math, and with jnp.where in place of `if`."
            ) from error

    return call


def _ordered(low: Array, high: Array) -> Interval:
    """Ends in the wrong order are swapped if that is round-off. Otherwise a pole lies between, and nothing is known.

    A widened end can pass a pole at the edge of a measure's range. An undefined end is left to itself.
    """
    has_pole = low - high > numerics.round_off(low) ** 0.5 * (1 + jnp.abs(numerics.finite_or(low)))
    low, high = jnp.where(low > high, high, low), jnp.where(low > high, low, high)
    return Interval(jnp.where(has_pole, -jnp.inf, low), jnp.where(has_pole, jnp.inf, high))


def _probe(function: Function, x: Interval) -> Array:
    """Values at points that close in on each end by halves, along a new first axis; NaN outside x.

    However slightly an end has passed a pole, one of the points is at least three times nearer to that pole.
    """
    lower, upper = jax.lax.stop_gradient(jnp.broadcast_arrays(*x))
    dtype = jnp.result_type(lower, upper, float)
    halves = jnp.asarray(0.5 ** np.arange(jnp.finfo(dtype).nmant + 2), dtype).reshape(-1, *[1] * lower.ndim)
    points = jnp.concatenate([lower + halves * jnp.abs(lower), upper - halves * jnp.abs(upper)])
    return jax.vmap(lambda at: jnp.where((lower < at) & (at < upper), function(at), jnp.nan))(points)


def _with_probes(found: Interval, values: Array) -> Interval:
    """Grows an enclosure to hold these values. An end that one escapes by more than round-off is given up."""
    (lower, upper), values = jax.lax.stop_gradient((found, values))
    below = jnp.max(jnp.where(values < lower, lower - values, 0), axis=0)
    above = jnp.max(jnp.where(values > upper, values - upper, 0), axis=0)
    hair = numerics.round_off(values) ** 0.5
    # Cancellation leaves noise near 0. A tiny multiple of a log escapes by 3% of its value at the end.
    noise = jnp.minimum(hair, jnp.maximum(jnp.abs(lower), jnp.abs(upper)) / 100)
    return Interval(
        jnp.where(below > noise + hair * jnp.abs(lower), -jnp.inf, found.lower - below),
        jnp.where(above > noise + hair * jnp.abs(upper), jnp.inf, found.upper + above),
    )


IDENTITY = Map.increasing(lambda x: x)
