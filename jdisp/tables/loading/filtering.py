"""--where: the rows to keep. Whatever is wrong with the others is no reason to refuse the file."""

from collections.abc import Mapping

import numpy as np

from jdisp.base.wording import count, quoted
from jdisp.tables import RawTable, ReadOptions, read_labels
from jdisp.tables.loading.comparing import AS_WRITTEN, is_label, resolve, rows_equal_to
from jdisp.tables.loading.conditions import Condition, Test
from jdisp.tables.loading.options import LoadOptions
from jdisp.tables.loading.reader import Reader


def keep_rows(table: RawTable, options: LoadOptions) -> RawTable:
    """The rows that are known to meet all the conditions. Numbers are read only in rows that are still in."""
    conditions = options.where
    tests = [test for condition in conditions for test in resolve(condition, table).tests]
    if not tests:
        return table
    text, total = " & ".join(condition.name for condition in conditions), len(table.lines)
    is_in, is_unknown = np.ones(total, bool), np.zeros(total, bool)
    for test in sorted(tests, key=lambda test: not (_is_on_labels(test) or test.absence)):
        if _is_on_labels(test):
            passes, lacking = (rows[is_in] for rows in _test_labels(table, test, options, is_in))
        else:
            reader = Reader(table.keep(is_in), options)
            passes, lacking = reader.holds(Condition(text, (test,)), "--where"), reader.lacking
        is_unknown[is_in] |= lacking
        is_in[is_in] = passes | lacking
        if not (is_in & ~is_unknown).any():
            raise ValueError(f"No row of {table.origin.name} meets --where={quoted(text, 200)}.")
    kept, unknown = is_in & ~is_unknown, int((is_in & is_unknown).sum())
    table.origin.note(
        f"Kept {int(kept.sum()):,} of {count(total, 'row')}, where {text}."
        + f" Those left out include {unknown:,} with no value to test." * bool(unknown)
    )
    return table.keep(kept)


def unlisted(table: RawTable, options: LoadOptions, counts: Mapping[str | None, int]) -> str | None:
    """The first of these columns in which further rows could pass the conditions with one more label than it has."""
    listed = {
        (table.column(test.column, "--where").name, len(test.values))
        for condition in options.where
        for test in resolve(condition, table).tests
        if _is_on_labels(test) and not test.negated
    }
    names = {table.column(name, "").name: size for name, size in counts.items() if name}
    return next((name for name, size in names.items() if (name, size) not in listed), None)


def _is_on_labels(test: Test) -> bool:
    return bool(test.values) and not test.ordering


def _test_labels(
    table: RawTable, test: Test, options: ReadOptions, is_in: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rows that pass, and those with no label. Only the labels that the test names must be beyond doubt."""
    column = table.column(test.column, "--where")
    labels = read_labels(column, AS_WRITTEN)
    matches = rows_equal_to(test, labels, column, options)
    if any(map(is_label, test.values)):
        read_labels(
            table.keep(matches & is_in).column(test.column, "--where"), options
        )  # Refuses two spellings.
    return matches != test.negated, labels.codes < 0
