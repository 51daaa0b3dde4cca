"""The loss of each candidate in each row: read from the table, or computed from scores and a label."""

import functools
import math
from collections.abc import Iterator
from itertools import chain

import numpy as np

from jdisp import losses
from jdisp.base.wording import listing, quoted
from jdisp.sample import Support
from jdisp.sample.decimals import as_operands, difference, round_off_of
from jdisp.sample.losses import is_inside, move_onto_support, round_off_note
from jdisp.sample.thresholds import check_rule_count, own_thresholds_note, rules
from jdisp.tables import Column, RawTable
from jdisp.tables.loading.class_scores import advice_on_classes, read_class_losses
from jdisp.tables.loading.classes import (
    check_same_codes,
    condition_of,
    holds_scores,
    names_classes,
    positive_class,
    read_decisions,
    read_decisions_alone,
    read_errors,
    read_truth,
)
from jdisp.tables.loading.given_losses import conditions_among
from jdisp.tables.loading.options import LoadOptions
from jdisp.tables.loading.reader import Reader, refuse
from jdisp.tables.loading.scores import read_scores

MAX_CANDIDATES = 10_000
_FOR_TIES = "For a tie or a share, --loss_fn=squared_error --support=0,1 is the same loss."


def loss_patterns(options: LoadOptions) -> list[str]:
    return [*options.loss, *options.gain, *options.score, *options.class_scores]


def support_of(options: LoadOptions) -> Support:
    """The support of the losses."""
    if options.gain and options.support != "binary":
        low, high = np.array(options.support)[:, None]
        return 0.0, float(difference(high, low)[0])
    if options.support:
        return options.support
    if options.loss_fn == "brier":
        return 0.0, 2.0 if options.class_scores else 1.0
    return "binary" if options.loss_fn in (None, "zero_one") else (0.0, math.inf)


def loss_columns(table: RawTable, options: LoadOptions, reserved: set[str], models: int) -> list[Column]:
    """A glob passes over the `reserved` columns, which have another role. No cell is looked at yet."""
    patterns = loss_patterns(options)
    matched, passed_over = list(table.columns(patterns)), reserved - set(patterns)
    columns = [column for column in matched if column.name not in passed_over] or matched
    candidates = models * (1 if options.class_scores else len(columns) * len(options.thresholds or [0]))
    if candidates > MAX_CANDIDATES:
        raise ValueError(f"That makes {candidates:,} candidates; the limit is {MAX_CANDIDATES:,}.")
    return columns


class LossReader:
    """After `read`, it holds the `losses` by candidate, within the support wherever no value is missing.

    `truth` is then 1 in positive rows and 0 in the others, if every candidate makes yes-or-no decisions.
    `confused` marks, by candidate, the errors that take one negative class for another.
    `scores` has each column of them, if there are any. With no threshold, their `losses` are 0 and mean nothing.
    `round_off` is the most that a loss may be from the number that was meant, where its own float64 does not tell.
    """

    def __init__(self, reader: Reader) -> None:
        options = reader.options
        self._reader, self._options, self._moved = reader, options, 0
        self._are_decisions = bool(options.score) and (
            options.loss_fn is None or (options.loss_fn == "zero_one" and support_of(options) == "binary")
        )
        self._columns: list[Column] = []
        self.losses: dict[str, np.ndarray] = {}
        self.round_off: dict[str, np.ndarray] = {}
        self.truth: np.ndarray | None = None
        self.confused: dict[str, np.ndarray] = {}
        self.scores: list[np.ndarray] = []
        self.is_undecided = False

    def read(self, columns: list[Column]) -> None:
        options, origin = self._options, self._reader.table.origin
        self._columns = columns
        if labels := self.threshold_labels[0]:
            check_rule_count(
                len(columns), len(options.thresholds), len(labels), len(self._reader.table.lines)
            )
            origin.note(own_thresholds_note(len(labels)))
        if options.class_scores:
            name, values = read_class_losses(self._reader, columns)
            if options.loss_fn == "brier":  # Its slope in each probability is at most 2.
                self.round_off[name] = np.full(
                    len(values), 2 * sum(np.finfo(one.precision).eps.item() for one in columns)
                )
            self.losses[name] = self._in_support(columns[0], values)
        else:
            advice = advice_on_classes(columns, self._reader.options) if options.score else ""
            if options.score and self.has_truth and not (options.loss_fn or options.thresholds):
                self.is_undecided = options.logits or any(
                    holds_scores(self._reader, one, options.label) for one in columns
                )
            try:
                self.losses = dict(chain.from_iterable(map(self._of_column, columns)))
            except ValueError as error:
                raise ValueError(f"{error} {advice}".rstrip()) from None
            if advice:
                origin.note(advice)
        if not self._are_decisions:
            self.truth = None
        if options.gain:
            names = listing([quoted(column.name) for column in columns], 3)
            origin.note(f"Each loss is {self._top:.15g} less the gain in {names}, so lower is better here.")
        if self._moved:
            origin.note(round_off_note(self._moved))

    @property
    def positive(self) -> str:
        """With no truth, it is what the decision says, so that a reader can tell which way is favourable."""
        reader, options = self._reader, self._options
        if self.has_truth:
            return positive_class(reader, options.label)
        name, *others = self.losses
        if others:
            return "score >= threshold" if options.thresholds else "yes"
        if options.thresholds or conditions_among([name]):
            return name
        return condition_of(reader, self._columns[0])

    @property
    def has_truth(self) -> bool:
        """Decisions with no --label are read as if every row were truly negative, so that each is its own loss."""
        return bool(self._options.label)

    @functools.cached_property
    def threshold_labels(self) -> tuple[list[str], np.ndarray | int]:
        """The labels that have thresholds of their own, in order, and each row's place among them."""
        if not (name := self._options.threshold_by):
            return [], 0
        found = self._reader.labels(self._reader.table.column(name, "--threshold_by"))
        labels, places = np.unique(found.names, return_inverse=True)
        return labels.tolist(), np.append(places, 0)[found.codes]

    def _of_column(self, column: Column) -> Iterator[tuple[str, np.ndarray]]:
        options = self._options
        if not options.score:
            cap = options.cap if options.loss and options.support[1] == math.inf else None
            values = self._in_support(column, self._reader.numbers(column, cap))
            if options.gain or column.precision != np.float64:
                self.round_off[column.name] = _round_off(column, values)
            yield column.name, self._from_gains(values) if options.gain else values
            return
        for name, values in self._of_predictions(column):
            yield name, self._in_support(column, values)

    def _of_predictions(self, column: Column) -> Iterator[tuple[str, np.ndarray]]:
        """The losses of each candidate that the column makes, with NaN where a value is missing."""
        reader, options, label = self._reader, self._options, self._label_column
        if options.thresholds:
            scores, self.truth = read_scores(reader, column), self._holds
            scale = f"sigmoid({column.name})" if options.logits else column.name
            labels, codes = self.threshold_labels
            self.scores.append(scores)
            for rule, cuts in rules([f"{one:.15g}" for one in options.thresholds], labels):
                wrong = (scores >= cuts[codes]) != self.truth
                yield f"{scale} >= {rule}", np.where(np.isnan(scores), np.nan, wrong)
        elif not self.has_truth:
            self.truth = self._holds
            yield column.name, read_decisions_alone(reader, column)
        elif self.is_undecided:
            self.scores.append(read_scores(reader, column))
            self.truth = self._holds
            yield column.name, np.where(np.isnan(self.scores[-1]), np.nan, 0)
        elif options.loss_fn == "zero_one" and label:
            values, self.truth = read_errors(reader, column, label)
            self._are_decisions &= self.truth is not None
            yield column.name, values
        elif options.loss_fn in (None, "zero_one"):
            if options.loss_fn and names_classes(reader, column):
                raise ValueError(
                    f"Column {quoted(column.name)} predicts classes by name, but {quoted(options.label.name)} is true "
                    f"or false. Pass the column itself: --label={options.label.tests[0].column}."
                )
            self.truth = self._holds
            decisions, confused = read_decisions(reader, column, options.label)
            if confused is not None:
                self.confused[column.name] = confused
            yield column.name, abs(decisions - self.truth) + self.confused.get(column.name, 0)
        else:
            if label:
                check_same_codes(column, label)
            predicted = read_scores(reader, column)
            truth = self._holds if options.loss_fn == "brier" else self._numeric_truth
            known = ~np.isnan(predicted) & ~np.isnan(truth)
            values = np.full(len(known), np.nan)
            operands = as_operands(predicted[known]), as_operands(truth[known])
            values[known] = getattr(losses, str(options.loss_fn))(*operands)
            error = _round_off(column, predicted)
            if label and options.loss_fn != "brier":
                error += _round_off(label, truth)
            slope = 1 if options.loss_fn == "absolute_error" else 2 * abs(predicted - truth) + error
            self.round_off[column.name] = slope * error
            yield column.name, values

    @functools.cached_property
    def _label_column(self) -> Column | None:
        """The column that --label names, or None if it states a condition."""
        name = self.has_truth and self._options.label.bare_column
        return self._reader.table.column(name, "--label") if name else None

    @functools.cached_property
    def _holds(self) -> np.ndarray:
        if not self.has_truth:
            return np.zeros(len(self._reader.table.lines))
        return read_truth(self._reader, self._options.label, _FOR_TIES * (self._options.loss_fn == "brier"))

    @functools.cached_property
    def _numeric_truth(self) -> np.ndarray:
        return self._reader.numbers(self._label_column) if self._label_column else self._holds

    @property
    def _top(self) -> float:
        return 1.0 if self._options.support == "binary" else self._options.support[1]

    def _from_gains(self, gains: np.ndarray) -> np.ndarray:
        support = support_of(self._options)
        return difference(np.array([self._top]), as_operands(gains)).clip(
            0, 1 if support == "binary" else support[1]
        )

    def _in_support(self, column: Column, values: np.ndarray) -> np.ndarray:
        options = self._options
        support = options.support or support_of(options)
        is_binary, ends = (True, (0.0, 1.0)) if isinstance(support, str) else (False, support)
        if is_inside(values, ends, is_binary):
            return values
        self._moved += move_onto_support(values, ends, is_binary, column.precision)
        if is_binary:
            outside, shown = (values != 0) & (values != 1) & ~np.isnan(values), "binary"
        else:
            outside, shown = (values < ends[0]) | (values > ends[1]), "{:.15g},{:.15g}".format(*ends)
        is_computed, kind = bool(options.label), "gain" if options.gain else "loss"
        verb = f"has the {options.loss_fn} {values[outside.argmax()]:.15g}," if is_computed else "is"
        remedy = "" if is_computed else " If it stands for no value, leave such rows out with --where."
        refuse(
            column,
            outside,
            f"{verb} outside --support={shown}, which must cover every {kind} that can occur.{remedy}",
        )
        return values


def _round_off(column: Column, values: np.ndarray) -> np.ndarray:
    """That of values which were read from the column, in the precision that it was stored in."""
    return round_off_of(values.astype(column.precision))
