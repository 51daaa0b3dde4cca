"""A band for weighted rows: a Dirichlet test for each of a grid of the population's own quantiles."""

import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jdisp.inequalities.dirichlet import Payoff, log_p_value
from jdisp.levels import Levels, mirror
from jdisp.methods.banded import read_band
from jdisp.methods.populations import Numbers, Row, Rows
from jdisp.methods.task import Statement, TermEnd

_FEWEST_LEVELS, _MOST_LEVELS = 16, 256
_HAIR = 1e-12  # So that rounding cannot leave a quantile uncovered.


class OnWeightedBand(Statement):
    method = "weighted_band"

    def bound(self, rows: Rows, deltas: np.ndarray) -> Sequence[Numbers]:
        floor, ceiling = (_grid(self.term_ends, edge, rows.n) for edge in ("floor", "ceiling"))
        by_delta = []
        for log_delta in np.log(deltas / (len(floor) + len(ceiling))):
            levels = Levels(
                _floor(rows, floor + _HAIR, False, log_delta),
                np.array([mirror(one) for one in _floor(rows, 1 - ceiling + _HAIR, True, log_delta)]),
            )
            by_delta.append(read_band(rows, self.term_ends, levels))
        return [np.stack(values, axis=-1) for values in zip(*by_delta, strict=True)]


def _grid(term_ends: Sequence[TermEnd], edge: str, n: int) -> np.ndarray:
    """The levels that are tested on one edge: evenly spread in standard errors, where some term looks."""
    count = min(max(round(2 * math.sqrt(n)), _FEWEST_LEVELS), _MOST_LEVELS)
    spread = np.sin(np.linspace(0, np.pi / 2, count + 2)) ** 2
    ranges = [term.focus() for term, end in term_ends if edge in term.edges(end)]
    levels = np.unique([p for lo, hi in ranges for p in (lo, hi, *spread[(lo < spread) & (spread < hi)])])
    return levels[(levels > _HAIR) & (levels < 1 - _HAIR)]


def _floor(rows: Rows, levels: np.ndarray, is_mirrored: bool, log_delta: float) -> np.ndarray:
    floor = np.zeros((len(rows.losses), rows.n + 1))
    if len(levels):
        precision = max(math.sqrt(rows.n) / 32, 1) if len(levels) >= _FEWEST_LEVELS else 1.0
        counts = rows.run(_least_counts, rows.row(), (levels, np.bool_(is_mirrored), log_delta, precision))
        np.maximum.at(floor, (np.arange(len(floor))[:, None], counts - 1), levels[None])
    return np.maximum.accumulate(floor[:, :-1], axis=1)


def _least_counts(row: Row, shared: tuple[Array, Array, Array, Array]) -> Array:
    """For each level p, how many of the least losses are proved to hold a share p. n + 1 if none are."""
    levels, is_mirrored, log_delta, precision = shared
    weights = jnp.where(is_mirrored, jnp.roll(row.masses[::-1], row.n), row.masses)
    totals, ranks = jnp.cumsum(weights), jnp.arange(1, len(weights) + 1)

    def least_count(p: Array) -> Array:
        def narrow(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            low, probe, high = state
            payoff = Payoff(weights * (p - (ranks <= probe)), weights, row.n)
            is_proved = log_p_value(payoff, p) <= log_delta
            low, high = jnp.where(is_proved, low, probe), jnp.where(is_proved, probe, high)
            return low, (low + high) // 2, high

        reach = 2 * jnp.sqrt(-2 * log_delta * p * (1 - p) * jnp.sum(weights**2)) - log_delta
        low, probe = (jnp.minimum(jnp.sum(totals < p * totals[-1] + more), row.n) for more in (0, reach))
        first = (low, jnp.clip(probe, low + 1, row.n), (row.n + 1).astype(low.dtype))
        return lax.while_loop(lambda state: state[2] - state[0] > precision, narrow, first)[2]

    return jax.lax.map(least_count, levels)
