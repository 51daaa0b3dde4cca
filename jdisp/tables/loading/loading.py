"""`load`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from jdisp.base.wording import Caution, advice, advising, count
from jdisp.sample import Outcomes, Sample, read_sample
from jdisp.sample.capping import capped
from jdisp.sample.columns import Column as AnyColumn
from jdisp.sample.columns import SupportsArray
from jdisp.sample.decisions import AT_LEAST, by_candidate
from jdisp.sample.groups import DistinctId
from jdisp.sample.provenance import Provenance
from jdisp.sample.reading import WEIGHT_ROUND_OFF
from jdisp.sample.thresholds import Thresholds
from jdisp.tables import Labels, RawTable, read_table
from jdisp.tables.labels import as_clusters
from jdisp.tables.loading.comparing import resolve
from jdisp.tables.loading.conditions import GRAMMAR, Condition
from jdisp.tables.loading.filtering import keep_rows, unlisted
from jdisp.tables.loading.given_losses import (
    conditions_among,
    with_conditions,
    with_gaps_filled,
    with_lists_averaged,
)
from jdisp.tables.loading.glossary import glossary
from jdisp.tables.loading.group_labels import check_group_count, group_columns, names_by_row, note_lost_groups
from jdisp.tables.loading.judges import read_judge
from jdisp.tables.loading.long_table import check_agreement, line_up
from jdisp.tables.loading.losses import LossReader, loss_columns, loss_patterns, support_of
from jdisp.tables.loading.non_results import may_mark_rows, warn_of_non_results
from jdisp.tables.loading.options import Keywords, LoadOptions, read_options
from jdisp.tables.loading.periods import closed_rows
from jdisp.tables.loading.reader import Reader, refuse
from jdisp.tables.loading.repeats import looks_like_id, note_repeats
from jdisp.tables.names import NoSuchColumn


def load(
    source: str | os.PathLike[str] | SupportsArray | Mapping[Any, AnyColumn], **keywords: Unpack[Keywords]
) -> Sample:
    """Reads a table as the command does, into a `Sample` that every call takes in place of losses.

    The keywords are the command's flags. Columns are named by header, glob ("model_*") or position ("#2"), several
    in a list or as text with commas. A condition is text, such as "split == test & age >= 65". What was noticed
    while reading is in the sample's `notes`, and so in those of every result.

    Args:
      source: The path of a file of any format that the command reads; a data frame; or a dict of columns.
      loss, gain: Columns or conditions, one for each candidate. The loss is the support's top less the gain.
      support: `(low, high)`, the range that the loss or the gain can take; or "binary".
      score, label: Columns of predictions; and the truth, or a condition that says what is positive. With no
        `loss_fn` they are decisions, which have rates such as "fpr", or scores, which have "auc".
      class_scores: One model's probability or logit for each class, in place of `score`.
      loss_fn: "brier", "zero_one", "absolute_error" or "squared_error".
      logits: Whether the scores are logits.
      thresholds: A row is called positive if its score is at least this. Each is a candidate. The text
        "0.2:0.8:0.05" is a range.
      threshold_by: A column of labels. Every choice of one threshold for each label is then a candidate.
      against: The candidate whose loss is taken from each other's, row by row.
      judge, judge_weight: A judge's loss or gain on every row, in a column for each of `loss` or `gain`, which
        are then blank where there is no label; and its weight, as for `bound`.
      where: Conditions that a row must meet to be read at all.
      candidate_by, id: For a long table, the columns that name each row's candidate and its example.
      cluster_by: Rows that agree in this column are one draw.
      weight, max_weight: The column of weights, and the most that one can be.
      clusters_span_groups: As for `bound`.
      group_by: Columns of labels. Each combination is a group.
      group: Conditions, each of which is a group; a dict names them. They may overlap.
      time, every, through: For `monitor`: the column of dates or periods; "day", "week", "month", "quarter" or
        "year"; and the date by which a period must end to be read. With no such date, the last period is left out.
      columns: Further columns, which `Sample.columns` then holds as labels, beside those of `group_by`. A dict
        gives each a kind: "labels", "numbers", or "by_candidate" for numbers with a first axis for `candidate_by`.
        "as_found" is numbers if every value is one and otherwise labels, with NaN or None where a value is missing.
      cap: The most that a loss counts as. It gives a loss with no upper limit a finite support.
      missing: What a missing loss or gain counts as.
      drop_missing: Whether to leave out rows with a missing value, which are otherwise refused.
      na_is_class: Whether NA, None and the like are classes.
      quotes, decimal, delimiter, header, encoding, sheet, records, totals, similar_labels: These settle what a
        file leaves in doubt. An error says which one is needed.

    Raises:
      ValueError: For bad input, with the cause and the remedy.

    >>> runs = {"model": ["a", "a", "b", "b"], "question": [1, 2, 2, 1], "score": [1, 0.5, 0.25, 0]}
    >>> load(runs, gain="score", support=(0, 1), candidate_by="model", id="question").row_losses.tolist()
    [[0.0, 0.5], [1.0, 0.75]]
    """
    with advising():
        return _load(source, read_options(keywords))


def _load(source: object, options: LoadOptions) -> Sample:
    outcomes = conditions_among(
        [*options.loss, *options.gain, *options.judge, *(() if options.label else options.score)]
    )
    whole = _read_table(source, options, outcomes)
    options = replace(
        options,
        group=tuple(resolve(group, whole) for group in options.group),
        label=options.label and resolve(options.label, whole),
    )
    closed, periods = closed_rows(keep_rows(whole, options), options)
    table = with_conditions(closed, outcomes, options)
    reader, origin = Reader(table, options), table.origin

    candidates = _labels(reader, "candidate_by") or Labels([""], np.zeros(len(table.lines), np.int64))
    tested = [test.column for one in _conditions(options) for test in one.tests]
    reserved = {column.name for column in table.columns([*_roles(options), *filter(table.has, tested)])}
    carried = {
        one.name: (one, kind) for name, kind in options.columns.items() for one in table.columns([name])
    }
    columns = loss_columns(table, options, reserved | set(carried), len(candidates.names))
    fillable = [column.name for column in columns if options.loss or options.gain]
    if fillable:
        averaged = (with_lists_averaged(column, options.support, options.missing) for column in columns)
        columns = [with_gaps_filled(column, options.missing, options) for column in averaged]
    labels = {column.name: reader.labels(column) for column in table.columns(options.group_by)}
    check_group_count(labels)
    masks = {group.name: reader.holds(group, "--group") for group in options.group}
    ids, clusters, weights = _labels(reader, "id"), _clusters(reader, options.cluster_by), _weights(reader)
    texts = labels | {name: reader.labels(one) for name, (one, kind) in carried.items() if kind == "labels"}
    numbers = {name: reader.numbers(one) for name, (one, kind) in carried.items() if kind == "numbers"}
    own = {name: reader.numbers(one) for name, (one, kind) in carried.items() if kind == "by_candidate"}
    found = {name: reader.as_found(one) for name, (one, kind) in carried.items() if kind == "as_found"}
    scored = LossReader(reader)
    scored.read(columns)
    judged = read_judge(reader, columns)
    reader.note_remarks()

    rows = line_up(table, candidates, ids, clusters, reader.complete_rows(fillable), options.drop_missing)
    shared = masks | {name: column.codes for name, column in texts.items()} | numbers | found
    shared |= {str(options.cluster_by): clusters.codes} if clusters else {}
    shared |= {str(options.time): periods.codes} if periods else {}
    shared |= {str(options.weight): weights} if weights is not None else {}
    shared |= (
        {options.label.name: scored.truth}
        if options.label and scored.truth is not None and not options.loss_fn
        else {}
    )
    for name, values in shared.items():
        check_agreement(table, rows, name, values)
    first, is_long = rows[:, 0], len(candidates.names) > 1
    note_lost_groups(labels, first, origin)
    warn_of_non_results(table, reserved, is_long, is_filled=options.missing is not None)
    if not clusters:
        note_repeats(table, first, reserved | {column.name for column in columns})

    by_label = group_columns(labels, first)
    sample = replace(
        _of_losses(scored, judged, candidates, rows, options),
        judge_weight=options.judge_weight,
        row_columns={name: names_by_row(column, first) for name, column in texts.items()}
        | {name: values[first] for name, values in (numbers | found).items()}
        | {name: values[rows.T] for name, values in own.items()},
        row_periods=np.array(periods.names, object)[periods.codes[first]] if periods else None,
        notes=_notes(origin.notes, len(table.lines) - rows.size),
        provenance=Provenance(is_paired=not is_long or bool(ids or clusters)),
    )
    sample = read_sample(
        sample if options.cap is None else capped(sample, options.cap),
        groups={name: mask[first] for name, mask in masks.items()}
        or (by_label[0] if len(by_label) == 1 else by_label or None),
        against=_baseline(options, sample),
        clusters=np.array(clusters.names, object)[clusters.codes[first]] if clusters else None,
        weights=None if weights is None else weights[first],
        max_weight=options.max_weight,
        clusters_span_groups=options.clusters_span_groups,
    )
    sample = replace(sample, grouping=sample.grouping._replace(columns=tuple(labels)))
    provenance = replace(
        sample.provenance,
        name=origin.name,
        sha256=origin.sha256,
        rows_read=len(whole.lines),
        rows_kept=len(table.lines),
        dropped_rows=len(table.lines) - rows.size,
        glossary=dict(glossary(options, labels, scored.is_undecided)),
        is_long=is_long,
        candidates_from=unlisted(
            whole,
            options,
            {
                options.candidate_by: len(candidates.names),
                options.threshold_by: len(scored.threshold_labels[0]),
            },
        ),
    )
    index: Any = origin.index
    return replace(sample, provenance=provenance, index=None if index is None else index[table.lines[first]])


def _of_losses(
    scored: LossReader,
    judged: dict[str, np.ndarray],
    candidates: Labels,
    rows: np.ndarray,
    options: LoadOptions,
) -> Sample:
    """The sample with a candidate for each column of losses and each name in a long table."""
    places = {
        _candidate_name(candidate, column, len(scored.losses)): (column, own)
        for candidate, own in zip(candidates.names, rows.T, strict=True)
        for column in scored.losses
    }
    losses = {name: scored.losses[column][own] for name, (column, own) in places.items()}
    judge = {name: judged[column][own] for name, (column, own) in places.items()} if judged else None
    sample = read_sample(_outcomes(scored, losses, rows) or losses, support_of(options), judge=judge)
    if options.thresholds:
        labels = scored.threshold_labels[0]
        scores = len(losses) // len(options.thresholds) ** (len(labels) or 1)
        sample = replace(sample, thresholds=Thresholds.of(scores, options.thresholds, labels))
    if not scored.round_off:
        return sample
    exact = np.zeros(rows.max() + 1)
    errors = [scored.round_off.get(column, exact)[own] for column, own in places.values()]
    return replace(sample, row_round_off=np.array(errors))


def _baseline(options: LoadOptions, sample: Sample) -> str | None:
    """--against, spelled as it is before the thresholds in the candidates' names, which may add a scale or a column."""
    name, names = options.against, [*map(str, sample.candidates or ())]
    if not (name and options.thresholds) or name in names:
        return name
    stems = {one.rpartition(AT_LEAST)[0] for one in names}
    meant = [one for one in stems if one == f"sigmoid({name})" or one.startswith(f"{name}: ")]
    return meant[0] if len(meant) == 1 else name


def _notes(noticed: list[str], dropped: int) -> tuple[str, ...]:
    """Warnings come first."""
    loss = f"Left out {count(dropped, 'row')} with a missing value; results speak only of complete rows."
    notes = map(advice, [loss] * bool(dropped) + noticed)
    return tuple(sorted(notes, key=lambda note: not isinstance(note, Caution)))


def _conditions(options: LoadOptions) -> list[Condition]:
    return [*options.group, *filter(None, [options.label])]


def _roles(options: LoadOptions) -> list[str]:
    """The columns that say something about a row other than its loss, apart from those in conditions."""
    single = [options.candidate_by, options.id, options.cluster_by, options.weight, options.threshold_by]
    return [*options.group_by, *options.judge, *filter(None, [*single, options.time])]


def _read_table(source: object, options: LoadOptions, outcomes: dict[str, Condition]) -> RawTable:
    """Keeps every column that a condition may mean, and those that tell of repeats and of failed rows."""
    conditions = [*outcomes.values(), *_conditions(options), *options.where]
    tested = [pattern for one in conditions for pattern in one.patterns]
    named = [*loss_patterns(options), *_roles(options), *options.columns]
    try:
        return read_table(
            source,
            list(dict.fromkeys([*named, *tested])),
            options,
            also=lambda name: may_mark_rows(name) or (not options.cluster_by and looks_like_id(name)),
            where=lambda table: keep_rows(table, options),
            optional=(set(tested) - set(named)) | set(outcomes),
        )
    except NoSuchColumn as error:
        raise ValueError(f"{error}\n{GRAMMAR}" if error.pattern in outcomes else str(error)) from None


def _labels(reader: Reader, option: str) -> Labels | None:
    name = getattr(reader.options, option)
    return reader.labels(reader.table.column(name, f"--{option}")) if name else None


def _clusters(reader: Reader, name: str | None) -> Labels | None:
    if not name:
        return None
    column = reader.table.column(name, "--cluster_by")
    settled = as_clusters(reader.labels(column), column, reader.options)
    return Labels(list(map(DistinctId, settled.names)), settled.codes)


def _weights(reader: Reader) -> np.ndarray | None:
    name, most = reader.options.weight, reader.options.max_weight
    if not (name and most):
        return None
    column = reader.table.column(name, "--weight")
    weights = reader.numbers(column)
    refuse(column, weights < 0, "is below 0, which no weight can be.")
    refuse(
        column,
        weights > most * (1 + WEIGHT_ROUND_OFF),
        f"is above --max_weight={most:.15g}, which must cover every weight that can occur.",
    )
    return weights


def _outcomes(scored: LossReader, errors: dict[str, np.ndarray], rows: np.ndarray) -> Outcomes | None:
    if scored.truth is None:
        return None
    truth = np.repeat(scored.truth[rows.T].astype(np.uint8), len(scored.losses), axis=0)
    columns = [one[own] for own in rows.T for one in scored.scores]
    scores = by_candidate(columns, len(errors)) if columns and scored.has_truth else None
    labels = None if scores is None else truth[0] == 1
    if scored.is_undecided:
        return Outcomes(None, tuple(errors), scored.positive, scores=scores, labels=labels)
    masks = [scored.confused.get(name, np.zeros(len(scored.truth), bool)) for name in scored.losses]
    confused = np.array([mask[own] for own in rows.T for mask in masks])
    decisions = truth ^ np.array(list(errors.values()), np.uint8) ^ confused
    return Outcomes(
        2 * truth + decisions,
        tuple(errors),
        scored.positive,
        confused=confused,
        scores=scores,
        labels=labels,
        has_truth=scored.has_truth,
    )


def _candidate_name(candidate: str, column: str, columns: int) -> str:
    return f"{candidate}: {column}" if candidate and columns > 1 else candidate or column
