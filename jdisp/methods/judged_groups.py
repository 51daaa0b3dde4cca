"""The rule across independent groups with a judge: every group's labelled and unlabelled draws enter one test."""

import itertools
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from jdisp.measures import CVaR, Gap, GroupMean, MaxGap
from jdisp.measures.scope import index_of
from jdisp.methods.chi_bar_square import standard_errors
from jdisp.methods.group_rules import GroupRule, needs_every_pair
from jdisp.methods.judged import JudgedDirichlet, bound_sum, parts_of, payoff_of
from jdisp.methods.method import Target
from jdisp.sample import Design, Sample

_MOST_GROUPS = 8  # For a measure that reads them all. With more, a test of every pair is too long a wait.
_LABELS_A_GROUP = (
    35  # If k groups in one test have fewer than k times this many labels each, a ladder is tighter.
)


class JudgedJointDirichlet(GroupRule):
    """Bounds a gap, or a weighted mean, of the groups' means or chances. Other measures take a ladder."""

    def can_bound(self, target: Target, design: Design) -> bool:
        node = target.measure
        is_linear = (
            JudgedDirichlet().can_bound(Target(node.m, target.end), design) and type(node.m) is not CVaR
        )
        if not (is_linear and design.are_independent and type(node) in (Gap, MaxGap, GroupMean)):
            return False
        errors = np.array([*design.groups.values()]) ** -0.5 if type(node) is GroupMean else self.errors(node)
        is_quick = type(node) is Gap or len(design.groups) <= _MOST_GROUPS
        return bool(is_quick and errors @ errors <= 1 / _LABELS_A_GROUP)

    def slack(self, target: Target, delta: float) -> float:
        return 1.06 * standard_errors(delta / self._tests(target)) * self.gain(target.measure)

    def evaluate(self, target: Target, draws: Any, deltas: np.ndarray) -> np.ndarray:
        return np.stack(
            [self._bound(target, draws, delta / self._tests(target)) for delta in deltas], axis=-1
        )

    def _tests(self, target: Target) -> int:
        count = len(self.design.groups)
        return count * (count - 1) if needs_every_pair(target, self.design) else 1

    def _bound(self, target: Target, sample: Sample, delta: float) -> np.ndarray:
        node, groups, sign = target.measure, sample.groups, 1 if target.end == "upper" else -1

        def upper(names: Iterable[Hashable], factors: Iterable[float]) -> np.ndarray:
            parts = []
            for group, factor in zip(names, factors, strict=True):
                draws = sample.draws(group)
                parts += parts_of(payoff_of(node.m, draws, "upper" if factor > 0 else "lower"), draws, factor)
            return bound_sum(parts, np.array([delta]))[:, 0]

        if isinstance(node, GroupMean):
            return sign * upper(groups, sign * self.weights(node))
        if isinstance(node, Gap):
            return sign * upper([groups[index_of(one, groups)] for one in (node.a, node.b)], (sign, -sign))

        def every_pair() -> np.ndarray:
            return np.array([upper(pair, (1, -1)) for pair in itertools.permutations(groups, 2)])

        # The upper end needs only the widest pair's bound to hold. The lower end has paid for them all.
        pairs = sample.draws(groups[0]).once((self.name, groups, node.m, delta), every_pair)
        return pairs.max(axis=0) if sign > 0 else -pairs.min(axis=0)
