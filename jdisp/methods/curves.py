"""Bands for the pictures of scores: the ROC curve and the reliability diagram. See docs/methods/proofs_scores.md."""

from typing import NamedTuple

import numpy as np

from jdisp.levels.closed_form import closed_form_levels
from jdisp.measures.scope import ENDS
from jdisp.measures.scores import CalibrationError
from jdisp.methods.binomial import clopper_pearson
from jdisp.methods.method import Method, Target
from jdisp.sample import Design, Draws
from jdisp.sample.draws import Numbers


class Curves(NamedTuple):
    """One candidate's scores in one group. An array with three rows holds lower ends, estimates and upper ends.

    Attributes:
      fpr, tpr: Three rows, with a column for each threshold, from above the highest score down to the lowest.
      edges: Those of the bins of the score.
      mean_scores: The mean score in each bin, which is NaN in an empty one. None if the scores are not probabilities.
      positives: Three rows: the share of each bin that is truly positive.
    """

    fpr: np.ndarray
    tpr: np.ndarray
    edges: np.ndarray
    mean_scores: np.ndarray | None
    positives: np.ndarray


class ScoreBands(Method):
    """Spends half of its delta on a band for each class's scores, and half on the share of positives in each bin."""

    def __init__(self, bins: CalibrationError) -> None:
        self.bins = bins

    def can_bound(self, target: Target, design: Design) -> bool:
        return False

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        raise ValueError(f"The method {self.name} draws pictures, and bounds no measure.")

    def curves(self, draws: Draws, delta: float) -> list[Curves]:
        """Those of each candidate."""
        sizes, hits, totals = (self.bins.sums(draws, one) for one in (np.ones(1), draws.labels, draws.values))
        each = np.array([delta / 4 / self.bins.bins])
        lower, upper = (clopper_pearson(hits, sizes, each, end)[..., 0] for end in ENDS)
        sizes = np.where(sizes > 0, sizes, np.nan)
        found = []
        for at, scores in enumerate(draws.values):
            cuts = np.unique(scores)[::-1]
            fpr, tpr = (_shares_from(cuts, scores[draws.labels == kind], delta / 4) for kind in (False, True))
            means = totals[at] / sizes[at] if np.all((scores >= 0) & (scores <= 1)) else None
            positives = np.array([lower[at], hits[at] / sizes[at], upper[at]])
            found.append(Curves(fpr, tpr, self.bins.edges_of_bins, means, positives))
        return found


def _shares_from(cuts: np.ndarray, scores: np.ndarray, delta: float) -> np.ndarray:
    """Three rows for the share of one class that is above all the cuts, and then at or above each."""
    if not (n := len(scores)):
        return np.outer([0, np.nan, 1], np.ones(len(cuts) + 1))
    counts = np.r_[0, n - np.searchsorted(np.sort(scores), cuts)]
    floor, ceiling = closed_form_levels(n, delta)
    return np.array([np.r_[0, floor][counts], counts / n, np.r_[ceiling, 1][counts]])
