"""Statements about a mean, by the Dirichlet bound: the mean loss, and a candidate's regret."""

from collections.abc import Sequence
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp.inequalities.dirichlet import mean_upper
from jdisp.methods.populations import Numbers, Population, Row, Rows
from jdisp.methods.task import Statement


def bound_mean(rows: Rows, deltas: np.ndarray, end: str) -> Numbers:
    sign = 1.0 if end == "upper" else -1.0
    return sign * rows.run(_signed_mean, rows.row(in_order=False), (sign, np.log(deltas)))


def _signed_mean(row: Row, shared: tuple[float, np.ndarray]) -> Array:
    sign, log_deltas = shared
    top = jnp.max(sign * row.support)
    return jax.lax.map(lambda log: mean_upper(sign * row.values, row.masses, row.n, top, log), log_deltas)


class OfMean(Statement):
    method = "dirichlet"

    def bound(self, rows: Rows, deltas: np.ndarray) -> Sequence[Numbers]:
        return [bound_mean(rows, deltas, self.term_ends[0].end)]


class OfRegret(Statement):
    """The largest mean difference from a rival. Only the true rival's upper bound must hold, but every lower one."""

    method = "dirichlet"

    def bound(self, rows: Rows, deltas: np.ndarray) -> Sequence[Numbers]:
        assert isinstance(rows, Population)
        end, rivals = self.term_ends[0].end, len(rows.losses) - 1
        bounds, width = np.zeros((rivals + 1, len(deltas))), rows.support[1] - rows.support[0]
        for candidate, own in enumerate(rows.losses if rivals else ()):
            differences = replace(
                rows,
                losses=own - np.delete(rows.losses, candidate, axis=0),
                weights=None if rows.weights is None else rows.weights[1:],
                support=(-width, width),
            )
            by_rival = bound_mean(differences, deltas / (1 if end == "upper" else rivals), end)
            bounds[candidate] = np.max(by_rival, axis=0, initial=0)
        return [bounds]
