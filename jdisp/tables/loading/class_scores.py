"""--class_scores: one model's score for each class, with the columns matched to the labels."""

import dataclasses

import numpy as np

from jdisp import losses
from jdisp.base.similar import loose_key
from jdisp.base.wording import count, listing, quoted
from jdisp.sample.classes import add_up_to_one, named_columns, stray_column
from jdisp.sample.decimals import as_operands
from jdisp.tables import Column, Labels, ReadOptions, read_numbers
from jdisp.tables.loading.reader import Reader
from jdisp.tables.loading.scores import as_probabilities
from jdisp.tables.numbers import NotANumber

_ROWS_TRIED = 50


def advice_on_classes(columns: list[Column], options: ReadOptions) -> str:
    """For columns of --score, a sentence if they seem to be one model's classes, and not rival models."""
    if len(columns) < 2:
        return ""
    tops = (dataclasses.replace(column, cells=column.cells[:_ROWS_TRIED]) for column in columns)
    try:
        scores = np.array([read_numbers(top, options) for top in tops])
    except ValueError:
        return ""
    if not add_up_to_one(scores.sum(axis=0), len(columns)).all() or not np.any(scores % 1):
        return ""
    return "The --score columns add up to 1: if they are one model's classes, pass them as --class_scores."


def read_class_losses(reader: Reader, columns: list[Column]) -> tuple[str, np.ndarray]:
    """The model's name, and its loss in each row: NaN where a value is missing."""
    options = reader.options
    if len(columns) < 2:
        raise ValueError("--class_scores takes a column for each class. For one probability, use --score.")
    label = reader.table.column(options.label.bare_column, "--label")
    labels = reader.classes(label)
    places, are_named = _places(columns, label, labels)
    truth = np.array([*places, -1])[labels.codes]
    unclaimed = [place for place in range(len(columns)) if not are_named or place not in places]
    _check_strays(reader, columns, unclaimed)
    needs_probabilities = options.loss_fn == "brier" and not options.logits
    read = as_probabilities if needs_probabilities else Reader.numbers
    scores = np.stack([as_operands(read(reader, column)) for column in columns], axis=1)
    known = (truth >= 0) & ~np.isnan(scores).any(axis=1)
    are_probabilities = add_up_to_one(scores.sum(axis=1), len(columns)) & (scores.min(axis=1) >= 0)
    if needs_probabilities and (wrong := known & ~are_probabilities).any():
        origin, row = label.origin, int(wrong.argmax())
        raise ValueError(
            f"{origin.name}, {origin.unit} {label.lines[row]}: the probabilities add up to "
            f"{scores[row].sum():.6g}, not 1. Give a column for every class, or pass --logits for logits."
        )
    if options.logits and known.any() and are_probabilities[known].all():
        label.origin.note(
            "Took the class scores for logits, as --logits says, but they look like probabilities."
        )
    if foreign := sorted(set(scores[known].argmax(axis=1).tolist()) - set(places)):
        names = listing([quoted(columns[place].name) for place in foreign], 4)
        label.origin.note(f"The top score is at times in {names}, whose class {quoted(label.name)} never is.")
    found, classes = np.full(len(truth), np.nan), range(len(columns))
    if known.any() and options.loss_fn == "brier":
        found[known] = losses.brier(scores[known], truth[known], classes=classes, logits=options.logits)
    elif known.any():
        found[known] = losses.zero_one(scores[known], truth[known], classes=classes)
        if ties := int(np.sum(np.sum(scores == scores.max(axis=1, keepdims=True), axis=1)[known] > 1)):
            label.origin.note(
                f"In {count(ties, 'row')} classes tie for the top score; the first is predicted."
            )
    return ",".join(options.class_scores), found


def _check_strays(reader: Reader, columns: list[Column], unclaimed: list[int]) -> None:
    """A column that no label names may be a rare class, or something else that a glob took in."""
    if not unclaimed:
        return
    scores, stray = [], None
    for place, column in enumerate(columns):
        try:
            scores.append(read_numbers(column, reader.options))
        except NotANumber:
            if place not in unclaimed:
                raise
            stray = place
    if stray is None:
        table = np.stack(scores, axis=1)
        stray = stray_column(table[np.isfinite(table).all(axis=1)], unclaimed)
    if stray is not None:
        raise ValueError(
            f"Column {quoted(columns[stray].name)} is among the --class_scores, but does not seem to hold a class's "
            "scores. Is it the predicted class, or the top score? List the columns of scores alone, with commas."
        )


def _places(columns: list[Column], label: Column, labels: Labels) -> tuple[list[int], bool]:
    """For each label its column, or -1 if no row has it; and whether by name, rather than by position from 0."""
    names, used = [column.name for column in columns], np.unique(labels.codes[labels.codes >= 0])
    wanted = [labels.names[code] for code in used]
    places = named_columns(names, wanted)
    are_named = bool(places)
    # If some labels match by name, as 1 and 2 do with p1, p2 and p3, position would be a guess against that.
    if not are_named:
        positions = {str(place): place for place in range(len(names))}
        places = {name: positions[loose_key(name)] for name in wanted if loose_key(name) in positions}
        order = listing([f"{place} is {quoted(name)}" for place, name in enumerate(names)], 3)
        label.origin.note(f"Matched the labels to the class scores by position: {order}.")
    if unmatched := [code for code in used if labels.names[code] not in places]:
        raise label.fault(
            int(np.isin(labels.codes, unmatched).argmax()),
            f"matches none of the class scores, {listing([*map(quoted, names)], 6)}. "
            "Name each column after its class, as in p_cat, or number the classes from 0.",
        )
    return [places.get(name, -1) for name in labels.names], are_named
