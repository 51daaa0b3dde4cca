"""Losses, one for each example.

They take NumPy, pandas, Polars, Arrow or lists and give NumPy float64, or take JAX arrays and work under `jit`.
Predictions may have a second axis for the candidates, which the truth then lacks. A data frame of them gives a
data frame of the same kind. Differences are the decimals that were meant: 1.1 - 1.0 is 0.1.
"""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeAlias

import jax
import numpy as np

from jdisp.base.pytree import is_traced
from jdisp.base.wording import listing
from jdisp.sample.columns import (
    Column,
    as_array,
    check_aligned,
    frame_columns,
    is_missing,
    like_frame,
    read_labels,
)
from jdisp.sample.decimals import Floats, difference, magnitude, nearest_decimal, square, widened

__all__ = ["absolute_error", "balanced_accuracy", "brier", "precision_recall", "squared_error", "zero_one"]

LikeInput: TypeAlias = Any
"""A NumPy array, a JAX array or a data frame, as the input was."""

_SUM_SLACK = 0.005  # For each class: a probability may have been rounded to two places.
_MOST_SUM_SLACK = 0.1


def brier(
    probabilities: Column, labels: Column, *, classes: Iterable[Hashable] | None = None, logits: bool = False
) -> LikeInput:
    """(probability - label)^2 for labels that are 0 or 1, on the support (0, 1).

    With `classes`, it is the sum of that over the classes, on the support (0, 2).

    Args:
      probabilities: With shape (n,) or (n, candidates). With `classes`, (n, classes) or (n, candidates, classes),
        and each row adds up to 1.
      labels: With shape (n,): 0 or 1, or one of `classes`.
      classes: The class of each column, such as `model.classes_` or `range(10)`.
      logits: Whether to apply the sigmoid first, or with `classes` the softmax.

    >>> brier([0.5, 0.9], [1, 1]).tolist()
    [0.25, 0.01]
    >>> brier([[0.7, 0.2, 0.1]], ["cat"], classes=["cat", "dog", "fox"]).tolist()
    [0.14]
    """
    if classes is not None:
        return _class_brier(*_scores_and_truth(probabilities, labels, classes), logits)
    scores, true = _paired(probabilities, labels, float)
    if logits:
        scores = (1 + scores.__array_namespace__().tanh(scores / 2)) / 2
    _check_probabilities(scores)
    return like_frame(probabilities, square(difference(scores, _zeros_and_ones("labels", true))))


def zero_one(predictions: Column, labels: Column, *, classes: Iterable[Hashable] | None = None) -> LikeInput:
    """1 where the predicted class is wrong, and 0 where it is right. Its support is "binary".

    Args:
      predictions: Classes, with shape (n,) or (n, candidates). With `classes`, a score for each class, with shape
        (n, classes) or (n, candidates, classes): the highest is predicted, and the first among equals.
      labels: The true classes, with shape (n,).
      classes: The class of each column, such as `model.classes_` or `range(10)`.

    >>> zero_one(["cat", "dog"], ["cat", "cat"]).tolist()
    [0.0, 1.0]
    >>> zero_one([[2.5, -1.0, 0.3]], [2], classes=range(3)).tolist()
    [1.0]
    """
    if classes is not None:
        scores, truth = _scores_and_truth(predictions, labels, classes)
        return (scores.argmax(-1) != truth.argmax(-1)) * 1.0
    predicted, true = map(_classes, ("predictions", "labels"), _paired(predictions, labels, None))
    if len({one.dtype.kind if one.dtype.kind in "US" else "number" for one in (predicted, true)}) > 1:
        raise ValueError("Predictions and labels must both be text, or both be numbers. Convert one of them.")
    return like_frame(predictions, (predicted != true) * 1.0)


def absolute_error(predictions: Column, truth: Column) -> LikeInput:
    """|prediction - truth|, for predictions of shape (n,) or (n, candidates).

    >>> absolute_error([1.1, 2.0], [1.0, 2.5]).tolist()
    [0.1, 0.5]
    """
    return like_frame(predictions, magnitude(difference(*_paired(predictions, truth, float))))


def squared_error(predictions: Column, truth: Column) -> LikeInput:
    """(prediction - truth)^2, for predictions of shape (n,) or (n, candidates).

    >>> squared_error([1.1, 2.0], [1.0, 2.5]).tolist()
    [0.01, 0.25]
    """
    return like_frame(predictions, square(difference(*_paired(predictions, truth, float))))


def balanced_accuracy(sets: Column, labels: Column) -> LikeInput:
    """1 - (sensitivity + specificity) / 2 of prediction sets. Its support is (0, 1).

    Args:
      sets: Whether each class is predicted, with shape (n, classes) or (n, candidates, classes).
      labels: Each example's class number, or a mask of its true classes with shape (n, classes).

    >>> balanced_accuracy([[True, True, False]], [0]).tolist()
    [0.25]
    """
    hits, predicted, true, classes = _set_counts(sets, labels)
    _require(true, lambda count: count < classes, "every example needs a class that is not true")
    return _as_decimals(1 - (hits / true + 1 - (predicted - hits) / (classes - true)) / 2)


def precision_recall(
    sets: Column, relevant: Column, alpha: float = 0.5, *, empty_precision: float = 0.0
) -> LikeInput:
    """alpha (1 - recall)^2 + (1 - alpha) (1 - precision)^2. Its support is (0, 1).

    The arguments are as for `balanced_accuracy`. An empty set has `empty_precision` as its precision. The paper's
    authors take that to be 1, so that recommending nothing loses only alpha.

    >>> precision_recall([[True, True, False]], [0]).tolist()
    [0.125]
    >>> [precision_recall([[False, False]], [0], empty_precision=p).item() for p in (0, 1)]
    [1.0, 0.5]
    """
    _require(alpha, lambda share: (share >= 0) & (share <= 1), "alpha must be from 0 to 1")
    _require(
        empty_precision, lambda share: (share >= 0) & (share <= 1), "empty_precision must be from 0 to 1"
    )
    hits, predicted, true, _ = _set_counts(sets, relevant)
    precision = (hits + empty_precision * (predicted == 0)) / (predicted + (predicted == 0))
    return _as_decimals(alpha * (1 - hits / true) ** 2 + (1 - alpha) * (1 - precision) ** 2)


def _as_decimals(losses: Floats) -> Floats:
    """For losses that came from a few operations on numbers near 1."""
    return nearest_decimal(losses, 0 * losses + 2 * float(np.finfo(losses.dtype).eps))


def _class_brier(scores: Floats, truth: Floats, logits: bool) -> Floats:
    if logits:
        _require(scores.max(-1), np.isfinite, "the largest logit must be finite")
        scores = scores.__array_namespace__().exp(scores - scores.max(-1, keepdims=True))
        scores = scores / scores.sum(-1, keepdims=True)
    _check_probabilities(scores)
    _require(
        scores.sum(-1),
        lambda total: abs(total - 1) <= sum_slack(scores.shape[-1]),
        "the probabilities of all classes must add up to 1",
    )
    # Rounded probabilities may add up to a little over 1.
    return _as_decimals(((scores - truth) ** 2).sum(-1).clip(max=2))


def sum_slack(classes: int) -> float:
    """How far from 1 the sum of this many rounded probabilities may be."""
    return min(_SUM_SLACK * classes, _MOST_SUM_SLACK) + 1e-9


def _scores_and_truth(given: Column, labels: Column, classes: Iterable[Hashable]) -> tuple[Floats, Floats]:
    """The scores, and a mask of the true class that broadcasts against them."""
    check_aligned(given, labels)
    scores, names = _array(given, float), classes.tolist() if hasattr(classes, "tolist") else list(classes)
    if scores.ndim not in (2, 3) or not scores.shape[-1] == len(set(names)) == len(names):
        raise ValueError(
            f"Scores of shape {scores.shape} do not match the classes {listing(names)}. "
            "Give a row for each example, and one column for each class."
        )
    _require(scores, lambda score: ~np.isnan(score), "scores cannot be missing")
    if isinstance(labels, jax.Array) and is_traced(labels):
        truth = labels[:, None] == np.array(names)[None]
    else:
        seen, codes = read_labels(labels, len(scores), "labels")
        place = {name: number for number, name in enumerate(names)}
        if unknown := [label for label in seen if label not in place]:
            raise ValueError(
                f"The label {unknown[0]!r} is none of the classes, {listing([*map(repr, names)])}."
            )
        truth = np.array([place[label] for label in seen])[codes, None] == np.arange(len(names))
    return scores, truth if scores.ndim == 2 else truth[:, None]


def _check_probabilities(scores: Floats) -> None:
    _require(
        scores,
        lambda p: (p >= 0) & (p <= 1),
        "probabilities must be from 0 to 1; for logits, pass logits=True",
    )


def _classes(name: str, values: Floats) -> Floats:
    """Classes as text or as whole numbers. pandas hands both over as objects, with any gaps among them."""
    if values.dtype == object:
        _require(values, np.vectorize(lambda value: not is_missing(value)), f"{name} cannot be missing")
        is_text = np.vectorize(lambda value: isinstance(value, str))
        _require(
            values,
            lambda known: is_text(known) == is_text(known.flat[0]),
            f"{name} cannot mix text and numbers",
        )
        values = np.array(values.tolist())
    if values.dtype.kind == "f":
        _require(
            values,
            lambda c: c % 1 == 0,
            f"{name} must be classes; compare scores with a threshold, or for a score a class pass classes=",
        )
    return values


def _array(values: object, dtype: type | None) -> Floats:
    if isinstance(values, jax.Array):
        return jax.numpy.asarray(values, dtype)
    if (named := frame_columns(values)) is not None:
        return np.stack([_array(column, dtype) for column in named.values()], axis=1)
    array = np.asarray(as_array(values))
    return widened(array) if dtype is float and array.dtype.kind == "f" else np.asarray(array, dtype)


def _paired(
    predictions: object, truth: object, dtype: type | None, inner_axes: int = 0
) -> tuple[Floats, Floats]:
    check_aligned(predictions, truth)
    predicted, true = _array(predictions, dtype), _array(truth, dtype)
    if predicted.shape == true.shape:
        return predicted, true
    if predicted.ndim != 2 + inner_axes or true.shape != (len(predicted), *predicted.shape[2:]):
        raise ValueError(
            f"Predictions of shape {predicted.shape} do not match a truth of shape {true.shape}. "
            "Give both a row for each example."
        )
    return predicted, true[:, None]


def _set_counts(sets: Column, labels: Column) -> tuple[Floats, Floats, Floats, int]:
    chosen, truth = _zeros_and_ones("sets", _array(sets, None)), _array(labels, None)
    classes = chosen.shape[-1]
    if truth.ndim == 1:
        truth = truth[:, None] == np.arange(classes)[None]
    chosen, truth = _paired(chosen, _zeros_and_ones("masks", truth), bool, inner_axes=1)
    _require(
        truth.sum(-1), lambda count: count > 0, f"every example needs a true class, from 0 to {classes - 1}"
    )
    return (chosen & truth).sum(-1), chosen.sum(-1), truth.sum(-1), classes


def _zeros_and_ones(name: str, values: Floats) -> Floats:
    if values.dtype != bool:
        _require(values, lambda value: (value == 0) | (value == 1), f"{name} must be 0 or 1")
    return values


def _require(values: object, holds: Callable[[np.ndarray], np.ndarray], rule: str) -> None:
    if is_traced(values):
        return
    known = np.atleast_1d(np.asarray(values))
    if (bad := np.argwhere(~holds(known))).size:
        raise ValueError(f"Row {bad[0][0]} (rows count from 0) has {known[tuple(bad[0])]}, but {rule}.")
