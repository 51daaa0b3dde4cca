"""Reads the sample that the flags describe."""

import dataclasses
from dataclasses import dataclass
from itertools import chain

import numpy as np
from absl.flags import FlagValues

from jdisp.cli.sample.long_table import check_agreement, line_up
from jdisp.cli.sample.losses import Support, read_losses, support_of
from jdisp.cli.sample.reader import Reader
from jdisp.cli.tables import Labels, ReadOptions, read_table
from jdisp.cli.tables.table import Origin
from jdisp.cli.wording import count, listing, quoted

MAX_GROUPS = 1_000
MAX_CANDIDATES = 10_000
_FEWEST_IDS = 30  # With fewer rows than this, a label for each row may be meant.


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
    roles += [test.column for condition in conditions for test in condition.tests]
    table = read_table(path, [*chain(*flags.loss, *flags.score), *roles], options)
    reader = Reader(table, options)

    labels = {column.name: reader.labels(column) for column in table.columns(list(chain(*flags.group_by)))}
    _check_group_count(labels)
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
    return Sample(
        losses={
            _candidate_name(candidate, column, len(losses)): values[rows[:, index]]
            for index, candidate in enumerate(candidates.names)
            for column, values in losses.items()
        },
        membership={name: mask[first] for name, mask in masks.items()}
        | {name: np.array(column.names)[column.codes[first]] for name, column in labels.items()},
        support=support_of(flags),
        origin=table.origin,
        dropped=len(table.lines) - rows.size,
    )


def _candidate_name(candidate: str, column: str, columns: int) -> str:
    return f"{candidate}: {column}" if candidate and columns > 1 else candidate or column


def _check_group_count(labels: dict[str, Labels]) -> None:
    if not labels:
        return
    combined: np.ndarray = np.zeros(1, np.int64)
    for column in labels.values():
        groups, combined = np.unique(
            combined * (len(column.names) + 1) + column.codes + 1, return_inverse=True
        )
    if len(groups) > MAX_GROUPS or len(groups) == len(combined) >= _FEWEST_IDS:
        raise ValueError(
            f"--group_by on {listing([quoted(name) for name in labels])} makes {count(len(groups), 'group')} "
            f"of {count(len(combined), 'row')}; the limit is {MAX_GROUPS:,}, and fewer than one a row. "
            "Is it an id or a measurement? Use a column with a few labels, or bin this one."
        )
