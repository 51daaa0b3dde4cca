"""Measures of predictions against a baseline: the candidate's value, less the baseline's."""

import dataclasses
from collections.abc import Hashable

import jax
import numpy as np

from jdisp.interval import Interval
from jdisp.measures.algebra import Constant, Measure, Operation
from jdisp.measures.direction import Better
from jdisp.measures.evaluation import is_term, terms_of
from jdisp.measures.groups import Gap, GroupMax, GroupMean, GroupMin, Overall
from jdisp.measures.predictions import OfPredictions, Whose
from jdisp.measures.risks import Mean
from jdisp.measures.scores import Auc, OfScores
from jdisp.sample.draws import Draws, Numbers
from jdisp.sample.sample import Sample, Variable


class PairedChange(Mean):
    """The change in a term that `is_paired`: the mean difference between the two models, over the same rows."""

    term: OfPredictions

    @property
    def reads(self) -> Hashable:
        return "change", self.term.reads

    @property
    def needs_truth(self) -> bool:
        return getattr(self.term, "needs_truth", True)

    @property
    def better(self) -> Better:
        return self.term.better

    def limits(self, support: Interval) -> Interval:
        """Each paired term has a range of 1 on a row of either class."""
        return Interval(-1.0, 1.0)

    def variable(self, sample: Sample) -> Variable:
        own, baseline = (self.term.of(whose).variable(sample) for whose in ("candidate", "baseline"))
        return Variable(np.subtract(own.values, baseline.values, dtype=float), (-1.0, 1.0), own.counted)

    def __str__(self) -> str:
        return str(self.term)


class AucChange(OfScores):
    """The change in AUC. Its draws hold the candidates' scores, and then those of their baselines."""

    name = "auc"

    @property
    def better(self) -> Better:
        return "high"

    def limits(self, support: Interval) -> Interval:
        return Interval(-1.0, 1.0)

    def variable(self, sample: Sample) -> Variable:
        own, baseline = (Auc().of(whose).variable(sample) for whose in ("candidate", "baseline"))
        return own._replace(values=np.concatenate([own.values, baseline.values]))

    def estimate_on(self, draws: Draws) -> Numbers:
        own, baseline = np.split(Auc().estimate_on(draws), 2)
        return own - baseline


class UnpairedChange(Operation):
    """A measure of the candidate less the same of the baseline, each with bounds of its own."""

    @property
    def better(self) -> Better:
        return self.left.better

    def _precedence(self) -> int:
        return self.left._precedence()

    def __str__(self) -> str:
        return str(self.left)


def reads_predictions(measure: Measure) -> bool:
    return any(isinstance(term, OfPredictions) for term in terms_of(measure))


def change_in(measure: Measure) -> Measure:
    """What a measure means against a baseline, paired wherever a proof allows it. It prints as the measure does.

    The loss is a change already. As for the loss, `group_max` and `group_min` pick among the groups' changes.
    """
    match measure:
        case _ if not reads_predictions(measure):
            return measure
        case OfPredictions(is_paired=True):
            return PairedChange(measure)
        case Auc():
            return AucChange()
        case Overall() | Gap() | GroupMean() | GroupMax() | GroupMin():
            return dataclasses.replace(measure, m=change_in(measure.m))
        case Operation(left=left, right=right) if _is_linear(measure):
            return dataclasses.replace(measure, left=change_in(left), right=change_in(right))
    if not all(isinstance(term, OfPredictions) for term in terms_of(measure)):
        raise ValueError(
            f"{measure} cannot be taken against a baseline, where measures of the loss and of predictions can only "
            "be added up. Write 1 - accuracy for mean, or bound it for each candidate."
        )
    return UnpairedChange("-", _of(measure, "candidate"), _of(measure, "baseline"))


def _is_linear(node: Operation) -> bool:
    if node.symbol in "+-":
        return bool(terms_of(node.left) and terms_of(node.right))  # A number would have to cancel.
    is_scaled = isinstance(node.right, Constant) or (node.symbol == "*" and isinstance(node.left, Constant))
    return node.symbol != "**" and is_scaled


def _of(measure: Measure, whose: Whose) -> Measure:
    return jax.tree.map(
        lambda node: node.of(whose) if isinstance(node, OfPredictions) else node, measure, is_leaf=is_term
    )
