"""The loss of each candidate in each row: read from the table, or computed from scores and a label."""

import functools
import math
from collections.abc import Iterator
from itertools import chain

import numpy as np
from absl.flags import FlagValues

from jdisp import losses
from jdisp.base.wording import listing, quoted
from jdisp.cli.loading.class_scores import advice_on_classes, read_class_losses
from jdisp.cli.loading.classes import (
    check_same_codes,
    names_classes,
    positive_class,
    read_decisions,
    read_errors,
    read_truth,
)
from jdisp.cli.loading.reader import Reader, refuse
from jdisp.cli.loading.scores import read_scores
from jdisp.sample import Support
from jdisp.sample.decimals import difference
from jdisp.sample.losses import is_inside, move_onto_support, round_off_note
from jdisp.tables import Column, Table

MAX_CANDIDATES = 10_000
_FOR_TIES = "For a tie or a share, --loss_fn=squared_error --support=0,1 is the same loss."


def loss_patterns(flags: FlagValues) -> list[str]:
    return list(chain(*flags.loss, *flags.gain, *flags.score, *flags.class_scores))


def support_of(flags: FlagValues) -> Support:
    """The support of the losses."""
    if flags.gain and flags.support != "binary":
        low, high = np.array(flags.support)[:, None]
        return 0.0, float(difference(high, low)[0])
    if flags.support:
        return flags.support
    if flags.loss_fn == "brier":
        return 0.0, 2.0 if flags.class_scores else 1.0
    return "binary" if flags.loss_fn in (None, "zero_one") else (0.0, math.inf)


def loss_columns(table: Table, flags: FlagValues, reserved: set[str], models: int) -> list[Column]:
    """A glob passes over the `reserved` columns, which have another role. No cell is looked at yet."""
    patterns = loss_patterns(flags)
    matched, passed_over = list(table.columns(patterns)), reserved - set(patterns)
    columns = [column for column in matched if column.name not in passed_over] or matched
    candidates = models * (1 if flags.class_scores else len(columns) * len(flags.thresholds or [0]))
    if candidates > MAX_CANDIDATES:
        raise ValueError(f"That makes {candidates:,} candidates; the limit is {MAX_CANDIDATES:,}.")
    return columns


class LossReader:
    """After `read`, it holds the `losses` by candidate, within the support wherever no value is missing.

    `truth` is then 1 in positive rows and 0 in the others, if every candidate makes yes-or-no decisions.
    `confused` marks, by candidate, the errors that take one negative class for another.
    """

    def __init__(self, reader: Reader, flags: FlagValues) -> None:
        self._reader, self._flags, self._moved = reader, flags, 0
        self._are_decisions = bool(flags.score) and (
            flags.loss_fn is None or (flags.loss_fn == "zero_one" and support_of(flags) == "binary")
        )
        self.losses: dict[str, np.ndarray] = {}
        self.truth: np.ndarray | None = None
        self.confused: dict[str, np.ndarray] = {}

    def read(self, columns: list[Column]) -> None:
        flags, origin = self._flags, self._reader.table.origin
        if flags.class_scores:
            name, values = read_class_losses(self._reader, columns, flags)
            self.losses[name] = self._in_support(columns[0], values)
        else:
            advice = advice_on_classes(columns, self._reader.options) if flags.score else ""
            try:
                self.losses = dict(chain.from_iterable(map(self._of_column, columns)))
            except ValueError as error:
                raise ValueError(f"{error} {advice}".rstrip()) from None
            if advice:
                origin.note(advice)
        if not self._are_decisions:
            self.truth = None
        if flags.gain:
            names = listing([quoted(column.name) for column in columns], 3)
            origin.note(f"Each loss is {self._top:.15g} less the gain in {names}, so lower is better here.")
        if self._moved:
            origin.note(round_off_note(self._moved))

    @property
    def positive(self) -> str:
        return positive_class(self._reader, self._flags.label)

    def _of_column(self, column: Column) -> Iterator[tuple[str, np.ndarray]]:
        flags = self._flags
        if not flags.score:
            values = self._in_support(column, self._reader.numbers(column))
            yield column.name, self._from_gains(values) if flags.gain else values
            return
        for name, values in self._of_predictions(column):
            yield name, self._in_support(column, values)

    def _of_predictions(self, column: Column) -> Iterator[tuple[str, np.ndarray]]:
        """The losses of each candidate that the column makes, with NaN where a value is missing."""
        reader, flags, label = self._reader, self._flags, self._label_column
        if flags.thresholds:
            scores, self.truth = read_scores(reader, column, flags), self._holds
            scale = f"sigmoid({column.name})" if flags.logits else column.name
            for threshold in flags.thresholds:
                wrong = (scores >= threshold) != self.truth
                yield f"{scale} >= {threshold:.15g}", np.where(np.isnan(scores), np.nan, wrong)
        elif flags.loss_fn == "zero_one" and label:
            values, self.truth = read_errors(reader, column, label)
            self._are_decisions &= self.truth is not None
            yield column.name, values
        elif flags.loss_fn in (None, "zero_one"):
            if flags.loss_fn and names_classes(reader, column):
                raise ValueError(
                    f"Column {quoted(column.name)} predicts classes by name, but {quoted(flags.label.name)} is true "
                    f"or false. Pass the column itself: --label={flags.label.tests[0].column}."
                )
            self.truth = self._holds
            decisions, confused = read_decisions(reader, column, flags.label)
            if confused is not None:
                self.confused[column.name] = confused
            yield column.name, abs(decisions - self.truth) + self.confused.get(column.name, 0)
        else:
            if label:
                check_same_codes(column, label)
            predicted = read_scores(reader, column, flags)
            truth = self._holds if flags.loss_fn == "brier" else self._numeric_truth
            known = ~np.isnan(predicted) & ~np.isnan(truth)
            values = np.full(len(known), np.nan)
            values[known] = getattr(losses, flags.loss_fn)(predicted[known], truth[known])
            yield column.name, values

    @functools.cached_property
    def _label_column(self) -> Column | None:
        """The column that --label names, or None if it states a condition."""
        name = self._flags.label.bare_column
        return self._reader.table.column(name, "--label") if name else None

    @functools.cached_property
    def _holds(self) -> np.ndarray:
        return read_truth(self._reader, self._flags.label, _FOR_TIES * (self._flags.loss_fn == "brier"))

    @functools.cached_property
    def _numeric_truth(self) -> np.ndarray:
        return self._reader.numbers(self._label_column) if self._label_column else self._holds

    @property
    def _top(self) -> float:
        return 1.0 if self._flags.support == "binary" else self._flags.support[1]

    def _from_gains(self, gains: np.ndarray) -> np.ndarray:
        support = support_of(self._flags)
        return difference(np.array([self._top]), gains).clip(0, 1 if support == "binary" else support[1])

    def _in_support(self, column: Column, values: np.ndarray) -> np.ndarray:
        flags = self._flags
        support = flags.support or support_of(flags)
        is_binary, ends = (True, (0.0, 1.0)) if isinstance(support, str) else (False, support)
        if is_inside(values, ends, is_binary):
            return values
        self._moved += move_onto_support(
            values, ends, is_binary, column.cells.dtype if column.cells.dtype.kind == "f" else values.dtype
        )
        if is_binary:
            outside, shown = (values != 0) & (values != 1) & ~np.isnan(values), "binary"
        else:
            outside, shown = (values < ends[0]) | (values > ends[1]), "{:.15g},{:.15g}".format(*ends)
        is_computed, kind = bool(flags.label), "gain" if flags.gain else "loss"
        verb = f"has the {flags.loss_fn} {values[outside.argmax()]:.15g}," if is_computed else "is"
        remedy = "" if is_computed else " If it stands for no value, leave such rows out with --where."
        refuse(
            column,
            outside,
            f"{verb} outside --support={shown}, which must cover every {kind} that can occur.{remedy}",
        )
        return values
