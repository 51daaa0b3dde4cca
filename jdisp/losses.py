"""Losses, one for each example.

They take NumPy, pandas, Polars, Arrow or lists and give NumPy float64, or take JAX arrays and work under `jit`.
Predictions may have a second axis for the candidates, which the truth then lacks. A data frame of them gives a
data frame of the same kind, and a dict a dict. An array made from pandas remembers its index, which the groups,
clusters and weights must share. Differences are the decimals that were meant: 1.1 - 1.0 is 0.1.
"""

import itertools
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import jax
import numpy as np

from jdisp.base.pytree import is_traced
from jdisp.base.wording import listing
from jdisp.sample.classes import Classes, add_up_to_one, check_same_coding, is_fraction, ordered_classes
from jdisp.sample.columns import (
    Column,
    as_array,
    as_cells,
    as_vector,
    check_aligned,
    frame_columns,
    is_missing,
    like_frame,
    read_labels,
    read_numbers,
    with_index,
)
from jdisp.sample.decimals import Floats, difference, magnitude, nearest_decimal, square, widened

__all__ = ["absolute_error", "balanced_accuracy", "brier", "precision_recall", "squared_error", "zero_one"]

LikeInput: TypeAlias = Any
"""A NumPy array, a JAX array or a data frame, as the input was."""


def brier(
    probabilities: Column, labels: Column, *, classes: Iterable[Hashable] | None = None, logits: bool = False
) -> LikeInput:
    """(probability - label)^2 for labels that are 0 or 1, on the support (0, 1).

    With `classes`, it is the sum of that over the classes, on the support (0, 2).

    Args:
      probabilities: With shape (n,) or (n, candidates). With `classes`, (n, classes) or (n, candidates, classes),
        and each row adds up to 1.
      labels: With shape (n,): 0 or 1, or one of `classes`.
      classes: The class of each column, such as `model.classes_` or `range(10)`. A data frame's columns that
        are named after the classes are matched by name.
      logits: Whether to apply the sigmoid first, or with `classes` the softmax.

    >>> brier([0.5, 0.9], [1, 1]).tolist()
    [0.25, 0.01]
    >>> brier([[0.7, 0.2, 0.1]], ["cat"], classes=["cat", "dog", "fox"]).tolist()
    [0.14]
    """
    index = check_aligned(probabilities, labels)
    if classes is not None:
        return with_index(_class_brier(*_scores_and_truth(probabilities, labels, classes), logits), index)
    scores, true = _paired(probabilities, labels, _numbers)
    if logits:
        scores = (1 + scores.__array_namespace__().tanh(scores / 2)) / 2
    _check_probabilities(scores)
    _require(
        true,
        lambda label: ~((label > 0) & (label < 1)),
        "labels must be 0 or 1; for a tie or a share, squared_error is the same loss",
    )
    return like_frame(probabilities, square(difference(scores, _zeros_and_ones("labels", true))), index)


def zero_one(predictions: Column, labels: Column, *, classes: Iterable[Hashable] | None = None) -> LikeInput:
    """1 where the predicted class is wrong, and 0 where it is right. Its support is "binary".

    Args:
      predictions: Classes, with shape (n,) or (n, candidates). With `classes`, a score for each class, with shape
        (n, classes) or (n, candidates, classes): the highest is predicted, and the first among equals.
      labels: The true classes, with shape (n,).
      classes: As for `brier`.

    >>> zero_one(["cat", "dog"], ["cat", "cat"]).tolist()
    [0.0, 1.0]
    >>> zero_one([[2.5, -1.0, 0.3]], [2], classes=range(3)).tolist()
    [1.0]
    """
    index = check_aligned(predictions, labels)
    if classes is not None:
        scores, truth = _scores_and_truth(predictions, labels, classes)
        return with_index((scores.argmax(-1) != truth.argmax(-1)) * 1.0, index)
    predicted, true = _paired(predictions, labels, _classes)
    if len({one.dtype.kind if one.dtype.kind in "US" else "number" for one in (predicted, true)}) > 1:
        raise ValueError("Predictions and labels must both be text, or both be numbers. Convert one of them.")
    if not is_traced(predicted, true) and predicted.size:
        _check_coding(np.atleast_1d(np.asarray(predicted)), np.atleast_1d(np.asarray(true)))
    return like_frame(predictions, (predicted != true) * 1.0, index)


def absolute_error(predictions: Column, truth: Column) -> LikeInput:
    """|prediction - truth|, for predictions of shape (n,) or (n, candidates).

    >>> absolute_error([1.1, 2.0], [1.0, 2.5]).tolist()
    [0.1, 0.5]
    """
    return like_frame(predictions, magnitude(_errors(predictions, truth)), check_aligned(predictions, truth))


def squared_error(predictions: Column, truth: Column) -> LikeInput:
    """(prediction - truth)^2, for predictions of shape (n,) or (n, candidates).

    >>> squared_error([1.1, 2.0], [1.0, 2.5]).tolist()
    [0.01, 0.25]
    """
    return like_frame(predictions, square(_errors(predictions, truth)), check_aligned(predictions, truth))


def balanced_accuracy(sets: Column, labels: Column) -> LikeInput:
    """1 - (sensitivity + specificity) / 2 of prediction sets. Its support is (0, 1).

    Args:
      sets: Whether each class is predicted, with shape (n, classes) or (n, candidates, classes).
      labels: Each example's class number, or a mask of its true classes with shape (n, classes).

    >>> balanced_accuracy([[True, True, False]], [0]).tolist()
    [0.25]
    """
    index = check_aligned(sets, labels)
    hits, predicted, true, classes = _set_counts(sets, labels)
    _require(true, lambda count: count < classes, "every example needs a class that is not true")
    return with_index(_as_decimals(1 - (hits / true + 1 - (predicted - hits) / (classes - true)) / 2), index)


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
    index = check_aligned(sets, relevant)
    hits, predicted, true, _ = _set_counts(sets, relevant)
    precision = (hits + empty_precision * (predicted == 0)) / (predicted + (predicted == 0))
    return with_index(
        _as_decimals(alpha * (1 - hits / true) ** 2 + (1 - alpha) * (1 - precision) ** 2), index
    )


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
        lambda total: add_up_to_one(total, scores.shape[-1]),
        "the probabilities of all classes must add up to 1",
    )
    # Rounded probabilities may add up to a little over 1.
    return _as_decimals(((scores - truth) ** 2).sum(-1).clip(max=2))


def _scores_and_truth(given: Column, labels: Column, classes: Iterable[Hashable]) -> tuple[Floats, Floats]:
    """The scores, and a mask of the true class that broadcasts against them."""
    if isinstance(classes, set | frozenset):
        raise ValueError(
            "A set has no order. Give classes as a list, with the class of each column in its place."
        )
    scores = _array(given, "prediction", _numbers)
    names = classes.tolist() if hasattr(classes, "tolist") else list(classes)
    if scores.ndim not in (2, 3) or not scores.shape[-1] == len(set(names)) == len(names):
        raise ValueError(
            f"Scores of shape {scores.shape} do not match the classes {listing(names)}. "
            "Give a row for each example, and one column for each class."
        )
    _require(scores, lambda score: ~np.isnan(score), "scores cannot be missing")
    names = _column_classes(given, names)
    if isinstance(labels, jax.Array) and is_traced(labels):
        truth = labels.reshape(len(scores), 1) == np.array(names)[None]
    else:
        seen, codes = read_labels(labels, len(scores), "labels")
        place = {name: number for number, name in enumerate(names)}
        if unknown := [label for label in seen if label not in place]:
            raise ValueError(
                f"The label {unknown[0]!r} is none of the classes, {listing([*map(repr, names)])}."
            )
        truth = np.array([place[label] for label in seen])[codes, None] == np.arange(len(names))
    return scores, truth if scores.ndim == 2 else truth[:, None]


def _column_classes(table: object, classes: list[Hashable]) -> list[Hashable]:
    named = _columns(table)
    has_default_names = hasattr(getattr(table, "columns", None), "step")  # A RangeIndex of pandas.
    return classes if named is None or has_default_names else ordered_classes(list(named), classes)


def _check_probabilities(scores: Floats) -> None:
    _require(scores, lambda score: ~np.isnan(score), "probabilities cannot be missing")
    _require(
        scores,
        lambda p: (p >= 0) & (p <= 1),
        "probabilities must be from 0 to 1; for logits, pass logits=True",
    )


def _check_coding(predicted: np.ndarray, true: np.ndarray) -> None:
    if predicted.dtype.kind == true.dtype.kind in "mM":  # Their names would show their units.
        predicted, true = (one.astype(np.result_type(predicted, true)) for one in (predicted, true))
    rows = len(predicted)
    truths = [Classes(*read_labels(column, rows, "labels")) for column in true.reshape(rows, -1).T]
    for column, truth in zip(predicted.reshape(rows, -1).T, itertools.cycle(truths)):
        check_same_coding(Classes(*read_labels(column, rows, "predictions")), truth, may_differ=True)


def _classes(values: object, noun: str) -> Floats:
    """Classes as text or as whole numbers. pandas hands both over as objects, with any gaps among them."""
    cells = values if isinstance(values, jax.Array) else np.asarray(as_array(values))
    if cells.dtype.kind in "UST":
        cells = np.asarray(as_cells(values))
    rule = f"{noun}s must be classes; compare scores with a threshold, or for a score a class pass classes="
    if cells.dtype.kind in "OT" and set(map(type, np.ravel(cells))) <= {str}:
        return np.array(cells.tolist())
    if cells.dtype.kind in "OT":
        for holds, broken in (
            (lambda value: not is_missing(value), f"{noun}s cannot be missing"),
            (lambda value: not is_fraction(value), rule),
            (
                lambda value: isinstance(value, str) == isinstance(np.ravel(cells)[0], str),
                f"{noun}s cannot mix text and numbers",
            ),
        ):
            _require(cells, np.vectorize(holds, [bool]), broken)
        return np.array(cells.tolist())
    if cells.dtype.kind == "f" or cells.dtype.name == "bfloat16":
        _require(cells, lambda known: ~np.isnan(known), f"{noun}s cannot be missing")
        _require(cells, lambda known: np.isfinite(known) & (np.floor(known) == known), rule)
    return cells


def _numbers(values: object, noun: str) -> Floats:
    if isinstance(values, jax.Array) and values.dtype.kind != "c":
        return jax.numpy.asarray(values, float)
    return widened(np.asarray(read_numbers(values, noun=noun)))


def _masks(values: object, noun: str) -> Floats:
    """Whole numbers and truth values stay as they are, since sets may be large."""
    return values if isinstance(values, jax.Array) else np.asarray(read_numbers(values, noun=noun))


def _errors(predictions: object, truth: object) -> Floats:
    """Predictions less the truth. Dates or durations that share a unit are counted in it."""
    kinds = [getattr(one, "dtype", None) for one in (predictions, truth)]
    if (
        getattr(kinds[0], "kind", "") in ("m", "M")
        and kinds[0] == kinds[1]
        and isinstance(kinds[0], np.dtype)
    ):
        predicted, true = _paired(predictions, truth, lambda values, _: np.asarray(values))
        return np.where(np.isnat(gap := predicted - true), np.nan, gap.astype(float))
    return difference(*_paired(predictions, truth, _numbers))


def _columns(table: object) -> Mapping[Hashable, object] | None:
    return table if isinstance(table, Mapping) else frame_columns(table)


def _array(values: object, noun: str, read: Callable[[object, str], Floats]) -> Floats:
    if (named := _columns(values)) is not None:
        return np.stack([_array(column, noun, read) for column in named.values()], axis=1)
    if np.ma.isMA(values):
        _require(np.ma.getmaskarray(values), np.logical_not, f"{noun}s cannot be missing", "a masked value")
    return read(values, noun)


def _paired(
    predictions: object, truth: object, read: Callable[[object, str], Floats], inner_axes: int = 0
) -> tuple[Floats, Floats]:
    """Both as arrays that broadcast. Two tables with the same names are matched by them."""
    first, second = _columns(predictions), _columns(truth)
    if first and second and set(first) == set(second):
        truth = {name: second[name] for name in first}
    predicted, true = _array(predictions, "prediction", read), _array(truth, "label", read)
    if predicted.shape != true.shape and not inner_axes:
        true = as_vector(true)
    if predicted.shape == true.shape:
        return predicted, true
    if predicted.ndim != 2 + inner_axes or true.shape != (len(predicted), *predicted.shape[2:]):
        raise ValueError(
            f"Predictions of shape {predicted.shape} do not match a truth of shape {true.shape}. "
            "Give both a row for each example, and the truth one column or as many as the predictions have."
        )
    return predicted, true[:, None]


def _set_counts(sets: Any, labels: Any) -> tuple[Floats, Floats, Floats, int]:
    classes = len(_columns(sets) or ()) or np.shape(sets)[-1]
    true_numbers = as_vector(_array(labels, "label", _masks))
    if true_numbers.ndim == 1 and (classes > 1 or np.ndim(labels) == 1):
        labels = true_numbers[:, None] == np.array(_column_classes(sets, list(range(classes))))[None]
    chosen, truth = _paired(sets, labels, _masks, inner_axes=1)
    chosen, truth = _zeros_and_ones("sets", chosen).astype(bool), _zeros_and_ones("masks", truth).astype(bool)
    _require(
        truth.sum(-1), lambda count: count > 0, f"every example needs a true class, from 0 to {classes - 1}"
    )
    return (chosen & truth).sum(-1), chosen.sum(-1), truth.sum(-1), classes


def _zeros_and_ones(name: str, values: Floats) -> Floats:
    if values.dtype != bool:
        _require(values, lambda value: (value == 0) | (value == 1), f"{name} must be 0 or 1")
    return values


def _require(values: object, holds: Callable[[np.ndarray], np.ndarray], rule: str, fault: str = "") -> None:
    if is_traced(values):
        return
    known = np.atleast_1d(np.asarray(values))
    if (bad := np.argwhere(~holds(known))).size:
        raise ValueError(
            f"Row {bad[0][0]} (rows count from 0) has {fault or known[tuple(bad[0])]}, but {rule}."
        )
