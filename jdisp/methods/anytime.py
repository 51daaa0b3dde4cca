"""`Anytime`: confidence sequences, which may be read after every new row."""

import dataclasses
from collections import defaultdict
from collections.abc import Hashable, Sequence, Set
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from jdisp.inequalities.anytime import BETS, auc_lower, floor_of, mean_lower
from jdisp.inequalities.stakes import Bets
from jdisp.levels import Levels, mirror
from jdisp.measures import Auc, Rate
from jdisp.measures.changes import AucChange
from jdisp.methods.banded import edges_for, read_bands
from jdisp.methods.binomial import BinaryLoss, CdfCount
from jdisp.methods.dirichlet import DirichletMean, DirichletRegret
from jdisp.methods.method import Claim, Method, Target
from jdisp.methods.scores import SignBetting
from jdisp.sample import Design, Draws
from jdisp.sample.draws import Numbers
from jdisp.sample.sample import LOSS


class _EveryLook(Method):
    """What the parts of `Anytime` share. One that also derives from a method of `auto` keeps its reduction to means."""

    name = "anytime"
    supports: ClassVar[Set[str]] = {"weights", "clusters", "holm", "every_look"}

    def bound_mean(self, draws: Draws, deltas: np.ndarray, end: str) -> Numbers:
        """An upper end is the support's top, less a lower bound on the mean distance below it."""
        sign, edge = (1, draws.support[0]) if end == "lower" else (-1, draws.support[1])
        if np.isinf(edge):
            return np.full((len(draws.values), len(deltas)), edge)
        rows = zip(sign * (np.asarray(draws.values, float) - edge), _weights(draws), strict=True)
        found = edge + sign * np.array([[mean_lower(*row, delta) for delta in deltas] for row in rows])
        return np.nextafter(found, edge)

    def chance(self, draws: Draws, happens: Numbers, deltas: np.ndarray, end: str) -> Numbers:
        return self.bound_mean(dataclasses.replace(draws, values=happens, support=(0.0, 1.0)), deltas, end)


class Anytime(_EveryLook):
    """Bounds that hold at every sample size at once, so that one may add rows until they are narrow enough.

    Means and rates are bet on, with a mixture of fixed stakes (Robbins, 1970; Waudby-Smith and Ramdas, 2024). Every
    other term of the loss is read from one band. No share of delta looks at a size.
    """

    def can_bound(self, target: Target, design: Design) -> bool:
        return target.measure.reads == LOSS or self._own_method(target, design) is not None

    def prepare(self, targets: Sequence[Target], design: Design) -> list[Claim]:
        by_event, rest = defaultdict[tuple[Method, Hashable], list[Target]](list), []
        for target in targets:
            method = self._own_method(target, design)
            if method is None or (design.is_binary and target.measure.reads == LOSS):
                rest.append(target)
            else:
                by_event[method, target.measure.event(target.end)].append(target)
        claims = [Claim(tuple(same), method, 1) for (method, _), same in by_event.items()]
        if rest:
            edges = edges_for(rest)
            band = _OfBinaryLoss(False, edges) if design.is_binary else _OnBand(tuple(rest))
            claims.append(Claim(tuple(rest), band, 1 + (edges == "both")))
        total = sum(claim.delta for claim in claims)
        return [claim._replace(delta=claim.delta / total) for claim in claims]

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        method = self._own_method(target, Design(draws.n, draws.support)) or _OnBand((target,))
        return method.evaluate(target, draws, deltas)

    def _own_method(self, target: Target, design: Design) -> Method | None:
        return next((method for method in _OWN_METHODS if method.can_bound(target, design)), None)


class _OfMean(_EveryLook):
    def can_bound(self, target: Target, design: Design) -> bool:
        return isinstance(target.measure, Rate) or DirichletMean().can_bound(target, design)

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        found = self.bound_mean(draws, deltas, target.end)
        return target.measure.from_share(found) if isinstance(target.measure, Rate) else found


class _OfCdf(_EveryLook, CdfCount):
    pass


class _OfBinaryLoss(_EveryLook, BinaryLoss):
    pass


class _OfRegret(_EveryLook, DirichletRegret):
    sets_rivals_aside = False


class _OfCalibration(_EveryLook, SignBetting):
    def bets(self, n: int) -> Bets:
        return BETS


class _OfAuc(_EveryLook):
    def can_bound(self, target: Target, design: Design) -> bool:
        return isinstance(target.measure, Auc | AucChange)

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        def least(table: np.ndarray, is_high: np.ndarray, deltas: np.ndarray) -> np.ndarray:
            return np.array(
                [[auc_lower(row[is_high], row[~is_high], delta) for delta in deltas] for row in table]
            )

        # With the classes swapped, AUC becomes 1 less itself.
        is_high = draws.labels == (target.end == "lower")
        if isinstance(target.measure, Auc):
            found = least(draws.values, is_high, deltas)
            return found if target.end == "lower" else 1 - found
        own, baseline = np.split(draws.values, 2)
        found = least(own, is_high, deltas / 2) + least(baseline, ~is_high, deltas / 2) - 1
        return found if target.end == "lower" else -found


@dataclass(frozen=True)
class _OnBand(_EveryLook):
    """Confines the quantiles that its `targets` look at. Each edge in use gets an equal part of delta."""

    targets: tuple[Target, ...]

    def can_bound(self, target: Target, design: Design) -> bool:
        return target.measure.reads == LOSS

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        def levels(delta: float) -> Levels:
            floor, ceiling = (
                [term.focus() for term, end in self.targets if edge in term.edges(end)]
                for edge in ("floor", "ceiling")
            )
            each, ceiling = delta / (bool(floor) + bool(ceiling)), [(1 - hi, 1 - lo) for lo, hi in ceiling]
            known = draws.padded().weights
            weights = np.ones((1, draws.n)) if known is None else np.asarray(known)[:, : draws.n]
            found = (
                np.array([floor_of(row, floor, each) for row in weights]),
                np.array([mirror(floor_of(row[::-1], ceiling, each)) for row in weights]),
            )
            return Levels(*(edge[0] if known is None else edge for edge in found))

        return read_bands(
            self, target, draws, deltas, lambda delta: draws.once((self, delta), lambda: levels(delta))
        )


_OWN_METHODS = (_OfMean(), _OfCdf(False), _OfRegret(), _OfCalibration(), _OfAuc())


def _weights(draws: Draws) -> np.ndarray:
    return (
        np.broadcast_to(1.0, draws.values.shape)
        if draws.weights is None
        else np.asarray(draws.weights, float)
    )
