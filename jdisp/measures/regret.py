"""Regret: the one measure that compares a candidate with the others."""

from collections.abc import Hashable

import jax.numpy as jnp
from jax import Array

from jdisp.bands import Band, Steps
from jdisp.interval import Interval
from jdisp.measures import catalogue
from jdisp.measures.risks import Mean
from jdisp.measures.term import Term
from jdisp.sample.draws import Draws, Numbers
from jdisp.sample.sample import Sample, Variable


class Regret(Term):
    """A candidate's mean loss, less the least mean loss among all the candidates of the call.

    It is 0 for the best candidate, so a lower bound above 0 proves that a candidate is not the best. The losses
    are compared row by row, so each row must be the same example for every candidate.

    >>> import jdisp
    >>> losses = {"old": [0.5, 0.9] * 100, "new": [0.3, 0.7] * 100}
    >>> (jdisp.bound(Regret(), losses, support=(0, 1)).lower > 0).tolist()
    [True, False]
    """

    summary = "How far the mean loss is above that of the best candidate."
    family = catalogue.SIZE

    def limits(self, support: Interval) -> Interval:
        return Interval(0.0, support.upper - support.lower)

    @property
    def reads(self) -> Hashable:
        return "every candidate's loss"

    def variable(self, sample: Sample) -> Variable:
        sample.provenance.check_paired("regret")
        if sample.baseline is not None:
            raise ValueError(
                "regret compares each candidate with all the others, so leave out the baseline (against)."
            )
        sample.check_decided(self)
        return sample.variable()

    def estimate_on(self, draws: Draws) -> Numbers:
        means = Mean().estimate_on(draws)
        return means - means.min()

    def evaluate(self, steps: Steps) -> Array:
        """One distribution is that of a lone candidate, which has no regret."""
        return jnp.zeros_like(steps.values[0])

    def enclose(self, band: Band) -> Interval:
        return Interval(*jnp.zeros(2, band.points.dtype))
