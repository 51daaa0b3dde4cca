"""Warns of rows that a log marks as something other than a result, such as a failed call or a perturbed copy."""

import re
import shlex

import numpy as np

from jdisp.base.wording import count, listing, quoted
from jdisp.cli.loading.comparing import AS_WRITTEN
from jdisp.tables import Column, Table, read_labels
from jdisp.tables.logs import UNFINISHED
from jdisp.tables.spelling import is_missing, is_number

_FAILED = "record an error, and may not be results"
# Columns that have text only in the rows that they mark, and what such rows are.
_MARKS = {
    r"(?i)((response|output|result)\.)?(error|exception)([._ ]?(message|msg|type))?": _FAILED,
    r"perturbation(\.name)?": "are perturbed copies of other rows",
    r"invalidation\.(timestamp|author|reason)": "were invalidated",
}
_STATUS = r"(?i)(.*[._ ])?(status|state|outcome|result|verdict|finish_reason)"
# promptfoo fills `error` for a failed assertion too, so only this column tells which calls failed.
_REASON, _PROVIDER_ERROR = "failureReason", "2"


def may_mark_rows(name: str) -> bool:
    return name == _REASON or any(re.fullmatch(pattern, name) for pattern in [*_MARKS, _STATUS])


def warn_of_non_results(table: Table, explained: set[str], is_long: bool) -> None:
    """Looks in the columns that no flag has `explained`. Columns that mark the same rows share one warning."""
    columns = table.columns_that(may_mark_rows)
    has_reasons = any(column.name == _REASON for column in columns)
    warned = np.zeros(len(table.lines), bool)
    for column in columns:
        if column.name in explained or (has_reasons and column.name.endswith("error")):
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
            * (what == _FAILED)
        )


def _marked(column: Column) -> tuple[np.ndarray, str, str]:
    """The rows that `column` marks, what they are, and the test that leaves them out."""
    labels = read_labels(column, AS_WRITTEN)
    if column.name == _REASON:
        marks = [name for name in labels.names if name == _PROVIDER_ERROR]
        what, test = "are provider errors, not replies", f"!= {_PROVIDER_ERROR}"
    elif re.fullmatch(_STATUS, column.name):
        marks = [name for name in labels.names if UNFINISHED.fullmatch(name)]
        what = f"are {listing([*map(quoted, marks)])}, and may not be results"
        test = f"not in ({', '.join(marks)})"
    else:
        # A column of numbers that is called "error" is a measurement.
        is_text = column.cells.dtype.kind == "T" and not any(map(is_number, labels.names))
        marks = [name for name in labels.names if is_text and not is_missing(name)]
        what = next(text for pattern, text in _MARKS.items() if re.fullmatch(pattern, column.name))
        test = "is missing"
    marked = set(marks)
    return np.array([*(name in marked for name in labels.names), False])[labels.codes], what, test
