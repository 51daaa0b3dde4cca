"""A column of scores as probabilities or raw numbers. A flag is obeyed, with a note if it looks wrong."""

import re

import numpy as np

from jdisp.sample.decimals import nearest_decimal
from jdisp.tables import Column
from jdisp.tables.loading.reader import Reader, refuse

_LARGEST_LOGIT = 20  # That a model which never predicts below a half could be believed to give.
_PERCENT = re.compile(r"%|percent(?!ile)|(?<![a-z])pct(?![a-z])", re.IGNORECASE)


def read_scores(reader: Reader, column: Column) -> np.ndarray:
    """The scores on the scale of --thresholds or of the loss."""
    options = reader.options
    if options.logits:
        return _from_logits(reader, column)
    if options.loss_fn == "brier":
        return as_probabilities(reader, column)
    scores, thresholds = reader.numbers(column), options.thresholds
    if not (thresholds or options.loss_fn):
        return _from_percentages(reader, column, scores)
    if thresholds and all(0 < threshold < 1 for threshold in thresholds):
        scores = _from_percentages(reader, column, scores)
        if np.any((scores < 0) | (scores > 1)):
            reader.remark(
                column,
                "Compared --thresholds with {} as written, though not all values lie from 0 to 1. "
                "Pass --logits for logits; give percentages a % sign.",
            )
    elif not all(0 <= threshold <= 1 for threshold in thresholds) and not np.any((scores < 0) | (scores > 1)):
        reader.remark(column, "Every value in {} lies from 0 to 1, but not all --thresholds do.")
    return scores


def as_probabilities(reader: Reader, column: Column) -> np.ndarray:
    scores = _from_percentages(reader, column, reader.numbers(column))
    refuse(
        column,
        (scores < 0) | (scores > 1),
        "is not a probability. Pass --logits for logits; give percentages a % sign, in the cells or the header.",
    )
    return scores


def _from_percentages(reader: Reader, column: Column, scores: np.ndarray) -> np.ndarray:
    """Over 100, if the header says that they are percentages and they cannot be probabilities."""
    if not _PERCENT.search(column.name) or np.any((scores < 0) | (scores > 100)):
        return scores
    has_signs = column.cells.dtype.kind not in "biuf" and (np.strings.find(column.cells, "%") >= 0).any()
    if has_signs:
        return scores
    if not np.any(scores > 1):
        reader.remark(column, "Took {} for probabilities, not percentages, since no value is above 1.")
        return scores
    reader.remark(column, "Took {} for percentages, as the header says, and divided by 100.")
    return nearest_decimal(scores / 100, np.finfo(float).eps * scores / 100)


def _from_logits(reader: Reader, column: Column) -> np.ndarray:
    scores = reader.numbers(column)
    known = scores[~np.isnan(scores)]
    if known.size and known.min() >= 0 and (known.max() <= 1 or _LARGEST_LOGIT < known.max() <= 100):
        top, kind = (1, "probabilities") if known.max() <= 1 else (100, "percentages")
        reader.remark(
            column,
            f"Took {{}} for logits, as --logits says, but every value lies from 0 to {top}, as {kind} do.",
        )
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-scores))
