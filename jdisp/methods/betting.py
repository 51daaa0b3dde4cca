"""`Betting`: the sequential bound, on draws in a random order."""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp.base import numerics
from jdisp.inequalities import lines
from jdisp.inequalities.knots import Knots
from jdisp.inequalities.sequential import sequential_upper
from jdisp.measures.tangents import Distortion, Moments
from jdisp.methods.auto import Auto
from jdisp.methods.dirichlet import signed
from jdisp.methods.method import Claim, Method, Target
from jdisp.methods.questions import limits_of
from jdisp.runtime.batching import pad
from jdisp.sample import Design, Draws
from jdisp.sample.draws import Numbers, Padded
from jdisp.sample.sample import LOSS

_TANGENTS = 4096


@dataclass(frozen=True)
class Betting(Method):
    """Bets against each value of a term, draw by draw, and leaves to `Auto` the ends that it cannot bet on.

    It extends the bound on a mean of Waudby-Smith and Ramdas (2024) to the terms that have a tangent.
    """

    seed: int | None = None

    supports: ClassVar[Set[str]] = {"clusters"}

    @property
    def is_random(self) -> bool:
        return True

    def can_bound(self, target: Target, design: Design) -> bool:
        return Auto().can_bound(target, design)

    def prepare(self, targets: Sequence[Target], design: Design) -> list[Claim]:
        bets = [target for target in targets if _can_bet(target, design)]
        others = [target for target in targets if target not in bets]
        each = 1 / (len(bets) + max(len(others), design.keep_bands))
        rest = [
            one._replace(delta=one.delta * (1 - each * len(bets))) for one in Auto().prepare(others, design)
        ]
        return [*(Claim((target,), Betting(design.seed), each) for target in bets), *rest]

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        term, (delta,) = target.measure, deltas
        arrival = np.argsort(draws.values[:, _shuffle(draws.n, self.seed)], axis=1, kind="stable")
        own = (draws.padded(), np.pad(pad(arrival, draws.size, 0), ((0, 0), (1, 1))))
        limits, form = np.array(limits_of(term, draws.support)), term.tangent()
        if not isinstance(form, Distortion):
            return draws.run(_bet_on_moments, own, (delta, limits, form))[:, None]
        tangents = lines.tangents(form, np.arange(_TANGENTS + 1) / _TANGENTS)
        limits = np.sort(1 - limits) if form.complement else limits
        values = draws.run(
            _bet_on_weight, own, (delta, limits, tangents, form.total, np.bool_(form.relative))
        )
        return (1 - values if form.complement else values)[:, None]


def _can_bet(target: Target, design: Design) -> bool:
    form = target.measure.tangent()
    if (
        form is None
        or design.is_binary
        or target.measure.reads != LOSS
        or not np.isfinite(design.support).all()
    ):
        return False
    if isinstance(form, Moments):
        return target.end == "upper" and form.is_bounded_from(design.support[0])
    return form.slope is not None and signed(target)[1] > 0


def _shuffle(n: int, seed: int | None) -> np.ndarray:
    return np.random.default_rng(seed).permutation(n)


def _bet_on_weight(own: tuple[Padded, Array], shared: tuple) -> Array:
    (padded, arrival), (delta, limits, tangents, total, relative) = own, shared
    knots = Knots.of(padded)

    def tangent(weights: Array) -> Array:
        nearest = jnp.round(numerics.sums_after(weights)[:-1] * _TANGENTS).astype(int)
        return lines.line_payoff(knots, tangents.intercept[nearest], tangents.slope[nearest], total)

    return sequential_upper(knots, arrival, tangent, jnp.where(relative, knots.points, 1), delta, limits)


def _bet_on_moments(own: tuple[Padded, Array], shared: tuple[Array, Array, Moments]) -> Array:
    (padded, arrival), (delta, limits, form) = own, shared
    knots = Knots.of(padded)
    x = knots.points / knots.points[-1] if form.is_relative else knots.points

    def tangent(weights: Array) -> Array:
        return form.payoff(x, form.inverse(jnp.dot(weights, form.statistic(x))))

    return sequential_upper(knots, arrival, tangent, form.scale(x), delta, limits)
