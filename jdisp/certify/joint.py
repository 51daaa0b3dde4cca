"""Losses with several dimensions: a band for the joint CDF, and the Gini correlation."""

import math
import warnings
from collections import OrderedDict
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from jdisp.bands import Band, band
from jdisp.base import checks
from jdisp.base.pytree import is_traced
from jdisp.certify.basis import Basis
from jdisp.certify.results import Bound
from jdisp.certify.shares import Share
from jdisp.interval import Interval
from jdisp.levels import EXACT_LIMIT, berk_jones, dkw
from jdisp.measures.joint import JointBand
from jdisp.sample import Column, Support, Table
from jdisp.sample.columns import check_aligned, read_columns
from jdisp.sample.losses import Losses, read_losses


def joint_band(samples: Table, *, supports: Sequence[Support], delta: float = 0.05) -> JointBand:
    """A band for the joint CDF of a loss with k dimensions.

    It intersects a band around the empirical joint CDF with the Fréchet-Hoeffding bounds on the marginals' bands.
    It works under `jit`, `vmap` and `grad`, where a loss that is NaN or outside its support makes every bound NaN.

    Args:
      samples: A table with a row for each example and a column for each dimension.
      supports: One `(low, high)` for each dimension.
      delta: The chance that the band is wrong anywhere.

    >>> band = joint_band(np.random.default_rng(0).random((2000, 2)), supports=[(0, 1), (0, 1)])
    >>> lower, upper = band.cdf([0.5, 0.5])
    >>> bool(0.1 < lower < 0.25 < upper < 0.4)
    True
    """
    delta = checks.delta(delta)
    table, ends = (_traced_table if is_traced(samples) else _known_table)(samples, supports)
    n, k = table.shape
    epsilon = _joint_distance(n, k, delta / 2) if k > 1 else 1.0
    levels = (berk_jones if n <= EXACT_LIMIT else dkw)(n, (delta / 2 if epsilon < 1 else delta) / k)
    marginals = [
        band(column, levels, support)
        if is_traced(table)
        else Band(np.insert(support, 1, np.sort(column)), *levels)
        for column, support in zip(table.T, ends, strict=True)
    ]
    return JointBand(table, min(epsilon, 1), tuple(marginals), delta)


def gini_correlation(x: Column, y: Column, *, supports: Sequence[Support], delta: float = 0.05) -> Bound:
    """Bounds Cov(X, G(Y)) / Cov(X, F(X)), where F and G are the mid-rank CDFs of X and Y.

    It is 1 if X rises with Y, -1 if it falls, and 0 if they are independent or X is constant.

    Args:
      x, y: Two losses for each example.
      supports: The `(low, high)` of x, and that of y. Unless the first is finite, the bound is [-1, 1].
      delta: The chance that the bound is wrong.

    >>> float(gini_correlation([0, 0, 0, 1], [0, 0, 0, 1], supports=[(0, 1), (0, 1)]).estimate)
    1.0
    """
    delta = checks.delta(delta)
    check_aligned(x, y)
    first, second = _read_dimensions({"x": x, "y": y}, supports)
    xs, ys, n = first.table[:, 0] - first.table.min(), second.table[:, 0], len(first.table)
    # Sums over pairs of |X - X'|, and of the same with the sign of the pair's agreement.
    spread, agreement = (np.sum(xs * _net_ranks(ranked)) for ranked in (xs, ys))
    estimate = float(np.clip(agreement / spread, -1, 1)) if spread > 0 else 0.0
    lower, upper, width = -1.0, 1.0, first.support[1] - first.support[0]
    if n > 1 and width < math.inf:
        rate = math.log(4 / delta) / (n // 2)
        concordant, discordant = (
            _chernoff_interval(spread * (1 + sign * estimate) / (width * n * (n - 1)), rate)
            for sign in (1, -1)
        )
        lower = (concordant.lower - discordant.upper) / (concordant.lower + discordant.upper)
        upper = (concordant.upper - discordant.lower) / (concordant.upper + discordant.lower)
    return Bound(
        lower=np.array(lower, float)[()],
        estimate=np.array(estimate, float)[()],
        upper=np.array(upper, float)[()],
        measure="gini_correlation",
        groups=None,
        candidates=None,
        n=n,
        delta=delta,
        side="both",
        support=(first.support, second.support),
        method="pairs",
        seed=None,
        guaranteed=True,
        trivial=Interval(-1.0, 1.0),
        bands={},
        shares=(Share("gini_correlation, both ends", None, "pairs", delta),),
        basis=Basis(rows=n, support=first.support),
        expression="gini_correlation",
    )


def _known_table(samples: Table, supports: Sequence[Support]) -> tuple[Any, list[tuple[float, float]]]:
    names, columns = read_columns(samples)
    dimensions = _read_dimensions(dict(zip(names or [0], columns, strict=False)), supports)
    return np.hstack([one.table for one in dimensions]), [one.support for one in dimensions]


def _traced_table(samples: Any, supports: Sequence[Support]) -> tuple[Any, list[tuple[float, float]]]:
    import chex  # It is slow to load, and only tracing needs it.

    if isinstance(samples, dict) and not isinstance(samples, OrderedDict) and len(samples) > 1:
        warnings.warn(
            f"The dimensions are taken in the order {list(samples)}. JAX sorts the keys of a dict that passes "
            "into a traced function. To keep your order, pass an array or an OrderedDict.",
            stacklevel=3,
        )
    table = jnp.column_stack(
        list(samples.values()) if isinstance(samples, Mapping) else [jnp.asarray(samples)]
    )
    chex.assert_rank(table, 2, custom_message="Batch tables with jax.vmap.", exception_type=ValueError)
    _check_supports(supports, table.shape[1])
    return table.astype(float), [checks.support(one) for one in supports]


def _check_supports(supports: Sequence[Support], k: int) -> None:
    if not k or not hasattr(supports, "__len__") or len(supports) != k:
        raise ValueError(f"supports must hold one (low, high) for each of {k} columns; got {supports!r}.")


def _read_dimensions(columns: dict[Hashable, Column], supports: Sequence[Support]) -> list[Losses]:
    _check_supports(supports, len(columns))
    read = [read_losses({name: columns[name]}, ends) for name, ends in zip(columns, supports, strict=True)]
    if len(lengths := {len(dimension.table) for dimension in read}) > 1:
        raise ValueError(
            f"The columns have different lengths, {sorted(lengths)}. Give each a value on every row."
        )
    return read


def _joint_distance(n: int, k: int, delta: float) -> float:
    """Hoeffding's inequality on a grid of m^k points of the copula, plus the most that a cell can hide."""
    m = np.unique(np.geomspace(1, 100 * k * math.sqrt(n), 2000).round())
    return float(np.min(np.sqrt((math.log(2 / delta) + k * np.log(m)) / (2 * n)) + k / m))


def _net_ranks(values: np.ndarray) -> np.ndarray:
    """For each value, how many are below it less how many are above."""
    ordered = np.sort(values)
    return np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right") - len(values)


def _chernoff_interval(mean: float, rate: float) -> Interval:
    """The q with kl(mean, q) <= rate, from outside."""
    from scipy.special import rel_entr

    def outer_end(outside: float) -> float:
        inside = mean
        for _ in range(40):
            middle = (inside + outside) / 2
            is_out = rel_entr(mean, middle) + rel_entr(1 - mean, 1 - middle) > rate
            inside, outside = (inside, middle) if is_out else (middle, outside)
        return outside

    mean = min(mean, 1)
    return Interval(outer_end(0), outer_end(1))
