"""Bounds as the paper made them: a one-sided band with its mirror image, and plug-in formulas."""

from typing import Any

import jax
import numpy as np

import jdisp

PAPER, OURS, POPULATION = "paper (no guarantee)", "jdisp", "population"
SUPPORT = (0, 1)


def mirrored(levels: jdisp.Levels) -> jdisp.Levels:
    """Each edge spends all of delta, so together they fail nearly twice as often as is claimed."""
    return jdisp.Levels(levels.floor, 1 - levels.floor[::-1])


def plug_in_upper(measure: jdisp.Measure, losses: Any, levels: Any) -> np.ndarray:
    """For each column of losses. For a measure across groups, `losses` and `levels` are dicts by group."""
    with jax.enable_x64():
        return np.asarray(_upper(measure.plug_in(), losses, levels))


def true_values(measure: jdisp.Measure, population: Any) -> np.ndarray:
    """For each column of a population's losses, or of a dict of them by group."""
    with jax.enable_x64():
        return np.asarray(jax.vmap(measure.estimate, in_axes=1)(population))


@jax.jit
def _upper(measure: jdisp.Measure, losses: Any, levels: Any) -> jax.Array:
    def one_column(column: Any) -> jax.Array:
        return measure.bound(
            jax.tree.map(lambda sample, own: jdisp.band(sample, own, SUPPORT), column, levels)
        ).upper

    return jax.vmap(one_column, in_axes=1)(losses)
