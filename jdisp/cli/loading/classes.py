"""Predicted and true classes, which a table may write as names, numbers or truth values."""

import numpy as np

from jdisp.base.wording import listing, quoted
from jdisp.cli.flags.conditions import Condition
from jdisp.cli.loading.reader import Reader, refuse
from jdisp.tables import Column, read_numbers
from jdisp.tables.labels import similarity_key
from jdisp.tables.numbers import NotANumber
from jdisp.tables.spelling import TRUTH, is_missing

_EXACT_INTEGERS = 2**53


def read_classes(
    reader: Reader, column: Column, label: Column | None, condition: Condition
) -> tuple[np.ndarray, np.ndarray]:
    """The predicted and the true classes, as numbers. With no `label` column, the truth is that `condition` holds."""
    words = [word for one in (column, label) if one for word in _words(one) if is_missing(word)]
    if label and ((words and reader.na_is_class) or not _are_numbers(reader, column, label)):
        predicted, truth = _by_name(reader, column, label)
    elif not label and _numbers(reader, column) is None:
        raise ValueError(
            f"Column {quoted(column.name)} predicts classes by name, but {quoted(condition.name)} is true or false. "
            f"Pass the column itself: --label={condition.tests[0].column}."
        )
    else:
        predicted = _whole_numbers(reader, column, "For scores, add --thresholds=0.5 or the like.")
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
    return predicted, truth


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
