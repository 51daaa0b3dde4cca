"""Terms: the measures of one distribution that are bounded in one piece, and that all others are made of."""

from collections.abc import Hashable, Iterator
from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from jdisp import interval
from jdisp.bands import Band, Steps, empirical
from jdisp.base import numerics
from jdisp.base.pytree import is_built_in
from jdisp.interval import Interval
from jdisp.measures import formulas, parameters
from jdisp.measures.algebra import Measure
from jdisp.measures.direction import Better, turned
from jdisp.measures.scope import Part, Place, Scope
from jdisp.measures.tangents import Tangent
from jdisp.sample.draws import Draws, Numbers, Padded
from jdisp.sample.sample import LOSS, Sample, Variable


class Term(Measure):
    """A leaf of a measure's tree: a functional of the distribution of one variable, which by default is the loss.

    A subclass gives `evaluate` and `enclose`, and overrides what else it knows better. One that is about another
    variable names it in `reads`, and makes it in `variable`.
    """

    _formula: ClassVar[tuple[str, ...]] = ("evaluate", "enclose")

    def __init_subclass__(cls) -> None:
        # A parent's limits, trend and tangent describe the parent's formula, and would make a new one's bound false.
        parent = next(base for base in cls.__mro__ if is_built_in(base))
        for name in cls._formula if parent is not Term else ():
            if getattr(cls, name, None) is not getattr(parent, name, None):
                raise TypeError(
                    f"{cls.__name__} cannot replace {parent.__name__}.{name}, on which its bounds rest. "
                    "Combine measures, give a jdisp.Risk an antiderivative, or derive from Term."
                )
        super().__init_subclass__()

    @property
    def reads(self) -> Hashable:
        """The name of the variable that the term is about. Terms that give one name share their draws."""
        return LOSS

    def variable(self, sample: Sample) -> Variable:
        """That variable's value on each row. If the sample cannot give it, this raises a ValueError that says why."""
        return sample.variable()

    def event(self, end: str) -> Hashable:
        """Ends with the same event fail together, and so share their delta, as those of fnr and 1 - tpr do."""
        return self, end

    def estimate_on(self, draws: Draws) -> Numbers:
        """The term's value on the draws' own distribution, for each candidate."""
        return draws.run(_estimate, draws.padded(), self)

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
        """The term's exact range on this support, not widened: the bound that holds with no data."""
        return Interval(-jnp.inf, jnp.inf)

    def trend(self) -> int:
        """1 if the term never falls as losses rise, -1 if it never rises, and 0 otherwise."""
        return 1

    @property
    def better(self) -> Better:
        """Smaller losses are better, so the trend decides."""
        return turned("low", self.trend())

    def focus(self) -> tuple[float, float]:
        """The range of quantiles that matters to the term."""
        return 0.0, 1.0

    def tangent(self) -> Tangent | None:
        """The term's shape, if it has one that allows a tighter bound than a band gives."""
        return None

    def needs_non_negative(self) -> bool:
        """Whether the term is defined only for losses of at least 0."""
        return False

    def edges(self, end: str) -> set[str]:
        """The edges of a band that this end is read from."""
        if not self.trend():
            return {"floor", "ceiling"}
        return {"floor" if (end == "upper") == (self.trend() > 0) else "ceiling"}

    def bound_on(self, band: Band, *, binary: bool = False) -> Interval:
        """The enclosure, cut to the term's range."""
        found = self.enclose_binary(band) if binary else self.enclose(band)
        found = interval.within(found, self.limits(band.support))
        if not self.needs_non_negative():
            return found
        return jax.tree.map(lambda end: jnp.where(band.points[0] < 0, jnp.nan, end), found)

    def _check(self) -> None:
        """Refuses parameters that break the rules. An optimiser's step makes a new term without checking it."""
        for name, rule in self.rules.items():
            parameters.checked(type(self).__name__, name, getattr(self, name), rule)

    def _fingerprint(self) -> Hashable:
        return formulas.fingerprint(self)

    def _formula_on(self, x: Array) -> object:
        """All that the term computes, on a stand-in for any vector. It raises if that is not one number's worth."""
        band = Band(x, x[2:], x[2:])
        found = self.evaluate(Steps(x, x[1:])), *self.bound_on(band), *self.bound_on(band, binary=True)
        if any(map(jnp.ndim, found)):
            raise ValueError(f"{type(self).__name__} must give one number for one distribution.")
        return found

    def interval_in(self, scope: Scope[Interval]) -> Interval:
        return scope.read(self, scope.place)

    def estimate_in(self, scope: Scope[Array]) -> Array:
        return scope.read(self, scope.place)

    def parts(self, end: str, place: Place) -> Iterator[Part]:
        yield Part(self, place, end)


def enclose_on(band: Band, measure: Measure) -> Interval:
    """The bound of a measure of one distribution, for use inside another term."""
    return measure.interval_in(Scope(lambda term, _: term.bound_on(band)))


def compile_estimate_ahead(term: Term, draws: Draws) -> None:
    if type(term).estimate_on is Term.estimate_on and draws.judge is None:
        draws.compile_ahead(_estimate, draws.padded(), term)


def _estimate(padded: Padded, term: Term) -> Array:
    steps = empirical(padded.values, padded.n)
    if padded.weights is None:
        return term.evaluate(steps)
    totals = jnp.cumsum(jnp.pad(padded.weights, (1, 0)))
    # A parallel sum need not be monotone, or flat over weights of 0.
    totals = jax.lax.cummax(jnp.where(jnp.pad(padded.weights, (1, 0)) > 0, totals, 0))
    value = term.evaluate(Steps(numerics.ratio(totals, totals[-1]), steps.values))
    return jnp.where(totals[-1] > 0, value, jnp.nan)
