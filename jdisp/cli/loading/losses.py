"""The loss of each candidate in each row: read from the table, or computed from scores and a label."""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np
from absl.flags import FlagValues

from jdisp.base.wording import quoted
from jdisp.cli.loading.classes import read_classes
from jdisp.cli.loading.reader import Reader, refuse
from jdisp.tables import Column

Support = tuple[float, float] | str
_IMPLIED: dict[str, Support] = {"brier": (0.0, 1.0), "zero_one": "binary"}
_LARGEST_LOGIT = 20  # That a model which never predicts below a half could be believed to give.


def support_of(flags: FlagValues) -> Support:
    return flags.support or _IMPLIED.get(flags.loss_fn, (0.0, math.inf))


def read_losses(reader: Reader, flags: FlagValues, reserved: set[str]) -> dict[str, np.ndarray]:
    """Losses by candidate, within the support wherever no value is missing.

    A glob passes over the `reserved` columns, which have another role.
    """
    patterns = list(chain(*flags.loss, *flags.score))
    columns = list(reader.table.columns(patterns))
    columns = [
        column for column in columns if column.name not in reserved or column.name in patterns
    ] or columns
    losses = {}
    for column in columns:
        for name, values in (
            _scored(reader, column, flags) if flags.score else [(column.name, reader.numbers(column))]
        ):
            _check_support(column, values, flags)
            losses[name] = values
    return losses


def _scored(reader: Reader, column: Column, flags: FlagValues) -> Iterator[tuple[str, np.ndarray]]:
    predictions: dict[str, np.ndarray]
    if flags.loss_fn == "zero_one" and not flags.thresholds:
        predicted, truth = read_classes(reader, column, _label_column(reader, flags), flags.label)
        predictions = {column.name: predicted}
    else:
        scores = _scores(reader, column, flags)
        is_binary = flags.loss_fn in _IMPLIED
        truth = reader.holds(flags.label, "--label").astype(float) if is_binary else _truth(reader, flags)
        scale = f"sigmoid({column.name})" if flags.logits else column.name
        predictions = {
            f"{scale} >= {threshold:.15g}": np.where(np.isnan(scores), np.nan, scores >= threshold)
            for threshold in flags.thresholds or ()
        } or {column.name: scores}
    from jdisp import losses

    for name, predicted in predictions.items():
        known = ~np.isnan(predicted) & ~np.isnan(truth)
        values = np.full(len(known), np.nan)
        values[known] = getattr(losses, flags.loss_fn)(predicted[known], truth[known])
        yield name, values


def _scores(reader: Reader, column: Column, flags: FlagValues) -> np.ndarray:
    scores = reader.numbers(column)
    outside = (scores < 0) | (scores > 1)
    thresholds, known = flags.thresholds or [], scores[~np.isnan(scores)]
    if not flags.logits:
        if flags.loss_fn == "brier" or (thresholds and all(0 < threshold < 1 for threshold in thresholds)):
            refuse(
                column, outside, "is not a probability. Pass --logits for logits; give percentages a % sign."
            )
        elif thresholds and not outside.any() and not all(0 <= threshold <= 1 for threshold in thresholds):
            raise ValueError(
                f"Column {quoted(column.name)} holds probabilities, so give --thresholds from 0 to 1."
            )
        return scores
    if known.size and known.min() >= 0 and (known.max() <= 1 or _LARGEST_LOGIT < known.max() <= 100):
        top, kind = (1, "probabilities") if known.max() <= 1 else (100, "percentages, which need a % sign")
        raise ValueError(
            f"{column.origin.name}: every value in column {quoted(column.name)} lies between 0 and {top}, "
            f"so these are not logits but {kind}. Leave out --logits."
        )
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-scores))


def _label_column(reader: Reader, flags: FlagValues) -> Column | None:
    """The column that --label names, or None if it states a condition."""
    test, *others = flags.label.tests
    return None if others or test.value or test.negated else reader.table.column(test.column, "--label")


def _truth(reader: Reader, flags: FlagValues) -> np.ndarray:
    column = _label_column(reader, flags)
    return reader.numbers(column) if column else reader.holds(flags.label, "--label").astype(float)


def _check_support(column: Column, losses: np.ndarray, flags: FlagValues) -> None:
    support = support_of(flags)
    if isinstance(support, str):
        outside, shown = (losses != 0) & (losses != 1) & ~np.isnan(losses), support
    else:
        outside, shown = (losses < support[0]) | (losses > support[1]), "{:.15g},{:.15g}".format(*support)
    verb = f"has the {flags.loss_fn} {losses[outside.argmax()]:.15g}," if flags.score else "is"
    refuse(column, outside, f"{verb} outside --support={shown}, which must cover every loss that can occur.")
