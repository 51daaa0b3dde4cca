"""Warns of rows that a log marks as something other than a result, such as a failed call or a perturbed copy."""

import re
import shlex

import numpy as np

from jdisp.base.wording import count, listing, quoted
from jdisp.tables import Column, RawTable
from jdisp.tables.cells import distinct
from jdisp.tables.logs import UNFINISHED
from jdisp.tables.spelling import is_missing, is_number, number
from jdisp.tables.table import TEXT

_FAILED = "record an error, and may not be results"
# Columns that have text only in the rows that they mark, and what such rows are.
_MARKS = {
    r"(?i)((response|output|result)\.)?(error|exception)([._ ]?(message|msg|type))?": _FAILED,
    r"perturbation(\.name)?": "are perturbed copies of other rows",
    r"invalidation\.(timestamp|author|reason)": "were invalidated",
}
_STATUS = r"(?i)(.*[._ ])?(status|state|outcome|result|verdict|finish_reason)"
# promptfoo fills `error` for a failed assertion too, so only this column tells which calls failed.
_REASON, _PROVIDER_ERROR = "failureReason", 2
_CELLS_TO_JUDGE = 1000


def may_mark_rows(name: str) -> bool:
    return name == _REASON or any(re.fullmatch(pattern, name) for pattern in [*_MARKS, _STATUS])


def warn_of_non_results(table: RawTable, explained: set[str], is_long: bool, is_filled: bool) -> None:
    """Looks in the columns that no flag has `explained`. Columns that mark the same rows share one warning.

    The advice depends on whether the table `is_long`, and on whether each gap in a loss `is_filled` already.
    """
    columns = table.columns_that(may_mark_rows)
    has_reasons = any(column.name == _REASON for column in columns)
    warned = np.zeros(len(table.lines), bool)
    for column in columns:
        if column.name in explained or (has_reasons and column.name.endswith("error")):
            continue
        # A column of numbers that is called "error" is a measurement.
        if column.name != _REASON and any(is_number(str(cell)) for cell in column.cells[:_CELLS_TO_JUDGE]):
            continue
        rows, what, test = _marked(column)
        if not (rows & ~warned).any():
            continue
        warned |= rows
        name = f'"{column.name}"' if re.search("[&=<>!]", column.name) else column.name
        table.origin.warn(
            f"By column {quoted(column.name)}, {int(rows.sum()):,} of {count(len(rows), 'row')} {what}. "
            f"To leave them out, pass --where={shlex.quote(f'{name} {test}')}{' --drop_missing' * is_long}."
            + " To count those with no score, pass --missing."
            * (what == _FAILED and not is_filled)
        )


def _marked(column: Column) -> tuple[np.ndarray, str, str]:
    """The rows that `column` marks, what they are, and the test that leaves them out."""
    cells, codes = distinct(column.cells.astype(TEXT))
    if column.name == _REASON:
        marks = [cell for cell in cells if number(cell, ".") == _PROVIDER_ERROR]
        what, test = "are provider errors, not replies", f"!= {_PROVIDER_ERROR}"
    elif re.fullmatch(_STATUS, column.name):
        marks = [cell for cell in cells if UNFINISHED.fullmatch(cell)]
        what = f"are {listing([*map(quoted, marks)])}, and may not be results"
        test = f"not in ({', '.join(marks)})"
    else:
        marks = [cell for cell in cells if not (is_missing(cell) or is_number(cell))]
        what = next(text for pattern, text in _MARKS.items() if re.fullmatch(pattern, column.name))
        test = "is missing"
    marked = set(marks)
    return np.array([cell in marked for cell in cells])[codes], what, test
