"""Rows, clusters, pairs and weights become the draws that their definitions give."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jdisp
from jdisp.sample import read_sample

UNIT = (0, 1)
ROWS = st.lists(
    st.tuples(st.integers(0, 10), st.integers(0, 3), st.integers(0, 4), st.booleans(), st.booleans()),
    min_size=1,
    max_size=20,
).map(lambda rows: np.array([(0, 0, 1, 1, 1), *rows]).T)


@given(ROWS, st.booleans())
def test_a_cluster_is_the_weighted_mean_of_its_rows_in_the_group(rows, is_weighted):
    tenths, person, weight, is_member, _ = rows
    options = {"weights": weight, "max_weight": 100} if is_weighted else {}
    weight = weight if is_weighted else np.ones_like(weight)
    sample = read_sample(tenths / 10, UNIT, {"g": is_member == 1}, clusters=person, **options)
    values, weights, places = sample.draws("g").values, sample.draws("g").weights, sample.rows("g")
    people = np.unique(person)[places]
    assert people.tolist() == sorted(set(person[is_member == 1]))
    assert (weights is not None) == is_weighted
    for draw, one in enumerate(people):
        own = (person == one) & (is_member == 1)
        total = int(weight[own].sum())
        if total:
            exact = Fraction(int(tenths[own] @ weight[own]), 10 * total)
            is_short = (exact * 10**6).denominator == 1
            assert values[0, draw] == pytest.approx(float(exact), abs=0 if is_short else 1e-14, rel=0)
        assert 0 <= values[0, draw] <= 1
        assert not is_weighted or weights[0, draw] == pytest.approx(total / 100)


@given(ROWS, st.booleans())
def test_a_rate_of_clusters_is_a_ratio_of_two_means(rows, is_weighted):
    _, person, weight, decision, truth = rows
    options = {"weights": weight, "max_weight": 100} if is_weighted else {}
    sample = read_sample(jdisp.outcomes(decision, truth), clusters=person, **options)
    draws = sample.draws(None, jdisp.Precision())
    values, weights = draws.values, draws.weights
    share = weight / 100 if is_weighted else 1 / np.bincount(person)[person]
    table = pd.DataFrame({"hits": decision * truth * share, "called": decision * share}).groupby(person).sum()
    np.testing.assert_allclose(weights[0], table.called)
    np.testing.assert_allclose(weights[0] * values[0], table.hits, atol=1e-15)


def test_the_denominator_of_precision_differs_by_candidate():
    sample = read_sample(jdisp.outcomes({"a": [1, 1, 0], "b": [0, 1, 1]}, [1, 0, 1]))
    draws = sample.draws(None, jdisp.Precision())
    values, weights, rows = draws.values, draws.weights, sample.rows()
    assert (weights.tolist(), values.tolist()) == ([[1, 1, 0], [0, 1, 1]], [[1, 0, 0], [0, 0, 1]])
    assert (sample.draws().values.tolist(), rows.tolist()) == ([[0, 1, 1], [1, 1, 0]], [0, 1, 2])


def test_against_a_baseline_the_draws_are_changes():
    sample = read_sample({"old": [1.0, 1.3], "new": [1.1, 1.0]}, (1, 1.3), against="old")
    assert (sample.candidates, sample.baseline, sample.support) == (("new",), "old", (-0.3, 0.3))
    assert sample.draws().values.tolist() == [[0.1, -0.3]]
    assert read_sample([[1, 2]], (0, math.inf), against=0).support == (-math.inf, math.inf)


def test_being_binary_or_weighted_is_declared_and_never_seen():
    assert read_sample([0, 1], "binary", weights=[2, 2], max_weight=2).draws().weights.tolist() == [[1, 1]]
    assert read_sample([0, 1], "binary").is_binary
    assert not read_sample([0, 1], UNIT).is_binary
    assert not read_sample([0, 1], "binary", clusters=[0, 1]).is_binary
    assert not read_sample([[0, 1]], "binary", against=0).is_binary


def test_effective_size_is_kishs_over_the_draws():
    options = {"weights": [1, 1, 2, 0], "max_weight": 4}
    assert read_sample([0] * 4, UNIT, **options).effective_size() == pytest.approx(16 / 6)
    sample = read_sample([0] * 4, UNIT, list("aaab"), clusters=list("xxyz"), **options)
    assert (sample.size, sample.effective_size("a"), sample.effective_size("b")) == (3, 2, 0)


def test_combinations_of_labels_with_no_row_are_counted_and_a_few_named():
    assert read_sample([0] * 3, UNIT, [list("aab"), list("xyx")]).unseen_groups == (("b & y",), 1)
    many = read_sample([0] * 2000, UNIT, [np.arange(2000) // 2] * 4).unseen_groups
    assert (many.total, len(many.names)) == (10**12 - 1000, 20)
    assert not read_sample([0] * 3, UNIT, list("aab")).unseen_groups


@pytest.mark.parametrize(
    "labels",
    [np.int8([127, -128] * 150), np.uint64([2**64 - 1, 2**64 - 2] * 150), np.array([True, False] * 150)],
)
def test_whole_numbers_of_any_width_keep_their_groups(labels):
    sample = read_sample(np.zeros(300), UNIT, labels)
    assert sample.groups == (labels[1].item(), labels[0].item())
    assert sample.rows(sample.groups[0]).tolist() == list(range(1, 300, 2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, 1, 1]}, "need max_weight"),
        ({"weights": [1, 1, 1], "max_weight": math.inf}, "need max_weight"),
        ({"max_weight": 1}, "both or neither"),
        ({"weights": [1, 3, 1], "max_weight": 2}, "row 1.*above"),
        ({"weights": [1, 1, -1], "max_weight": 2}, "row 2.*below 0"),
        ({"weights": [None, 1, 1], "max_weight": 2}, "row 0.*missing"),
        ({"weights": ["1", "1", "1"], "max_weight": 2}, "not a real number"),
        ({"weights": [1, 1], "max_weight": 2}, "each of the 3 rows"),
        ({"weights": [0, 0, 0], "max_weight": 2}, "Every weight is 0"),
        ({"weights": [2, 1, 1], "max_weight": 2, "clusters": list("aab")}, "cluster 'a' add up to 3"),
        ({"clusters": ["a", None, "b"]}, "cluster label at row 1.*missing"),
        ({"clusters": list("aab"), "groups": list("xyy")}, "cluster 'a' has rows in the groups 'x' and 'y'"),
        ({"clusters": pd.Series([1, 2, 3], [2, 1, 0]), "groups": pd.Series([1, 2, 3])}, "different indices"),
        ({"against": "olde"}, "Did you mean 'old'"),
        ({"against": np.zeros(3)}, "name of a candidate"),
        ({"support": None}, "Give the support"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        read_sample({"old": [0, 1, 0], "new": [1, 0, 0]}, **{"support": UNIT} | options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jdisp.bound("fpr", [0, 1], support="binary"), "jdisp.outcomes"),
        (lambda: jdisp.select("f1", [[0, 1]], support="binary"), "jdisp.outcomes"),
        (lambda: jdisp.bound("fpr * mean", jdisp.outcomes([[0, 1]], [1]), against=0), "for each candidate"),
        (lambda: jdisp.bound("gini", [[0, 1]], support=UNIT, against=0), "change from a baseline"),
        (lambda: jdisp.bound("mean", [0, 1], support=UNIT, against=0), "two or more candidates"),
        (
            lambda: jdisp.bound("mean", [0], support=UNIT, clusters=[0], method=jdisp.NNOpt(pilot=[0])),
            "split",
        ),
        (lambda: jdisp.F1().estimate([0.0, 1.0]), "jdisp.outcomes"),
        (lambda: jdisp.F1().bound(jdisp.band([0.0, 1.0], jdisp.dkw(2, 0.1), UNIT)), "jdisp.outcomes"),
    ],
)
def test_what_a_sample_cannot_give_is_refused_with_what_to_use(call, message):
    with pytest.raises(ValueError, match=message):
        call()
