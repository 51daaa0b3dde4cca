"""Reads the sample that the flags describe."""

import dataclasses
from dataclasses import dataclass
from itertools import chain

import numpy as np
from absl.flags import FlagValues

from jdisp.base.wording import quoted
from jdisp.cli.flags.conditions import GRAMMAR
from jdisp.cli.loading.group_labels import check_group_count, names_by_row, note_lost_groups
from jdisp.cli.loading.long_table import check_agreement, line_up
from jdisp.cli.loading.losses import Support, read_losses, support_of
from jdisp.cli.loading.reader import Reader
from jdisp.tables import Labels, ReadOptions, read_table
from jdisp.tables.names import NoSuchColumn
from jdisp.tables.table import Origin

MAX_CANDIDATES = 10_000


@dataclass(frozen=True)
class Sample:
    """Losses by candidate. `membership` holds a mask for each --group, or the labels of each --group_by."""

    losses: dict[str, np.ndarray]
    membership: dict[str, np.ndarray]
    support: Support
    origin: Origin
    dropped: int

    @property
    def rows(self) -> int:
        return len(next(iter(self.losses.values())))

    @property
    def groups(self) -> dict[str, np.ndarray] | list[np.ndarray] | np.ndarray | None:
        """As the library takes them."""
        columns = list(self.membership.values())
        if not columns or columns[0].dtype == bool:
            return self.membership or None
        return columns if len(columns) > 1 else columns[0]


def load_sample(path: str, flags: FlagValues) -> Sample:
    options = ReadOptions(
        **{field.name: flags[field.name].value for field in dataclasses.fields(ReadOptions)}
    )
    conditions = [*flags.group, *filter(None, [flags.label])]
    roles = [*chain(*flags.group_by), *filter(None, [flags.candidate_by, flags.id])]
    tested = [test.column for condition in conditions for test in condition.tests]
    roles += tested
    try:
        table = read_table(path, [*chain(*flags.loss, *flags.score), *roles], options)
    except NoSuchColumn as error:
        raise ValueError(f"{error}\n{GRAMMAR}" if error.pattern in tested else str(error)) from None
    reader = Reader(table, options, flags.na_is_class)

    labels = {column.name: reader.labels(column) for column in table.columns(list(chain(*flags.group_by)))}
    check_group_count(labels)
    masks = {group.name: reader.holds(group, "--group") for group in flags.group}
    candidates = Labels([""], np.zeros(len(table.lines), np.int64))
    if flags.candidate_by:
        candidates = reader.labels(table.column(flags.candidate_by, "--candidate_by"))
    ids = reader.labels(table.column(flags.id, "--id")) if flags.id else None
    losses = read_losses(reader, flags, {column.name for column in table.columns(roles)})
    if len(losses) * len(candidates.names) > MAX_CANDIDATES:
        raise ValueError(
            f"That makes {len(losses) * len(candidates.names):,} candidates; the limit is {MAX_CANDIDATES:,}."
        )

    rows = line_up(table, candidates, ids, reader.complete_rows(flags.drop_missing), flags.drop_missing)
    for name, values in (masks | {name: column.codes for name, column in labels.items()}).items():
        check_agreement(table, rows, name, values)
    first = rows[:, 0]
    for name, mask in masks.items():
        if not mask[first].any():
            raise ValueError(f"The group {quoted(name)} is empty: no row of {table.origin.name} is in it.")
    note_lost_groups(labels, first, table.origin)
    return Sample(
        losses={
            _candidate_name(candidate, column, len(losses)): values[rows[:, index]]
            for index, candidate in enumerate(candidates.names)
            for column, values in losses.items()
        },
        membership={name: mask[first] for name, mask in masks.items()}
        | {name: names[first] for name, names in names_by_row(labels).items()},
        support=support_of(flags),
        origin=table.origin,
        dropped=len(table.lines) - rows.size,
    )


def _candidate_name(candidate: str, column: str, columns: int) -> str:
    return f"{candidate}: {column}" if candidate and columns > 1 else candidate or column
