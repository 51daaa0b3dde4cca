"""The methods for measures of scores that are not means. docs/methods/proofs_scores.md has the proofs."""

import math
from collections.abc import Set
from typing import ClassVar

import numpy as np

from jdisp.inequalities.convex_order import binomial_upper
from jdisp.inequalities.stakes import Bets, bets_for, staked_upper
from jdisp.measures.changes import AucChange
from jdisp.measures.scores import Auc, CalibrationError, placements
from jdisp.methods.chi_bar_square import ladder
from jdisp.methods.dirichlet import bound_mean
from jdisp.methods.method import Method, Target
from jdisp.sample import Design, Draws
from jdisp.sample.draws import Numbers

_FEWEST_FOR_TWO_STEPS, _TIMES_LARGER, _ROWS_LARGER = (
    20,
    2.5,
    100,
)  # From these, two steps are tighter than one.
_STEP, _RUNGS_AT_ONCE = 1 / 16, 48


class ConvexOrder(Method):
    """Bounds AUC, which given the labels is no more spread out than a binomial share of the smaller class.

    Where one class is far larger, the smaller one's placements take the Dirichlet bound first. The choice rests on
    the sizes of the classes alone.
    """

    supports: ClassVar[Set[str]] = {"holm"}

    def can_bound(self, target: Target, design: Design) -> bool:
        return isinstance(target.measure, Auc)

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        found = placements(draws) if target.end == "upper" else 1 - placements(draws)
        few, many = found.shape[1], draws.n - found.shape[1]
        if not few:
            upper = np.ones((len(found), len(deltas)))
        elif few < _FEWEST_FOR_TWO_STEPS or many < _TIMES_LARGER * few + _ROWS_LARGER:
            upper = binomial_upper(few, found.mean(axis=1, keepdims=True), deltas)
        else:
            upper = _in_two_steps(Draws(found, (0.0, 1.0), mesh=draws.mesh), many, deltas)
        return upper if target.end == "upper" else 1 - upper


class SignBetting(Method):
    """Bounds the calibration error, which is the largest mean of label - score under one sign for each bin.

    A gambler's wealth is a product over rows, so its least and its average over the signs are found bin by bin.
    """

    supports: ClassVar[Set[str]] = {"holm"}

    def can_bound(self, target: Target, design: Design) -> bool:
        return isinstance(target.measure, CalibrationError)

    def bets(self, n: int) -> Bets:
        return bets_for(n)

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        term, errors, bets = target.measure, draws.labels - draws.values, self.bets(draws.n)
        logs = np.array(
            [
                [term.sums(draws, np.log1p(sign * stake * errors)).T for stake in bets.stakes]
                for sign in (1, -1)
            ]
        ).transpose(2, 0, 3, 1)  # By bin, sign, candidate and stake.
        if target.end == "upper":
            return staked_upper(logs.min(axis=1).sum(axis=0), draws.n, deltas, bets)
        return -staked_upper(_averaged_over_signs(logs), draws.n, deltas, bets)


class PairBetting(Method):
    """Bounds the change in AUC, by betting on the pairs that the two models rank differently.

    One matching of positives with negatives gives independent draws. The geometric mean of the wealth over all
    matchings needs only the shares of all pairs that are won and lost, and so no shuffle.
    """

    supports: ClassVar[Set[str]] = {"holm"}

    def can_bound(self, target: Target, design: Design) -> bool:
        return isinstance(target.measure, AucChange)

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        few, sign = placements(draws).shape[1], 1 if target.end == "upper" else -1
        own, baseline = np.split(draws.values, 2)
        if not few:
            return np.full((len(own), len(deltas)), float(sign))
        won = draws.once(
            "won",
            lambda: np.array([share_won(*pair, draws.labels) for pair in zip(own, baseline, strict=True)]),
        )
        lost, stakes = won - target.measure.estimate_on(draws), sign * bets_for(few).stakes
        logs = few * (np.outer(won, np.log1p(-stakes)) + np.outer(lost, np.log1p(stakes)))
        return sign * staked_upper(logs, few, deltas, bets_for(few))


FOR_SCORES = (ConvexOrder(), PairBetting(), SignBetting())


def share_won(own: np.ndarray, baseline: np.ndarray, labels: np.ndarray) -> float:
    """Over all pairs of a positive and a negative, the mean of how much better `own` ranks them, where it does."""
    total = 0
    for ties in (labels, ~labels):  # Ties count as right in one pass and as wrong in the other, so as half.
        order, ranks = np.lexsort((ties, own)), np.argsort(np.lexsort((ties, baseline)))
        total += _inversions(ranks[order], labels[order])
    return total / (2 * np.count_nonzero(labels) * np.count_nonzero(~labels))


def _inversions(ranks: np.ndarray, labels: np.ndarray) -> int:
    """In a permutation, how often a negative comes before a positive of lower rank.

    Each such pair is counted at the highest bit in which the ranks differ, as they are sorted bit by bit.
    """
    total = 0
    for bit in reversed(range(len(ranks).bit_length())):
        is_high = (ranks >> bit) & 1 == 1
        before, starts = np.r_[0, np.cumsum(is_high & ~labels)], ranks >> (bit + 1) << (bit + 1)
        total += int((before[:-1] - before[starts])[labels & ~is_high].sum())
        order = np.argsort(ranks >> bit, kind="stable")
        ranks, labels = ranks[order], labels[order]
    return total


def _in_two_steps(few: Draws, many: int, deltas: np.ndarray) -> np.ndarray:
    """An upper bound, from a ladder for each step. The two share a budget, as independent groups do."""
    ladders = [ladder(2, float(delta), _STEP) for delta in deltas]
    rungs = max((one.deltas for one in ladders), key=len)
    padded = np.pad(
        rungs, (0, -len(rungs) % _RUNGS_AT_ONCE), "edge"
    )  # So that one program serves most deltas.
    given_many = np.maximum.accumulate(bound_mean(few, padded, "upper"), axis=1)
    corners = (binomial_upper(many, given_many[:, : len(one.deltas)], rungs[one.partners]) for one in ladders)
    return np.stack([each.max(axis=1) for each in corners], axis=1)


def _averaged_over_signs(logs: np.ndarray) -> np.ndarray:
    """The log of the mean product over bins, with signs that seldom change from one bin to the next."""
    turn, wealth = min(0.25, 2 / len(logs)), np.full(logs.shape[1:], math.log(0.5))
    for own in logs:
        wealth = own + np.logaddexp(wealth + math.log1p(-turn), wealth[::-1] + math.log(turn))
    return np.logaddexp(*wealth)
