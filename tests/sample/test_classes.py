"""Predictions meet the truth by the names of their classes, in the library and in the command."""

import pickle
import re
from decimal import Decimal

import jax
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn import metrics

import jdisp
from jdisp import losses
from jdisp.sample import read_sample
from tests.cli.test_loading import load_as_command, notes

# A model that is wrong in 4 rows of 40.
TRUTH = np.repeat([1, 0, 1, 0], [18, 18, 2, 2])
GUESS = np.repeat([1, 0, 0, 1], [18, 18, 2, 2])
P = np.where(GUESS, 0.8, 0.3)
ZERO_ONE = ("--label=y", "--loss_fn=zero_one")


@pytest.fixture
def load(tmp_path):
    def run(columns, *flags, stata=None):
        frame, path = pd.DataFrame(columns), tmp_path / "table"
        if stata is None:
            frame.to_csv(path, index=False)
        else:
            frame.to_stata(path, write_index=False, value_labels=stata)
        return load_as_command(str(path), *flags)

    return run


def mean(dataset):
    (values,) = dataset.row_losses
    return pytest.approx(values.mean())


def share(sample, rate):
    draws = sample.draws(term=rate)
    return pytest.approx(np.average(draws.values, weights=draws.weights))


@pytest.mark.parametrize(
    ("stray", "scores"),
    [
        (GUESS, (1 - P, P)),
        (np.where(GUESS, "one", "zero"), (1 - P, P)),
        (np.maximum(P, 1 - P), (1 - P, P)),
        (GUESS, (0.4 - P, P - 0.6)),
    ],
    ids=["class", "word", "top score", "class among logits"],
)
@pytest.mark.parametrize("names", [("p_0", "p_1"), ("p_no", "p_yes")])
def test_a_glob_that_takes_in_another_column_is_refused(load, stray, scores, names):
    columns = {"p_class": stray, **dict(zip(names, scores, strict=True)), "y": TRUTH}
    with pytest.raises(ValueError, match="'p_class' is among"):
        load(columns, "--class_scores=p_*", *ZERO_ONE)
    assert mean(load(columns, f"--class_scores={','.join(names)}", *ZERO_ONE)) == 0.1


def test_a_class_that_no_row_has_keeps_its_column(load):
    columns = {"p_0": (1 - P) * 0.4, "p_1": P * 0.4, "p_2": 0.6, "y": TRUTH}
    found = load(columns, "--class_scores=p_*", *ZERO_ONE)
    assert mean(found) == 1
    assert "'p_2', whose class 'y' never is" in found.notes[0]


@pytest.mark.parametrize(
    ("headings", "classes"),
    [
        (("low.risk", "high.risk"), ("low risk", "high risk")),
        (("prob...50K", "prob..50K"), ("<=50K", ">50K")),
        (("X1st", "other"), ("1st", "other")),
        (("X.1", "X1"), (-1, 1)),
        (("FALSE.", "TRUE."), (False, True)),
        (("p_not_spam", "p_spam"), ("Not (spam)", "Spam!")),
        (("p0", "p1"), ("0.00", "1.00")),
    ],
)
def test_columns_of_scores_are_found_by_name_in_any_order(load, headings, classes):
    scores, labels = {headings[1]: P, headings[0]: 1 - P}, np.array(classes)[TRUTH]
    assert mean(load(scores | {"y": labels}, f"--class_scores={','.join(scores)}", *ZERO_ONE)) == 0.1
    for frame in pd.DataFrame, pl.DataFrame, dict:
        assert losses.zero_one(frame(scores), labels, classes=classes).mean() == 0.1
    expected = 2 * metrics.brier_score_loss(TRUTH, P)
    assert losses.brier(pd.DataFrame(scores), labels, classes=classes).mean() == pytest.approx(expected)


def test_names_that_say_nothing_leave_the_order_to_classes():
    scores = np.stack([P, 1 - P], axis=1)
    assert losses.zero_one(pd.DataFrame(scores), TRUTH, classes=[1, 0]).mean() == 0.1
    assert losses.zero_one(pd.DataFrame(scores, columns=["V1", "V2"]), TRUTH, classes=[1, 0]).mean() == 0.1
    for columns in ["p0", "p1"], ["p_class", "p_1"]:
        with pytest.raises(ValueError, match="seem to name their classes"):
            losses.zero_one(pd.DataFrame(scores, columns=columns), TRUTH, classes=[1, 0])


def test_tables_of_sets_and_of_truths_are_matched_by_name():
    sets = pd.DataFrame({"a": [True], "b": [False]})
    assert losses.balanced_accuracy(sets, sets[["b", "a"]]).tolist() == [0]
    assert losses.balanced_accuracy(sets.set_axis(["c1", "c0"], axis=1), [1]).tolist() == [0]
    assert not losses.absolute_error(sets, sets[["b", "a"]]).to_numpy().any()


@pytest.mark.parametrize("flags", [ZERO_ONE, ("--label=y",), ("--label=y == ill",), ("--label=y == well",)])
def test_statas_classes_are_compared_by_word(load, flags):
    words = {"y": {0: "well", 1: "ill"}, "p": {0: "ill", 1: "well"}}
    assert mean(load({"p": 1 - GUESS, "y": TRUTH}, "--score=p", *flags, stata=words)) == 0.1
    assert mean(load({"p": GUESS, "y": TRUTH}, "--score=p", *flags, stata={"y": words["y"]})) == 0.1


@pytest.mark.parametrize("words", [{0: "yes", 1: "no"}, {0: "1", 1: "0"}])
def test_statas_words_that_are_values_outrank_their_codes(load, words):
    found = load({"p": P, "y": 1 - TRUTH}, "--score=p", "--label=y", "--thresholds=0.5", stata={"y": words})
    assert mean(found) == 0.1
    assert "by its value labels" in found.notes[0]


def test_no_arithmetic_is_done_on_statas_codes_if_they_differ(load):
    words = {"y": {0: "low", 1: "top"}, "p": {0: "top", 1: "low"}}
    with pytest.raises(ValueError, match="has the code"):
        load({"p": GUESS, "y": TRUTH}, "--score=p", "--label=y", "--loss_fn=absolute_error", stata=words)


@pytest.mark.parametrize(
    ("predicted", "true"),
    [
        (GUESS + 1, TRUTH),
        (GUESS, 2 * TRUTH - 1),
        (np.array(["n", "pos"])[GUESS], np.array(["neg", "pos"])[TRUTH]),
        (np.arange(40) % 4, np.arange(40) // 10 + 1),
        (np.minimum(np.arange(40) % 4, 2), np.arange(40) % 4 + 1),
    ],
)
def test_columns_that_are_coded_apart_are_refused_everywhere(load, predicted, true):
    for call in (
        lambda: losses.zero_one(predicted, true),
        lambda: losses.zero_one(np.stack([true, predicted], axis=1), true),
        lambda: jdisp.outcomes(predicted, true, positive=true[0]),
        lambda: load({"p": predicted, "y": true}, "--score=p", *ZERO_ONE),
        lambda: load({"p": predicted, "y": true}, "--score=p", f"--label=y == {true[0]}"),
    ):
        with pytest.raises(ValueError, match="the same way"):
            call()
    kept = load({"p": predicted, "y": true}, "--score=p", *ZERO_ONE, "--similar_labels=keep")
    assert mean(kept) == np.mean(predicted != true)


def test_a_wrong_class_that_the_truth_lacks_is_only_an_error():
    assert losses.zero_one(list("abc") * 9, list("abb") * 9).mean() == pytest.approx(1 / 3)
    assert losses.zero_one(["Paris", "Rome"], ["Paris", "Oslo"]).tolist() == [0, 1]


@pytest.mark.parametrize(("classes", "value"), [(["ham", "spam"], "'spam'"), (["1.00", "2.00"], "2e0")])
def test_predictions_are_positive_for_whatever_the_condition_finds_in_the_truth(load, classes, value):
    columns = {"p": np.array(classes)[GUESS], "y": np.array(classes)[TRUTH]}
    assert mean(load(columns, "--score=p", f"--label=y == {value}")) == 0.1


def test_a_condition_means_the_same_under_zero_one(load):
    for columns, label in ({"p": GUESS, "y": TRUTH}, 0), ({"p": GUESS + 1, "y": TRUTH + 1}, 2):
        assert mean(load(columns, "--score=p", f"--label=y == {label}", "--loss_fn=zero_one")) == 0.1


@pytest.mark.parametrize(
    ("label", "note"),
    [("y == 1", "negative.*'-100'"), ("y != 0", "positive.*'-100'"), ("y > 0", "negative.*'-100'")],
)
def test_a_third_label_is_noted(load, label, note):
    flags, truth = ("--score=p", f"--label={label}", "--thresholds=0.5"), np.r_[TRUTH[:-1], -100]
    assert re.search(note, notes(load({"p": P, "y": truth}, *flags)))
    assert load({"p": P, "y": TRUTH}, *flags).notes == ()
    assert "-100" in jdisp.outcomes(P, truth, positive=1, thresholds=0.5).notes[0]
    assert "'-100'" in load({"p": GUESS, "y": truth}, "--score=p", *ZERO_ONE).notes[0]


def test_accuracy_counts_every_wrong_class_and_rates_only_the_positive_one(load):
    predicted, true = list("acbac") * 12, list("abcbc") * 12
    dataset = load({"p": predicted, "y": true}, "--score=p", "--label=y == a")
    for outcomes in jdisp.outcomes(predicted, true, positive="a"), dataset:
        sample = read_sample(outcomes)
        assert share(sample, jdisp.Accuracy()) == metrics.accuracy_score(true, predicted)
        assert sample.draws().values.mean() == metrics.zero_one_loss(true, predicted)
        assert share(sample, jdisp.FalsePositiveRate()) == 1 / 4
        assert share(sample, jdisp.TrueNegativeRate()) == 3 / 4


def test_labels_may_be_a_table_of_one_column():
    labels = pd.DataFrame({"y": TRUTH})
    np.testing.assert_array_equal(losses.brier(P, labels), losses.brier(P, TRUTH))
    assert losses.zero_one(np.stack([GUESS, TRUTH], axis=1), labels).mean(axis=0).tolist() == [0.1, 0]
    assert losses.zero_one(np.stack([1 - P, P], axis=1), labels, classes=[0, 1]).mean() == 0.1
    assert losses.precision_recall(np.eye(2)[GUESS], labels).mean() == 0.1
    assert read_sample(jdisp.outcomes(GUESS, labels)).draws().values.mean() == 0.1


def test_a_tie_under_brier_gets_advice_that_keeps_the_number(load):
    columns = {"p": np.repeat([0.2, 0.5, 0.8], [15, 10, 15]), "y": np.repeat([0, 0.5, 1], [15, 10, 15])}
    with pytest.raises(ValueError, match="squared_error"):
        losses.brier(*columns.values())
    with pytest.raises(ValueError, match="--loss_fn=squared_error --support=0,1"):
        load(columns, "--score=p", "--label=y", "--loss_fn=brier")
    assert mean(load(columns, "--score=p", "--label=y", "--loss_fn=squared_error", "--support=0,1")) == 0.03
    assert "'0.5'" in load(columns, "--score=p", "--label=y == 1", "--loss_fn=brier").notes[0]


@pytest.mark.parametrize(
    "loss",
    [
        lambda d: losses.brier(d.p, d.y),
        lambda d: 1 - losses.zero_one(GUESS, d.y),
        lambda d: {"model": losses.absolute_error(d.p, TRUTH)},
        lambda d: losses.squared_error({"model": d.p}, d.y),
        lambda d: losses.zero_one(d[["p", "y"]], TRUTH, classes=[0, 1]),
        lambda d: losses.balanced_accuracy(np.eye(2)[GUESS], d.y),
    ],
)
def test_losses_remember_the_index_of_their_rows(loss):
    frame = pd.DataFrame({"p": P, "y": TRUTH})
    assert read_sample(loss(frame), (0, 1), frame.y).groups == (0, 1)
    with pytest.raises(ValueError, match="different indices"):
        read_sample(loss(frame), (0, 1), frame.y[::-1])


def test_losses_with_an_index_are_otherwise_plain_arrays():
    truth = pd.Series(TRUTH)
    found, plain = losses.brier(P, truth), losses.brier(P, TRUTH)
    assert (repr(found), type(found.mean()), found[-1]) == (repr(plain), np.float64, plain[-1])
    assert type(pickle.loads(pickle.dumps(found))) is np.ndarray
    assert read_sample(found[::-1], (0, 1), truth[::-1]).groups == (0, 1)
    assert pd.DataFrame({"x": found}).groupby(truth).x.max().tolist() == [0.64, 0.49]
    np.testing.assert_allclose(jax.jit(lambda x: x)(found), plain, rtol=1e-6)


DAYS = np.array(["2024-01-01", "2024-01-03"], "M8[D]")
MASKED = np.ma.array([1, 0], mask=[False, True])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: losses.brier([1, 0], MASKED), "Row 1.*masked"),
        (lambda: losses.zero_one(MASKED, [1, 0]), "Row 1.*masked"),
        (lambda: losses.absolute_error(MASKED, [1, 0]), "Row 1.*masked"),
        (lambda: losses.balanced_accuracy(np.eye(2), MASKED), "Row 1.*masked"),
        (lambda: losses.absolute_error(DAYS, DAYS.astype("M8[s]")), "not a real number"),
        (lambda: losses.squared_error(["0.5"], [1]), "not a real number"),
        (lambda: losses.squared_error([1j], [1]), "not a real number"),
        (lambda: losses.zero_one([Decimal("0.7")], [1]), "threshold"),
        (lambda: jdisp.bound("tpr", jdisp.outcomes([Decimal("0.7"), 1], [1, 1])), "threshold"),
        (lambda: losses.zero_one(["a", np.nan], ["a", "b"]), "Row 1.*missing"),
        (lambda: losses.zero_one(["a"], np.array([None], np.dtypes.StringDType(na_object=None))), "missing"),
        (lambda: losses.zero_one(["Cat", "dog", "fox"], ["cat", "dog", "fox"]), "differ only in case"),
        (lambda: losses.zero_one([[0.2, 0.8]], ["a"], classes={"a", "b"}), "no order"),
        (lambda: losses.balanced_accuracy(pd.DataFrame(np.eye(2)), pd.Series([0, 1])[::-1]), "indices"),
    ],
)
def test_the_loss_functions_refuse_what_bound_would(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_unusual_types_that_are_sound_give_the_right_losses():
    assert losses.absolute_error(DAYS, DAYS[::-1]).tolist() == [2, 2]
    assert losses.zero_one(DAYS, DAYS.astype("M8[s]")).tolist() == [0, 0]
    assert losses.brier([Decimal("0.7")], [Decimal(1)]).tolist() == [0.09]
    assert losses.zero_one(np.array(["a", "b"], np.dtypes.StringDType()), ["a", "a"]).tolist() == [0, 1]
