"""Levels that need no calibration: a band from a few martingales, and limits for one order statistic at a time."""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jdisp.base.pytree import is_traced
from jdisp.levels.beta import order_statistic_quantile
from jdisp.levels.levels import Levels, on_edges

_LOG_SPACING = 0.7  # Of the martingales' parameters. Closer ones fit better, and each costs a share of delta.
_LARGEST_PARAMETER = 30
_MARGIN = 1 - 1e-12


def closed_form_levels(n: int, delta: float, edges: str = "both") -> Levels:
    """Levels for any n and delta, about a tenth wider than Berk-Jones's."""
    return on_edges(edges, closed_form_floor(n, delta / 2 if edges == "both" else delta, np.arange(1, n + 1)))


def closed_form_floor(n: Any, delta: Any, ranks: Any) -> Any:
    """A floor at these rising ranks, which is crossed with chance at most delta. A rank of 0 gives 0.

    With N(t) uniforms below t, (1 + x / t)^N(t) / (1 + x)^n is a martingale as t falls from 1. Ville's
    inequality caps it for each x of a grid, and each rank reads the two x that suit it best. JAX can trace it.
    """
    xp, accumulate = (jnp, jax.lax.cummax) if is_traced(n, delta, ranks) else (np, np.maximum.accumulate)
    n = 1.0 * n  # A traced size may be an int32, in which its square would overflow.
    count = xp.ceil(xp.log(_LARGEST_PARAMETER * n) / _LOG_SPACING) + 1
    evidence, i = xp.log(count / delta), xp.maximum(ranks, 1)
    best = xp.minimum(xp.sqrt(2 * evidence * i / (n * (n + 1 - i))), i / (n + 1 - i) + evidence * (2 * i > n))
    below = xp.floor(xp.log(best * n) / _LOG_SPACING)
    floor = xp.zeros(len(ranks))
    for step in (below, below + 1):
        x = xp.exp(xp.clip(step, 0, count - 1) * _LOG_SPACING) / n
        with np.errstate(over="ignore"):
            floor = xp.maximum(floor, x / xp.expm1((n * xp.log1p(x) + evidence) / i))
    return accumulate(xp.where(ranks > 0, floor * _MARGIN, 0))


def spaced_counts(n: int, spacing: float) -> np.ndarray:
    """Counts from 0 to n, `spacing` binomial standard deviations apart, or all of them where that is less."""
    angles = np.linspace(0, math.pi / 2, math.ceil(math.pi * math.sqrt(n) / spacing) + 1)
    return np.unique(np.round(n * np.sin(angles) ** 2).astype(int))


def pointwise_floor(n: int, chance: float) -> np.ndarray:
    """For each rank from 0 to n, a value that this one order statistic is below with at most this chance."""
    return np.repeat(*_spaced_floor(n, chance))


@functools.lru_cache(maxsize=64)
def _spaced_floor(n: int, chance: float) -> tuple[np.ndarray, np.ndarray]:
    """The floor at some ranks, and how many ranks each serves."""
    ranks = spaced_counts(n, 0.125)
    return order_statistic_quantile(n, ranks, chance), np.diff(ranks, append=n + 1)
