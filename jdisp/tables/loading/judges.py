"""A judge's columns, each of which stands in for a column of true losses that has blanks."""

import numpy as np

from jdisp.base.wording import count, listing, quoted
from jdisp.sample.judges import OUTSIDE_REMEDY
from jdisp.sample.losses import move_onto_support
from jdisp.tables import Column
from jdisp.tables.loading.losses import support_of
from jdisp.tables.loading.reader import Reader, refuse


def read_judge(reader: Reader, columns: list[Column]) -> dict[str, np.ndarray]:
    """The judge's losses, by the name of the column of true ones, whose blanks are then no fault."""
    options = reader.options
    if not options.judge:
        return {}
    judges, kind = list(reader.table.columns(options.judge)), "--gain" if options.gain else "--loss"
    if len(judges) != len(columns) or {one.name for one in judges} & {one.name for one in columns}:
        raise ValueError(
            f"--judge needs a column of its own for each one of {kind} in the same order, but has "
            f"{count(len(judges), 'column')} ({listing([quoted(one.name) for one in judges], 4)}) for "
            f"{listing([quoted(one.name) for one in columns], 4)}."
        )
    if len(columns) > 1:
        pairs = [
            f"{quoted(judge.name)} for {quoted(one.name)}" for judge, one in zip(judges, columns, strict=True)
        ]
        reader.table.origin.note(f"The judge's columns are {listing(pairs, 4)}.")
    for column in columns:
        reader.allow_gaps(column)
    return {column.name: _losses(reader, judge) for column, judge in zip(columns, judges, strict=True)}


def _losses(reader: Reader, column: Column) -> np.ndarray:
    """Beside a true loss of 0 or 1, the judge may give a probability."""
    options, values = reader.options, reader.numbers(column).copy()
    low, high = (0.0, 1.0) if options.support == "binary" else options.support
    move_onto_support(values, (low, high), False, column.precision)
    refuse(
        column,
        (values < low) | (values > high),
        f"is outside --support={low:.15g},{high:.15g}. {OUTSIDE_REMEDY}",
    )
    most = support_of(options)
    return np.clip(high - values, 0, 1 if isinstance(most, str) else most[1]) if options.gain else values
