"""The rule across independent groups for means and rates, which puts the rows of all of them in one test."""

import functools
import math
import operator
from collections.abc import Callable, Hashable, Sequence

import jax
import jax.numpy as jnp
import numpy as np

from jdisp.inequalities import several_means
from jdisp.inequalities.dirichlet import mean_upper
from jdisp.inequalities.joint_tail import Numbers, largest, namespace
from jdisp.inequalities.several_means import Samples, locating_delta, ratio_upper, side_by_side, sum_upper
from jdisp.measures import GroupMean, MaxGap, Mean, MinRatio, Rate, Ratio
from jdisp.measures.groups import OfTwoGroups
from jdisp.measures.scope import ENDS, index_of
from jdisp.measures.term import Term
from jdisp.methods.binomial import BinaryLoss, RateCount
from jdisp.methods.chi_bar_square import standard_errors
from jdisp.methods.dirichlet import DirichletMean
from jdisp.methods.evaluating import Evidence, evaluate, term_interval
from jdisp.methods.group_rules import (
    NOMINAL_DELTA,
    ChiBarSquare,
    GroupRule,
    Strata,
    Union,
    best_rule,
    needs_every_pair,
)
from jdisp.methods.method import Claim, Target, claims_of
from jdisp.methods.traced import AnySample
from jdisp.runtime.threads import in_parallel
from jdisp.sample import Design, Draws
from jdisp.sample.draws import Padded
from jdisp.sample.sample import LOSS

_GAP = np.array([1.0, -1.0])
_MOST_FOR_ALL_PAIRS = 16  # With more groups, a test of every pair is too long a wait.
_PAIRS_TRIED = 3  # For an end that any one pair can prove.
_ROWS_A_GROUP = 40  # A mean of k groups of fewer than k times this many rows is better bounded by a ladder.
_USUAL_LOCATING = 5e-5  # Down to this chance for an end of the box, that many rows are enough.
_CHUNK_NUMBERS, _MOST_PADDED = 2**16, 2**22


class JointDirichlet(GroupRule):
    """Bounds a gap, a ratio or a weighted mean of the groups' means, at nearly the slack of normal theory.

    The inner method only locates each mean. docs/methods/proofs_for_gaps.md has the proof.
    """

    def can_bound(self, target: Target, design: Design) -> bool:
        node, sizes = target.measure, np.array([*design.groups.values()])
        if not (design.are_independent and not design.is_weighted and self._is_plain_mean(node.m)):
            return False
        if isinstance(node, GroupMean):
            is_even = len(sizes) * sizes.max() <= max(8 * sizes.sum(), _MOST_PADDED)
            return bool(is_even and _are_large(self._likely_sizes()))
        if isinstance(node, MaxGap | MinRatio):
            return len(sizes) <= _MOST_FOR_ALL_PAIRS or needs_every_pair(target, design)
        return isinstance(node, OfTwoGroups)

    def slack(self, target: Target, delta: float) -> float:
        return 1.04 * standard_errors(delta / self._tests(target)) * self.gain(target.measure)

    def evaluate(self, target: Target, draws: AnySample, deltas: np.ndarray) -> Numbers:  # type: ignore[override]
        bound = self._of_mean if isinstance(target.measure, GroupMean) else self._of_pairs
        with np.errstate(all="ignore"):
            bounds = [bound(target, draws, delta / self._tests(target)) for delta in deltas]
        return namespace(bounds).stack(bounds, axis=-1)

    def _tests(self, target: Target) -> int:
        count = len(self.design.groups)
        return count * (count - 1) if needs_every_pair(target, self.design) else 1

    def _likely_sizes(self) -> np.ndarray:
        """Where sizes are traced, the design holds the most rows that a group can have."""
        sizes = np.array([*self.design.groups.values()])
        return sizes / len(sizes) if self.design.is_size_traced else sizes

    def _is_plain_mean(self, m: object) -> bool:
        """Whether m is the mean of draws that all count alike, which is so if one of these methods bounds it."""
        if not isinstance(m, Mean | Rate) or (self.design.is_clustered and m.reads != LOSS):
            return False
        if isinstance(m, Rate) and type(m).from_share is not Rate.from_share:
            return False
        if (
            isinstance(m, Rate)
            and self.design.is_size_traced
            and not (self.design.is_binary or m.is_given_truth)
        ):
            return False  # A decision that is a chance puts its row only partly in such a denominator.
        claims = self._locating(m, "upper", next(iter(self.design.groups)))
        return all(type(claim.method) in (DirichletMean, RateCount, BinaryLoss) for claim in claims)

    def _locating(self, term: Term, end: str, group: Hashable) -> list[Claim]:
        return claims_of(self.inner, [Target(term, end)], self.design.of(group), 1)

    def _samples(
        self, term: Term, sample: AnySample, groups: Sequence[Hashable], locating: float
    ) -> list[Samples]:
        """Each group's draws, with their mean located except with this chance at each end."""
        each = {group: sample.draws(group, term) for group in groups}
        claim = self._locating(term, "upper", groups[0])[0]
        are_counts = type(claim.method) is not DirichletMean and not self.design.is_size_traced

        @functools.cache
        def together() -> Evidence:
            found = _traced_means([one.padded(in_order=False) for one in each.values()], math.log(locating))
            keys = ((group, Target(term, end)) for group in each for end in ENDS)
            return {key: [bound] for key, bound in zip(keys, found, strict=True)}

        def make(group: Hashable) -> Samples:
            draws, own = each[group], (claim for end in ENDS for claim in self._locating(term, end, group))
            evidence = (
                evaluate(own, sample, np.array([locating])) if are_counts or draws.xp is np else together()
            )
            return _as_samples(
                draws, draws.xp.stack(term_interval(term, group, sample, evidence), axis=-1), are_counts
            )

        return [each[one].once(("samples", term, locating), functools.partial(make, one)) for one in groups]

    def _of_mean(self, target: Target, sample: AnySample, delta: float) -> Numbers:
        node, sign = target.measure, 1 if target.end == "upper" else -1
        locating, weights = locating_delta(delta, len(sample.groups)), sign * self.weights(node)
        # A small delta widens the box, which takes more rows. Holm's procedure allows no choice to look at delta.
        need = 1 if self.design.is_nested else max(1, math.log(locating) / math.log(_USUAL_LOCATING))
        rules = [kind(self.inner, self.design) for kind in (Union, Strata, ChiBarSquare)]
        otherwise = best_rule(rules, target, NOMINAL_DELTA)
        if not _are_large(self._likely_sizes() / need):
            return getattr(otherwise.interval(target, sample, delta), target.end)
        each = self._samples(node.m, sample, sample.groups, locating)
        if namespace(each) is not np:
            return sign * _traced_sum(side_by_side(each), weights, delta)
        # A rate's denominators may still be too small. The claim holds given them, so they may choose the rule.
        is_large = _are_large(np.concatenate([one.sizes for one in each], axis=-1) / need)
        found = sign * _in_chunks(lambda samples: sum_upper(samples, weights, delta), each, is_large)
        if is_large.all():
            return found
        return np.where(is_large, found, getattr(otherwise.interval(target, sample, delta), target.end))

    def _of_pairs(self, target: Target, sample: AnySample, delta: float) -> Numbers:
        """Every end is read from upper bounds on a - b, or on a / b, for ordered pairs of groups."""
        node, groups, is_upper = target.measure, sample.groups, target.end == "upper"
        is_ratio = isinstance(node, Ratio | MinRatio)
        if isinstance(node, OfTwoGroups):
            groups = tuple(
                groups[index_of(one, groups)] for one in (node.a, node.b)[:: 1 if is_upper else -1]
            )
        each = self._samples(node.m, sample, groups, locating_delta(delta, 2))
        pairs = _Pairs(each, is_ratio, delta)
        if isinstance(node, OfTwoGroups):
            found = pairs.bounds(np.ones((*each[0].sizes.shape[:-1], 1), int))[..., 0]
        else:
            found = pairs.greatest() if is_upper != is_ratio else pairs.least()
        return found if is_upper else 1 / found if is_ratio else -found


class _Pairs:
    """Upper bounds on a - b, or on a / b, for ordered pairs of k groups. The pair (a, b) has the number k a + b.

    On the host there is a first axis for the candidates, and pairs that cannot matter are passed over.
    """

    def __init__(self, each: Sequence[Samples], is_ratio: bool, delta: float) -> None:
        self.each, self.is_ratio, self.delta, self.xp = each, is_ratio, delta, namespace(each)
        self.is_pair = ~np.eye(len(each), dtype=bool).ravel()

    def bounds(self, numbers: Numbers) -> Numbers:
        """The bounds on the pairs whose numbers are along the last axis."""
        if self.xp is not np:
            return _traced_pairs(side_by_side(self.each), numbers, self.delta, self.is_ratio)
        is_wanted = np.zeros((len(numbers), len(self.is_pair)), bool)
        np.put_along_axis(is_wanted, numbers, True, axis=-1)
        return np.take_along_axis(self._where(is_wanted, self._search), numbers, axis=-1)

    def least(self) -> Numbers:
        """Every pair's bound is paid for, so any of them may be read. Those that look least are."""
        order = self.xp.argsort(self.xp.where(self.is_pair, self._on_the_way(0.5).clip(max=1e30), np.inf))
        return -largest(-self.bounds(order[..., : min(_PAIRS_TRIED, self.is_pair.sum())]))

    def greatest(self) -> Numbers:
        """A bound on every pair, of which only the truly greatest one's must hold."""
        if self.xp is not np:
            return largest(self.bounds(np.flatnonzero(self.is_pair)))
        first = np.argmax(np.where(self.is_pair, self._on_the_way(0.5), -np.inf), axis=-1, keepdims=True)
        found, weights = self.bounds(first), None if self.is_ratio else _GAP
        is_open = self.is_pair & (self._on_the_way(1) > found)
        np.put_along_axis(is_open, first, False, axis=-1)
        is_at_most = functools.partial(several_means.is_at_most, weights=weights, delta=self.delta)
        is_open &= self._where(is_open, is_at_most, found[:, 0]) != 1
        others = np.where(is_open, self._where(is_open, self._search), found)
        return np.maximum(found[:, 0], others.max(axis=-1))

    def _search(self, pair: Samples) -> Numbers:
        return _pair_upper(pair, self.delta, self.is_ratio)

    def _where(self, is_wanted: np.ndarray, fn: Callable[..., Numbers], *more: np.ndarray) -> np.ndarray:
        found = np.full(is_wanted.shape, np.nan)
        for number in np.flatnonzero(is_wanted.any(axis=0)):
            pair = [self.each[place] for place in divmod(int(number), len(self.each))]
            found[:, number] = _in_chunks(fn, pair, is_wanted[:, number], *more)
        return found

    def _on_the_way(self, part: float) -> Numbers:
        """Each pair's value this far from the estimates to the located ends. The whole way gives a bound."""
        xp = self.xp
        ends = xp.concatenate([one.located for one in self.each], axis=-2)
        if part < 1:
            ends = part * ends + (1 - part) * xp.concatenate([one.means for one in self.each], -1)[..., None]
        a, b = ends[..., :, None, 1], ends[..., None, :, 0]
        values = xp.where(b > 0, a / b, np.inf) if self.is_ratio else a - b
        return values.reshape(*values.shape[:-2], -1)


def _as_samples(draws: Draws, located: Numbers, are_counts: bool) -> Samples:
    if are_counts:
        is_row = draws.xp.ones_like(draws.values, bool) if draws.weights is None else draws.weights > 0
        hits, trials = (part.sum(axis=-1, keepdims=True) for part in (is_row & (draws.values == 1), is_row))
        return several_means.of_counts(hits, trials, located)
    padded, rows = draws.padded(in_order=False), draws.values.shape[-1]
    is_row = True if padded.weights is None else padded.weights[..., None, :rows] > 0
    support = np.array(draws.support, located.dtype)
    return several_means.of_rows(padded.values[..., None, :rows], is_row, support, located)


def _are_large(sizes: np.ndarray) -> np.ndarray:
    """The test's allowance for the means' moves grows as the sum of 1 / n. A pair has pieces, which shrink it."""
    return (sizes.shape[-1] == 2) | (np.sum(1 / np.maximum(sizes, 1e-9), axis=-1) <= 1 / _ROWS_A_GROUP)


def _in_chunks(
    fn: Callable[..., Numbers], each: Sequence[Samples], is_wanted: np.ndarray, *more: np.ndarray
) -> np.ndarray:
    """`fn` of these samples side by side, and of `more`, for the candidates that are wanted. Others get NaN."""
    found, wanted = np.full(len(is_wanted), np.nan), np.flatnonzero(is_wanted)
    copies = np.arange(len(wanted))
    if each[0].bulk is None and len(wanted) > 1:
        # Candidates often have the same counts.
        keys = np.column_stack([*(one.counts[wanted, 0] for one in each), *(one[wanted] for one in more)])
        _, firsts, copies = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        wanted = wanted[firsts]
    width = max(512 if one.bulk is None else 1024 + one.bulk.shape[-1] for one in each)
    step = _CHUNK_NUMBERS // (len(each) * width) + 1

    def fill(start: int) -> None:
        rows = wanted[start : start + step]
        parts, *others = jax.tree.map(operator.itemgetter(rows), ([*each], *more))
        found[rows] = fn(side_by_side(parts), *others)

    in_parallel(fill, range(0, len(wanted), step), "Bounding")
    found[is_wanted] = found[wanted][copies.ravel()]
    return found


def _pair_upper(pair: Samples, delta: float, is_ratio: bool) -> Numbers:
    return ratio_upper(pair, delta) if is_ratio else sum_upper(pair, _GAP.astype(pair.atoms.dtype), delta)


_traced_sum = jax.jit(sum_upper)


@jax.jit
def _traced_means(each: Sequence[Padded], log_delta: float) -> jax.Array:
    """Each group's lower and upper Dirichlet bound, in turn. One loop runs them all, so that it is compiled once."""
    width, support = max(len(one.values) for one in each), each[0].support
    values, masses = (
        jnp.stack([jnp.pad(getattr(one, name), (0, width - len(one.values))) for one in each])
        for name in ("values", "masses")
    )
    sizes = jnp.stack([one.n for one in each])

    def bound(given: tuple[jax.Array, jax.Array]) -> jax.Array:
        place, sign = given
        top, log = jnp.max(sign * support), jnp.asarray(log_delta, values.dtype)
        return sign * mean_upper(sign * values[place], masses[place], sizes[place], top, log)

    signs = np.tile(np.array([-1, 1], values.dtype), len(each))
    return jax.lax.map(bound, (np.arange(len(each)).repeat(2), signs))


@functools.partial(jax.jit, static_argnums=3)
def _traced_pairs(samples: Samples, numbers: jax.Array, delta: float, is_ratio: bool) -> jax.Array:
    def bound(number: jax.Array) -> jax.Array:
        places = jnp.stack(divmod(number, len(samples.atoms)))
        return _pair_upper(jax.tree.map(lambda leaf: leaf[places], samples), delta, is_ratio)

    return jax.lax.map(bound, numbers)
