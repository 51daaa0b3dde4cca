import jax
import numpy as np
import pandas as pd
import pytest
from scipy import special
from sklearn import metrics

from jdisp import losses

RNG = np.random.default_rng(0)
SCORES, LABELS = RNG.random((50, 3)), RNG.integers(2, size=50)
SETS, TRUE = RNG.random((20, 8)) < 0.3, np.eye(8, dtype=bool)[RNG.integers(7, size=20)] | (np.arange(8) == 7)


@pytest.mark.parametrize(
    ("loss", "metric", "predictions"),
    [
        (losses.brier, metrics.brier_score_loss, SCORES),
        (losses.zero_one, metrics.zero_one_loss, SCORES > 0.5),
        (losses.absolute_error, metrics.mean_absolute_error, SCORES),
        (losses.squared_error, metrics.mean_squared_error, SCORES),
    ],
)
def test_means_match_scikit_learn_for_each_candidate(loss, metric, predictions):
    expected = [metric(LABELS, column) for column in predictions.T]
    np.testing.assert_allclose(loss(predictions, LABELS).mean(axis=0), expected)
    np.testing.assert_allclose(jax.jit(loss)(predictions, LABELS).mean(axis=0), expected, rtol=1e-5)


def test_set_losses_match_scikit_learn_for_each_example():
    pairs = list(zip(TRUE, SETS, strict=True))
    np.testing.assert_allclose(
        losses.balanced_accuracy(SETS, TRUE), [1 - metrics.balanced_accuracy_score(*pair) for pair in pairs]
    )
    expected = [
        0.3 * (1 - metrics.recall_score(*pair)) ** 2
        + 0.7 * (1 - metrics.precision_score(*pair, zero_division=0)) ** 2
        for pair in pairs
    ]
    np.testing.assert_allclose(losses.precision_recall(SETS[:, None], TRUE, alpha=0.3)[:, 0], expected)


def test_a_frame_of_predictions_keeps_its_names():
    frame = pd.DataFrame(SCORES, columns=["a", "b", "c"])
    assert list(losses.brier(frame, LABELS)) == list(losses.squared_error(frame, LABELS)) == ["a", "b", "c"]
    assert losses.zero_one(pd.Series(["x", "y"]), ["x", "x"]).tolist() == [0, 1]


def test_unsigned_integers_do_not_wrap():
    assert losses.absolute_error(np.uint8([1]), np.uint8([3])).tolist() == [2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: losses.brier([0.2, 3.0], [0, 1]), "Row 1.*logits"),
        (lambda: losses.brier([0.2], [2]), "0 or 1"),
        (lambda: losses.brier([0.2, 0.3], [[0, 1], [1, 0]]), "do not match"),
        (lambda: losses.zero_one([0.7], [1]), "threshold"),
        (lambda: losses.zero_one(["1"], [1]), "text"),
        (lambda: losses.zero_one([1], pd.Series(["1"])), "text"),
        (lambda: losses.zero_one(["a", "b"], pd.Series(["a", None])), "Row 1.*missing"),
        (lambda: losses.zero_one(np.array([0.7], object), [1]), "threshold"),
        (lambda: losses.balanced_accuracy([[True, False]], [2]), "true class"),
        (lambda: losses.brier([[0.5, 0.2]], [0], classes=[0, 1]), "add up to 1"),
        (lambda: losses.zero_one([[0.5, 0.2]], [2], classes=[0, 1]), "label 2 is none"),
        (lambda: losses.zero_one([[0.5, 0.2]], [0], classes=[0, 1, 2]), "one column for each class"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_score_for_each_class_matches_scikit_learn():
    classes, labels = ["a", "b", "c"], RNG.choice(["a", "b", "c"], 50)
    probabilities = special.softmax(SCORES, axis=1)
    expected = metrics.brier_score_loss(labels, probabilities, labels=classes)
    assert losses.brier(probabilities, labels, classes=classes).mean() == pytest.approx(expected)
    both = losses.brier(np.stack([SCORES, SCORES + 800], axis=1), labels, classes=classes, logits=True)
    assert both.mean(axis=0) == pytest.approx([expected] * 2)
    numbers = np.searchsorted(classes, labels)
    errors = jax.jit(lambda *given: losses.zero_one(*given, classes=range(3)))(SCORES, numbers)
    assert errors.mean() == pytest.approx(1 - metrics.top_k_accuracy_score(numbers, SCORES, k=1))
    np.testing.assert_allclose(
        losses.brier(SCORES, LABELS, logits=True), losses.brier(special.expit(SCORES), LABELS)
    )
