"""Bounds that use a judge's scores beside a few true losses. docs/methods/proofs_judge.md has the proof.

For any payoff f and weight L, E f(X) = E[f(X) - L f(J)] + L E f(J). The labelled draws give the first mean and the
others the second, as in prediction-powered inference (Angelopoulos et al., 2023). One Dirichlet test bounds the sum.
"""

import math
import operator
from collections.abc import Callable, Sequence, Set
from typing import ClassVar, NamedTuple

import jax
import numpy as np

from jdisp.inequalities.several_means import Samples, locating_delta, side_by_side, sum_upper
from jdisp.levels.beta import quantile_rank
from jdisp.measures import Cdf, CVaR, Mean
from jdisp.measures.scope import ENDS
from jdisp.measures.term import Term
from jdisp.methods.dirichlet import bound_mean
from jdisp.methods.method import Method, Target
from jdisp.methods.questions import limits_of
from jdisp.sample import Design, Draws

Payoff = Callable[[np.ndarray], np.ndarray]
"""A monotone function of each loss. It takes and gives a row for each bound of a batch."""

_ATOMS = 16  # The distinct values of each sample that are multiplied out.
_CHUNK_NUMBERS = 2**17
_BATCH = 16  # Thresholds are tested this many at a time, so that one compiled program serves.
_FOR_QUANTILE = 0.2  # The part of delta that locates CVaR's threshold.


class Part(NamedTuple):
    """A factor times the mean of independent draws. Each row of `values` lies between that row of `supports`."""

    factor: float
    values: np.ndarray
    supports: np.ndarray


class JudgedDirichlet(Method):
    """Bounds a mean, a chance or CVaR. It holds whatever the judge does, and is narrow if the judge is good."""

    supports: ClassVar[Set[str]] = frozenset({"clusters", "holm"})

    def can_bound(self, target: Target, design: Design) -> bool:
        return design.is_judged and can_judge(target.measure, design.support)

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> np.ndarray:
        (term, end), sign = target, 1 if target.end == "upper" else -1
        if _has_threshold(term, draws):
            each = [[_of_cvar(term, one, sign, delta) for delta in deltas] for one in _by_candidate(draws)]
            return np.array(each)
        parts = parts_of(payoff_of(term, draws, end), draws, sign)
        return sign * bound_sum(parts, deltas)


def can_judge(term: object, support: tuple[float, float]) -> bool:
    """Whether the judge serves this term. On an endless support, its error could be endless in both directions."""
    if type(term) is Cdf:
        return bool(np.ndim(term.x) == 0 and support[0] <= term.x < support[1])
    return type(term) in (Mean, CVaR) and math.isfinite(support[1] - support[0])


def payoff_of(term: Term, draws: Draws, end: str = "upper") -> Payoff:
    """The payoff whose mean is the term. For CVaR it depends on the draws, so it then serves estimates only."""
    if isinstance(term, Cdf):
        return term.surely_within if end == "lower" else term.perhaps_within  # type: ignore[return-value]
    if isinstance(term, CVaR):
        # CVaR of a loss that is 0 or 1 is the hinge at 0, cut at 1.
        quantiles = np.quantile(draws.values, term.beta, axis=-1, keepdims=True, method="inverted_cdf")
        return _hinge(term, quantiles if _has_threshold(term, draws) else np.array([[draws.support[0]]]))
    return lambda losses: losses


def payoffs_on(payoff: Payoff, draws: Draws) -> list[np.ndarray]:
    """The payoff of the true losses, of the judge's on those draws and on the rest, and of the support's ends."""
    assert draws.judge is not None
    own, ends = (np.asarray(payoff(one), float) for one in (draws.values, np.array([draws.support])))
    scores = (draws.judge.scores, draws.judge.rest)
    if draws.judge.is_binary:  # A score is then the chance of a 1.
        return [own, *(ends[:, :1] + one * np.diff(ends) for one in scores), ends]
    return [own, *(np.asarray(payoff(one), float) for one in scores), ends]


def parts_of(payoff: Payoff, draws: Draws, factor: float) -> list[Part]:
    """The independent means that add up to `factor` times the payoff's."""
    assert draws.judge is not None
    (own, scores, rest, ends), weight = payoffs_on(payoff, draws), draws.judge.weight
    ends = np.broadcast_to(np.sort(ends), (len(own), 2))
    # Only round-off can carry a payoff past those of the support's ends.
    own, scores, rest = (np.clip(one, ends[:, :1], ends[:, 1:]) for one in (own, scores, rest))
    parts = [
        Part(factor, own - weight * scores, ends - weight * ends[:, ::-1]),
        Part(factor * weight, rest, ends),
    ]
    return parts if weight else parts[:1]


def judged_estimate(term: Term, draws: Draws) -> np.ndarray:
    """The labels' own estimate, moved by how far the judge's scores on them are from those on the rest."""
    estimate = np.asarray(term.estimate_on(draws))
    if not (draws.judge and draws.judge.weight and can_judge(term, draws.support)):
        return estimate
    own, scores, rest, _ = payoffs_on(payoff_of(term, draws), draws)
    moved = own.mean(axis=-1) + draws.judge.weight * (rest.mean(axis=-1) - scores.mean(axis=-1))
    return np.clip(moved, *limits_of(term, draws.support))


def bound_sum(parts: Sequence[Part], deltas: np.ndarray) -> np.ndarray:
    """Upper bounds on the sum of the parts, with axes for their rows and for the deltas."""
    samples = side_by_side([_samples(part) for part in parts])
    if samples.bulk is not None and not samples.bulk.size:
        samples = samples._replace(bulk=None, in_bulk=None)
    located = np.stack([_located(part, deltas, len(parts)) for part in parts], axis=-2)
    factors, found = np.array([part.factor for part in parts]), np.empty(located.shape[:2])
    width = 2048 + (0 if samples.bulk is None else samples.bulk.shape[-1])
    step = _CHUNK_NUMBERS // (len(parts) * width) + 1
    for start in range(0, found.size, step):
        rows, columns = np.divmod(np.arange(start, min(start + step, found.size)), len(deltas))
        chunk = jax.tree.map(operator.itemgetter(rows), samples)._replace(located=located[rows, columns])
        found[rows, columns] = sum_upper(chunk, factors, deltas[columns])
    return found


def _located(part: Part, deltas: np.ndarray, parts: int) -> np.ndarray:
    """By row and delta, an interval for the mean. Rows may differ in support, so each is put on that from 0 to 1."""
    low, span = part.supports[:, :1], np.diff(part.supports)
    scaled = Draws(np.clip((part.values - low) / np.where(span > 0, span, 1), 0, 1), (0.0, 1.0))
    hair = 4 * np.finfo(float).eps * np.abs(part.supports).max(axis=-1, keepdims=True) * [-1, 1]

    def at(delta: float) -> np.ndarray:
        ends = np.hstack([bound_mean(scaled, np.array([locating_delta(delta, parts)]), end) for end in ENDS])
        return np.clip(low + span * ends + hair, low, part.supports[:, 1:])

    return np.stack([at(delta) for delta in deltas], axis=1)


def _samples(part: Part) -> Samples:
    """The part's rows, with their means not yet located."""
    rows = side_by_side([_tallied(row) for row in part.values])
    rows = rows._replace(supports=part.supports, located=part.supports)
    return jax.tree.map(lambda one: one[:, None], rows)


def _tallied(values: np.ndarray) -> Samples:
    """The commonest value and the most outlying ones with their counts, which makes ratings and hinges cheap."""
    distinct, counts = np.unique(values, return_counts=True)
    order = np.lexsort([-np.abs(distinct - values.mean()), np.arange(len(counts)) != counts.argmax()])
    atoms, others = order[:_ATOMS], order[_ATOMS:]
    bulk, unused = np.repeat(distinct[others], counts[others]), np.zeros(2)
    return Samples(
        *(
            one[None]
            for one in (distinct[atoms], counts[atoms] * 1.0, bulk, np.ones_like(bulk), unused, unused)
        )
    )


def _has_threshold(term: Term, draws: Draws) -> bool:
    return isinstance(term, CVaR) and bool(term.beta > 0) and not (draws.judge and draws.judge.is_binary)


def _hinge(term: CVaR, thresholds: np.ndarray) -> Payoff:
    """Its mean is at least CVaR, and is equal to it if the threshold is the quantile at beta."""
    return lambda losses: thresholds + np.maximum(losses - thresholds, 0) / (1 - float(term.beta))


def _by_candidate(draws: Draws) -> list[Draws]:
    assert draws.judge is not None
    return [
        Draws(values[None], draws.support, judge=draws.judge._replace(scores=scores[None], rest=rest[None]))
        for values, scores, rest in zip(draws.values, draws.judge.scores, draws.judge.rest, strict=True)
    ]


def _of_cvar(term: CVaR, draws: Draws, sign: int, delta: float) -> float:
    """The worst bound over the points of a fixed grid that could be the first at or above the true quantile."""
    (low, high), points = draws.support, draws.points()[0]
    # Multiples of 120 cells hold the whole numbers of most rating scales.
    cells = 120 * math.ceil(math.sqrt(draws.n) / 15)
    grid = np.r_[low + (high - low) * np.arange(cells) / cells, high]
    ranks = [
        quantile_rank(draws.n, float(term.beta), delta * _FOR_QUANTILE / 2, end) for end in ("lower", "upper")
    ]
    first, last = np.searchsorted(grid, points[np.clip(ranks, 0, draws.n + 1)])
    worst = -np.inf
    for start in range(first, last + 1, _BATCH):
        thresholds = grid[np.minimum(start + np.arange(_BATCH), last), None]
        bounds = bound_sum(
            parts_of(_hinge(term, thresholds), draws, sign), np.array([delta * (1 - _FOR_QUANTILE)])
        )
        worst = np.maximum(worst, bounds.max())
    # Above the quantile, the hinge's mean rises no faster than its threshold.
    return worst if sign > 0 else -worst - np.diff(grid).max()
