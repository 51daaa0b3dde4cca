"""Measures of scores, which need no threshold: how well they rank the rows, and how true they are as probabilities."""

from collections.abc import Hashable
from typing import ClassVar

import numpy as np

from jdisp.interval import Interval
from jdisp.measures import parameters
from jdisp.measures.algebra import Measure
from jdisp.measures.direction import Better
from jdisp.measures.predictions import OfPredictions
from jdisp.measures.risks import Mean
from jdisp.sample.draws import Draws, Numbers
from jdisp.sample.sample import Sample, Variable

_SCORES = "Scores, from --score and --label or jdisp.outcomes, with no need of a threshold"
_BINS: parameters.Requirement = (
    "a whole number from 1 to 1000",
    lambda x: parameters.COUNT[1](x) & (x <= 1000),
)


class OfScores(OfPredictions):
    """A term of each row's score and label."""

    family = _SCORES

    @property
    def reads(self) -> Hashable:
        return str(type(self)), self.whose

    def limits(self, support: Interval) -> Interval:
        return Interval(0.0, 1.0)

    def scores(self, sample: Sample) -> np.ndarray:
        scores = self.predictions(sample, sample.row_scores, sample.row_baseline_scores)
        if scores is None and sample.has_outcomes:
            raise ValueError(
                f"{self} needs scores, but these predictions were read as classes. If they are scores, pass "
                "thresholds=[] to jdisp.outcomes (in the command, give --thresholds)."
            )
        if scores is None:
            raise ValueError(
                f"{self} needs scores and the truth, not losses. Pass jdisp.outcomes(scores, labels) in their "
                "place (in the command, --score and --label with no --loss_fn)."
            )
        return scores

    def probabilities(self, sample: Sample) -> np.ndarray:
        scores = self.scores(sample)
        if (is_outside := (scores < 0) | (scores > 1)).any():
            raise ValueError(
                f"{self.name} needs probabilities, from 0 to 1, but a score is {scores[is_outside][0]:g}. "
                "Convert the scores first (in the command, --logits converts logits). auc takes any scores."
            )
        return scores

    def with_labels(self, scores: np.ndarray, sample: Sample) -> Variable:
        """For a term that is not a mean, whose proof needs plain rows."""
        if sample.is_clustered or sample.is_weighted:
            raise ValueError(
                f"{self.name} has no proof for {'clusters' if sample.is_clustered else 'weighted rows'}. "
                "brier, signed_error and the rates have one."
            )
        return Variable(scores, (-np.inf, np.inf), labels=sample.row_labels)


class Auc(OfScores):
    """The chance that a positive row scores above a negative one, with a tie counted as half.

    It is the area under the ROC curve. Rows of only one class have no estimate, and the bound 0 to 1.

    >>> import jdisp
    >>> float(jdisp.bound(Auc(), jdisp.outcomes([0.1, 0.4, 0.4, 0.8], labels=[0, 0, 1, 1])).estimate)
    0.875
    """

    summary = "The chance that a positive row scores above a negative one: the area under the ROC curve."

    @property
    def better(self) -> Better:
        return "high"

    def variable(self, sample: Sample) -> Variable:
        return self.with_labels(self.scores(sample), sample)

    def estimate_on(self, draws: Draws) -> Numbers:
        found = placements(draws)
        return found.mean(axis=1) if found.size else np.full(len(found), np.nan)


class Brier(OfScores, Mean):
    """The mean of (score - label)^2, for scores that are the probability of the positive class.

    >>> import jdisp
    >>> float(jdisp.bound(Brier(), jdisp.outcomes([0.5, 1.0], labels=[0, 1])).estimate)
    0.125
    """

    summary = "The mean squared difference between the probability and the truth, 0 or 1."
    is_paired: ClassVar = True

    def variable(self, sample: Sample) -> Variable:
        return Variable(
            np.subtract(self.probabilities(sample), np.asarray(sample.row_labels)) ** 2, (0.0, 1.0)
        )


class SignedError(OfScores, Mean):
    """The mean of score - label. It is above 0 where the scores over-predict, and neither sign is the better.

    >>> import jdisp
    >>> float(jdisp.bound(SignedError(), jdisp.outcomes([0.5, 1.0], labels=[0, 1])).estimate)
    0.25
    """

    summary = "The mean probability less the share of positives: above 0 where the scores over-predict."
    is_paired: ClassVar = True

    @property
    def better(self) -> Better:
        return None

    def _better_in_size(self) -> Better:
        return "low"

    def limits(self, support: Interval) -> Interval:
        return Interval(-1.0, 1.0)

    def variable(self, sample: Sample) -> Variable:
        return Variable(self.probabilities(sample) - np.asarray(sample.row_labels), (-1.0, 1.0))


class CalibrationError(OfScores):
    """The sum over `bins` equal bins of the score of |E[(label - score) 1{bin}]|: the expected calibration error.

    A score on an edge is in the bin below it. The estimate errs high, most of all for a calibrated model.

    >>> import jdisp
    >>> float(jdisp.bound(CalibrationError(2), jdisp.outcomes([0.25, 0.75], labels=[0, 1])).estimate)
    0.25
    """

    summary = (
        "How far the share of positives is from the mean probability, averaged over equal bins of the score."
    )
    bins: float = 10.0
    rules: ClassVar = {"bins": _BINS}

    def variable(self, sample: Sample) -> Variable:
        return self.with_labels(self.probabilities(sample), sample)

    def estimate_on(self, draws: Draws) -> Numbers:
        return np.abs(self.sums(draws, draws.labels - draws.values)).sum(axis=1) / (draws.n or np.nan)

    @property
    def edges_of_bins(self) -> np.ndarray:
        return np.arange(self.bins + 1) / self.bins

    def sums(self, draws: Draws, numbers: np.ndarray) -> np.ndarray:
        """By candidate and bin, the sum of a number that each draw has."""
        bins = draws.once(
            ("bins", self.bins), lambda: np.searchsorted(self.edges_of_bins[1:-1], draws.values)
        )
        pairs = zip(bins, np.broadcast_to(numbers, bins.shape), strict=True)
        return np.array([np.bincount(*pair, minlength=int(self.bins)) for pair in pairs])

    def _arguments(self) -> list[str]:
        """The number of bins is always shown, since the value depends on it."""
        return [parameters.text_of(self.bins)]


def usual_for_scores(sample: Sample) -> list[Measure]:
    """The measures to bound if none is asked for, which are none unless the sample has scores with no threshold."""
    if sample.row_cells is not None or sample.row_scores is None:
        return []
    if sample.is_clustered or sample.is_weighted:
        return [Brier()]
    tables = (table for table in (sample.row_scores, sample.row_baseline_scores) if table is not None)
    are_probabilities = all(table.min() >= 0 and table.max() <= 1 for table in tables)
    return [Auc(), Brier(), CalibrationError()] if are_probabilities else [Auc()]


def placements(draws: Draws) -> np.ndarray:
    """By candidate and row of the smaller class, the share of the other class that it is rightly ranked against."""

    def find() -> np.ndarray:
        are_few_positive = 2 * np.count_nonzero(draws.labels) <= draws.n
        is_few, sign = draws.labels == are_few_positive, 1 if are_few_positive else -1
        few, many = (np.sort(sign * draws.values[:, mask]) for mask in (is_few, ~is_few))
        halves = [
            np.searchsorted(others, own, "left") + np.searchsorted(others, own, "right")
            for own, others in zip(few, many, strict=True)
        ]
        return np.array(halves) / (2 * many.shape[1])

    return draws.once("placements", find)
