"""Rates of yes-or-no decisions. Each is the share of some cells of the confusion matrix among more of them.

Given which rows are in a rate's denominator, its numerator is binomial. In the formulas, TP, FP, FN and TN are the
population's shares of true and false positives and negatives. A rate with no row in its denominator has no
estimate, and the bound 0 to 1.
"""

from collections.abc import Hashable
from dataclasses import field
from typing import ClassVar, TypeVar

import numpy as np
from jax import Array

from jdisp import interval
from jdisp.bands import Band, Steps
from jdisp.interval import Interval
from jdisp.measures import catalogue
from jdisp.measures.algebra import Larger, Measure
from jdisp.measures.direction import Better, agreed
from jdisp.measures.groups import MaxGap
from jdisp.measures.predictions import OfPredictions
from jdisp.measures.risks import Mean
from jdisp.sample.decisions import Cell, is_among
from jdisp.sample.draws import Draws, Numbers
from jdisp.sample.sample import Sample, Variable

Shares = TypeVar("Shares", float, np.ndarray, Array, Numbers)

_TN, _FP, _FN, _TP = Cell
_RATES = "Rates of decisions, from --score and --label or jdisp.outcomes"


class Rate(OfPredictions):
    """`from_share` of the chance that a row is in the `numerator`, given that it is in the `denominator`."""

    family = _RATES
    numerator: ClassVar[frozenset[Cell]]
    denominator: ClassVar[frozenset[Cell]]

    def from_share(self, share: Shares) -> Shares:
        """The rate, as a rising function of that chance which keeps 0 and 1."""
        return share

    @property
    def better(self) -> Better:
        """High if it counts only right decisions, and low if only wrong ones."""
        return agreed(*("high" if cell in (_TP, _TN) else "low" for cell in self.numerator))

    @property
    def is_given_truth(self) -> bool:
        """Whether a row's label alone says if it is in the denominator."""
        return self.denominator in ({_TP, _FN}, {_FP, _TN}, set(Cell))

    def limits(self, support: Interval) -> Interval:
        return Interval(0.0, 1.0)

    @property
    def reads(self) -> Hashable:
        return self.numerator, self.denominator, self.whose

    @property
    def is_paired(self) -> bool:
        return (
            self.denominator in ({_TP, _FN}, {_FP, _TN}, set(Cell))
            and type(self).from_share is Rate.from_share
        )

    @property
    def needs_truth(self) -> bool:
        """Whether it tells apart two cells that have the same decision."""
        return any(
            (_TP in cells) != (_FP in cells) or (_TN in cells) != (_FN in cells)
            for cells in (self.numerator, self.denominator)
        )

    def variable(self, sample: Sample) -> Variable:
        sample.check_decided(self)
        if (table := self.predictions(sample, sample.row_cells, sample.row_baseline_cells)) is None:
            raise ValueError(
                f"{self} needs decisions and the truth, not losses. Pass jdisp.outcomes(predictions, labels) "
                "in their place (in the command, --score and --label with no --loss_fn)."
            )
        happens, counted = (is_among(table, cells) > 0 for cells in (self.numerator, self.denominator))
        return Variable(happens, (0.0, 1.0), counted)

    def event(self, end: str) -> Hashable:
        """The cells whose share this end bounds from above, and those that it is a share of."""
        cells = self.numerator if end == "upper" else self.denominator - self.numerator
        return cells, self.denominator, self.whose

    def estimate_on(self, draws: Draws) -> Numbers:
        hits, trials = draws.totals()
        return draws.xp.where(
            trials > 0, self.from_share(hits / draws.xp.where(trials > 0, trials, 1)), np.nan
        )

    def evaluate(self, steps: Steps) -> Array:
        return self.from_share(Mean().evaluate(steps))

    def enclose(self, band: Band) -> Interval:
        return interval.widen(Interval(*map(self.from_share, Mean().bound_on(band))), 1.0)


class SelectionRate(Rate):
    """TP + FP: the share of all rows that are called positive.

    >>> import jdisp
    >>> decisions = jdisp.outcomes([1, 1, 1, 1, 0, 0, 0, 0], labels=[1, 1, 1, 0, 1, 1, 0, 0])
    >>> round(float(jdisp.bound(SelectionRate(), decisions).estimate), 3)
    0.5
    """

    summary = "The share of all rows that are called positive."
    numerator = frozenset({_TP, _FP})
    denominator = frozenset(Cell)


class RejectionRate(Rate):
    """TN + FN. It is 1 - selection_rate as one term, which lets a ratio of it be bounded as a ratio of two chances."""

    numerator = frozenset({_TN, _FN})
    denominator = frozenset(Cell)

    def __str__(self) -> str:
        return "1 - selection_rate"


class TruePositiveRate(Rate):
    """TP / (TP + FN), also called recall or sensitivity.

    >>> import jdisp
    >>> decisions = jdisp.outcomes([1, 1, 1, 1, 0, 0, 0, 0], labels=[1, 1, 1, 0, 1, 1, 0, 0])
    >>> round(float(jdisp.bound(TruePositiveRate(), decisions).estimate), 3)
    0.6
    """

    name = "tpr"
    summary = "Of the truly positive, the share called positive: recall."
    numerator = frozenset({_TP})
    denominator = frozenset({_TP, _FN})


class FalseNegativeRate(Rate):
    """FN / (TP + FN), which is 1 - tpr.

    >>> import jdisp
    >>> decisions = jdisp.outcomes([1, 1, 1, 1, 0, 0, 0, 0], labels=[1, 1, 1, 0, 1, 1, 0, 0])
    >>> round(float(jdisp.bound(FalseNegativeRate(), decisions).estimate), 3)
    0.4
    """

    name = "fnr"
    summary = "Of the truly positive, the share called negative."
    numerator = frozenset({_FN})
    denominator = frozenset({_TP, _FN})


class FalsePositiveRate(Rate):
    """FP / (FP + TN), which is 1 - tnr.

    >>> import jdisp
    >>> decisions = jdisp.outcomes([1, 1, 1, 1, 0, 0, 0, 0], labels=[1, 1, 1, 0, 1, 1, 0, 0])
    >>> round(float(jdisp.bound(FalsePositiveRate(), decisions).estimate), 3)
    0.333
    """

    name = "fpr"
    summary = "Of the truly negative, the share called positive."
    numerator = frozenset({_FP})
    denominator = frozenset({_FP, _TN})


class TrueNegativeRate(Rate):
    """TN / (FP + TN), also called specificity.

    >>> import jdisp
    >>> decisions = jdisp.outcomes([1, 1, 1, 1, 0, 0, 0, 0], labels=[1, 1, 1, 0, 1, 1, 0, 0])
    >>> round(float(jdisp.bound(TrueNegativeRate(), decisions).estimate), 3)
    0.667
    """

    name = "tnr"
    summary = "Of the truly negative, the share called negative: specificity."
    numerator = frozenset({_TN})
    denominator = frozenset({_FP, _TN})


class Precision(Rate):
    """TP / (TP + FP), also called the positive predictive value.

    >>> import jdisp
    >>> decisions = jdisp.outcomes([1, 1, 1, 1, 0, 0, 0, 0], labels=[1, 1, 1, 0, 1, 1, 0, 0])
    >>> round(float(jdisp.bound(Precision(), decisions).estimate), 3)
    0.75
    """

    summary = "Of those called positive, the share that are."
    numerator = frozenset({_TP})
    denominator = frozenset({_TP, _FP})


class FalseDiscoveryRate(Rate):
    """FP / (TP + FP), which is 1 - precision.

    >>> import jdisp
    >>> decisions = jdisp.outcomes([1, 1, 1, 1, 0, 0, 0, 0], labels=[1, 1, 1, 0, 1, 1, 0, 0])
    >>> round(float(jdisp.bound(FalseDiscoveryRate(), decisions).estimate), 3)
    0.25
    """

    name = "fdr"
    summary = "Of those called positive, the share that are not."
    numerator = frozenset({_FP})
    denominator = frozenset({_TP, _FP})


class NegativePredictiveValue(Rate):
    """TN / (TN + FN).

    >>> import jdisp
    >>> decisions = jdisp.outcomes([1, 1, 1, 1, 0, 0, 0, 0], labels=[1, 1, 1, 0, 1, 1, 0, 0])
    >>> round(float(jdisp.bound(NegativePredictiveValue(), decisions).estimate), 3)
    0.5
    """

    name = "npv"
    summary = "Of those called negative, the share that are."
    numerator = frozenset({_TN})
    denominator = frozenset({_TN, _FN})


class FalseOmissionRate(Rate):
    """FN / (TN + FN), which is 1 - npv.

    >>> import jdisp
    >>> decisions = jdisp.outcomes([1, 1, 1, 1, 0, 0, 0, 0], labels=[1, 1, 1, 0, 1, 1, 0, 0])
    >>> round(float(jdisp.bound(FalseOmissionRate(), decisions).estimate), 3)
    0.5
    """

    summary = "Of those called negative, the share that are truly positive."
    numerator = frozenset({_FN})
    denominator = frozenset({_TN, _FN})


class Accuracy(Rate):
    """TP + TN, which is 1 - mean.

    >>> import jdisp
    >>> decisions = jdisp.outcomes([1, 1, 1, 1, 0, 0, 0, 0], labels=[1, 1, 1, 0, 1, 1, 0, 0])
    >>> round(float(jdisp.bound(Accuracy(), decisions).estimate), 3)
    0.625
    """

    summary = "The share of all decisions that are right."
    numerator = frozenset({_TP, _TN})
    denominator = frozenset(Cell)


class F1(Rate):
    """2 TP / (2 TP + FP + FN). It is 2q / (1 + q), where q = TP / (TP + FP + FN) is a plain share.

    >>> import jdisp
    >>> decisions = jdisp.outcomes([1, 1, 1, 1, 0, 0, 0, 0], labels=[1, 1, 1, 0, 1, 1, 0, 0])
    >>> round(float(jdisp.bound(F1(), decisions).estimate), 3)
    0.667
    """

    name = "f1"
    summary = "The harmonic mean of precision and recall."
    numerator = frozenset({_TP})
    denominator = frozenset({_TP, _FP, _FN})

    def from_share(self, share: Shares) -> Shares:
        return 2 * share / (1 + share)


class EqualizedOdds(Larger):
    """The larger of max_gap(tpr) and max_gap(fpr). It is 0 if each kind of error is as likely in every group.

    >>> import jdisp
    >>> decisions = jdisp.outcomes([1, 0, 0, 1, 1, 0], labels=[1, 0, 0, 1, 0, 0])
    >>> float(jdisp.bound(EqualizedOdds(), decisions, groups=list("aaabbb")).estimate)
    0.5
    """

    summary = "The larger of max_gap(tpr) and max_gap(fpr)."
    family = catalogue.ACROSS_GROUPS
    left: Measure = field(default_factory=lambda: MaxGap(TruePositiveRate()), init=False)
    right: Measure = field(default_factory=lambda: MaxGap(FalsePositiveRate()), init=False)

    def plug_in(self) -> Measure:
        return self

    def __str__(self) -> str:
        return self.name
