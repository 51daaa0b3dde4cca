"""Predicted and true classes, which a table may write as names, numbers or truth values."""

from collections.abc import Sequence

import numpy as np

from jdisp.base.similar import loose_key, similarity_key
from jdisp.base.wording import listing, quoted
from jdisp.sample.classes import CONFUSED_NOTE, Classes, are_coded_apart, classes_recur, errors, merged_note
from jdisp.tables import Column, Labels, read_indicator, read_numbers
from jdisp.tables.loading.conditions import Condition
from jdisp.tables.loading.reader import Reader, refuse
from jdisp.tables.numbers import NotANumber
from jdisp.tables.spelling import TRUTH, is_missing

_EXACT_INTEGERS = 2**53
_FOR_SCORES = "For scores, add --thresholds=0.5 or the like."


def holds_scores(reader: Reader, column: Column, condition: Condition) -> bool:
    """Whether the column has fractions, or grades such as deciles that cannot be classes of the truth."""
    if (numbers := _numbers(reader, column)) is None or _value_labels(column):
        return False
    test, *others = condition.tests
    may_be_classes = not (others or test.ordering) and bool(test.values)
    if may_be_classes:
        label = reader.table.column(test.column, "--label")
        may_be_classes = _numbers(reader, label) is not None
    grades = np.unique(numbers[~np.isnan(numbers)])
    return bool(np.any(grades % 1 > 0)) or (len(grades) > 2 and not may_be_classes)


def read_decisions(
    reader: Reader, column: Column, condition: Condition
) -> tuple[np.ndarray, np.ndarray | None]:
    """1 where the column predicts that `condition` holds, 0 where it does not, and NaN where it is empty.

    The column may say so outright, as 0 or 1, or may name a class of the column that `condition` tests. If one
    class is positive, the second result marks the rows in which one negative class is taken for another.
    """
    test, *others = condition.tests
    numbers = _numbers(reader, column)
    if numbers is not None:
        refuse(column, numbers % 1 > 0, f"is not a decision. {_FOR_SCORES} For a loss, add a --loss_fn.")
    is_indicator = numbers is not None and bool(np.all((numbers == 0) | (numbers == 1) | np.isnan(numbers)))
    values, words = test.values, column.origin.value_labels.get(test.column)
    if words and _value_labels(column) and not (values or test.absence):
        values = (words.get("1", "1"),)
    if others or test.ordering or not values:
        if not is_indicator:
            remedy = "For classes, say which is positive, as in --label='kind == spam'."
            read_indicator(column, reader.options, f"{_FOR_SCORES} {remedy}")
        return reader.numbers(column), None
    label = reader.table.column(test.column, "--label")
    written = _in_words(reader.classes(column, values), column, label), reader.classes(label, values)
    predicted, true = (_keyed(reader, one) for one in written)
    # The classes that the condition picks out of the truth, however it spells them.
    picked = Classes(true.names, true.codes[reader.holds(condition, "--label") != test.negated]).seen
    guessed, known, named = predicted.seen, true.seen, picked | set(_keys(reader, values))
    if is_indicator and not guessed & named and (len(guessed) > 1 or not guessed <= known):
        return reader.numbers(column), None
    if _seem_coded_apart(reader, predicted, true) or not guessed & (known | named):
        raise _coded_apart(column, written[0].names, label, written[1].names)
    if not guessed <= known:
        reader.remark(column, f"Some classes in {{}} never occur in {quoted(test.column)}.")
    decisions = predicted.each(lambda name: (name in named) != test.negated)
    if is_indicator and test.values and not np.array_equal(decisions, reader.numbers(column), equal_nan=True):
        reader.remark(
            column,
            f"Took {{}} for predicted values of {quoted(test.column)}. "
            f"If a 1 there predicts {quoted(condition.name)}, add --thresholds=0.5.",
        )
    if test.negated or len(values) > 1:
        return decisions, None
    confused = (errors(predicted, true) == 1) & (decisions == 0) & (true.each(named.__contains__) == 0)
    if confused.any():
        column.origin.note(CONFUSED_NOTE)
    return decisions, confused


def read_decisions_alone(reader: Reader, column: Column) -> np.ndarray:
    """1 for yes, 0 for no and NaN where the column is empty, if no truth says what its classes are."""
    read_indicator(
        column, reader.options, f"{_FOR_SCORES} For words, give a condition: --score='outcome == hired'."
    )
    return reader.numbers(column)


def read_truth(reader: Reader, condition: Condition, remedy: str = "") -> np.ndarray:
    """1 where `condition` holds, with a note of the classes that it merges. `remedy` is for labels such as 0.5."""
    test, *others = condition.tests
    if others or not (test.values or condition.bare_column):
        return reader.holds(condition, "--label").astype(float)
    column = reader.table.column(test.column, "--label")
    numbers = _numbers(reader, column) if test.ordering or condition.bare_column else None
    if condition.bare_column and remedy and numbers is not None and not np.any((numbers < 0) | (numbers > 1)):
        refuse(column, numbers % 1 > 0, f"is not 0 or 1. {remedy}")
    holds = reader.holds(condition, "--label")
    if condition.bare_column:
        if word := _value_labels(column).get("1"):
            column.origin.note(f"In {quoted(column.name)}, {quoted(word)} has the code 1, so it is positive.")
    # An ordering is meant to merge many values, but of three, one may be a code for no label.
    elif not test.ordering or (numbers is not None and len(np.unique(numbers[~np.isnan(numbers)])) == 3):
        labels = reader.classes(column, test.values)
        positives, negatives = (
            [labels.names[code] for code in np.unique(labels.codes[rows]) if code >= 0]
            for rows in (holds, ~holds)
        )
        merges_positives = len(negatives) < 2 if test.ordering else test.negated
        kept, merged = (negatives, positives) if merges_positives else (positives, negatives)
        if kept and len(set(map(loose_key, merged))) > 1:
            side = "positive" if merges_positives else "negative"
            note = merged_note(len(kept + merged), listing([*map(quoted, kept)], 5), merged, side)
            column.origin.note(f"{note.removesuffix('.')} with --where.")
    return holds.astype(float)


def positive_class(reader: Reader, condition: Condition) -> str:
    """The condition, with the spelling of truth that a bare column uses."""
    if not condition.bare_column:
        return condition.name
    return condition_of(reader, reader.table.column(condition.bare_column, "--label"))


def condition_of(reader: Reader, column: Column) -> str:
    """The condition that a yes-or-no column says yes, in its own spelling."""
    true = np.flatnonzero(read_numbers(column, reader.options) == 1)
    if word := _value_labels(column).get("1"):
        return f"{column.name} == {word}"
    return f"{column.name} == {str(column.cells[true[0]]).strip().removesuffix('.0') if true.size else 1}"


def names_classes(reader: Reader, column: Column) -> bool:
    return _numbers(reader, column) is None


def read_errors(reader: Reader, column: Column, label: Column) -> tuple[np.ndarray, np.ndarray | None]:
    """1 where the predicted class is wrong, or NaN; and the truth, if both columns hold only 0 and 1."""
    columns, truth = (column, label), None
    words = [word for one in columns for word in _words(one) if is_missing(word)]
    if (
        (words and reader.options.na_is_class)
        or all(map(_value_labels, columns))
        or not _are_numbers(reader, *columns)
    ):
        written = [reader.classes(one) for one in columns]
        predicted, true = (_keyed(reader, one) for one in written)
        names = [one.names for one in written]
    else:
        numbers = [
            _whole_numbers(reader, column, _FOR_SCORES),
            _whole_numbers(reader, label, "Write classes as whole numbers or as words."),
        ]
        if words:
            reader.doubt_word(words[0])
        if not any(np.any((one < 0) | (one > 1)) for one in numbers):
            truth = numbers[1]
        predicted, true = map(_numbered, numbers)
        names = [[str(name) for name in one.names] for one in (predicted, true)]
    guessed, known = predicted.seen, true.seen
    share_none = guessed and known and not guessed & known
    if share_none or (classes_recur(predicted, true) and _seem_coded_apart(reader, predicted, true)):
        raise _coded_apart(column, names[0], label, names[1])
    foreign, missed = (
        listing([quoted(name) for name, key in zip(shown, one.names, strict=True) if key in alone], 4)
        for shown, one, alone in zip(
            names, (predicted, true), (guessed - known, known - guessed), strict=True
        )
    )
    if foreign:
        column.origin.note(
            f"Column {quoted(column.name)} predicts {foreign}, which {quoted(label.name)} never is."
        )
    elif missed and len(known) > 2:
        reader.remark(
            column,
            f"No row of {{}} predicts {missed}, which {quoted(label.name)} has. "
            "If that stands for no label, leave its rows out with --where.",
        )
    return errors(predicted, true), truth


def check_same_codes(column: Column, label: Column) -> None:
    """Refuses to do arithmetic on Stata's codes, if the two columns have different ones for a word."""
    codes = {word: code for code, word in _value_labels(label).items()}
    for code, word in _value_labels(column).items():
        if codes.get(word, code) != code:
            raise ValueError(
                f"{quoted(word)} has the code {code} in {quoted(column.name)}, but {codes[word]} in "
                f"{quoted(label.name)}. Give both the same value labels, or compare words with --loss_fn=zero_one."
            )


def _value_labels(column: Column) -> dict[str, str]:
    return column.origin.value_labels.get(column.name, {})


def _in_words(predicted: Labels, column: Column, label: Column) -> Labels:
    """Bare codes take the words that the truth has for them."""
    words = _value_labels(label)
    if _value_labels(column) or not set(predicted.names) <= set(words):
        return predicted
    return Labels([words[name] for name in predicted.names], predicted.codes)


def _keys(reader: Reader, names: Sequence[str]) -> list[str]:
    """The names as they are compared. 01 meets 1 in another column, unless this one has both."""
    if reader.options.similar_labels == "keep":
        return list(names)
    keys = list(map(loose_key, names))
    if reader.options.similar_labels == "merge" or len(set(keys)) == len(keys):
        return keys
    return list(map(similarity_key, names))


def _keyed(reader: Reader, labels: Labels) -> Classes:
    return Classes(_keys(reader, labels.names), labels.codes)


def _numbered(values: np.ndarray) -> Classes:
    names, codes = np.unique(values, return_inverse=True)
    return Classes([int(name) for name in names[~np.isnan(names)]], np.where(np.isnan(values), -1, codes))


def _seem_coded_apart(reader: Reader, predicted: Classes, true: Classes) -> bool:
    is_meant = reader.options.similar_labels == "keep" and predicted.seen & true.seen
    return not is_meant and are_coded_apart(predicted, true)


def _coded_apart(column: Column, predicted: Sequence[str], label: Column, true: Sequence[str]) -> ValueError:
    remedy = " If they are meant to differ, pass --similar_labels=keep." * bool(set(predicted) & set(true))
    return ValueError(
        f"Column {quoted(column.name)} predicts {listing([*map(quoted, predicted)], 4)}, but "
        f"{quoted(label.name)} is {listing([*map(quoted, true)], 4)}. "
        f"Write the classes the same way in both columns. {_FOR_SCORES}{remedy}"
    )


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
