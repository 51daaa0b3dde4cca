"""`Auto`: the method that chooses among the others. The choice never looks at a loss, nor at delta."""

import functools
import math
from collections import defaultdict
from collections.abc import Hashable, Sequence, Set
from typing import ClassVar

import numpy as np

from jdisp.levels import berk_jones, focused_berk_jones, union_bound_cost
from jdisp.levels.closed_form import closed_form_levels
from jdisp.methods.averaged_band import AveragedBand
from jdisp.methods.banded import OnBand, edges_for, focus_of
from jdisp.methods.binomial import BinaryLoss, CdfCount, OrderStatistic, RateCount
from jdisp.methods.dirichlet import (
    DirichletLines,
    DirichletMappedMean,
    DirichletMean,
    DirichletMoments,
    DirichletRegret,
    signed,
)
from jdisp.methods.judged import JudgedDirichlet
from jdisp.methods.method import AT_ANY_SIZE, Claim, Method, Target, claims_of
from jdisp.methods.scores import FOR_SCORES
from jdisp.methods.traced_sizes import TracedBand, own_method
from jdisp.methods.weighted_band import TracedWeightedBand, WeightedBand
from jdisp.sample import Design, Draws
from jdisp.sample.draws import Numbers
from jdisp.sample.sample import LOSS

Weighted = list[tuple[Method, float]]
"""Methods for one target, each with its weight. What the weights leave of 1 goes to a band."""

_WHOLE = (0.0, 1.0)
_LEAST_BAND_SHARE = 0.35
_MOST_FOR_CALIBRATION = 100_000  # Beyond this many rows, exact levels are too long a wait.
_FEWEST_FOR_MOMENTS = 64
_FEWEST_FOR_AVERAGING = 15  # Below this many rows, a band gives the lower upper end.
# By sign, and in its own standard errors: how large a hinge's tail must be to beat a band, and to be located.
_TAIL_FOR_AVERAGING, _TAIL_FOR_LOCATING = {1: 4.4, -1: 2.2}, {1: 12, -1: 4.4}
_TAIL_WITHOUT_BAND = 7
_FEWEST_FOR_CURVES = {1: 2000, -1: 200}  # By sign. Below this, locating a curve costs more than averaging.
_NARROWEST_WEIGHT = 3  # In standard errors of the CDF. A narrower weight is nearly one quantile.


class Auto(Method):
    """Gives each target to the method that is tightest for it at this size, and the rest to one band.

    Each end of a term has a weight of 1, and ends that fail together count once. docs/proofs_across_groups.md
    lists the choices.
    """

    supports: ClassVar[Set[str]] = AT_ANY_SIZE | {"whole_questions"}

    def can_bound(self, target: Target, design: Design) -> bool:
        return target.measure.reads == LOSS or _for_other_variable(target, design) is not None

    def prepare(self, targets: Sequence[Target], design: Design) -> list[Claim]:
        judged = [target for target in targets if JudgedDirichlet().can_bound(target, design)]
        targets = [target for target in targets if target not in judged]
        of_loss: list[Target] = []
        by_event = defaultdict[Hashable, list[Target]](list)
        for target in targets:
            (of_loss if target.measure.reads == LOSS else by_event[target.measure.event(target.end)]).append(
                target
            )
        claims = [
            Claim(tuple(same), method, 1)
            for same in by_event.values()
            if (method := _for_other_variable(same[0], design))
        ]
        if of_loss or design.keep_bands:
            claims += _of_binary_loss(of_loss, design) if design.is_binary else _of_loss(of_loss, design)
        claims += [Claim((target,), JudgedDirichlet(), 1) for target in judged]
        total = sum(claim.delta for claim in claims)
        return [claim._replace(delta=claim.delta / total) for claim in claims]

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        """The best bound of the claims that it makes for this target alone, for a method that wraps this one."""
        design = Design(draws.n, draws.support, is_weighted=draws.weights is not None)
        claims = claims_of(self, [target], design, 1)
        bounds = (claim.method.evaluate(target, draws, claim.delta * deltas) for claim in claims)
        return functools.reduce(draws.xp.fmin if target.end == "upper" else draws.xp.fmax, bounds)


def _for_other_variable(target: Target, design: Design) -> Method | None:
    """The first method that can bound a term of something other than the loss."""
    is_exact = not (design.is_weighted or design.is_clustered or design.is_size_traced)
    methods = (RateCount(is_exact), DirichletRegret(), DirichletMean(), *FOR_SCORES)
    return next((method for method in methods if method.can_bound(target, design)), None)


def _of_binary_loss(targets: list[Target], design: Design) -> list[Claim]:
    method = BinaryLoss(
        not (design.is_weighted or design.is_size_traced), edges_for(targets, design.keep_bands)
    )
    return [Claim(tuple(targets), method, 1 + (method.edges == "both"), is_drawn=design.keep_bands)]


def _of_loss(targets: list[Target], design: Design) -> list[Claim]:
    own = {target: _own_methods(target, design) for target in targets}
    count = sum(map(bool, own.values()))
    if count > 2 and count > union_bound_cost(design.n, 0.05) / 2 and not design.is_weighted:
        own = {target: [] for target in targets}  # One band is cheaper than a share for each.
    claims = [Claim((target,), method, weight) for target in targets for method, weight in own[target]]
    served = [target for target in targets if sum(weight for _, weight in own[target]) < 0.999]
    if not (served or design.keep_bands):
        return claims
    spent = sum(claim.delta for claim in claims)
    weight = max(
        len(targets) + design.keep_bands - spent, spent * _LEAST_BAND_SHARE / (1 - _LEAST_BAND_SHARE)
    )
    if design.is_size_traced:
        band = TracedWeightedBand(tuple(served)) if design.is_weighted else TracedBand(edges_for(served))
        return [*claims, Claim(tuple(served), band, weight)]
    if design.is_weighted:
        return [*claims, Claim(tuple(served), WeightedBand(tuple(served)), weight)]
    focus, edges = _WHOLE if design.keep_bands else focus_of(served), edges_for(served, design.keep_bands)
    if served and edges == "both" and focus == _WHOLE:
        served += [target for target in targets if target not in served]  # The band is paid for already.
    return [*claims, Claim(tuple(served), _band(edges, focus, design), weight, is_drawn=design.keep_bands)]


def _band(edges: str, focus: tuple[float, float], design: Design) -> OnBand:
    if design.n > _MOST_FOR_CALIBRATION or design.is_one_of_many:
        return OnBand("closed_form_band", closed_form_levels, edges)
    if focus == _WHOLE:
        return OnBand("berk_jones", berk_jones, edges)
    return OnBand("focused_berk_jones", functools.partial(focused_berk_jones, quantiles=focus), edges)


def _own_methods(target: Target, design: Design) -> Weighted:
    if design.is_size_traced:
        return [(own, 1)] if (own := own_method(target, design)) else []
    for method in (CdfCount(not design.is_weighted), DirichletMean(), DirichletMappedMean()):
        if method.can_bound(target, design):
            return [(method, 1)]
    if design.is_weighted:
        return []
    if OrderStatistic().can_bound(target, design):
        return [(OrderStatistic(), 1)]
    if AveragedBand().can_bound(target, design):
        return _of_distortion(target, design)
    if design.n < _FEWEST_FOR_MOMENTS or not DirichletMoments().can_bound(target, design):
        return []
    # On very skewed losses a band wins for an index, so it keeps a part.
    is_index = target.measure.tangent().is_relative and target.end == "upper"
    return [(DirichletMoments(), 1 - _LEAST_BAND_SHARE if is_index else 1)]


def _of_distortion(target: Target, design: Design) -> Weighted:
    (h, sign), n, (lo, hi) = signed(target), design.n, target.measure.focus()
    averaged = AveragedBand(design.is_nested)
    is_slow = n > _MOST_FOR_CALIBRATION or design.is_one_of_many
    if h.corner is not None and not h.relative:
        return _of_hinge(target, h.corner, sign, design)
    if sign > 0 and n < _FEWEST_FOR_AVERAGING:
        return []
    if h.slope is None and np.any(np.isinf(design.support) & (h.hidden_weights(sign) > 0)):
        return []  # Only a band can tell a weight of 0 from one that rounds to it.
    middle = (lo + hi) / 2
    if not is_slow and (hi - lo) * math.sqrt(n) < _NARROWEST_WEIGHT * math.sqrt(middle * (1 - middle)):
        return []
    if design.is_one_of_many and h.relative:
        return []
    if h.slope is None or n < _FEWEST_FOR_CURVES[sign]:
        return [(averaged, 1)]
    # Averaging wins on skewed losses, and the Dirichlet bound on smooth ones.
    part = 2 / 3 if sign > 0 and n < 5 * _FEWEST_FOR_CURVES[1] else 1 / 2
    return [(averaged, part), (DirichletLines(), 1 - part)]


def _of_hinge(target: Target, corner: float, sign: int, design: Design) -> Weighted:
    tail = math.sqrt(design.n * corner / (1 - corner)) if corner < 1 else math.inf
    if tail >= _TAIL_FOR_LOCATING[-1 if design.is_one_of_many else sign]:
        return [(DirichletLines(), 1)]
    if design.is_one_of_many or (tail < _TAIL_FOR_AVERAGING[sign] and design.n <= _MOST_FOR_CALIBRATION):
        return []
    averaged = AveragedBand(design.is_nested)
    if sign < 0 or tail >= _TAIL_WITHOUT_BAND:
        return [(averaged, 1)]
    # On a short tail near the support's top, averaging can overshoot that top, which a band never does.
    return [(averaged, 0.8), (OnBand("closed_form_band", closed_form_levels, edges_for([target])), 0.2)]
