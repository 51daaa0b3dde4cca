"""Statements about one end of a term that describes its own shape: the Dirichlet bound, and the averaged band."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp import cache
from jdisp.base import numerics
from jdisp.inequalities import lines
from jdisp.inequalities.averaged import Scores, averaged_upper, make_scores
from jdisp.inequalities.moments import moments_lower, moments_upper
from jdisp.interval import Interval
from jdisp.measures.tangents import Distortion, Moments
from jdisp.methods.populations import Numbers, Row, Rows
from jdisp.methods.questions import Keyed, key_of, limits_of
from jdisp.methods.task import Statement, TermEnd
from jdisp.runtime.batching import pad, padded_size
from jdisp.runtime.compiling import is_ours

_NESTED_STEPS = 4  # To each halving of delta.


def signed(term_end: TermEnd) -> tuple[Distortion, int]:
    """The term's distortion, and 1 if this end of the term is the upper end of that, or else -1."""
    h = term_end.term.tangent()
    assert isinstance(h, Distortion)
    return h, 1 if (term_end.end == "upper") != h.complement else -1


def _as_term(h: Distortion, sign: int, values: Numbers) -> Numbers:
    return 1 - sign * values if h.complement else sign * values


class ByLines(Statement):
    method = "dirichlet"

    def prepare(self, rows: Rows) -> None:
        empty = lines.Lines(*np.zeros((2, rows.size + 1)))
        rows.prepare(_by_lines, rows.row(), (empty, 0.0, 0.0, np.bool_(False), 0.0, np.zeros(2)))

    def bound(self, rows: Rows, deltas: np.ndarray) -> Sequence[Numbers]:
        (term, end), (h, sign) = self.term_ends[0], signed(self.term_ends[0])
        limit = getattr(limits_of(term, rows.support), end)
        most = sign * (1 - limit if h.complement else limit)
        constants = (sign * h.total, np.bool_(h.relative), most, h.hidden_weights(sign))

        def variants() -> Iterator[tuple]:
            for delta in deltas:
                log_delta = math.log(lines.delta_for_p_value(h, sign, delta))
                for one in lines.stand_ins(h, sign, rows.n, delta):
                    yield lines.Lines(*(pad(part, rows.size + 1, 0) for part in one)), log_delta, *constants

        found = rows.run_each(_by_lines, variants())
        return [_as_term(h, sign, found.reshape(*found.shape[:-1], len(deltas), -1).max(axis=-1))]


def _by_lines(row: Row, shared: tuple) -> Array:
    stand_in, log_delta, total, relative, most, hidden = shared
    return lines.lines_upper(row.knots, stand_in, total, relative, log_delta, most) + _allowance(row, hidden)


def _allowance(row: Row, hidden_weights: Array) -> Array:
    """A weight that rounds to 0 still counts against a huge or infinite loss."""
    return jnp.sum(numerics.times(hidden_weights, row.knots.overhangs))


class ByMoments(Statement):
    method = "dirichlet"

    def bound(self, rows: Rows, deltas: np.ndarray) -> Sequence[Numbers]:
        ((term, end),) = self.term_ends
        form, limits = term.tangent(), limits_of(term, rows.support)
        assert isinstance(form, Moments)
        fn = _moments_upper if end == "upper" else _moments_lower
        return [rows.run_each(fn, ((form, delta, limits) for delta in deltas))]


def _moments_upper(row: Row, shared: tuple[Moments, Array, Interval]) -> Array:
    return moments_upper(row.knots, shared[0], shared[1], shared[2].upper)


def _moments_lower(row: Row, shared: tuple[Moments, Array, Interval]) -> Array:
    return moments_lower(row.knots, shared[0], shared[1], shared[2].lower)


@dataclass(frozen=True)
class ByAveraging(Statement):
    is_nested: bool
    method = "averaged_band"

    def bound(self, rows: Rows, deltas: np.ndarray) -> Sequence[Numbers]:
        (term, end), (h, sign) = self.term_ends[0], signed(self.term_ends[0])
        make = _nested_scores if self.is_nested else _scores
        tables = (_padded(make(Keyed(term), end, rows.n, float(delta))) for delta in deltas)
        constants = float(sign), h.hidden_weights(sign)
        return [_as_term(h, sign, rows.run_each(_by_averaging, ((table, *constants) for table in tables)))]


def _by_averaging(row: Row, shared: tuple[Scores, Array, Array]) -> Array:
    table, sign, hidden = shared
    return averaged_upper(row.knots, table, sign) + _allowance(row, hidden)


@functools.lru_cache(maxsize=512)
def _scores(keyed: Keyed, end: str, n: int, delta: float) -> Scores:
    make = functools.partial(make_scores, *signed(TermEnd(keyed.measure, end)), n, delta)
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
