"""`outcomes`: yes-or-no decisions beside the truth, from which rates are measured."""

import enum
import itertools
import numbers
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from jdisp.base.wording import count, listing
from jdisp.sample.classes import (
    CONFUSED_NOTE,
    Classes,
    check_same_coding,
    errors,
    is_fraction,
    merged_note,
    shown,
)
from jdisp.sample.columns import Column, Table, check_aligned, read_columns, read_labels, read_numbers


class Cell(enum.IntEnum):
    """A cell of the confusion matrix. Its value is twice the truth plus the decision."""

    TRUE_NEGATIVE = 0
    FALSE_POSITIVE = 1
    FALSE_NEGATIVE = 2
    TRUE_POSITIVE = 3


ERRORS = frozenset({Cell.FALSE_POSITIVE, Cell.FALSE_NEGATIVE})
CONFUSED = len(Cell)  # In place of a cell: a negative row that was given another negative class.


def is_among(cells: np.ndarray, wanted: frozenset[Cell]) -> np.ndarray:
    """1.0 where a cell is one of those wanted, and 0.0 elsewhere.

    A `CONFUSED` row is a true negative, except where all errors or all right decisions are wanted.
    """
    is_by_correctness = wanted in (ERRORS, frozenset(Cell) - ERRORS)
    confused = Cell.FALSE_POSITIVE if is_by_correctness else Cell.TRUE_NEGATIVE
    return np.array([cell in wanted for cell in (*Cell, confused)], float)[cells]


@dataclass(frozen=True, eq=False, repr=False)
class Outcomes:
    """What `outcomes` returns, to be passed in place of losses.

    Attributes:
      cells: With shape (candidates, rows): 0 for a true negative, 1 for a false positive, 2 for a false
        negative and 3 for a true positive.
      candidates: Their names, or None if the predictions came as one vector.
      positive: The positive class.
      notes: What a reader of the results should know.
      index: The rows' pandas index, if they had one. Groups, clusters and weights must share it.
      confused: None, or a mask of the true negatives whose predicted class is not their own.
    """

    cells: np.ndarray
    candidates: tuple[Hashable, ...] | None
    positive: Hashable
    notes: tuple[str, ...] = ()
    index: object = None
    confused: np.ndarray | None = None

    def __len__(self) -> int:
        return self.cells.shape[1]

    def __repr__(self) -> str:
        sizes = f"{count(len(self), 'row')}, {count(len(self.cells), 'candidate')}"
        return f"Outcomes({sizes}, positive={self.positive!r})"


def outcomes(
    predictions: Table,
    labels: Column,
    *,
    positive: Hashable = None,
    thresholds: float | Sequence[float] | np.ndarray | None = None,
) -> Outcomes:
    """Decisions beside the truth, for rates such as "fpr". As a loss, it is 1 for a wrong decision and 0 otherwise.

    Pass it to `bound` or `select` in place of the losses, with no support.

    Args:
      predictions: The predicted class of each row; or a table or a dict of them, with a column for each
        candidate. Beside labels that are not 0 and 1, True stands for the positive class.
      labels: The true class of each row.
      positive: The positive class. All others are negative, though the loss and accuracy count any wrong class
        as an error. It may be left out only for False and True, 0 and 1, or -1 and 1.
      thresholds: With these, predictions are scores, and a row is called positive where its score is at least
        the threshold. Each column and threshold is a candidate. Fix them without looking at these rows.

    >>> outcomes([1, 0, 1], [1, 0, 0])
    Outcomes(3 rows, 1 candidate, positive=1)
    >>> outcomes({"p": [0.2, 0.9]}, ["well", "ill"], positive="ill", thresholds=[0.1, 0.5]).candidates
    ('p >= 0.1', 'p >= 0.5')
    """
    index = check_aligned(predictions, labels)
    names, columns = read_columns(predictions)
    rows = np.size(np.asanyarray(columns[0])) if columns else 0
    if not rows:
        raise ValueError("There are no predictions. Pass at least one row and one column.")
    true = Classes(*read_labels(labels, rows, "labels"))
    _refuse_scores("label", true, "Compare the labels with a value first.")
    every, wrong = list(true.names), None
    if thresholds is None:
        read = [
            Classes(*read_labels(column, rows, "predictions", name))
            for name, column in zip(names or [None], columns, strict=True)
        ]
        named = [not _are_flags(one.names) or set(true.names) <= {0, 1} for one in read]
        for one in itertools.compress(read, named):
            _refuse_scores("prediction", one, "For scores, pass thresholds=0.5 or the like.")
            check_same_coding(one, true)
            every = list(dict.fromkeys([*every, *one.names]))
        positive = _positive(every, positive)
        pairs = list(zip(read, named, strict=True))
        decisions = [_is_class(one, positive if is_named else True) for one, is_named in pairs]
        if len(every) > 2:
            wrong = np.array([errors(one, true) * is_named for one, is_named in pairs], bool)
    else:
        positive = _positive(every, positive)
        names, decisions = _thresholded(names, columns, rows, thresholds)
    cells = np.array(decisions, np.uint8) + np.uint8(2) * _is_class(true, positive)
    confused = None if wrong is None else wrong & (cells == Cell.TRUE_NEGATIVE)
    negatives = [one for one in every if one != positive]
    notes = [merged_note(len(every), repr(positive), negatives)] * (len(every) > 2)
    notes += [CONFUSED_NOTE] * bool(confused is not None and confused.any())
    return Outcomes(cells, names, positive, tuple(notes), index, confused)


def _are_flags(classes: Sequence[Hashable]) -> bool:
    return all(isinstance(one, bool) for one in classes)


def _is_class(classes: Classes, wanted: Hashable) -> np.ndarray:
    return np.array([one == wanted for one in classes.names])[classes.codes]


def _refuse_scores(kind: str, classes: Classes, remedy: str) -> None:
    if scores := list(filter(is_fraction, classes.names)):
        raise ValueError(f"The {kind} {scores[0]} is not a class. {remedy}")


def _positive(classes: list[Hashable], given: Hashable) -> Hashable:
    if given is None:
        if set(classes) <= {0, 1} or set(classes) <= {-1, 1}:
            return True if _are_flags(classes) else 1
        raise ValueError(
            f"The classes are {shown(classes)}, which leaves open which is positive. Say so with positive=."
        )
    given = given.item() if isinstance(given, np.generic) else given
    # A sample of negatives alone lacks the positive class.
    may_be_unseen = len(classes) == 1 and isinstance(given, str) == isinstance(classes[0], str)
    if given not in classes and not may_be_unseen:
        raise ValueError(f"positive={given!r} is none of the classes, which are {shown(classes)}.")
    return given


def _thresholded(
    names: tuple[Hashable, ...] | None, columns: list[Column], rows: int, thresholds: object
) -> tuple[tuple[Hashable, ...] | None, list[np.ndarray]]:
    cuts = np.atleast_1d(read_numbers(thresholds, noun="threshold"))
    if cuts.ndim != 1 or not cuts.size or np.isnan(cuts).any():
        raise ValueError(f"thresholds must be a number or a list of them; got {thresholds!r}.")
    printed = [f"{cut:.15g}" if cuts.itemsize == 8 else str(cut) for cut in cuts]
    if len(set(printed)) < len(printed):
        raise ValueError(f"The thresholds {listing(printed)} hold a repeat. Give each once.")
    decisions = []
    for name, column in zip(names or [None], columns, strict=True):
        scores, where = read_numbers(column, name, "score"), "" if name is None else f" in {name!r}"
        if scores.shape != (rows,):
            raise ValueError(f"Give one score for each of the {rows} rows; got shape {scores.shape}{where}.")
        if np.isnan(scores).any():
            raise ValueError(
                f"The score at row {np.isnan(scores).argmax()}{where} (rows count from 0) is missing. "
                "Fill in or remove such rows yourself."
            )
        # As printed, and in the scores' own precision: 0.1 * 3 is the threshold 0.3, which a float32 0.3 reaches.
        decisions += [scores >= float(cut) for cut in printed]
    if isinstance(thresholds, numbers.Real):
        return names, decisions
    return tuple(f"{name} >= {cut}" for name in names or ["score"] for cut in printed), decisions
