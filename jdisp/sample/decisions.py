"""`outcomes`: yes-or-no decisions beside the truth, from which rates are measured."""

import enum
import numbers
from collections.abc import Hashable, Sequence, Set
from dataclasses import dataclass

import numpy as np

from jdisp.base.wording import count, listing
from jdisp.sample.columns import (
    Column,
    Table,
    check_aligned,
    pandas_indices,
    read_columns,
    read_labels,
    read_numbers,
)


class Cell(enum.IntEnum):
    """A cell of the confusion matrix. Its value is twice the truth plus the decision."""

    TRUE_NEGATIVE = 0
    FALSE_POSITIVE = 1
    FALSE_NEGATIVE = 2
    TRUE_POSITIVE = 3


ERRORS = frozenset({Cell.FALSE_POSITIVE, Cell.FALSE_NEGATIVE})


def is_among(cells: np.ndarray, wanted: frozenset[Cell]) -> np.ndarray:
    """1.0 where a cell is one of those wanted, and 0.0 elsewhere."""
    return np.array([cell in wanted for cell in Cell], float)[cells]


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
    """

    cells: np.ndarray
    candidates: tuple[Hashable, ...] | None
    positive: Hashable
    notes: tuple[str, ...] = ()
    index: object = None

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
      positive: The positive class. All others are negative. It may be left out only for False and True, 0 and
        1, or -1 and 1.
      thresholds: With these, predictions are scores, and a row is called positive where its score is at least
        the threshold. Each column and threshold is a candidate. Fix them without looking at these rows.

    >>> outcomes([1, 0, 1], [1, 0, 0])
    Outcomes(3 rows, 1 candidate, positive=1)
    >>> outcomes({"p": [0.2, 0.9]}, ["well", "ill"], positive="ill", thresholds=[0.1, 0.5]).candidates
    ('p >= 0.1', 'p >= 0.5')
    """
    check_aligned(predictions, labels)
    names, columns = read_columns(predictions)
    rows = np.size(np.asanyarray(columns[0])) if columns else 0
    if not rows:
        raise ValueError("There are no predictions. Pass at least one row and one column.")
    classes, codes = read_labels(labels, rows, "labels")
    if thresholds is None:
        read = [
            read_labels(column, rows, "predictions", name)
            for name, column in zip(names or [None], columns, strict=True)
        ]
        are_flags = [_are_flags(known) and not set(classes) <= {0, 1} for known, _ in read]
        named = [one for (known, _), flags in zip(read, are_flags, strict=True) if not flags for one in known]
        every = _all_classes(classes, named)
        positive = _positive(every, positive)
        decisions = [
            _is_class(*column, True if flags else positive)
            for column, flags in zip(read, are_flags, strict=True)
        ]
    else:
        every = _all_classes(classes, [])
        positive = _positive(every, positive)
        names, decisions = _thresholded(names, columns, rows, thresholds)
    notes = [f"Of the {len(every):,} classes, all but {positive!r} count as one: negative."] * (
        len(every) > 2
    )
    cells = np.array(decisions, np.uint8) + np.uint8(2) * _is_class(classes, codes, positive)
    return Outcomes(
        cells, names, positive, tuple(notes), next(iter(pandas_indices(predictions, labels)), None)
    )


def _are_flags(classes: list[Hashable]) -> bool:
    return all(isinstance(one, bool) for one in classes)


def _is_class(classes: list[Hashable], codes: np.ndarray, wanted: Hashable) -> np.ndarray:
    return np.array([one == wanted for one in classes])[codes]


def are_coded_apart(true: Set[Hashable], predicted: Set[Hashable]) -> bool:
    """Whether the two seem to write classes differently, as 0 and 1 beside 1 and 2 do."""
    each_has_its_own = bool(true - predicted and predicted - true)
    return each_has_its_own and len(true | predicted) > 2 and (len(true) <= 2 or not true & predicted)


def _all_classes(true: list[Hashable], predicted: list[Hashable]) -> list[Hashable]:
    for kind, classes, remedy in (
        ("label", true, "Compare the labels with a value first."),
        ("prediction", predicted, "For scores, pass thresholds=0.5 or the like."),
    ):
        if scores := [one for one in classes if isinstance(one, float) and not one.is_integer()]:
            raise ValueError(f"The {kind} {scores[0]} is not a class. {remedy}")
    every = list(dict.fromkeys([*true, *predicted]))
    mixes_kinds = (
        len({isinstance(one, str) for one in true} | {isinstance(one, str) for one in predicted}) > 1
    )
    if are_coded_apart(set(true), set(predicted)) or (
        mixes_kinds and predicted and not set(true) & set(predicted)
    ):
        raise ValueError(
            f"The predictions are {_shown(predicted)}, but the labels are {_shown(true)}. "
            "Write the classes the same way in both."
        )
    return every


def _positive(classes: list[Hashable], given: Hashable) -> Hashable:
    if given is None:
        if set(classes) <= {0, 1} or set(classes) <= {-1, 1}:
            return True if _are_flags(classes) else 1
        raise ValueError(
            f"The classes are {_shown(classes)}, which leaves open which is positive. Say so with positive=."
        )
    given = given.item() if isinstance(given, np.generic) else given
    # A sample of negatives alone lacks the positive class.
    may_be_unseen = len(classes) == 1 and isinstance(given, str) == isinstance(classes[0], str)
    if given not in classes and not may_be_unseen:
        raise ValueError(f"positive={given!r} is none of the classes, which are {_shown(classes)}.")
    return given


def _thresholded(
    names: tuple[Hashable, ...] | None, columns: list[Column], rows: int, thresholds: object
) -> tuple[tuple[Hashable, ...] | None, list[np.ndarray]]:
    cuts = np.atleast_1d(read_numbers(thresholds, noun="threshold"))
    if cuts.ndim != 1 or not cuts.size or np.isnan(cuts).any():
        raise ValueError(f"thresholds must be a number or a list of them; got {thresholds!r}.")
    shown = [f"{cut:.15g}" if cuts.itemsize == 8 else str(cut) for cut in cuts]
    if len(set(shown)) < len(shown):
        raise ValueError(f"The thresholds {listing(shown)} hold a repeat. Give each once.")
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
        decisions += [scores >= float(cut) for cut in shown]
    if isinstance(thresholds, numbers.Real):
        return names, decisions
    return tuple(f"{name} >= {cut}" for name in names or ["score"] for cut in shown), decisions


def _shown(classes: list[Hashable]) -> str:
    return listing([repr(one) for one in dict.fromkeys(classes)], 5)
