"""How much each row raises a measure, roughly, so that one search of subgroups serves every measure."""

import dataclasses

import numpy as np

from jdisp.certify.combining import combine
from jdisp.measures import Mean, Rate
from jdisp.measures.evaluation import terms_of
from jdisp.methods import Question
from jdisp.sample import Sample

_MOST_ROWS = 20_000
_EDGES = np.array([0.02, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99])


def influence(question: Question, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """For the one candidate, a value and a weight on each row. Where their mean is high, so is the measure.

    A mean or a rate is such a mean already. For any other measure the value is its empirical influence function,
    found by leaving out some rows of each kind.
    """
    weights = np.ones(sample.row_count) if sample.row_weights is None else sample.row_weights
    if isinstance(question.measure, Mean | Rate):
        variable = sample.variable(question.measure)
        return variable.values[0].astype(float), weights * (
            1 if variable.counted is None else variable.counted[0]
        )
    kinds = _kinds(question, sample)
    is_tried = np.arange(sample.row_count) % (sample.row_count // _MOST_ROWS + 1) == 0
    tried = dataclasses.replace(sample, row_clusters=None).part(is_tried)

    def estimate(is_kept: np.ndarray) -> float:
        return float(combine(question, tried.part(is_kept), {})[0].estimate[0])

    whole, changes = estimate(np.ones(tried.row_count, bool)), np.zeros(kinds.max() + 1)
    for kind in np.unique(kinds[is_tried]):
        left_out = np.flatnonzero(kinds[is_tried] == kind)[::2]
        if (mass := weights[is_tried][left_out].sum()) and len(left_out) < tried.row_count:
            changes[kind] = (whole - estimate(~np.isin(np.arange(tried.row_count), left_out))) / mass
    return np.nan_to_num(changes, posinf=0, neginf=0)[kinds], weights


def _kinds(question: Question, sample: Sample) -> np.ndarray:
    """Numbers the rows so that those which the measure's terms find alike share a number."""
    traits = [] if sample.row_labels is None else [sample.row_labels]
    for variable in map(sample.variable, terms_of(question.measure)):
        values = variable.values[0].astype(float)
        edges = np.unique(np.quantile(values, _EDGES, method="lower"))
        traits += [np.searchsorted(edges, values)] + (
            [] if variable.counted is None else [variable.counted[0]]
        )
    kinds = np.zeros(sample.row_count, int)
    for trait in traits:
        kinds = np.unique(kinds * (len(_EDGES) + 1) + trait, return_inverse=True)[1]
    return kinds
