"""One want's bound over the likelihood ball, for all candidates."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp.base import numerics
from jdisp.betting import distortions, moments
from jdisp.betting.forms import Weighted, weighted_form
from jdisp.betting.knots import Knots, knots_of
from jdisp.betting.weighted import weighted_upper
from jdisp.levels import Levels
from jdisp.measures import Atkinson
from jdisp.methods.binomial import quantile_rank
from jdisp.methods.task import Found, Population, Task, TermEnd
from jdisp.runtime.batching import map_rows, pad


def is_upper(form: Weighted, end: str) -> bool:
    """Whether this end of the term is the upper end of its form."""
    return (end == "upper") != form.complement


def bound_in_ball(
    task: Task, population: Population, want: TermEnd, delta: float, levels: Levels | None, found: Found
) -> None:
    """`levels` are those of a two-sided band that is paid for already. A curved weight needs them."""
    form = weighted_form(want.term)
    if form:
        values = _weighted(task, population, form, is_upper(form, want.end), delta, levels)
    else:
        by_end = (
            (_atkinson_lower, _atkinson_upper)
            if isinstance(want.term, Atkinson)
            else (_variance_lower, _variance_upper)
        )
        shared = (population.n, task.support, delta, want.term)
        values = map_rows(by_end[want.end == "upper"], population.padded(task.support[1]), shared, task.mesh)
    # The ball holds the sample's own distribution, so a bound that is clearly inside the estimate has overflowed.
    estimate = population.estimate(want.term, task.mesh)
    inward = (estimate - values) * (1 if want.end == "upper" else -1)
    found.offer(want, np.where(inward > 1e-9 * np.abs(estimate), np.nan, values), "likelihood_ball")


def _weighted(
    task: Task, population: Population, form: Weighted, upper: bool, delta: float, levels: Levels | None
) -> np.ndarray:
    n, h, evidence = population.n, form.h, -math.log(delta)
    if not upper:
        choices = [distortions.lines_for_lower(h, n, evidence)]
    elif h.corner == 1:
        choices = [distortions.lines_at_rank(h, n, 0)]
    elif h.corner is None:
        assert levels is not None
        choices = [distortions.lines_for_upper(h, evidence, *levels)]
    else:
        p = 1 - h.corner
        if levels is None:
            locating, evidence = (
                delta * moments.LOCATING_SHARE,
                evidence - math.log1p(-moments.LOCATING_SHARE),
            )
            ranks = [quantile_rank(n, p, locating / 2, end) for end in ("lower", "upper")]
        else:
            ranks = [int(np.sum(levels.ceiling < p)), int(np.sum(levels.floor < p)) + 1]
        choices = [distortions.lines_at_rank(h, n, rank) for rank in ranks]
    sign, ordered = 1 if upper else -1, population.padded(task.support[1])
    bounds = []
    for lines in choices:
        padded = [pad(part, population.size + 1, 0) for part in lines]
        shared = (n, task.support, *padded, sign * h.total, np.bool_(form.relative), evidence)
        bounds.append(map_rows(_weighted_upper, ordered, shared, task.mesh))
    values = sign * np.max(bounds, axis=0)
    return 1 - values if form.complement else values


def _weighted_upper(ordered: Array, shared: Any) -> Array:
    n, support, *lines = shared
    points = knots_of(ordered, n, support).points
    # Only the mean gets here with an infinite end, and only when the worst case lies at the other.
    finite = numerics.finite_or(points, jnp.where(points < 0, ordered[0], ordered[n - 1]))
    return weighted_upper(Knots(finite, n), *lines)


def _variance_lower(ordered: Array, shared: Any) -> Array:
    n, support, delta, _ = shared
    return moments.variance_lower(knots_of(ordered, n, support), delta)


def _variance_upper(ordered: Array, shared: Any) -> Array:
    n, support, delta, _ = shared
    return moments.variance_upper(knots_of(ordered, n, support), delta)


def _atkinson_lower(ordered: Array, shared: Any) -> Array:
    n, support, delta, term = shared
    return moments.atkinson_lower(knots_of(ordered, n, support), delta, term.eps)


def _atkinson_upper(ordered: Array, shared: Any) -> Array:
    n, support, delta, term = shared
    return moments.atkinson_upper(knots_of(ordered, n, support), delta, term.eps)
