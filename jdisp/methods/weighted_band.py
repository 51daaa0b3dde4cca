"""A band for weighted rows: a Dirichlet test for each of a grid of the population's own quantiles."""

import math
from collections.abc import Sequence, Set
from dataclasses import dataclass
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jdisp.base import numerics
from jdisp.inequalities.dirichlet import Payoff, log_p_value
from jdisp.levels import Levels, mirror
from jdisp.methods.banded import read_bands
from jdisp.methods.method import AT_ANY_SIZE, EVERYTHING, Method, Target
from jdisp.methods.traced_sizes import read_floors
from jdisp.sample import Design, Draws
from jdisp.sample.draws import Numbers, Padded
from jdisp.sample.sample import LOSS

_FEWEST_LEVELS, _MOST_LEVELS = 16, 256
_HAIR = 1e-12  # So that rounding cannot leave a quantile uncovered.


@dataclass(frozen=True)
class WeightedBand(Method):
    """Confines the quantiles that its `targets` look at, by a union of Dirichlet tests.

    See docs/methods/proofs_weights.md.
    """

    targets: tuple[Target, ...]

    supports: ClassVar[Set[str]] = EVERYTHING - {"jit"}

    def can_bound(self, target: Target, design: Design) -> bool:
        return target.measure.reads == LOSS

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        def levels(delta: float) -> Levels:
            floor, ceiling = (_grid(self.targets, edge, draws.n) for edge in ("floor", "ceiling"))
            log_delta = np.log(delta / (len(floor) + len(ceiling)))
            return Levels(
                _floor(draws, floor + _HAIR, False, log_delta),
                np.array([mirror(one) for one in _floor(draws, 1 - ceiling + _HAIR, True, log_delta)]),
            )

        return read_bands(
            self, target, draws, deltas, lambda delta: draws.once((self, delta), lambda: levels(delta))
        )


class TracedWeightedBand(WeightedBand):
    """Tests the grid of quantiles that suits the most draws that there can be. Any fixed grid is valid."""

    supports: ClassVar[Set[str]] = AT_ANY_SIZE

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        floor, ceiling = (_grid(self.targets, edge, draws.size) for edge in ("floor", "ceiling"))
        padded = lax.stop_gradient(draws.padded())

        def proved(levels: np.ndarray, is_mirrored: bool, log_delta: Array) -> Array:
            found = jnp.zeros(draws.size + 1)
            if len(levels):
                levels = levels + _HAIR
                counts = draws.run(_least_counts, padded, (levels, is_mirrored, log_delta, 1))
                found = found.at[counts - 1].max(levels)
            return lax.cummax(found[:-1])

        def floors(log_delta: Array) -> Array:
            return jnp.stack([proved(floor, False, log_delta), proved(1 - ceiling, True, log_delta)])

        return read_floors(
            self, target, draws, deltas, lambda: lax.map(floors, np.log(deltas / (len(floor) + len(ceiling))))
        )


def _grid(targets: Sequence[Target], edge: str, n: int) -> np.ndarray:
    """The levels that are tested on one edge: evenly spread in standard errors, where some term looks."""
    count = min(max(round(2 * math.sqrt(n)), _FEWEST_LEVELS), _MOST_LEVELS)
    spread = np.sin(np.linspace(0, np.pi / 2, count + 2)) ** 2
    ranges = [term.focus() for term, end in targets if edge in term.edges(end)]
    levels = np.unique([p for lo, hi in ranges for p in (lo, hi, *spread[(lo < spread) & (spread < hi)])])
    return levels[(levels > _HAIR) & (levels < 1 - _HAIR)]


def _floor(draws: Draws, levels: np.ndarray, is_mirrored: bool, log_delta: float) -> np.ndarray:
    floor = np.zeros((len(draws.values), draws.n + 1))
    if len(levels):
        precision = max(math.sqrt(draws.n) / 32, 1) if len(levels) >= _FEWEST_LEVELS else 1.0
        counts = draws.run(
            _least_counts, draws.padded(), (levels, np.bool_(is_mirrored), log_delta, precision)
        )
        np.maximum.at(floor, (np.arange(len(floor))[:, None], counts - 1), levels[None])
    return np.maximum.accumulate(floor[:, :-1], axis=1)


def _least_counts(padded: Padded, shared: tuple[Array, Array, Array, Array]) -> Array:
    """For each level p, how many of the least losses are proved to hold a share p. n + 1 if none are."""
    levels, is_mirrored, log_delta, precision = shared
    weights = jnp.where(is_mirrored, jnp.roll(padded.masses[::-1], padded.n), padded.masses)
    totals, ranks = jnp.cumsum(weights), jnp.arange(1, len(weights) + 1)

    def least_count(p: Array) -> Array:
        def narrow(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            low, probe, high = state
            payoff = Payoff(weights * (p - (ranks <= probe)), weights, padded.n)
            is_proved = log_p_value(payoff, p) <= log_delta
            low, high = jnp.where(is_proved, low, probe), jnp.where(is_proved, probe, high)
            return low, (low + high) // 2, high

        reach = 2 * jnp.sqrt(-2 * log_delta * p * (1 - p) * jnp.sum(weights**2)) - log_delta
        low, probe = (jnp.minimum(jnp.sum(totals < p * totals[-1] + more), padded.n) for more in (0, reach))
        first = (low, jnp.clip(probe, low + 1, padded.n), (padded.n + 1).astype(low.dtype))
        return numerics.while_loop(lambda state: state[2] - state[0] > precision, narrow, first)[2]

    return jax.lax.map(least_count, levels)
