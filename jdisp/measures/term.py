"""Terms: the measures of one distribution that are bounded in one piece, and that all others are made of."""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jdisp import interval
from jdisp.bands import Band, Steps
from jdisp.interval import Interval
from jdisp.measures.algebra import Measure
from jdisp.measures.scope import Part, Scope
from jdisp.measures.tangents import Tangent


class Term(Measure):
    """A subclass gives `evaluate` and `enclose`, and overrides what else it knows better."""

    def evaluate(self, steps: Steps) -> Array:
        """The measure of a discrete distribution with finite values."""
        raise NotImplementedError

    def enclose(self, band: Band) -> Interval:
        """An interval, widened by its own round-off, that holds the measure of everything in the band."""
        raise NotImplementedError

    def enclose_binary(self, band: Band) -> Interval:
        """`enclose`, for a loss that is known to be 0 or 1."""
        return self.enclose(band)

    def limits(self, support: Interval) -> Interval:
        """The bound that holds with no data."""
        return support

    def trend(self) -> int:
        """1 if the term never falls as losses rise, -1 if it never rises, and 0 otherwise."""
        return 1

    def focus(self) -> tuple[Any, Any]:
        """The range of quantiles that matters to the term."""
        return 0.0, 1.0

    def tangent(self) -> Tangent | None:
        """The term's shape, if it has one that allows a tighter bound than a band gives."""
        return None

    def needs_non_negative(self) -> bool:
        return False

    def edges(self, end: str) -> set[str]:
        """The edges of a band that this end is read from."""
        if not self.trend():
            return {"floor", "ceiling"}
        return {"floor" if (end == "upper") == (self.trend() > 0) else "ceiling"}

    def bound_on(self, band: Band, *, binary: bool = False) -> Interval:
        found = self.enclose_binary(band) if binary else self.enclose(band)
        found = interval.within(found, self.limits(band.support))
        if not self.needs_non_negative():
            return found
        return jax.tree.map(lambda end: jnp.where(band.points[0] < 0, jnp.nan, end), found)

    def interval_in(self, scope: Scope) -> Interval:
        return scope.read(self, scope.place)

    def estimate_in(self, scope: Scope) -> Any:
        return scope.read(self, scope.place)

    def parts(self, end: str, place: Any) -> Iterator[Part]:
        yield Part(self, place, end)


def enclose_on(band: Band, measure: Measure) -> Interval:
    """The bound of a measure of one distribution, for use inside another term."""
    return measure.interval_in(Scope(lambda term, _: term.bound_on(band)))
