"""Within one group, a sum of quantile weights is one weight, and so one statement."""

from collections.abc import Callable, Collection

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp import interval
from jdisp.bands import Band, Steps
from jdisp.interval import Interval
from jdisp.measures import Measure
from jdisp.measures.algebra import Constant, Operation
from jdisp.measures.tangents import Distortion
from jdisp.measures.term import Term
from jdisp.sample.sample import LOSS

Summands = list[tuple[float, Measure]]


class WeightSum(Term):
    """The sum of `factors` times `terms`. All are concave, or else none can fall as losses rise."""

    factors: tuple[float, ...]
    terms: tuple[Term, ...]

    def evaluate(self, steps: Steps) -> Array:
        return jnp.dot(jnp.stack(self.factors), jnp.stack([term.evaluate(steps) for term in self.terms]))

    def enclose(self, band: Band) -> Interval:
        return self._summed(lambda term: term.bound_on(band))

    def limits(self, support: Interval) -> Interval:
        return self._summed(lambda term: term.limits(support))

    def trend(self) -> int:
        return int(
            all(factor * term.trend() > 0 for factor, term in zip(self.factors, self.terms, strict=True))
        )

    def focus(self) -> tuple[float, float]:
        starts, stops = zip(*(term.focus() for term in self.terms), strict=True)
        return min(starts), max(stops)

    def tangent(self) -> Distortion:
        parts = [(factor, _weight_of(term)) for factor, term in zip(self.factors, self.terms, strict=True)]

        def total(name: str) -> Callable[[np.ndarray], np.ndarray]:
            return lambda s: np.sum([factor * getattr(h, name)(s) for factor, h in parts], axis=0)

        weight = Distortion(total("value"), straight=all(h and h.straight for _, h in parts))
        if not all(h and h.slope for _, h in parts):
            return weight
        corners = {h.corner for _, h in parts if h} - {1.0} or {1.0}
        return weight._replace(slope=total("slope"), corner=corners.pop() if len(corners) == 1 else None)

    def __str__(self) -> str:
        return str(_added(list(zip(self.factors, self.terms, strict=True))))

    def _summed(self, enclose: Callable[[Term], Interval]) -> Interval:
        ends = Interval(*(jnp.stack(end) for end in zip(*map(enclose, self.terms), strict=True)))
        return interval.weighted_sum(jnp.stack(self.factors), ends)


def with_summed_weights(measure: Measure, paid_for: Collection[Term]) -> Measure:
    """The same measure, with each sum of weights as one term, unless all of its terms are `paid_for` anyway."""

    def rewrite(node: Measure) -> Measure:
        summands = summands_of(node)
        weights = [(factor, term) for factor, term in summands if factor and _weight_of(term)]
        sign = _sign_that_joins(weights)
        if len({term for _, term in weights}) < 2 or not sign or all(term in paid_for for _, term in weights):
            return _within(node)
        joined = WeightSum(*zip(*((sign * factor, term) for factor, term in weights), strict=True))
        rest = [(factor, _within(other)) for factor, other in summands if (factor, other) not in weights]
        return _added([(sign, joined), *rest])

    def _within(node: Measure) -> Measure:
        if isinstance(node, Term):
            return node
        return jax.tree.map(
            lambda child: rewrite(child) if isinstance(child, Measure) else child,
            node,
            is_leaf=lambda child: child is not node and isinstance(child, Measure),
        )

    return measure if isinstance(measure, Term) else rewrite(measure)


def _weight_of(measure: Measure) -> Distortion | None:
    h = measure.tangent() if isinstance(measure, Term) and measure.reads == LOSS else None
    return h if isinstance(h, Distortion) and not h.relative else None


def summands_of(node: Measure, factor: float = 1.0) -> Summands:
    match node:
        case Operation(symbol="+" | "-" as symbol, left=left, right=right):
            return summands_of(left, factor) + summands_of(right, factor if symbol == "+" else -factor)
        case (
            Operation(symbol="*", left=Constant(value=c), right=m)
            | Operation(symbol="*", left=m, right=Constant(value=c))
        ):
            return summands_of(m, factor * float(c))
        case Operation(symbol="/", left=m, right=Constant(value=c)):
            return summands_of(m, factor / float(c))
    return [(factor, node)]


def _sign_that_joins(weights: Summands) -> float:
    """1 or -1 if that times the sum is concave or rising, and otherwise 0."""
    parts = [
        (factor, term, h) for factor, term in weights if isinstance(term, Term) and (h := _weight_of(term))
    ]
    for sign in (1.0, -1.0):
        if all(h.is_mean or (h.slope and sign * factor > 0) for factor, _, h in parts):
            return sign
        if all(sign * factor > 0 and term.trend() > 0 for factor, term, _ in parts):
            return sign
    return 0.0


def _added(summands: Summands) -> Measure:
    first, *others = (measure if factor == 1 else factor * measure for factor, measure in summands)
    return sum(others, first)
