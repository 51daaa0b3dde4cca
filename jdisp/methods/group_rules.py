"""Rules across groups. Each wraps another method, and bounds a gap, a maximum or a mean over groups as a whole."""

import abc
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, replace
from typing import Any, ClassVar, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jdisp import interval
from jdisp.base import numerics
from jdisp.base.pytree import Pytree, static
from jdisp.inequalities.strata import strata_upper
from jdisp.interval import Interval
from jdisp.measures import Cdf, GroupMean, MaxGap, Mean, MinRatio, Rate
from jdisp.measures.evaluation import terms_of
from jdisp.measures.group_weights import shares_of
from jdisp.measures.groups import AcrossGroups, OfTwoGroups
from jdisp.measures.quantiles import SingleQuantile
from jdisp.measures.scope import ENDS, POOLED, Scope, index_of, other_end
from jdisp.methods.chi_bar_square import Ladder, ladder, standard_errors
from jdisp.methods.evaluating import evaluate, term_interval
from jdisp.methods.method import EVERYTHING, Claim, Method, Target, claims_of
from jdisp.methods.questions import with_placeholders
from jdisp.methods.traced import AnySample
from jdisp.runtime.devices import in_float64
from jdisp.sample import Design
from jdisp.sample.draws import Numbers, Padded

NOMINAL_DELTA = 0.05
"""Rules are compared at this delta, so that the choice is the same at any other."""

Rule = TypeVar("Rule", bound="GroupRule")

_FEWEST_STRATA, _STRATA_SHARE = 8, 0.4
_MOST_FOR_SLOW_RUNGS = 16  # With more groups, a ladder of bounds that each take a search is too long a wait.
_STEPS = {(True, True): 1 / 16, (True, False): 1 / 4, (False, True): 1 / 8, (False, False): 1 / 3}


@dataclass(frozen=True, eq=False)
class GroupRule(Method):
    """Bounds one end of a measure across groups, with the help of the `inner` method's bounds in each group.

    `evaluate` takes the whole sample as its draws. A new rule is a subclass that `whole_questions.RULES` lists. One
    that reads the draws itself must heed their mask, or refuse a design that `is_size_traced`.
    """

    inner: Method
    design: Design

    supports: ClassVar[Set[str]] = EVERYTHING

    @abc.abstractmethod
    def slack(self, target: Target, delta: float) -> float:
        """The slack that normal theory expects, over that of one standard error in each group. The least wins."""

    def names(self, target: Target) -> set[str]:
        """The methods that a result lists for this target."""
        return {self.name}

    def read(self, target: Target, sample: AnySample, group: Hashable) -> AnySample:
        return sample

    def weights(self, node: GroupMean) -> np.ndarray:
        with in_float64():
            return np.asarray(shares_of(node.weights, tuple(self.design.groups)))

    def errors(self, node: AcrossGroups) -> np.ndarray:
        """The standard errors that add up in the node's slack, if every group's losses are spread alike.

        Sizes count only if the groups are independent, since one group's size can otherwise tell of another's losses.
        """
        names = tuple(self.design.groups)
        errors = np.array(
            [n**-0.5 if self.design.are_independent else 1.0 for n in self.design.groups.values()]
        )
        if isinstance(node, GroupMean):
            return self.weights(node) * errors
        if isinstance(node, OfTwoGroups):
            return errors[[index_of(group, names) for group in (node.a, node.b)]]
        return np.sort(errors)[-1 - node.compares_groups :]

    def gain(self, node: AcrossGroups) -> float:
        """The standard error of a sum over independent groups, over the sum of their standard errors."""
        errors = self.errors(node)
        return float(np.linalg.norm(errors) / errors.sum())


class LadderRule(GroupRule):
    """Reads the measure from a ladder of bounds in each group, so it serves any measure of a group."""

    @abc.abstractmethod
    def ladder(self, node: AcrossGroups, delta: float) -> Ladder:
        """The deltas at which each group is bounded, and the budget for the rungs that they may need together."""

    def can_bound(self, target: Target, design: Design) -> bool:
        return not needs_every_pair(target, design)

    def evaluate(self, target: Target, draws: Any, deltas: np.ndarray) -> Numbers:
        bounds = [getattr(self.interval(target, draws, delta), target.end) for delta in deltas]
        return draws.draws(draws.groups[0]).xp.stack(bounds, axis=-1)

    def parts(self, target: Target) -> dict[tuple[Hashable, str], list[Claim]]:
        """By group and end of the inner measure, the inner method's claims, whose deltas are shares of a rung's."""
        targets = {
            end: list(
                dict.fromkeys(Target(part.term, part.end) for part in target.measure.m.parts(end, POOLED))
            )
            for end in ENDS
        }
        return {
            (group, end): claims_of(self.inner, targets[end], self.design.of(group), 1)
            for group, end in _ends_read(target, tuple(self.design.groups))
        }

    def names(self, target: Target) -> set[str]:
        return {claim.method.name for claims in self.parts(target).values() for claim in claims}

    def interval(self, target: Target, sample: AnySample, delta: float) -> Interval:
        """Only the target's own end of it is valid."""
        rungs, parts, first = (
            self.ladder(target.measure, delta),
            self.parts(target),
            sample.draws(sample.groups[0]),
        )
        node, terms = with_placeholders(target.measure)
        groups = names = sample.groups
        if isinstance(node, OfTwoGroups):  # Under the same two names, all pairs share one program.
            groups = tuple(groups[index_of(one, groups)] for one in (node.a, node.b))
            node, names = replace(node, a=0, b=1), (0, 1)

        def in_group(group: Hashable, end: str) -> list[Interval]:
            claims = parts.get((group, end), [])

            def find() -> list[Interval]:
                evidence = evaluate(claims, sample, rungs.deltas)
                return [term_interval(term, group, sample, evidence, len(rungs.deltas)) for term in terms]

            # With two groups, both ends of the whole read the same ladders.
            return first.once((self, group, end, bool(claims), target.measure, delta), find)

        def stacked(*by_group: Numbers) -> Numbers:
            return first.xp.stack(by_group, axis=-2)

        ladders = {end: jax.tree.map(stacked, *(in_group(group, end) for group in groups)) for end in ENDS}
        return first.run(_combine, ladders, _Combination(node, rungs.partners, rungs.budget, names))


class Union(LadderRule):
    """Splits delta among the groups that the true value reads: one for a maximum, two for a gap, all for a mean.

    It needs no independence. The search for the extreme group or pair is free: only the true one's bounds must hold.
    """

    def slack(self, target: Target, delta: float) -> float:
        return standard_errors(delta / len(self.errors(target.measure)))

    def ladder(self, node: AcrossGroups, delta: float) -> Ladder:
        return Ladder.of_one_rung(delta / len(self.errors(node)))


class Strata(LadderRule):
    """Bounds the mean of many groups' means by betting on all their rows at once, with Markov's inequality.

    That pays for the spread between the groups too, so each group keeps a bound of its own, by a union.
    """

    def can_bound(self, target: Target, design: Design) -> bool:
        node, is_many = target.measure, len(design.groups) >= _FEWEST_STRATA
        is_plain = design.are_independent and not (design.is_weighted or design.is_size_traced)
        return isinstance(node, GroupMean) and type(node.m) is Mean and is_many and is_plain

    def slack(self, target: Target, delta: float) -> float:
        return 1.6 * standard_errors(delta) * self.gain(target.measure)

    def ladder(self, node: AcrossGroups, delta: float) -> Ladder:
        return Ladder.of_one_rung(delta * (1 - _STRATA_SHARE) / len(self.design.groups))

    def names(self, target: Target) -> set[str]:
        return super().names(target) | {self.name}

    def interval(self, target: Target, sample: AnySample, delta: float) -> Interval:
        each = [sample.draws(group) for group in sample.groups]
        moments = each[0].xp.stack([one.run(_moments, one.padded(False), None) for one in each], axis=-1)
        shared = (
            self.weights(target.measure),
            np.array([one.n for one in each], float),
            sample.support,
            math.log(delta * _STRATA_SHARE),
        )
        return each[0].run(_by_strata, (moments, super().interval(target, sample, delta)), shared)


class ChiBarSquare(LadderRule):
    """Independent groups do not all err at once, so their errors add as squares do.

    The rungs that the groups need have a sum of squares with the chi-bar-square law (Kudo, 1963), rounded up.
    """

    def can_bound(self, target: Target, design: Design) -> bool:
        is_quick_enough = self._is_exact(target.measure) or len(design.groups) <= _MOST_FOR_SLOW_RUNGS
        adds_up = design.are_independent and len(self.errors(target.measure)) > 1
        return adds_up and is_quick_enough and super().can_bound(target, design)

    def slack(self, target: Target, delta: float) -> float:
        node = target.measure
        return self._step(node) * self.ladder(node, delta).budget ** 0.5 * self.gain(node)

    def ladder(self, node: AcrossGroups, delta: float) -> Ladder:
        return ladder(len(self.errors(node)), delta, self._step(node))

    def _step(self, node: AcrossGroups) -> float:
        count, are_means = (
            len(self.errors(node)),
            all(isinstance(one, Mean | Rate | Cdf) for one in terms_of(node)),
        )
        return _STEPS[count == 2, count <= 50 and (are_means or self._is_exact(node))]

    def _is_exact(self, node: AcrossGroups) -> bool:
        """Whether every rung is a count's, and so takes no search."""
        design = self.design
        are_counts = design.is_binary or all(
            isinstance(one, Rate | Cdf | SingleQuantile) for one in terms_of(node)
        )
        return are_counts and not (design.is_weighted or design.is_clustered or design.is_size_traced)


@dataclass(frozen=True, eq=False)
class IntersectionUnion(Method):
    """Serves targets of which only one has to hold, though it is not known which (Berger, 1982).

    The upper end of `max(a, b)` needs only the truly larger one's. So each target takes the claim's whole delta, by
    the rule that `rules` has for it. Only the questions that made the claim may read these bounds.
    """

    rules: Mapping[Target, GroupRule]

    supports: ClassVar[Set[str]] = EVERYTHING

    @property
    def name(self) -> str:
        return "+".join(sorted({rule.name for rule in self.rules.values()}))

    def can_bound(self, target: Target, design: Design) -> bool:
        return target in self.rules

    def read(self, target: Target, sample: AnySample, group: Hashable) -> AnySample:
        return sample

    def evaluate(self, target: Target, draws: Any, deltas: np.ndarray) -> Numbers:
        return self.rules[target].evaluate(target, draws, deltas)


def best_rule(rules: Iterable[Rule], target: Target, delta: float) -> Rule:
    """Of the rules that can bound the target, the one that expects the least slack."""
    able = (rule for rule in rules if rule.can_bound(target, rule.design))
    return min(able, key=lambda rule: rule.slack(target, delta))


def needs_every_pair(target: Target, design: Design) -> bool:
    """Whether this is the end that shows some two of three or more groups to differ. Any pair could make it wrong."""
    return (type(target.measure), target.end) in ((MaxGap, "lower"), (MinRatio, "upper")) and len(
        design.groups
    ) > 2


def _ends_read(target: Target, groups: tuple[Hashable, ...]) -> Iterator[tuple[Hashable, str]]:
    """The ends of the inner measure that a target reads, in each group."""
    node, end = target
    if isinstance(node, OfTwoGroups):
        yield groups[index_of(node.a, groups)], end
        yield groups[index_of(node.b, groups)], other_end(end)
    else:
        yield from ((group, one) for group in groups for one in (ENDS if node.compares_groups else [end]))


class _Combination(Pytree):
    """A measure across groups whose terms are placeholders, and the rungs that its groups may need together."""

    node: Any
    partners: np.ndarray
    budget: int
    groups: tuple[Hashable, ...] = static()


def _combine(ladders: dict[str, list[Interval]], rule: _Combination) -> Interval:
    def inner(end: str) -> Array:
        scope = Scope(lambda placeholder, _: ladders[end][placeholder.index], place=POOLED)
        return getattr(rule.node.m.interval_in(scope), end)

    # A higher rung must not be tighter, so that one holds whenever a lower one does.
    lower, upper = lax.cummin(inner("lower"), axis=1), lax.cummax(inner("upper"), axis=1)
    if isinstance(rule.node, GroupMean) and lower.shape[1] > 1:
        shares = shares_of(rule.node.weights, rule.groups)
        return Interval(-_largest_sum(shares, -lower, rule.budget), _largest_sum(shares, upper, rule.budget))
    corners = (lower.T[rule.partners], upper.T)
    each = lax.map(lambda corner: rule.node.combine_intervals(Interval(*corner), rule.groups), corners)
    return Interval(jnp.min(each.lower), jnp.max(each.upper))


def _largest_sum(shares: Array, values: Array, budget: int) -> Array:
    """At least the sum of shares * values, with a rung for each group whose squares are within the budget.

    Any price for the budget gives such a bound, so the search for the best one need not be exact.
    """
    gains, costs = numerics.times(shares[:, None], values), np.arange(values.shape[1]) ** 2
    finite = numerics.finite_or(gains)
    known = lax.stop_gradient(finite)

    def is_within(price: Array) -> Array:
        return jnp.sum(jnp.asarray(costs)[jnp.argmax(known - price * costs[None], axis=1)]) <= budget

    price = numerics.bisect(is_within, jnp.zeros_like(known[0, 0]), jnp.max(known[:, -1] - known[:, 0]))
    best = jnp.max(finite - price * costs[None], axis=1)
    total = jnp.sum(best) + price * budget
    total += numerics.round_off(total) * lax.stop_gradient(jnp.sum(jnp.abs(best)) + price * budget)
    return jnp.where(jnp.all(jnp.isfinite(gains)), total, jnp.sum(gains[:, -1]))


def _moments(padded: Padded, _: None) -> Array:
    values = jnp.where(padded.masses > 0, padded.values, 0)
    mean = jnp.sum(values) / padded.n
    return jnp.stack([mean, jnp.sum(padded.masses * (values - mean) ** 2) / padded.n])


def _by_strata(own: tuple[Array, Interval], shared: tuple) -> Interval:
    ((means, variances), found), (shares, sizes, support, log_delta) = own, shared
    lower, upper = (
        sign * strata_upper(sign * means, variances, sizes, shares, sign * top, log_delta)
        for sign, top in zip((-1, 1), support, strict=True)
    )
    return interval.within(found, Interval(lower, upper))
