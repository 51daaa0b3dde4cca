"""The methods that choose among the others. The choice never looks at a loss, nor at delta."""

from typing import ClassVar

import numpy as np

from jdisp.betting.forms import has_form, weighted_form
from jdisp.levels import EXACT_LIMIT, Levels, berk_jones, dkw, focused_berk_jones, union_bound_cost
from jdisp.measures import Variance
from jdisp.measures.quantiles import SingleQuantile
from jdisp.methods import binomial
from jdisp.methods.banded import prepare_band, read_band
from jdisp.methods.order_free import bound_in_ball
from jdisp.methods.shuffled import bet_in_sequence, can_bet
from jdisp.methods.task import Found, Method, Population, Task, TermEnd, edges_for, focus_of

_BAND_SHARE = 0.5  # The least share of delta that a band gets, if there is one.
_WHOLE = (0.0, 1.0)
_FEWEST_FOR_BALL = 64  # With fewer rows, the ball seldom beats the band for anything but the mean.


class Auto(Method):
    is_nested: ClassVar[bool] = True

    def find_one(self, task: Task, population: Population, found: Found) -> None:
        if task.binary:
            binomial.bound_binary(task, population, found)
        else:
            _share_out(task, population, population.wants, population.delta, found)


class Betting(Method):
    @property
    def is_random(self) -> bool:
        return True

    def find_one(self, task: Task, population: Population, found: Found) -> None:
        if task.binary:
            binomial.bound_binary(task, population, found)
            return
        bets = [want for want in population.wants if can_bet(want, task.support)]
        others = [want for want in population.wants if want not in bets]
        each = population.delta / (len(bets) + max(len(others), task.keep_bands))
        order = np.random.default_rng(task.seed).permutation(population.n)
        for want in bets:
            bet_in_sequence(task, population, want, each, order, found)
        if others or task.keep_bands:
            _share_out(task, population, others, each * max(len(others), 1), found)


def _share_out(task: Task, population: Population, wants: list[TermEnd], delta: float, found: Found) -> None:
    """Divides delta between a band, which serves every want, and the wants that have a bound of their own."""
    n = population.n
    singles = [want for want in wants if _is_worth_a_share(want, n, task.support)]
    if len(singles) > max(union_bound_cost(n, 0.05) / 2, 2):
        singles = []
    served = [want for want in wants if want not in singles or _leans_on_band(want)]
    levels, band_share = None, 0.0
    if served or task.keep_bands:
        band_share = max(_BAND_SHARE, 1 - len(singles) / len(wants)) if singles else 1.0
        edges = edges_for(wants, task.keep_bands or any(map(_is_curved, singles)))
        focus = _WHOLE if task.keep_bands else focus_of(served)
        prepare_band(task, population)
        band, name = _band(n, delta * band_share, focus, edges)
        read_band(task, population, band, name, found)
        levels = band if edges == "both" and focus == _WHOLE else None
    for want in singles:
        own = delta * (1 - band_share) / len(singles)
        if isinstance(want.term, SingleQuantile):
            binomial.bound_quantile(task, population, want, own, found)
        else:
            bound_in_ball(task, population, want, own, levels, found)


def _band(n: int, delta: float, focus: tuple[float, float], edges: str) -> tuple[Levels, str]:
    if n > EXACT_LIMIT:
        return dkw(n, delta, edges), "dkw"
    if focus == _WHOLE:
        return berk_jones(n, delta, edges), "berk_jones"
    return focused_berk_jones(n, delta, focus, edges), "focused_berk_jones"


def _is_worth_a_share(want: TermEnd, n: int, support: tuple[float, float]) -> bool:
    if isinstance(want.term, SingleQuantile):
        return True
    form = weighted_form(want.term)
    return has_form(*want, support) and (n >= _FEWEST_FOR_BALL or bool(form and form.is_mean))


def _is_curved(want: TermEnd) -> bool:
    form = weighted_form(want.term)
    return bool(form and form.h.corner is None)


def _leans_on_band(want: TermEnd) -> bool:
    """Whether the ball needs a band to find its tangent, or loses to one on very skewed losses."""
    return _is_curved(want) or not (want.term.trend() or isinstance(want.term, Variance))
