import numpy as np
import pandas as pd
import pytest

import jdisp
from jdisp.sample import read_sample

EACH_CELL = [[0, 1, 2, 3]]


@pytest.mark.parametrize(
    ("predictions", "labels", "options", "positive"),
    [
        ([0, 1, 0, 1], [0, 0, 1, 1], {}, 1),
        ([0.0, 1.0, 0.0, 1.0], [False, False, True, True], {}, 1),
        ([-1, 1, -1, 1], [-1, -1, 1, 1], {}, 1),
        ([False, True, False, True], [-1, -1, 1, 1], {}, 1),
        ([1, 0, 1, 0], [1, 1, 0, 0], {"positive": 0}, 0),
        (list("baba"), list("bbaa"), {"positive": "a"}, "a"),
        ([False, True, False, True], list("bbaa"), {"positive": "a"}, "a"),
        (list("caba"), list("bcaa"), {"positive": "a"}, "a"),
        ([0.1, 0.3, 0.2, 0.9], [0, 0, 1, 1], {"thresholds": 0.1 * 3}, 1),
        (np.float32([0.1, 0.7, 0.2, 0.9]), [0, 0, 1, 1], {"thresholds": np.array([0.7])}, 1),
    ],
)
def test_every_spelling_gives_the_same_cells(predictions, labels, options, positive):
    found = jdisp.outcomes(predictions, labels, **options)
    assert (found.cells.tolist(), found.positive) == (EACH_CELL, positive)


def test_each_column_and_threshold_is_a_candidate():
    found = jdisp.outcomes({"a": [0.2, 0.6], "b": [0.6, 0.2]}, [0, 1], thresholds=[0.1, 0.5])
    assert found.candidates == ("a >= 0.1", "a >= 0.5", "b >= 0.1", "b >= 0.5")
    assert found.cells.tolist() == [[1, 3], [0, 3], [1, 3], [1, 2]]


@pytest.mark.parametrize(
    ("predictions", "labels", "options"),
    [
        ([0.1, 0.3, 0.2, 0.9], [0, 0, 1, 1], {}),
        ([1, 5, 3, 10], [0, 0, 1, 1], {}),
        ([1, 5, 3, 10], list("bbaa"), {"positive": "a"}),
        ([0, 1, 0, 1], [0, 0, 1, 1], {"thresholds": []}),
    ],
)
def test_scores_need_a_threshold_only_for_decisions(predictions, labels, options):
    found = jdisp.outcomes(predictions, labels, **options)
    assert (found.cells, found.scores.tolist(), found.labels.tolist()) == (None, [predictions], [0, 0, 1, 1])
    for measure in ("fpr", "mean", "regret"):
        with pytest.raises(ValueError, match=f"{measure} needs decisions.*thresholds="):
            jdisp.bound(measure, found)


def test_a_column_of_scores_is_a_baseline_at_each_threshold():
    found = jdisp.outcomes({"old": [0.2, 0.6], "new": [0.6, 0.2]}, [0, 1], thresholds=[0.1, 0.5])
    sample = read_sample(found, against="old")
    assert (sample.candidates, sample.baseline) == (("new >= 0.1", "new >= 0.5"), "old")
    assert sample.row_baseline_cells.tolist() == [[1, 3], [0, 3]]
    assert sample.row_losses.tolist() == [[0, 0], [1, 1]]
    assert sample.part(np.array([False, True])).row_baseline_scores.tolist() == [[0.6], [0.6]]


def test_merging_many_classes_is_noted():
    assert "all but 'a'" in jdisp.outcomes(list("abc"), list("abc"), positive="a").notes[0]


@pytest.mark.parametrize(
    ("predictions", "labels", "options", "message"),
    [
        (["no", "yes"], ["no", "yes"], {}, "which is positive"),
        ([1, 2], [1, 2], {}, "which is positive"),
        ([1, 2], [1, 1], {}, "which is positive"),
        (["a", "b"], ["a", "b"], {"positive": "A"}, "none of the classes"),
        ([0, 1], ["a", "b"], {"positive": "a"}, "the same way"),
        ([0, 1], [1, 2], {"positive": 2}, "the same way"),
        ([0, 1], [-1, 1], {}, "the same way"),
        ({"a": ["x", "y"], "b": [0.2, 0.7]}, ["x", "y"], {"positive": "x"}, "scores in every column"),
        ([0, 1], [0.5, 1], {}, "label 0.5 is not a class"),
        ([0, None], [0, 1], {}, "row 1.*missing"),
        ([0, 1], [np.nan, 1], {}, "row 0.*missing"),
        ([0.2, np.nan], [0, 1], {"thresholds": 0.5}, "row 1.*missing"),
        ([0.2, 0.3], [0, 1], {"thresholds": [0.5, 0.5]}, "repeat"),
        ([0, 1], [0, 1, 1], {}, "each of the 2 rows"),
        ([], [], {}, "no predictions"),
    ],
)
def test_nothing_is_guessed(predictions, labels, options, message):
    with pytest.raises(ValueError, match=message):
        jdisp.outcomes(predictions, labels, **options)


def test_outcomes_remember_their_index():
    rows = pd.Series([0, 1], index=[5, 6])
    with pytest.raises(ValueError, match="different indices"):
        read_sample(jdisp.outcomes(rows, rows), groups=rows[::-1])
