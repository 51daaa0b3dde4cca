"""Capping losses, which gives one with no upper limit a support that has a top."""

import dataclasses

import numpy as np

from jdisp.base.wording import count
from jdisp.sample.sample import Sample


def capped(sample: Sample, cap: float) -> Sample:
    """The sample in which a loss above `cap` counts as that, with a note that says so. It has no baseline yet."""
    if sample.declared_support == "binary":
        raise ValueError("Decisions, scores and losses of 0 or 1 have a limit already. Leave out --cap.")
    low, high = sample.support
    if not low < cap <= high:
        raise ValueError(
            f"--cap={cap:.15g} must be above {low:.15g}, the least loss, and at most {high:.15g}."
        )
    is_above, errors = sample.row_losses > cap, sample.row_round_off
    if errors is not None:
        errors = np.where(sample.row_losses - errors > cap, np.spacing(abs(cap)), errors)
    note = (
        f"A loss above {cap:.15g} counts as {cap:.15g}, which changed {is_above.sum():,} of "
        f"{count(is_above.size, 'value')}. Every result is about the capped loss; the loss itself may be far higher."
    )
    return dataclasses.replace(
        sample,
        row_losses=np.minimum(sample.row_losses, cap),
        row_round_off=errors,
        row_judged=None if sample.row_judged is None else np.minimum(sample.row_judged, cap),
        support=(low, cap),
        declared_support=(low, cap),
        notes=(*sample.notes, note),
    )
