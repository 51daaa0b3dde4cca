"""The averaged band, for any weighting of the quantiles."""

import functools
import math
from collections.abc import Set
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from jax import Array

from jdisp import cache
from jdisp.inequalities.averaged import Scores, averaged_upper, make_scores
from jdisp.inequalities.knots import Knots
from jdisp.measures.tangents import Distortion
from jdisp.methods.dirichlet import allowance, as_term, signed
from jdisp.methods.method import EVERYTHING, Method, Target
from jdisp.methods.questions import Keyed, key_of
from jdisp.runtime.batching import pad, padded_size
from jdisp.runtime.compiling import is_ours
from jdisp.sample import Design, Draws
from jdisp.sample.draws import Numbers, Padded

_NESTED_STEPS = 4  # To each halving of delta.


@dataclass(frozen=True)
class AveragedBand(Method):
    """Integrates a score of the count of losses above y, over y. The scores need hold only on average over y.

    The argument is this project's own, as the mean of a lower tail is superadditive.
    See docs/methods/proofs_bands.md.
    Scores that are `is_nested` grow as delta falls, which Holm's procedure needs.
    """

    is_nested: bool = False

    supports: ClassVar[Set[str]] = EVERYTHING - {"weights"}

    def can_bound(self, target: Target, design: Design) -> bool:
        return isinstance(target.measure.tangent(), Distortion)

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        (h, sign), make = signed(target), _nested_scores if self.is_nested else _scores

        def arguments(delta: float) -> tuple[Padded, tuple]:
            table = _padded(make(Keyed(target.measure), target.end, draws.n, float(delta)))
            return draws.padded(), (table, float(sign), h.hidden_weights(sign))

        return as_term(h, sign, draws.run_rungs(_by_averaging, arguments, deltas))


def _by_averaging(padded: Padded, shared: tuple[Scores, Array, Array]) -> Array:
    (table, sign, hidden), knots = shared, Knots.of(padded, finite=True)
    return averaged_upper(knots, table, sign) + allowance(knots, hidden)


@functools.lru_cache(maxsize=512)
def _scores(keyed: Keyed, end: str, n: int, delta: float) -> Scores:
    make = functools.partial(make_scores, *signed(Target(keyed.measure, end)), n, delta)
    structure, numbers = key_of(keyed.measure)
    return (
        cache.recalled(f"scores{structure, numbers, end, n, delta}", make) if is_ours(structure) else make()
    )


def _nested_scores(keyed: Keyed, end: str, n: int, delta: float) -> Scores:
    """The greatest scores over a fixed grid of deltas, down to this one. So they can only grow as delta falls."""
    steps = range(_NESTED_STEPS, max(math.ceil(-_NESTED_STEPS * math.log2(delta)), _NESTED_STEPS) + 1)
    tables = [_scores(keyed, end, n, 0.5 ** (step / _NESTED_STEPS)) for step in steps]
    return tables[0]._replace(scores=np.max([table.scores for table in tables], axis=0))


def _padded(table: Scores) -> Scores:
    size = padded_size(len(table.edges))
    return table._replace(
        edges=pad(table.edges, size, table.edges[-1]), scores=pad(table.scores, size - 1, 0)
    )
