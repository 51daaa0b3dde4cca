"""Reads the dataset that the flags describe."""

import dataclasses
from itertools import chain

import numpy as np
from absl.flags import FlagValues

from jdisp.base.wording import listing, quoted, suggestion
from jdisp.cli.flags.conditions import GRAMMAR, Condition
from jdisp.cli.loading.comparing import resolve
from jdisp.cli.loading.dataset import Dataset
from jdisp.cli.loading.filtering import keep_rows
from jdisp.cli.loading.given_losses import (
    conditions_among,
    with_conditions,
    with_gaps_filled,
    with_lists_averaged,
)
from jdisp.cli.loading.group_labels import check_group_count, names_by_row, note_lost_groups
from jdisp.cli.loading.long_table import check_agreement, line_up
from jdisp.cli.loading.losses import LossReader, loss_columns, loss_patterns, support_of
from jdisp.cli.loading.non_results import may_mark_rows, warn_of_non_results
from jdisp.cli.loading.reader import Reader, refuse
from jdisp.cli.loading.repeats import looks_like_id, note_repeats
from jdisp.sample import Outcomes
from jdisp.sample.groups import DistinctId
from jdisp.sample.reading import WEIGHT_ROUND_OFF
from jdisp.tables import Labels, ReadOptions, Table, read_table
from jdisp.tables.labels import as_clusters
from jdisp.tables.names import NoSuchColumn


def load_dataset(path: str, flags: FlagValues) -> Dataset:
    options = ReadOptions(
        **{field.name: flags[field.name].value for field in dataclasses.fields(ReadOptions)}
    )
    outcomes = conditions_among(list(chain(*flags.loss, *flags.gain)))
    whole = _read_table(path, flags, options, outcomes)
    flags["group"].value = [resolve(group, whole) for group in flags.group]
    flags["label"].value = flags.label and resolve(flags.label, whole)
    table = keep_rows(whole, flags.where, options, flags.na_is_class)
    table = with_conditions(table, outcomes, options, flags.na_is_class, "--gain" if flags.gain else "--loss")
    reader = Reader(table, options, flags.na_is_class)

    candidates = _labels(reader, flags, "candidate_by") or Labels([""], np.zeros(len(table.lines), np.int64))
    tested = [test.column for one in _conditions(flags) for test in one.tests]
    reserved = {column.name for column in table.columns([*_roles(flags), *filter(table.has, tested)])}
    columns = loss_columns(table, flags, reserved, len(candidates.names))
    fillable = [column.name for column in columns if flags.loss or flags.gain]
    if fillable:
        averaged = (with_lists_averaged(column, flags.support, flags.missing) for column in columns)
        columns = [with_gaps_filled(column, flags.missing, options) for column in averaged]
    labels = {column.name: reader.labels(column) for column in table.columns(list(chain(*flags.group_by)))}
    check_group_count(labels)
    masks = {group.name: reader.holds(group, "--group") for group in flags.group}
    ids, clusters = _labels(reader, flags, "id"), _clusters(reader, flags.cluster_by)
    weights = _weights(reader, flags)
    scored = LossReader(reader, flags)
    scored.read(columns)
    reader.note_remarks()

    rows = line_up(
        table,
        candidates,
        ids,
        clusters,
        reader.complete_rows(flags.drop_missing, fillable),
        flags.drop_missing,
    )
    shared = masks | {name: column.codes for name, column in labels.items()}
    shared |= {flags.cluster_by: clusters.codes} if clusters else {}
    shared |= {flags.weight: weights} if weights is not None else {}
    shared |= {flags.label.name: scored.truth} if scored.truth is not None and not flags.loss_fn else {}
    for name, values in shared.items():
        check_agreement(table, rows, name, values)
    first = rows[:, 0]
    for name, mask in masks.items():
        if not mask[first].any():
            raise ValueError(f"The group {quoted(name)} is empty: no row of {table.origin.name} is in it.")
    note_lost_groups(labels, first, table.origin)
    warn_of_non_results(
        table, reserved, is_long=len(candidates.names) > 1, is_filled=flags.missing is not None
    )
    if not clusters:
        note_repeats(table, first, reserved | {column.name for column in columns})
    losses = {
        _candidate_name(candidate, column, len(scored.losses)): values[rows[:, index]]
        for index, candidate in enumerate(candidates.names)
        for column, values in scored.losses.items()
    }
    return Dataset(
        losses=losses,
        membership={name: mask[first] for name, mask in masks.items()}
        | {name: names[first] for name, names in names_by_row(labels).items()},
        support=support_of(flags),
        origin=table.origin,
        dropped=len(table.lines) - rows.size,
        rows_read=len(whole.lines),
        rows_kept=len(table.lines),
        outcomes=_outcomes(scored, losses, rows),
        against=_baseline(flags.against, list(losses)),
        clusters=np.array(clusters.names, object)[clusters.codes[first]] if clusters else None,
        weights=None if weights is None else weights[first],
        max_weight=flags.max_weight,
    )


def _conditions(flags: FlagValues) -> list[Condition]:
    return [*flags.group, *filter(None, [flags.label])]


def _roles(flags: FlagValues) -> list[str]:
    """The columns that say something about a row other than its loss, apart from those in conditions."""
    single = [flags.candidate_by, flags.id, flags.cluster_by, flags.weight]
    return [*chain(*flags.group_by), *filter(None, single)]


def _read_table(path: str, flags: FlagValues, options: ReadOptions, outcomes: dict[str, Condition]) -> Table:
    """Keeps every column that a condition may mean, and those that tell of repeats and of failed rows."""
    tested = [
        pattern for one in [*outcomes.values(), *_conditions(flags), *flags.where] for pattern in one.patterns
    ]
    named = [*loss_patterns(flags), *_roles(flags)]
    try:
        return read_table(
            path,
            list(dict.fromkeys([*named, *tested])),
            options,
            also=lambda name: may_mark_rows(name) or (not flags.cluster_by and looks_like_id(name)),
            where=lambda table: keep_rows(table, flags.where, options, flags.na_is_class),
            optional=(set(tested) - set(named)) | set(outcomes),
        )
    except NoSuchColumn as error:
        raise ValueError(f"{error}\n{GRAMMAR}" if error.pattern in outcomes else str(error)) from None


def _labels(reader: Reader, flags: FlagValues, flag: str) -> Labels | None:
    name = flags[flag].value
    return reader.labels(reader.table.column(name, f"--{flag}")) if name else None


def _clusters(reader: Reader, name: str | None) -> Labels | None:
    if not name:
        return None
    column = reader.table.column(name, "--cluster_by")
    settled = as_clusters(reader.labels(column), column, reader.options)
    return Labels(list(map(DistinctId, settled.names)), settled.codes)


def _weights(reader: Reader, flags: FlagValues) -> np.ndarray | None:
    if not flags.weight:
        return None
    column = reader.table.column(flags.weight, "--weight")
    weights = reader.numbers(column)
    refuse(column, weights < 0, "is below 0, which no weight can be.")
    refuse(
        column,
        weights > flags.max_weight * (1 + WEIGHT_ROUND_OFF),
        f"is above --max_weight={flags.max_weight:.15g}, which must cover every weight that can occur.",
    )
    return weights


def _outcomes(scored: LossReader, errors: dict[str, np.ndarray], rows: np.ndarray) -> Outcomes | None:
    if scored.truth is None:
        return None
    truth = np.repeat(scored.truth[rows.T].astype(np.uint8), len(scored.losses), axis=0)
    masks = [scored.confused.get(name, np.zeros(len(scored.truth), bool)) for name in scored.losses]
    confused = np.array([mask[own] for own in rows.T for mask in masks])
    decisions = truth ^ np.array(list(errors.values()), np.uint8) ^ confused
    return Outcomes(2 * truth + decisions, tuple(errors), scored.positive, confused=confused)


def _baseline(name: str | None, candidates: list[str]) -> str | None:
    if name is None or name in candidates:
        return name
    raise ValueError(
        f"--against={name} names no candidate.{suggestion(name, candidates)} "
        f"The baseline must be one of them, and they are {listing([*map(quoted, candidates)])}."
    )


def _candidate_name(candidate: str, column: str, columns: int) -> str:
    return f"{candidate}: {column}" if candidate and columns > 1 else candidate or column
