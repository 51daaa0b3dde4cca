"""`outcomes`: decisions or scores beside the truth, from which rates, AUC and calibration are measured."""

import enum
import itertools
import numbers
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jdisp.base.wording import count, listing, suggestion
from jdisp.sample.classes import (
    CONFUSED_NOTE,
    Classes,
    are_coded_apart,
    check_same_coding,
    errors,
    is_fraction,
    merged_note,
    shown,
)
from jdisp.sample.columns import Column, Table, check_aligned, read_columns, read_labels, read_numbers
from jdisp.sample.thresholds import Thresholds, check_rule_count, own_thresholds_note, rules


class Cell(enum.IntEnum):
    """A cell of the confusion matrix. Its value is twice the truth plus the decision."""

    TRUE_NEGATIVE = 0
    FALSE_POSITIVE = 1
    FALSE_NEGATIVE = 2
    TRUE_POSITIVE = 3


ERRORS = frozenset({Cell.FALSE_POSITIVE, Cell.FALSE_NEGATIVE})
CONFUSED = len(Cell)  # In place of a cell: a negative row that was given another negative class.

AT_LEAST = " >= "  # In a candidate's name, between its column of scores and its threshold.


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
        negative and 3 for a true positive. None for scores with no threshold.
      candidates: Their names, or None if the predictions came as one vector.
      positive: The positive class.
      notes: What a reader of the results should know.
      index: The rows' pandas index, if they had one. Groups, clusters and weights must share it.
      confused: None, or a mask of the true negatives whose predicted class is not their own.
      scores: None, or each candidate's score on each row, with shape (candidates, rows).
      labels: With scores, a mask of the rows that are truly positive.
      thresholds: With those, each candidate's rule.
      has_truth: False if no labels were given. Each cell is then 1 for a positive decision, and otherwise 0.
    """

    cells: np.ndarray | None
    candidates: tuple[Hashable, ...] | None
    positive: Hashable
    notes: tuple[str, ...] = ()
    index: object = None
    confused: np.ndarray | None = None
    scores: np.ndarray | None = None
    labels: np.ndarray | None = None
    thresholds: Thresholds | None = None
    has_truth: bool = True

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of candidates and of rows."""
        return next(table.shape for table in (self.cells, self.scores) if table is not None)

    def __len__(self) -> int:
        return self.shape[1]

    def __repr__(self) -> str:
        sizes = f"{count(len(self), 'row')}, {count(self.shape[0], 'candidate')}"
        return f"Outcomes({sizes}, positive={self.positive!r})"


def outcomes(
    predictions: Table,
    labels: Column | None = None,
    *,
    positive: Hashable = None,
    thresholds: float | Sequence[float] | np.ndarray | None = None,
    threshold_by: Column | None = None,
) -> Outcomes:
    """Decisions or scores beside the truth, for measures such as "fpr" and "auc".

    Pass it to `bound` or `select` in place of the losses, with no support. As a loss, it is 1 for a wrong decision
    and 0 otherwise.

    Args:
      predictions: The predicted class or the score of each row; or a table or a dict of them, with a column for
        each candidate. Beside labels that are not 0 and 1, True stands for the positive class.
      labels: The true class of each row. Without them, only `selection_rate` and `impact_ratio` can be measured.
      positive: The positive class. All others are negative, though the loss and accuracy count any wrong class
        as an error. It may be left out only for False and True, 0 and 1, or -1 and 1.
      thresholds: With these, predictions are scores, and a row is called positive where its score is at least
        the threshold. Each column and threshold is a candidate. Fix them without looking at these rows.
        Only rates need them. An empty list says that predictions are scores, even if they look like classes.
      threshold_by: A label for each row. Every choice of one of the thresholds for each label is then a candidate.
        Some laws forbid such rules.

    >>> outcomes([1, 0, 1], [1, 0, 0])
    Outcomes(3 rows, 1 candidate, positive=1)
    >>> outcomes({"p": [0.2, 0.9]}, ["well", "ill"], positive="ill", thresholds=[0.1, 0.5]).candidates
    ('p >= 0.1', 'p >= 0.5')
    """
    index = check_aligned(predictions, labels, threshold_by)
    names, columns = read_columns(predictions)
    rows = np.size(np.asanyarray(columns[0])) if columns else 0
    if not rows:
        raise ValueError("There are no predictions. Pass at least one row and one column.")
    if labels is None and thresholds is None:
        decided, positive = _decisions_alone(names, columns, rows, positive)
        return Outcomes(np.array(decided, np.uint8), names, positive, index=index, has_truth=False)
    if labels is None:
        cut = outcomes(predictions, np.zeros(rows, bool), thresholds=thresholds, threshold_by=threshold_by)
        if cut.cells is None:
            raise ValueError(
                "Scores with no labels can be measured only as decisions. Pass at least one threshold."
            )
        return replace(cut, scores=None, labels=None, has_truth=False)
    true = Classes(*read_labels(labels, rows, "labels"))
    _refuse_scores("label", true, "Compare the labels with a value first.")
    every, wrong, scores, declared = list(true.names), None, None, None
    if threshold_by is not None and (thresholds is None or not np.size(thresholds)):
        raise ValueError(
            "threshold_by chooses one of the thresholds for each label, so pass thresholds= too."
        )
    by = None if threshold_by is None else Classes(*read_labels(threshold_by, rows, "threshold_by"))
    if thresholds is None and not _are_scores(columns, true, positive):
        read = [
            Classes(*read_labels(column, rows, "predictions", name))
            for name, column in zip(names or [None], columns, strict=True)
        ]
        named = [not _are_flags(one.names) or set(true.names) <= {0, 1} for one in read]
        for one in itertools.compress(read, named):
            _refuse_scores("prediction", one, "Give scores in every column, or classes in every one.")
            check_same_coding(one, true)
            every = list(dict.fromkeys([*every, *one.names]))
        positive = _positive(every, positive)
        pairs = list(zip(read, named, strict=True))
        decisions = [_is_class(one, positive if is_named else True) for one, is_named in pairs]
        if len(every) > 2:
            wrong = np.array([errors(one, true) * is_named for one, is_named in pairs], bool)
    else:
        positive = _positive(every, positive)
        given = [_read_scores(*pair, rows) for pair in zip(columns, names or [None], strict=True)]
        names, decisions, declared = _thresholded(names, given, [] if thresholds is None else thresholds, by)
        scores = by_candidate(given, len(decisions or given))
    truths = _is_class(true, positive)
    cells = np.array(decisions, np.uint8) + np.uint8(2) * truths if decisions else None
    confused = None if wrong is None else wrong & (cells == Cell.TRUE_NEGATIVE)
    negatives = [one for one in every if one != positive]
    notes = [merged_note(len(every), repr(positive), negatives)] * (len(every) > 2)
    notes += [CONFUSED_NOTE] * bool(confused is not None and confused.any())
    notes += [] if by is None else [own_thresholds_note(len(by.names))]
    return Outcomes(
        cells,
        names,
        positive,
        tuple(notes),
        index,
        confused,
        scores,
        None if scores is None else truths,
        declared,
    )


def pairs_with(baseline: Hashable, names: Sequence[Hashable], has_thresholds: bool) -> dict[int, int]:
    """By the place of each other candidate, that of its baseline.

    The name of a column of scores stands for that column at each candidate's own threshold.

    >>> pairs_with("old", ["old >= 0.3", "old >= 0.5", "new >= 0.3", "new >= 0.5"], True)
    {2: 0, 3: 1}
    """
    if baseline in names:
        return {at: names.index(baseline) for at, name in enumerate(names) if name != baseline}
    parts = [str(name).rpartition(AT_LEAST) for name in names] if has_thresholds else []
    by_cut = {cut: at for at, (column, _, cut) in enumerate(parts) if column == str(baseline)}
    if not by_cut or any(cut not in by_cut for _, _, cut in parts):
        raise ValueError(
            f"The baseline {baseline!r} is not a candidate.{suggestion(baseline, names, or_list=True)}"
        )
    if len(by_cut) == len(names):
        raise ValueError(
            f"Every candidate is {baseline!r} at some threshold. Name one of them, such as {names[0]!r}."
        )
    return {at: by_cut[cut] for at, (_, _, cut) in enumerate(parts) if at != by_cut[cut]}


def _decisions_alone(
    names: tuple[Hashable, ...] | None, columns: list[Column], rows: int, positive: Hashable
) -> tuple[list[np.ndarray], Hashable]:
    """Each candidate's decisions and the positive class, where no truth says what the classes are."""
    pairs = zip(columns, names or [None], strict=True)
    read = [Classes(*read_labels(column, rows, "predictions", name)) for column, name in pairs]
    for one in read:
        _refuse_scores("prediction", one, "For scores, pass thresholds=0.5 or the like.")
    positive = _positive(list(dict.fromkeys(name for one in read for name in one.names)), positive)
    return [_is_class(one, positive) for one in read], positive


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


def _are_scores(columns: list[Column], true: Classes, positive: Hashable) -> bool:
    """Whether any column holds fractions, or else grades, such as deciles, that cannot be the labels' classes."""
    for column in columns:
        try:
            values = read_numbers(column)
        except ValueError:
            return False
        grades, codes = np.unique(values.astype(float), return_inverse=True)
        if np.any(grades > np.floor(grades)):
            return True
        if len(grades) > 2 >= len(true.names) and codes.shape == true.codes.shape:
            # With a positive class, a third number may be a class that no label has, such as "abstains".
            are_apart = isinstance(positive, str) or are_coded_apart(Classes(grades.tolist(), codes), true)
            if positive is None or are_apart:
                return True
    return False


def _read_scores(column: Column, name: Hashable, rows: int) -> np.ndarray:
    scores, where = read_numbers(column, name, "score"), "" if name is None else f" in {name!r}"
    if scores.shape != (rows,):
        raise ValueError(f"Give one score for each of the {rows} rows; got shape {scores.shape}{where}.")
    if np.isnan(scores).any():
        raise ValueError(
            f"The score at row {np.isnan(scores).argmax()}{where} (rows count from 0) is missing. "
            "Fill in or remove such rows yourself."
        )
    return scores


def _thresholded(
    names: tuple[Hashable, ...] | None, columns: list[np.ndarray], thresholds: object, by: Classes | None
) -> tuple[tuple[Hashable, ...] | None, list[np.ndarray], Thresholds | None]:
    cuts = np.atleast_1d(read_numbers(thresholds, noun="threshold"))
    if cuts.ndim != 1 or np.isnan(cuts).any():
        raise ValueError(f"thresholds must be a number or a list of them; got {thresholds!r}.")
    printed = [f"{cut:.15g}" if cuts.itemsize == 8 else str(cut) for cut in cuts]
    if len(set(printed)) < len(printed):
        raise ValueError(f"The thresholds {listing(printed)} hold a repeat. Give each once.")
    if not printed:
        return names, [], None
    labels, codes = ([], 0) if by is None else (by.names, by.codes)
    if labels:
        check_rule_count(len(columns), len(printed), len(labels), len(columns[0]))
    named = list(rules(printed, labels))
    # As printed, and in the scores' own precision: 0.1 * 3 is the threshold 0.3, which a float32 0.3 reaches.
    decisions = [
        scores >= own.astype(np.result_type(scores, 0.0))[codes] for scores in columns for _, own in named
    ]
    if labels or not isinstance(thresholds, numbers.Real):
        names = tuple(f"{name}{AT_LEAST}{rule}" for name in names or ["score"] for rule, _ in named)
    return names, decisions, Thresholds.of(len(columns), [*map(float, printed)], labels)


def by_candidate(columns: Sequence[np.ndarray], candidates: int) -> np.ndarray:
    """Each column of scores, once for each of its thresholds. A lone column is not copied for them."""
    table = np.array(columns, float)
    if len(table) == 1:
        return np.broadcast_to(table, (candidates, table.shape[1]))
    return np.repeat(table, candidates // len(table), axis=0)
