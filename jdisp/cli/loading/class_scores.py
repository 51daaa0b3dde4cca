"""--class_scores: one model's score for each class, with the columns matched to the labels."""

import dataclasses
import itertools
import re

import numpy as np
from absl.flags import FlagValues

from jdisp import losses
from jdisp.base.wording import count, listing, quoted
from jdisp.cli.loading.reader import Reader
from jdisp.cli.loading.scores import as_probabilities
from jdisp.tables import Column, Labels, ReadOptions, read_numbers
from jdisp.tables.labels import similarity_key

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
    if not np.all(abs(scores.sum(axis=0) - 1) <= losses.sum_slack(len(columns))) or not np.any(scores % 1):
        return ""
    return "The --score columns add up to 1: if they are one model's classes, pass them as --class_scores."


def read_class_losses(reader: Reader, columns: list[Column], flags: FlagValues) -> tuple[str, np.ndarray]:
    """The model's name, and its loss in each row: NaN where a value is missing."""
    if len(columns) < 2:
        raise ValueError("--class_scores takes a column for each class. For one probability, use --score.")
    label = reader.table.column(flags.label.bare_column, "--label")
    labels = reader.classes(label)
    truth = np.array([*_places(columns, label, labels, reader), -1])[labels.codes]
    needs_probabilities = flags.loss_fn == "brier" and not flags.logits
    read = as_probabilities if needs_probabilities else Reader.numbers
    scores = np.stack([read(reader, column) for column in columns], axis=1)
    known = (truth >= 0) & ~np.isnan(scores).any(axis=1)
    are_probabilities = (abs(scores.sum(axis=1) - 1) <= losses.sum_slack(len(columns))) & (
        scores.min(axis=1) >= 0
    )
    if needs_probabilities and (wrong := known & ~are_probabilities).any():
        origin, row = label.origin, int(wrong.argmax())
        raise ValueError(
            f"{origin.name}, {origin.unit} {label.lines[row]}: the probabilities add up to "
            f"{scores[row].sum():.6g}, not 1. Give a column for every class, or pass --logits for logits."
        )
    if flags.logits and known.any() and are_probabilities[known].all():
        label.origin.note(
            "Took the class scores for logits, as --logits says, but they look like probabilities."
        )
    found, classes = np.full(len(truth), np.nan), range(len(columns))
    if known.any() and flags.loss_fn == "brier":
        found[known] = losses.brier(scores[known], truth[known], classes=classes, logits=flags.logits)
    elif known.any():
        found[known] = losses.zero_one(scores[known], truth[known], classes=classes)
        if ties := int(np.sum(np.sum(scores == scores.max(axis=1, keepdims=True), axis=1)[known] > 1)):
            label.origin.note(
                f"In {count(ties, 'row')} classes tie for the top score; the first is predicted."
            )
    return ",".join(pattern for patterns in flags.class_scores for pattern in patterns), found


def _places(columns: list[Column], label: Column, labels: Labels, reader: Reader) -> list[int]:
    """For each label, its column: by name, by the part of the name that differs, or else by position from 0."""
    names = [column.name for column in columns]
    used = set(labels.codes[labels.codes >= 0].tolist())
    wanted = {code: similarity_key(labels.names[code]) for code in used}
    closest: set[int] = set()
    for spellings in _spellings(names):
        places = {similarity_key(spelling): place for place, spelling in enumerate(spellings)}
        found = (
            {code for code, key in wanted.items() if key in places} if len(places) == len(names) else set()
        )
        if found == used:
            return [places.get(wanted.get(code, ""), -1) for code in range(len(labels.names))]
        closest = max(closest, found, key=len)
    positions = {str(place): place for place in range(len(names))}
    # If some labels match by name, as 1 and 2 do with p1, p2 and p3, position would be a guess against that.
    if not closest and set(wanted.values()) <= set(positions):
        order = listing([f"{place} is {quoted(name)}" for place, name in enumerate(names)], 3)
        label.origin.note(f"Matched the labels to the class scores by position: {order}.")
        return [positions.get(wanted.get(code, ""), -1) for code in range(len(labels.names))]
    matched = closest or {code for code, key in wanted.items() if key in positions}
    raise label.fault(
        int(np.isin(labels.codes, list(used - matched)).argmax()),
        f"matches none of the class scores, {listing([*map(quoted, names)], 6)}. "
        "Name each column after its class, as in p_cat, or number the classes from 0.",
    )


def _shared_start(names: list[str]) -> str:
    pairs = zip(min(names), max(names), strict=False)
    return "".join(letter for letter, _ in itertools.takewhile(lambda pair: pair[0] == pair[1], pairs))


def _spellings(names: list[str]) -> list[list[str]]:
    """The names whole, and then without what they share: whole words of it, or all of it."""
    start, end = _shared_start(names), _shared_start([name[::-1] for name in names])
    cuts = [
        [len(re.sub(r"[^\W_]*$", "", shared)), len(re.sub(r"\d*$", "", shared)), len(shared), 0]
        for shared in (start, end)
    ]
    inner = [[name[head : len(name) - tail] for name in names] for head in cuts[0] for tail in cuts[1]]
    return [names, *inner, *([re.sub(r"^0+(?=\d+$)", "", name) for name in one] for one in inner)]
