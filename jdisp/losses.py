"""Losses, one for each example.

They take NumPy, pandas or lists and give NumPy float64, or take JAX arrays and work under `jit`. Predictions
may have a second axis for the candidates, which the truth then lacks. A DataFrame of them gives a DataFrame.
"""

from typing import Any

import jax
import numpy as np

from jdisp.base.pytree import is_traced
from jdisp.sample.columns import check_aligned, is_missing

__all__ = ["absolute_error", "balanced_accuracy", "brier", "precision_recall", "squared_error", "zero_one"]


def brier(probabilities: Any, labels: Any) -> Any:
    """(probability - label)^2 for labels that are 0 or 1. Its support is (0, 1).

    >>> brier([0.5, 1.0], [1, 1]).tolist()
    [0.25, 0.0]
    """
    scores, labels = _paired(probabilities, labels, float)
    _require(
        scores,
        lambda p: (p >= 0) & (p <= 1),
        "probabilities must be from 0 to 1; apply a sigmoid to logits",
    )
    return _named(probabilities, (scores - _zeros_and_ones("labels", labels)) ** 2)


def zero_one(predictions: Any, labels: Any) -> Any:
    """1 where the predicted class is wrong, and 0 where it is right. Its support is "binary"."""
    predicted, true = map(_classes, ("predictions", "labels"), _paired(predictions, labels, None))
    if (
        len({classes.dtype.kind if classes.dtype.kind in "US" else "number" for classes in (predicted, true)})
        > 1
    ):
        raise ValueError("Predictions and labels must both be text, or both be numbers. Convert one of them.")
    return _named(predictions, (predicted != true) * 1.0)


def absolute_error(predictions: Any, truth: Any) -> Any:
    """|prediction - truth|."""
    predicted, true = _paired(predictions, truth, float)
    return _named(predictions, abs(predicted - true))


def squared_error(predictions: Any, truth: Any) -> Any:
    """(prediction - truth)^2."""
    return absolute_error(predictions, truth) ** 2


def balanced_accuracy(sets: Any, labels: Any) -> Any:
    """1 - (sensitivity + specificity) / 2 of prediction sets. Its support is (0, 1).

    Args:
      sets: Whether each class is predicted, with shape (n, classes) or (n, candidates, classes).
      labels: Each example's class number, or a mask of its true classes with shape (n, classes).

    >>> balanced_accuracy([[True, True, False]], [0]).tolist()
    [0.25]
    """
    hits, predicted, true, classes = _set_counts(sets, labels)
    _require(true, lambda count: count < classes, "every example needs a class that is not true")
    return 1 - (hits / true + 1 - (predicted - hits) / (classes - true)) / 2


def precision_recall(sets: Any, relevant: Any, alpha: float = 0.5) -> Any:
    """alpha (1 - recall)^2 + (1 - alpha) (1 - precision)^2. Its support is (0, 1).

    The arguments are as for `balanced_accuracy`. An empty set has a precision of 0.
    """
    _require(alpha, lambda share: (share >= 0) & (share <= 1), "alpha must be from 0 to 1")
    hits, predicted, true, _ = _set_counts(sets, relevant)
    return alpha * (1 - hits / true) ** 2 + (1 - alpha) * (1 - hits / (predicted + (predicted == 0))) ** 2


def _named(predictions: Any, losses: Any) -> Any:
    """Keeps the candidates' names."""
    if hasattr(predictions, "iloc") and predictions.ndim == 2:
        return type(predictions)(losses, index=predictions.index, columns=predictions.columns)
    return losses


def _classes(name: str, values: Any) -> Any:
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
        _require(values, lambda c: c % 1 == 0, f"{name} must be classes; compare scores with a threshold")
    return values


def _array(values: Any, dtype: type | None) -> Any:
    return jax.numpy.asarray(values, dtype) if isinstance(values, jax.Array) else np.asarray(values, dtype)


def _paired(predictions: Any, truth: Any, dtype: type | None, inner_axes: int = 0) -> tuple[Any, Any]:
    check_aligned(predictions, truth)
    predictions, truth = _array(predictions, dtype), _array(truth, dtype)
    if predictions.shape == truth.shape:
        return predictions, truth
    if predictions.ndim != 2 + inner_axes or truth.shape != (len(predictions), *predictions.shape[2:]):
        raise ValueError(
            f"Predictions of shape {predictions.shape} do not match a truth of shape {truth.shape}. "
            "Give both a row for each example."
        )
    return predictions, truth[:, None]


def _set_counts(sets: Any, truth: Any) -> tuple[Any, Any, Any, int]:
    sets, truth = _zeros_and_ones("sets", _array(sets, None)), _array(truth, None)
    classes = sets.shape[-1]
    if truth.ndim == 1:
        truth = truth[:, None] == np.arange(classes)
    sets, truth = _paired(sets, _zeros_and_ones("masks", truth), bool, inner_axes=1)
    _require(
        truth.sum(-1), lambda count: count > 0, f"every example needs a true class, from 0 to {classes - 1}"
    )
    return (sets & truth).sum(-1), sets.sum(-1), truth.sum(-1), classes


def _zeros_and_ones(name: str, values: Any) -> Any:
    if values.dtype != bool:
        _require(values, lambda value: (value == 0) | (value == 1), f"{name} must be 0 or 1")
    return values


def _require(values: Any, holds: Any, rule: str) -> None:
    if is_traced(values):
        return
    known = np.atleast_1d(np.asarray(values))
    if (bad := np.argwhere(~holds(known))).size:
        raise ValueError(f"Row {bad[0][0]} (rows count from 0) has {known[tuple(bad[0])]}, but {rule}.")
