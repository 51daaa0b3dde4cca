"""What all measures of dispersion share: sharp bounds, from the two extreme families, and plug-in ones."""

import jax.numpy as jnp
from jax import Array, lax

from jdisp import interval
from jdisp.bands import Band, Steps
from jdisp.interval import Interval
from jdisp.measures import catalogue
from jdisp.measures.algebra import Measure
from jdisp.measures.direction import Better
from jdisp.measures.extremes import Clipped, Split, clipped_family, split_at, with_finite_ends
from jdisp.measures.parameters import Number
from jdisp.measures.term import Term


class Dispersion(Term):
    """A term that is monotone in the convex order. Unless a subclass says otherwise, an index from 0 to 1.

    The search for an extreme carries no gradient. Evaluating the measure at the extreme does, and by the
    envelope theorem that is the bound's.
    """

    family = catalogue.INEQUALITY
    _formula = (*Term._formula, "antiderivative")

    def _unequal_value(self, steps: Steps) -> Array:
        """`evaluate`, which may be undefined if all losses are equal."""
        raise NotImplementedError

    def _best_split(self, family: Split) -> tuple[Array, Array]:
        """The cell, and the share of it, of the most unequal member."""
        raise NotImplementedError

    def _best_constant(self, family: Clipped) -> tuple[Array, Array]:
        """The cell, and the share of it, of the least unequal member."""
        raise NotImplementedError

    def _plug_in(self, band: Band) -> Interval:
        """The paper's bound."""
        raise NotImplementedError

    def _at_equality(self) -> Number:
        return 0.0

    def _at_limit(self, support: Interval) -> Number:
        """The value that the greatest inequality tends to."""
        return 1.0

    def _reaches_limit(self, band: Band) -> Array:
        """Whether a finite band holds distributions as unequal as any, or too nearly so to compute.

        The extreme puts a mass of about mean / top at the top, and 1 less so small a mass would round to 1.
        """
        mean, top = band.lowest.expect(band.lowest.values), band.highest.extent.upper
        return (top > 0) & (mean <= top * float(jnp.finfo(top.dtype).eps) ** 0.6)

    def _error_scale(self, value: Array, extent: Interval) -> Array:
        """The size of the numbers whose round-off enters `value`."""
        return 1 + jnp.abs(value)

    def _split_position(self, band: Band) -> Array:
        family = Split(*band.cells())
        return family.position(*lax.stop_gradient(self)._best_split(lax.stop_gradient(family)))

    def needs_non_negative(self) -> bool:
        return True

    @property
    def better(self) -> Better:
        """Equality is better."""
        return "low"

    def trend(self) -> int:
        return 0

    def limits(self, support: Interval) -> Interval:
        return interval.hull(self._at_equality(), self._at_limit(support))

    def evaluate(self, steps: Steps) -> Array:
        least, most = steps.extent
        # Empty steps take a value from the distribution, so that no formula need think of them.
        values = jnp.where(least == most, 1, jnp.where(steps.masses > 0, steps.values, most))
        found = Interval(*[self._unequal_value(Steps(steps.edges, values))] * 2)
        value = interval.within(found, self.limits(Interval(least, most))).upper
        value = jnp.where(least == most, self._at_equality(), value)
        return jnp.where(least < 0, jnp.nan, value) if self.needs_non_negative() else value

    def _least_unequal(self, family: Clipped) -> Steps:
        return family.member(*lax.stop_gradient(self)._best_constant(lax.stop_gradient(family)))

    def _at_best_constant(self, family: Clipped) -> Interval:
        return self._around(self._least_unequal(family))

    def _at_best_split(self, band: Band) -> Interval:
        return self._around(split_at(band, self._split_position(band)))

    def enclose(self, band: Band) -> Interval:
        return interval.hull(*self._at_best_constant(clipped_family(band)), *self._most_unequal(band))

    def enclose_binary(self, band: Band) -> Interval:
        # Dispersion has no interior minimum in the chance of a 1.
        return interval.hull(
            *self._around(band.lowest), *self._around(band.highest), *self._most_unequal(band)
        )

    def _most_unequal(self, band: Band) -> Interval:
        finite, unbounded = with_finite_ends(band)
        is_limit, limit = unbounded | self._reaches_limit(finite), self._at_limit(band.support)
        found = self._at_best_split(finite)
        return Interval(*(jnp.where(is_limit, limit, end) for end in found))

    def _around(self, steps: Steps) -> Interval:
        value = self.evaluate(steps)
        return interval.widen(Interval(value, value), self._error_scale(value, steps.extent))

    def plug_in(self) -> Measure:
        return PlugIn(self)


class PlugIn(Term):
    """A measure of dispersion, bounded by interval arithmetic on the integrals in its formula."""

    summary = "m, bounded by the paper's formula: valid too, but wider."
    family = catalogue.COMBINING
    m: Dispersion

    @classmethod
    def from_expression(cls, **arguments: object) -> Measure:
        (m,) = arguments.values()
        assert isinstance(m, Measure)
        return m.plug_in()

    def evaluate(self, steps: Steps) -> Array:
        return self.m.evaluate(steps)

    def enclose(self, band: Band) -> Interval:
        found = interval.widen(interval.defined(self.m._plug_in(band)), 1.0)
        # The formulas divide by 0 where all losses are 0, which counts as equality.
        with_equality = interval.hull(*found, self.m._at_equality())
        return Interval(*jnp.where(band.lowest.extent.upper == 0, jnp.stack(with_equality), jnp.stack(found)))

    @property
    def better(self) -> Better:
        return self.m.better

    def limits(self, support: Interval) -> Interval:
        return self.m.limits(support)

    def needs_non_negative(self) -> bool:
        return self.m.needs_non_negative()

    def plug_in(self) -> Measure:
        return self
