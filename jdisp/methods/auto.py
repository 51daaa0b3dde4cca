"""The methods that choose among the others. The choice never looks at a loss, nor at delta."""

import functools
import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from jdisp.levels import berk_jones, focused_berk_jones, union_bound_cost
from jdisp.levels.closed_form import closed_form_levels
from jdisp.measures import Cdf
from jdisp.measures.quantiles import SingleQuantile
from jdisp.measures.rates import Rate
from jdisp.measures.regret import Regret
from jdisp.measures.tangents import Distortion
from jdisp.methods.banded import OnBand
from jdisp.methods.binomial import OfBinaryLoss, OfCdf, OfQuantile, OfRate, rate_event
from jdisp.methods.by_tangent import ByAveraging, ByLines, ByMoments, signed
from jdisp.methods.means import OfMean, OfRegret
from jdisp.methods.populations import Population
from jdisp.methods.shuffled import InSequence, can_bet
from jdisp.methods.task import Method, Portions, Setting, Task, TermBounds, TermEnd, focus_of
from jdisp.methods.weighted_band import OnWeightedBand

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
    is_nested: ClassVar[bool] = True
    bounds_whole_questions: ClassVar[bool] = True

    def statements(self, term_ends: Sequence[TermEnd], setting: Setting, group: Hashable = None) -> Portions:
        is_exact = not setting.is_weighted
        rates: dict[object, list[TermEnd]] = defaultdict(list)
        weighed: Portions = []
        others = []
        for one in term_ends:
            if isinstance(one.term, Rate):
                rates[rate_event(one.term, one.end)].append(one)
            elif isinstance(one.term, Regret):
                weighed.append((OfRegret((one,)), 1))
            else:
                others.append(one)
        weighed += [
            (OfRate(tuple(same), is_exact and not setting.is_clustered), 1) for same in rates.values()
        ]
        if setting.is_binary and (others or setting.is_drawn):
            statement = OfBinaryLoss(tuple(others), is_exact, setting.is_drawn)
            weighed.append((statement, 1 + (statement.edges == "both")))
        elif others or setting.is_drawn:
            weighed += _of_losses(others, setting)
        total = sum(weight for _, weight in weighed)
        return [(statement, weight / total) for statement, weight in weighed]


class Betting(Method):
    is_pure: ClassVar[bool] = False

    @property
    def is_random(self) -> bool:
        return True

    def statements(self, term_ends: Sequence[TermEnd], setting: Setting, group: Hashable = None) -> Portions:
        if setting.is_weighted:
            raise ValueError(
                "The method betting has no proof for weighted rows. Use the default method, auto."
            )
        bets = [one for one in term_ends if can_bet(one, setting.support) and not setting.is_binary]
        others = [one for one in term_ends if one not in bets]
        each = 1 / (len(bets) + max(len(others), setting.is_drawn))
        rest = [
            (statement, part * (1 - each * len(bets)))
            for statement, part in Auto().statements(others, setting)
        ]
        return [*((InSequence((one,)), each) for one in bets), *rest]

    def find_one(self, task: Task, population: Population, found: TermBounds) -> None:
        purchase = task.purchases[population.group]
        seeded = [
            (replace(one, seed=task.seed) if isinstance(one, InSequence) else one, delta)
            for one, delta in purchase.statements
        ]
        purchases = {population.group: purchase._replace(statements=seeded)}
        super().find_one(replace(task, purchases=purchases), population, found)


def _of_losses(term_ends: list[TermEnd], setting: Setting) -> Portions:
    """Each end of a term has a weight of 1. What it does not spend on statements of its own goes to one band."""
    own = {one: _own_statements(one, setting) for one in term_ends}
    is_band_cheaper = sum(map(bool, own.values())) > max(union_bound_cost(setting.n, 0.05) / 2, 2)
    if is_band_cheaper and not setting.is_weighted:
        own = {one: [] for one in term_ends}
    weighed = [portion for portions in own.values() for portion in portions]
    served = [one for one, portions in own.items() if sum(weight for _, weight in portions) < 0.999]
    if not (served or setting.is_drawn):
        return weighed
    spent = sum(weight for _, weight in weighed)
    weight = max(
        len(term_ends) + setting.is_drawn - spent, spent * _LEAST_BAND_SHARE / (1 - _LEAST_BAND_SHARE)
    )
    if setting.is_weighted:
        return [*weighed, (OnWeightedBand(tuple(served)), weight)]
    focus = _WHOLE if setting.is_drawn else focus_of(served)
    # A band that is paid for already may as well serve the other terms that it has the edges for.
    band = _band(tuple(served), focus, setting)
    also = [one for one in term_ends if one not in served and band.edges == "both" and focus == _WHOLE]
    return [*weighed, (replace(band, term_ends=(*served, *also)) if served else band, weight)]


def _band(term_ends: tuple[TermEnd, ...], focus: tuple[float, float], setting: Setting) -> OnBand:
    if setting.n > _MOST_FOR_CALIBRATION or setting.is_one_of_many:
        return OnBand(term_ends, "closed_form_band", closed_form_levels, setting.is_drawn)
    if focus == _WHOLE:
        return OnBand(term_ends, "berk_jones", berk_jones, setting.is_drawn)
    return OnBand(term_ends, "focused_berk_jones", functools.partial(focused_berk_jones, quantiles=focus))


def _own_statements(one: TermEnd, setting: Setting) -> Portions:
    term, form, n = one.term, one.term.tangent(), setting.n
    if isinstance(term, Cdf):
        return [(OfCdf((one,), not setting.is_weighted), 1)]
    if isinstance(form, Distortion) and form.is_mean and form.total == 1:
        return [(OfMean((one,)), 1)]
    if setting.is_weighted or form is None:
        return (
            [(OfQuantile((one,)), 1)] if isinstance(term, SingleQuantile) and not setting.is_weighted else []
        )
    if isinstance(form, Distortion):
        return _of_distortion(one, setting)
    is_finite = one.end == "lower" or math.isfinite(setting.support[1] - setting.support[0])
    if n < _FEWEST_FOR_MOMENTS or not (is_finite and form.is_bounded_from(setting.support[0])):
        return []
    # On very skewed losses a band wins for an index, so it keeps a part.
    return [(ByMoments((one,)), 1 - _LEAST_BAND_SHARE if form.is_relative and one.end == "upper" else 1)]


def _of_distortion(one: TermEnd, setting: Setting) -> Portions:
    (h, sign), n, (lo, hi) = signed(one), setting.n, one.term.focus()
    by_lines, averaged = ByLines((one,)), ByAveraging((one,), setting.is_nested)
    is_slow = n > _MOST_FOR_CALIBRATION or setting.is_one_of_many
    if h.corner is not None and not h.relative:
        return _of_hinge(h.corner, sign, by_lines, averaged, setting)
    if sign > 0 and n < _FEWEST_FOR_AVERAGING:
        return []
    if h.slope is None and np.any(np.isinf(setting.support) & (h.hidden_weights(sign) > 0)):
        return []  # Only a band can tell a weight of 0 from one that rounds to it.
    middle = (lo + hi) / 2
    if not is_slow and (hi - lo) * math.sqrt(n) < _NARROWEST_WEIGHT * math.sqrt(middle * (1 - middle)):
        return []
    if setting.is_one_of_many and h.relative:
        return []
    if h.slope is None or n < _FEWEST_FOR_CURVES[sign]:
        return [(averaged, 1)]
    # Averaging wins on skewed losses, and the Dirichlet bound on smooth ones.
    part = 2 / 3 if sign > 0 and n < 5 * _FEWEST_FOR_CURVES[1] else 1 / 2
    return [(averaged, part), (by_lines, 1 - part)]


def _of_hinge(
    corner: float, sign: int, by_lines: ByLines, averaged: ByAveraging, setting: Setting
) -> Portions:
    tail = math.sqrt(setting.n * corner / (1 - corner)) if corner < 1 else math.inf
    if tail >= _TAIL_FOR_LOCATING[-1 if setting.is_one_of_many else sign]:
        return [(by_lines, 1)]
    if setting.is_one_of_many or (tail < _TAIL_FOR_AVERAGING[sign] and setting.n <= _MOST_FOR_CALIBRATION):
        return []
    if sign < 0 or tail >= _TAIL_WITHOUT_BAND:
        return [(averaged, 1)]
    # On a short tail near the support's top, averaging can overshoot that top, which a band never does.
    return [(averaged, 0.8), (OnBand(averaged.term_ends, "closed_form_band", closed_form_levels), 0.2)]
