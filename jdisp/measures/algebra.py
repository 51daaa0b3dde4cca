"""`Measure`, and the arithmetic that builds measures out of measures."""

import dataclasses
import functools
import math
import operator
from collections.abc import Hashable, Iterator, Mapping
from typing import ClassVar, NoReturn, overload

import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp import interval
from jdisp.bands import Band, Values
from jdisp.base import numerics
from jdisp.base.pytree import Pytree, is_built_in, is_traced, static
from jdisp.interval import Interval
from jdisp.measures import catalogue, evaluation, parameters
from jdisp.measures.direction import Better, agreed, turned
from jdisp.measures.evaluation import Group
from jdisp.measures.parameters import Number
from jdisp.measures.scope import ANY_GROUPS, ENDS, POOLED, Part, Place, Scope, other_end
from jdisp.runtime.devices import in_float64

Reading = tuple["Measure", str, Place]
"""One end of an operand, and where it is read."""

_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_OPPOSITE = {"+": "-", "-": "+"}
# JAX, pickle and jdisp all walk a formula by recursion, at up to five of Python's 1,000 frames a level.
_REGROUPED_HEIGHT, _GREATEST_HEIGHT = 32, 160
_OPERATIONS = {
    "+": (operator.add, interval.add, _SUM),
    "-": (operator.sub, interval.subtract, _SUM),
    "*": (numerics.times, interval.multiply, _PRODUCT),
    "/": (jnp.divide, interval.divide, _PRODUCT),
    "**": (jnp.power, lambda base, exponent: interval.power(base, exponent.upper), _POWER),
}


class Measure(Pytree):
    """A number that describes a distribution of losses, or several groups' distributions.

    Measures are immutable pytrees whose numbers are leaves. They combine with `+ - * / **` and `abs`, and
    `measure <= limit` makes a `Constraint`. `str(measure)` is its expression.

    Attributes:
      name: The class's name in expressions. By default, its Python name in snake case.
      summary: One line that says what it is. Defining a class that has one lets expressions name it.
      family: The heading that it is listed under.
      rules: What each parameter must be, by the field's name.

    >>> import jdisp
    >>> excess = jdisp.CVaR(0.5) - jdisp.Mean()
    >>> print(excess, "=", excess.estimate([1, 3]))
    cvar(0.5) - mean = 1.0
    """

    __array_ufunc__: ClassVar[None] = None  # Makes NumPy's scalars defer to the operators below.
    rules: ClassVar[dict[str, parameters.Requirement]] = {}
    name: ClassVar[str] = "measure"
    summary: ClassVar[str] = ""
    family: ClassVar[str] = catalogue.OTHER

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # Neither is inherited: a subclass is another measure than its parent.
        cls.name = vars(cls).get("name", parameters.snake_case(cls.__name__))
        cls.summary = vars(cls).get("summary", "")
        if cls.summary:
            taken = tuple(_parameter(field) for field in dataclasses.fields(cls) if field.init)
            CATALOGUE.add(
                catalogue.Entry(
                    cls.name, cls.summary, cls.family, taken, cls.from_expression, is_built_in(cls)
                )
            )

    @classmethod
    def from_expression(cls, **arguments: object) -> "Measure":
        """The measure that an expression means by this class's name and these arguments."""
        return cls(**arguments)

    def __post_init__(self) -> None:
        for name, rule in self.rules.items():
            self._store(name, parameters.checked(type(self).__name__, name, getattr(self, name), rule))
        if self._height > _GREATEST_HEIGHT:
            raise ValueError(
                f"A formula may be nested {_GREATEST_HEIGHT} deep. Write it as one sum or one product of measures, "
                "which may be of any length."
            )

    def _operands(self) -> dict[str, "Measure"]:
        fields = ((field.name, getattr(self, field.name, None)) for field in dataclasses.fields(self))
        return {name: value for name, value in fields if isinstance(value, Measure)}

    @functools.cached_property
    def _height(self) -> int:
        return 1 + max((operand._height for operand in self._operands().values()), default=0)

    @overload
    def bound(self, band: Band, overall: None = None) -> Interval[Array]: ...
    @overload
    def bound(
        self, band: Mapping[Group, Band], overall: Band | None = None
    ) -> Interval[Array] | dict[Group, Interval[Array]]: ...
    def bound(
        self, band: Band | Mapping[Group, Band], overall: Band | None = None
    ) -> Interval[Array] | dict[Group, Interval[Array]]:
        """An `Interval` that holds the measure of every distribution in the band.

        Works under `jit`, `vmap` and `grad`, in the band's precision. Its ends have the shape of the measure's
        parameters.

        Args:
          band: A `Band`, or a dict of them by group. Given a dict, a measure that does not span groups
            returns a dict of intervals.
          overall: With a dict, the band of all rows together, if the measure uses `Overall`.

        >>> import jdisp
        >>> band = jdisp.band([0.5] * 200, jdisp.dkw(200, 0.05), support=(0, 1))
        >>> [round(float(end), 2) for end in jdisp.Mean().bound(band)]
        [0.45, 0.55]
        """
        return evaluation.bound(self, band, overall)

    @overload
    def estimate(self, sample: Values, overall: None = None) -> Array: ...
    @overload
    def estimate(
        self, sample: Mapping[Group, Values], overall: Values | None = None
    ) -> Array | dict[Group, Array]: ...
    def estimate(
        self, sample: Values | Mapping[Group, Values], overall: Values | None = None
    ) -> Array | dict[Group, Array]:
        """The measure of the sample's own distribution. As `bound`, with vectors of losses in place of bands.

        >>> import jdisp
        >>> float(jdisp.Mean().estimate({"a": [1, 3], "b": [5]})["a"])
        2.0
        """
        return evaluation.estimate(self, sample, overall)

    def plug_in(self) -> "Measure":
        """The same measure, bounded by the paper's formula: valid, and wider than the default or equal.

        >>> import jdisp
        >>> print((jdisp.Mean() + jdisp.Gini()).plug_in())
        mean + plug_in(gini)
        """
        inner = {name: operand.plug_in() for name, operand in self._operands().items()}
        return dataclasses.replace(self, **inner) if inner else self

    @property
    def better(self) -> Better:
        """Which way the measure is better: "low", "high", or None if that is not clear.

        A formula has a direction if it improves whenever one of its measures does, whatever the data. A class of
        your own may state its direction, as in `better = "high"`.

        >>> import jdisp
        >>> accuracy, fpr = jdisp.Accuracy(), jdisp.FalsePositiveRate()
        >>> [measure.better for measure in (accuracy, 1 - accuracy, accuracy - fpr, accuracy + fpr)]
        ['high', 'low', 'high', None]
        """
        return None

    def _better_in_size(self) -> Better:
        """Which way its absolute value is better."""
        better = self.better
        return better and turned(better, _sure_sign(self))

    def interval_in(self, scope: Scope[Interval]) -> Interval:
        """The measure's bound, from the bounds on its terms that the scope reads."""
        raise NotImplementedError

    def estimate_in(self, scope: Scope[Array]) -> Array:
        """The measure's estimate, from its terms' estimates. It is NaN if one that it needs is."""
        raise NotImplementedError

    def parts(self, end: str, place: Place) -> Iterator[Part]:
        """Every end of a term that this end depends on. These are what is paid for.

        Each end of each operand is visited once. Where both ends read both of an operand's, as under `abs`,
        following every path would take twice as long with each level.
        """
        seen: set[Reading] = set()
        waiting = self._readings(end, place)[::-1]
        while waiting:
            if (reading := waiting.pop()) in seen:
                continue
            seen.add(reading)
            operand = reading[0]
            if type(operand).parts is Measure.parts:
                waiting += operand._readings(*reading[1:])[::-1]
            else:
                yield from operand.parts(*reading[1:])

    def _readings(self, end: str, place: Place) -> list[Reading]:
        """The ends of its own operands that this end depends on."""
        raise NotImplementedError

    def all_parts(self, place: Place) -> Iterator[Part]:
        """The parts of both ends."""
        for end in ENDS:
            yield from self.parts(end, place)

    def directed_parts(self, trend: float, end: str, place: Place) -> Iterator[Part]:
        """The parts of something that rises (trend > 0) or falls with this measure, or may do either (0)."""
        for _, own_end, _ in readings(self, trend, end, place):
            yield from self.parts(own_end, place)

    def _precedence(self) -> int:
        return _ATOM

    def _arguments(self) -> list[str]:
        """Those at their defaults are left out, so that any after them need their names."""
        texts: list[str] = []
        for position, field in enumerate(field for field in dataclasses.fields(self) if field.init):
            value = getattr(self, field.name)
            if not (isinstance(value, int | float | None) and value == field.default):
                texts.append(("" if len(texts) == position else f"{field.name}=") + parameters.text_of(value))
        return texts

    def __str__(self) -> str:
        arguments = self._arguments()
        return f"{self.name}({', '.join(arguments)})" if arguments else self.name

    def __add__(self, other: "Measure | Number") -> "Measure":
        return _joined("+", self, _operand(other))

    def __radd__(self, other: "Measure | Number") -> "Measure":
        return _joined("+", _operand(other), self)

    def __sub__(self, other: "Measure | Number") -> "Measure":
        return _joined("-", self, _operand(other))

    def __rsub__(self, other: "Measure | Number") -> "Measure":
        return _joined("-", _operand(other), self)

    def __mul__(self, other: "Measure | Number") -> "Measure":
        return _joined("*", self, _operand(other))

    def __rmul__(self, other: "Measure | Number") -> "Measure":
        return _joined("*", _operand(other), self)

    def __truediv__(self, other: "Measure | Number") -> "Measure":
        return Operation("/", self, _operand(other))

    def __rtruediv__(self, other: "Measure | Number") -> "Measure":
        return Operation("/", _operand(other), self)

    def __pow__(self, exponent: "Measure | Number") -> "Measure":
        if isinstance(exponent, Measure):
            raise ValueError("An exponent must be a number, not a measure.")
        return Operation("**", self, Constant(exponent))

    def __rpow__(self, base: object) -> NoReturn:
        raise ValueError("An exponent must be a number, not a measure.")

    def __neg__(self) -> "Measure":
        return Operation("*", Constant(-1), self)

    def __abs__(self) -> "Measure":
        return Abs(self)

    def __le__(self, limit: "Measure | float") -> "Constraint":
        return (
            Constraint(self - limit, 0, "upper")
            if isinstance(limit, Measure)
            else Constraint(self, limit, "upper")
        )

    def __ge__(self, limit: "Measure | float") -> "Constraint":
        return (
            Constraint(self - limit, 0, "lower")
            if isinstance(limit, Measure)
            else Constraint(self, limit, "lower")
        )

    def __lt__(self, limit: "Measure | float") -> NoReturn:
        raise ValueError("A constraint is written with <= or >=, not with < or >.")

    __gt__ = __lt__


CATALOGUE = catalogue.Catalogue[Measure]()


def _parameter(field: dataclasses.Field[object]) -> catalogue.Parameter:
    """What an expression may give for a field, which its annotation says."""
    default = None if field.default is dataclasses.MISSING else parameters.text_of(field.default)
    if field.name == "weights":
        return catalogue.Parameter(field.name, "weights", default and "equal")
    if field.name == "m" or (isinstance(field.type, type) and issubclass(field.type, Measure)):
        return catalogue.Parameter(field.name, "measure", default)
    return catalogue.Parameter(field.name, "group" if field.type is Hashable else "number", default)


class Constraint(Pytree):
    """`measure <= limit` (its `end` is "upper") or `measure >= limit`, for `jdisp.select` to prove.

    The limit is a finite number. Comparing two measures constrains their difference.

    >>> import jdisp
    >>> print(jdisp.CVaR(0.9) <= 2 * jdisp.Mean())
    cvar(0.9) - 2 * mean <= 0
    """

    measure: Measure
    limit: float
    end: str = static()

    def __post_init__(self) -> None:
        self._store("limit", parameters.checked("A constraint", "limit", self.limit, parameters.FINITE))

    def __bool__(self) -> bool:
        raise ValueError(
            "A constraint has no truth value, so `a <= m <= b` and `and` would drop half of what you wrote. "
            "Pass each one: constraints=[m >= a, m <= b]."
        )

    def __str__(self) -> str:
        return f"{self.measure} {'<=' if self.end == 'upper' else '>='} {parameters.text_of(self.limit)}"


class Constant(Measure):
    value: Number
    rules: ClassVar = {"value": parameters.FINITE}

    def interval_in(self, scope: Scope[Interval]) -> Interval:
        return Interval(self.value, self.value)

    def estimate_in(self, scope: Scope[Array]) -> Array:
        return jnp.asarray(self.value)

    def _readings(self, end: str, place: Place) -> list[Reading]:
        return []

    def _precedence(self) -> int:
        return _SIGN if str(self).startswith("-") else _ATOM

    def __str__(self) -> str:
        return parameters.text_of(self.value)


class Operation(Measure):
    symbol: str = static()
    left: Measure
    right: Measure

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.symbol == "/" and _sign(self.right) == 0:
            raise ValueError("A measure cannot be divided by 0.")

    def interval_in(self, scope: Scope[Interval]) -> Interval:
        return _OPERATIONS[self.symbol][1](self.left.interval_in(scope), self.right.interval_in(scope))

    def estimate_in(self, scope: Scope[Array]) -> Array:
        found = _OPERATIONS[self.symbol][0](self.left.estimate_in(scope), self.right.estimate_in(scope))
        for factor in (self.left, self.right):
            if self.symbol == "*" and isinstance(
                factor, Constant
            ):  # A weight of 0 leaves out what is undefined.
                found = jnp.where(jnp.isnan(found) & (factor.value == 0), 0, found)
        return found

    @property
    def better(self) -> Better:
        if self.symbol == "**":
            return self._better_as_power()
        inverse = -1 if self.symbol in "-/" else 1
        sides = [
            (turned(operand.better, trend), other)
            for operand, other, trend in ((self.left, self.right, 1), (self.right, self.left, inverse))
            if any(operand.all_parts(POOLED))  # A number has no say.
        ]
        if self.symbol in "+-" or not all(better for better, _ in sides):
            return agreed(*(better for better, _ in sides))
        better = agreed(*(turned(better, _sure_sign(other)) for better, other in sides))
        return None if better and self.symbol == "/" and not _sure_sign(self.right) else better

    def _better_as_power(self) -> Better:
        if not (trend := _sign(self.right)):
            return None
        assert isinstance(self.right, Constant)
        if self.right.value % 2 == 0:
            return turned(self.left._better_in_size(), trend)
        has_pole = trend < 0 and self.right.value % 2 == 1 and not _sure_sign(self.left)
        return None if has_pole else turned(self.left.better, trend)

    def _readings(self, end: str, place: Place) -> list[Reading]:
        left, right = _sign(self.left), _sign(self.right)
        if self.symbol == "*" and 0 in (left, right):
            return []
        trends = {"+": (1, 1), "-": (1, -1), "*": (right, left), "/": (right, 0), "**": (0, 0)}[self.symbol]
        return readings(self.left, trends[0] or 0, end, place) + readings(
            self.right, trends[1] or 0, end, place
        )

    def _precedence(self) -> int:
        return _OPERATIONS[self.symbol][2]

    def __str__(self) -> str:
        return self._text(is_subtracted=False)

    def _text(self, is_subtracted: bool) -> str:
        """A `_Regrouped` sum has no brackets, so if it is subtracted, each of its signs is turned."""
        own, symbol = self._precedence(), _OPPOSITE[self.symbol] if is_subtracted else self.symbol

        def text_of(operand: Measure, is_subtracted: bool, has_brackets: bool) -> str:
            if isinstance(operand, _Regrouped) and operand._precedence() == own:
                return operand._text(is_subtracted)
            return f"({operand})" if has_brackets else str(operand)

        left = text_of(
            self.left, is_subtracted, self.left._precedence() < own + (own == _POWER) + is_subtracted
        )
        return f"{left} {symbol} {text_of(self.right, symbol == '-', self.right._precedence() <= own)}"


class _Regrouped(Operation):
    """Part of a long sum or product, grouped by jdisp and not by the user."""


def _joined(symbol: str, left: Measure, right: Measure) -> Operation:
    """`left symbol right`. A long sum or product is regrouped as it grows, which keeps its height logarithmic.

    Neighbours are joined first while they are about as high, as a binary counter carries.
    """

    def may_join(chain: Operation, near: Measure, other: Measure) -> bool:
        is_sum = symbol in "+-" and chain.symbol in "+-"
        # A number must stay the factor of all that it multiplies, since its sign says which ends are read.
        is_product = symbol == chain.symbol == "*" and Constant not in (type(near), type(other))
        return (is_sum or is_product) and chain._height > _REGROUPED_HEIGHT and near._height <= other._height

    while isinstance(left, Operation) and may_join(left, left.right, right):
        right = _Regrouped(_OPPOSITE[symbol] if left.symbol == "-" else symbol, left.right, right)
        symbol, left = left.symbol, left.left
    while isinstance(right, Operation) and may_join(right, right.left, left):
        left = Operation(symbol, left, right.left)
        symbol, right = _OPPOSITE[right.symbol] if symbol == "-" else right.symbol, right.right
    return Operation(symbol, left, right)


class Abs(Measure):
    summary = "The absolute value of m."
    family = catalogue.COMBINING
    m: Measure

    def interval_in(self, scope: Scope[Interval]) -> Interval:
        return interval.absolute(self.m.interval_in(scope))

    def estimate_in(self, scope: Scope[Array]) -> Array:
        return jnp.abs(self.m.estimate_in(scope))

    @property
    def better(self) -> Better:
        return self.m._better_in_size()

    def _readings(self, end: str, place: Place) -> list[Reading]:
        return readings(self.m, 0, end, place)


class Larger(Measure):
    """The larger of two measures. Its estimate is undefined if either one's is."""

    left: Measure
    right: Measure

    def interval_in(self, scope: Scope[Interval]) -> Interval:
        return Interval(*map(jnp.maximum, self.left.interval_in(scope), self.right.interval_in(scope)))

    def estimate_in(self, scope: Scope[Array]) -> Array:
        return jnp.maximum(self.left.estimate_in(scope), self.right.estimate_in(scope))

    @property
    def better(self) -> Better:
        return agreed(self.left.better, self.right.better)

    def _readings(self, end: str, place: Place) -> list[Reading]:
        return [(self.left, end, place), (self.right, end, place)]


def readings(operand: Measure, trend: float, end: str, place: Place) -> list[Reading]:
    """What is read by this end of something that rises (trend > 0) or falls with the operand, or may do either."""
    ends = [end if trend > 0 else other_end(end)] if trend else ENDS
    return [(operand, one, place) for one in ends]


def _operand(value: "Measure | Number") -> Measure:
    return value if isinstance(value, Measure) else Constant(value)


def _sign(measure: Measure) -> float | None:
    """The sign of a known constant, and None for anything else."""
    if isinstance(measure, Constant) and not is_traced(measure) and np.ndim(measure.value) == 0:
        return float(np.sign(measure.value))
    return None


def _sure_sign(measure: Measure) -> float:
    """1 if the measure is never negative, whatever the data, -1 if it is never positive, and otherwise 0."""
    if (sign := _sign(measure)) is not None or is_traced(measure):
        return sign or 0
    support = Interval(-math.inf, math.inf)
    with in_float64():
        lower, upper = measure.interval_in(Scope(lambda term, _: term.limits(support), ANY_GROUPS))
    return int(np.all(np.asarray(lower) >= 0)) - int(np.all(np.asarray(upper) <= 0))
