"""`Auto`: the method that chooses among the others. The choice never looks at a loss, nor at delta."""

import functools
import math
from collections import defaultdict
from collections.abc import Hashable, Sequence, Set
from typing import ClassVar

import numpy as np

from jdisp.levels import berk_jones, focused_berk_jones, union_bound_cost
from jdisp.levels.closed_form import closed_form_levels
from jdisp.measures.tangents import Distortion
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
from jdisp.methods.thresholds import THRESHOLDS, Shares, shares_at
from jdisp.methods.traced_sizes import TracedBand, own_method
from jdisp.methods.weighted_band import TracedWeightedBand, WeightedBand
from jdisp.sample import Design, Draws
from jdisp.sample.draws import Numbers
from jdisp.sample.sample import LOSS

Weighted = list[tuple[Method, float]]
"""Methods for one target, each with its weight. What the weights leave of 1 goes to a band."""

_WHOLE = (0.0, 1.0)
_LEAST_BAND_SHARE = 0.35  # For a band that is drawn, or is some target's only method.
_MOST_FOR_CALIBRATION = 100_000  # Beyond this many rows, exact levels are too long a wait.


class Auto(Method):
    """Gives each target to the method that is tightest for it at this size, and the rest to one band.

    Each end of a term has a weight of 1, and ends that fail together count once. docs/methods/proofs_across_groups.md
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
    weight = len(targets) + design.keep_bands - spent
    if design.keep_bands or not all(own.values()):
        weight = max(weight, spent * _LEAST_BAND_SHARE / (1 - _LEAST_BAND_SHARE))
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
    if OrderStatistic().can_bound(target, design) and not design.is_weighted:
        return [(OrderStatistic(), 1)]
    tangent: Method = DirichletMoments()
    if AveragedBand().can_bound(target, design):
        tangent, shares = DirichletLines(), _of_distortion(target, design)
    elif tangent.can_bound(target, design):
        family = "power mean" if target.measure.tangent().is_relative else "variance"
        shares = shares_at("weighted " * design.is_weighted + family, target.end, design.n)
    else:
        return []
    methods = (AveragedBand(design.is_nested), tangent)
    return [(method, share) for method, share in zip(methods, shares, strict=True) if share]


def _of_distortion(target: Target, design: Design) -> Shares:
    h, sign = signed(target)
    family, size = _family_and_size(h, target.measure.focus(), design.n)
    side = "upper" if sign > 0 else "lower"
    if design.is_weighted:
        family, size = ("curve", design.n) if family == "share" else (family, size)
        return Shares() if family == "weight" else shares_at(f"weighted {family}", side, size)
    is_open = np.isinf(design.support)
    if h.slope is None and is_open.any() and np.any(is_open & (h.hidden_weights(sign) > 0)):
        return Shares()  # Only a band can tell a weight of 0 from one that rounds to it.
    if design.is_one_of_many and (h.relative or family == "hinge"):
        return Shares() if h.relative else shares_at("hinge, one of many", side, size)
    if design.n > _MOST_FOR_CALIBRATION or (design.is_one_of_many and family == "weight"):
        size = max(size, min(THRESHOLDS[family, side], default=0))  # There is no calibrated band to beat.
    return shares_at(family, side, size)


def _family_and_size(h: Distortion, focus: tuple[float, float], n: int) -> tuple[str, float]:
    """As `THRESHOLDS` has them."""
    width, middle = focus[1] - focus[0], sum(focus) / 2
    if h.slope is None:
        return "weight", width * math.sqrt(n / (middle * (1 - middle))) if 0 < middle < 1 else 0
    if h.corner is None:
        return "curve", n * width
    if h.relative:
        return "share", n * min(h.corner, 1 - h.corner)
    return "hinge", math.sqrt(n * h.corner / (1 - h.corner)) if h.corner < 1 else math.inf
