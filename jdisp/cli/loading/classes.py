"""Predicted and true classes, which a table may write as names, numbers or truth values."""

import numpy as np

from jdisp.base.wording import listing, quoted
from jdisp.cli.flags.conditions import Condition
from jdisp.cli.loading.reader import Reader, refuse
from jdisp.sample.decisions import are_coded_apart
from jdisp.tables import Column, read_indicator, read_numbers
from jdisp.tables.labels import similarity_key
from jdisp.tables.numbers import NotANumber
from jdisp.tables.spelling import TRUTH, is_missing

_EXACT_INTEGERS = 2**53
_FOR_SCORES = "For scores, add --thresholds=0.5 or the like."


def read_decisions(reader: Reader, column: Column, condition: Condition) -> np.ndarray:
    """1 where the column predicts that `condition` holds, 0 where it does not, and NaN where it is empty.

    The column may say so outright, as 0 or 1, or may name a class of the column that `condition` tests.
    """
    test, *others = condition.tests
    numbers = _numbers(reader, column)
    if numbers is not None:
        refuse(column, numbers % 1 > 0, f"is not a decision. {_FOR_SCORES} For a loss, add a --loss_fn.")
    is_indicator = numbers is not None and bool(np.all((numbers == 0) | (numbers == 1) | np.isnan(numbers)))
    if others or test.ordering or not test.values:
        if not is_indicator:
            remedy = "For classes, say which is positive, as in --label='kind == spam'."
            read_indicator(column, reader.options, f"{_FOR_SCORES} {remedy}")
        return reader.numbers(column)
    predicted, true = (
        reader.classes(one, test.values) for one in (column, reader.table.column(test.column, "--label"))
    )
    guessed, known = (
        {similarity_key(one.names[code]) for code in np.unique(one.codes) if code >= 0}
        for one in (predicted, true)
    )
    named = set(map(similarity_key, test.values))
    if is_indicator and not guessed & named and (len(guessed) > 1 or not guessed <= known):
        return reader.numbers(column)
    if are_coded_apart(known, guessed) or not guessed & (known | named):
        raise ValueError(
            f"Column {quoted(column.name)} predicts {listing([*map(quoted, predicted.names)], 4)}, but "
            f"{quoted(test.column)} is {listing([*map(quoted, true.names)], 4)}. "
            f"Write the classes the same way in both columns. {_FOR_SCORES}"
        )
    if not guessed <= known:
        reader.remark(column, f"Some classes in {{}} never occur in {quoted(test.column)}.")
    key = str if reader.options.similar_labels == "keep" else similarity_key
    wanted = set(map(key, test.values))
    decisions = np.array([*((key(name) in wanted) != test.negated for name in predicted.names), np.nan])
    decisions = decisions[predicted.codes]
    if is_indicator and not np.array_equal(decisions, reader.numbers(column), equal_nan=True):
        reader.remark(
            column,
            f"Took {{}} for predicted values of {quoted(test.column)}. "
            f"If a 1 there predicts {quoted(condition.name)}, add --thresholds=0.5.",
        )
    return decisions


def positive_class(reader: Reader, condition: Condition) -> str:
    """The condition, with the spelling of truth that a bare column uses."""
    if not condition.bare_column:
        return condition.name
    column = reader.table.column(condition.bare_column, "--label")
    true = np.flatnonzero(read_numbers(column, reader.options) == 1)
    return f"{column.name} == {str(column.cells[true[0]]).strip().removesuffix('.0') if true.size else 1}"


def read_classes(
    reader: Reader, column: Column, label: Column | None, condition: Condition
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The predicted and the true classes as numbers, and whether those are the table's own and not mere codes.

    With no `label` column, the truth is that `condition` holds.
    """
    words = [word for one in (column, label) if one for word in _words(one) if is_missing(word)]
    are_named = bool(label and ((words and reader.na_is_class) or not _are_numbers(reader, column, label)))
    if label and are_named:
        predicted, truth = _by_name(reader, column, label)
    elif not label and _numbers(reader, column) is None:
        raise ValueError(
            f"Column {quoted(column.name)} predicts classes by name, but {quoted(condition.name)} is true or false. "
            f"Pass the column itself: --label={condition.tests[0].column}."
        )
    else:
        predicted = _whole_numbers(reader, column, _FOR_SCORES)
        truth = (
            _whole_numbers(reader, label, "Write classes as whole numbers or as words.")
            if label
            else reader.holds(condition, "--label").astype(float)
        )
        if words and label:
            reader.doubt_word(words[0])
    foreign = ~np.isin(predicted, truth) & ~np.isnan(predicted)
    if foreign.any():
        classes = listing([quoted(str(cell)) for cell in np.unique(column.cells[foreign])], 4)
        text = f"Column {quoted(column.name)} predicts {classes}, which {quoted(condition.name)} never is."
        if (foreign | np.isnan(predicted)).all():
            raise ValueError(f"{text} Write the classes the same way in both columns.")
        column.origin.note(text)
    return predicted, truth, not are_named


def _by_name(reader: Reader, *columns: Column) -> list[np.ndarray]:
    key = str if reader.options.similar_labels == "keep" else similarity_key
    codes: dict[str, int] = {}
    return [
        np.array([*(codes.setdefault(key(name), len(codes)) for name in labels.names), np.nan])[labels.codes]
        for labels in map(reader.classes, columns)
    ]


def _whole_numbers(reader: Reader, column: Column, remedy: str) -> np.ndarray:
    values = reader.numbers(column)
    refuse(column, values % 1 > 0, f"is not a class. {remedy}")
    return values


def _are_numbers(reader: Reader, *columns: Column) -> bool:
    """Whether reading these as numbers keeps their classes apart."""
    readings = [values for column in columns if (values := _numbers(reader, column)) is not None]
    if len(readings) < len(columns):
        return False
    values = np.concatenate(readings)
    if np.any(values % 1 > 0):  # Scores, which are refused with their own remedy.
        return True
    has_truth_words = any(word.lower() in TRUTH for column in columns for word in _words(column))
    if np.any(np.abs(values) >= _EXACT_INTEGERS) or (has_truth_words and np.any((values < 0) | (values > 1))):
        return False
    return all(_is_merged(reader, *pair) for pair in zip(columns, readings, strict=True))


def _is_merged(reader: Reader, column: Column, values: np.ndarray) -> bool:
    """Whether spellings of one number, such as 01 and 1 or N and 0, may count as one class."""
    spellings: dict[float, str] = {}
    for row in np.sort(np.unique(column.cells, return_index=True)[1]):
        cell = str(column.cells[row])
        earlier = cell if np.isnan(values[row]) else spellings.setdefault(values[row], cell)
        if similarity_key(cell) != similarity_key(earlier):
            if reader.options.similar_labels:
                return reader.options.similar_labels == "merge"
            raise column.fault(
                int(row),
                f"reads as the same number as {quoted(earlier)}. "
                "Pass --similar_labels=merge if they are one class, or --similar_labels=keep if not.",
            )
    return True


def _numbers(reader: Reader, column: Column) -> np.ndarray | None:
    try:
        return read_numbers(column, reader.options)
    except NotANumber:
        return None


def _words(column: Column) -> list[str]:
    cells = [] if column.cells.dtype.kind in "biuf" else np.unique(column.cells).tolist()
    return [cell.strip() for cell in cells if cell.strip()]
