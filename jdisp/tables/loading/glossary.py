"""What the options make the loss, the groups and so on mean, for the reader of a report."""

from collections.abc import Iterable, Iterator

from jdisp.base.wording import listing, quoted
from jdisp.tables.loading.options import LoadOptions

_LOSSES = {
    "brier": "The squared gap between the predicted probability and {label} (the Brier loss).",
    "zero_one": "1 where the prediction of {label} is wrong, and 0 where it is right.",
    "absolute_error": "The gap between the prediction and {label}.",
    "squared_error": "The squared gap between the prediction and {label}.",
}
_BRIER_OF_CLASSES = "How far the predicted probabilities are from the class in {label} (the Brier loss)."


def glossary(
    options: LoadOptions, group_columns: Iterable[str], are_scores: bool
) -> Iterator[tuple[str, str]]:
    def named(patterns: Iterable[str]) -> str:
        return listing([*map(quoted, patterns)])

    if options.gain:
        yield (
            "loss",
            f"How far a candidate's gain on one row, in {named(options.gain)}, is below the best possible.",
        )
    elif options.loss:
        yield "loss", f"How badly things went on one row, as given in {named(options.loss)}."
    elif options.loss_fn:
        form = (
            _BRIER_OF_CLASSES
            if options.class_scores and options.loss_fn == "brier"
            else _LOSSES[options.loss_fn]
        )
        yield "loss", form.format(label=quoted(options.label.name))
    elif not options.label:
        yield "decision", f"What was decided, as given in {named(options.score)}."
    else:
        yield (
            "score" if are_scores else "decision",
            f"The prediction in {named(options.score)} of the truth, {quoted(options.label.name)}.",
        )
    if options.judge:
        yield (
            "judge",
            f"A stand-in for the true value, in {named(options.judge)}. The labelled rows correct its bias.",
        )
    if options.thresholds:
        each = f" for each label in {quoted(options.threshold_by)}" if options.threshold_by else ""
        yield "candidate", f"A threshold{each}: a row is called positive if its score is at least that."
    if options.cap is not None:
        yield "cap", f"A loss above {options.cap:.15g} counts as that."
    if options.group_by:
        yield "group", f"The rows that agree in {named(group_columns)}."
    elif options.group:
        yield "group", "The rows that meet a condition. A row can be in several groups."
    if options.cluster_by:
        yield "cluster", f"The rows that agree in {quoted(options.cluster_by)}."
    if options.weight:
        yield (
            "weight",
            f"How much a row counts: {quoted(options.weight)}, which is at most {options.max_weight:,.15g}.",
        )
