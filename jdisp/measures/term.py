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
from jdisp.measures.scope import Need, Scope


class Term(Measure):
    """A subclass gives `_value` and `_enclose`, and overrides what else it knows better."""

    def _value(self, steps: Steps) -> Array:
        """The measure of a discrete distribution with finite values."""
        raise NotImplementedError

    def _enclose(self, band: Band) -> Interval:
        """An interval, widened by its own round-off, that holds the measure of everything in the band."""
        raise NotImplementedError

    def _enclose_binary(self, band: Band) -> Interval:
        """`_enclose`, for a loss that is known to be 0 or 1."""
        return self._enclose(band)

    def _range(self, support: Interval) -> Interval:
        """The bound that holds with no data."""
        return support

    def _trend(self) -> int:
        """1 if the term never falls as losses rise, -1 if it never rises, and 0 otherwise."""
        return 1

    def _focus(self) -> tuple[Any, Any]:
        """The range of quantiles that matters to the term."""
        return 0.0, 1.0

    def _needs_non_negative(self) -> bool:
        return False

    def _edges(self, end: str) -> set[str]:
        """The edges of a band that this end is read from."""
        if not self._trend():
            return {"floor", "ceiling"}
        return {"floor" if (end == "upper") == (self._trend() > 0) else "ceiling"}

    def _bound(self, band: Band, *, binary: bool = False) -> Interval:
        found = self._enclose_binary(band) if binary else self._enclose(band)
        found = interval.within(found, self._range(band.support))
        if not self._needs_non_negative():
            return found
        return jax.tree.map(lambda end: jnp.where(band.points[0] < 0, jnp.nan, end), found)

    def _interval(self, scope: Scope) -> Interval:
        return scope.read(self, scope.place)

    def _estimate(self, scope: Scope) -> Any:
        return scope.read(self, scope.place)

    def _needs(self, end: str, place: Any) -> Iterator[Need]:
        yield Need(self, place, end)


def enclose_on(band: Band, measure: Measure) -> Interval:
    """The bound of a measure of one distribution, for use inside another term."""
    return measure._interval(Scope(lambda term, _: term._bound(band)))
