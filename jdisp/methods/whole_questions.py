"""Which measures across groups are bounded as a whole, and by which rule. The choice sees no loss, nor delta."""

from collections.abc import Callable, Hashable, Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from jdisp.measures import Gap, GroupMax, GroupMean, GroupMin, MaxGap, Measure, MinRatio, Ratio
from jdisp.measures.algebra import Abs, Larger
from jdisp.measures.groups import AcrossGroups, reads_other_rows
from jdisp.measures.scope import ENDS, POOLED
from jdisp.methods.chi_bar_square import standard_errors
from jdisp.methods.group_rules import NOMINAL_DELTA, ChiBarSquare, IntersectionUnion, Strata, Union, best_rule
from jdisp.methods.joint_dirichlet import JointDirichlet
from jdisp.methods.judged_groups import JudgedJointDirichlet
from jdisp.methods.method import Claim, Method, Target
from jdisp.methods.questions import (
    Placeholder,
    Question,
    TargetsByGroup,
    limits_of,
    replace_nodes,
    targets_by_group,
)
from jdisp.sample import Design
from jdisp.sample.sample import LOSS

Alternatives = frozenset[Target]
"""Targets of which only one has to hold, though it is not known which. They cost one share of delta between them."""

RULES = (Union, Strata, ChiBarSquare, JointDirichlet, JudgedJointDirichlet)

_FREE_END = {GroupMax: "upper", GroupMin: "lower", MaxGap: "upper", MinRatio: "lower"}
_MOST_WIDENING = 1.045
_LEANER = 0.8


class Division(NamedTuple):
    """Of the groups' delta: the share `for_parts` for what each must still supply, and a share for each whole."""

    wanted: TargetsByGroup
    for_parts: float
    wholes: list[Claim]


def better_as_wholes(
    questions: list[Question], every_part: TargetsByGroup, design: Design, method: Method
) -> Division | None:
    """The division that normal theory expects to be tightest, among those that make nothing much wider.

    It is compared with bounding every part in every group, where questions that share parts pay for them once.
    """
    by_pairs = JointDirichlet(method, design)
    # Where the groups' own intervals are paid for anyway, reading an end from them can beat testing its pairs.
    ways = [
        _apart(questions, design, can_test_pairs)
        for can_test_pairs in (lambda _: False, lambda target: by_pairs.can_bound(target, design))
    ]
    divisions = [
        division
        for way in ways[: 1 + (ways[0] != ways[1])]
        for division in _divisions(*way, every_part, design, method)
    ]
    return min([(-0.01, None), *divisions], key=lambda scored: scored[0])[1]


def _divisions(
    wanted: TargetsByGroup,
    wholes: list[Alternatives],
    plain_ends: int,
    every_part: TargetsByGroup,
    design: Design,
    method: Method,
) -> Iterator[tuple[float, Division]]:
    """The divisions that make nothing much wider, each after the mean log of its slacks over the parts'."""
    if not wholes:
        return

    def tests(by_group: TargetsByGroup) -> int:
        return sum(len(_events(by_group[group], design.is_binary)) for group in design.groups)

    targets = list(dict.fromkeys(target for whole in wholes for target in sorted(whole, key=str)))
    before, count = standard_errors(NOMINAL_DELTA / tests(every_part)), tests(wanted)
    at_par = count / tests(every_part)
    for for_parts in dict.fromkeys(share for share in (at_par, at_par * _LEANER) if share < 1):
        parts = standard_errors(NOMINAL_DELTA * for_parts / count) if count else np.inf
        share = (1 - for_parts) / len(wholes)
        level = NOMINAL_DELTA * share
        rules = {
            target: best_rule([kind(method, design) for kind in RULES], target, level) for target in targets
        }
        slacks = [
            min(rules[one].slack(one, level), parts if _is_covered(one, wanted, design) else np.inf)
            for one in targets
        ]
        ratios = np.array(slacks + [parts] * (plain_ends if count else 0)) / before
        if ratios.max() <= _MOST_WIDENING:
            claims = [
                Claim(
                    tuple(sorted(whole, key=str)),
                    IntersectionUnion({one: rules[one] for one in whole}),
                    share,
                )
                for whole in wholes
            ]
            yield np.log(ratios).mean(), Division(wanted, for_parts, claims)


def _apart(
    questions: list[Question], design: Design, can_test_pairs: Callable[[Target], bool]
) -> tuple[TargetsByGroup, list[Alternatives], int]:
    """What the groups must still supply, the wholes that the rest costs, and how many ends read the groups' parts."""
    nodes: list[Measure] = []

    def placeholder(node: Measure) -> Measure:
        nodes.append(node)
        return Placeholder(len(nodes) - 1)

    wholes: list[Alternatives] = []
    left: list[Question] = []
    for question in questions:
        outer = replace_nodes(question.measure, lambda node: _is_whole(node, design), placeholder)
        for end in question.ends:
            left.append(question._replace(measure=outer, ends=(end,)))
            for part in outer.parts(end, question.place):
                if isinstance(part.term, Placeholder):
                    own, others = _costs(nodes[part.term.index], part.end, len(design.groups), can_test_pairs)
                    wholes += own
                    left += [Question(node, (one,), POOLED) for node, one in others]
    alone = {target for whole in wholes if len(whole) == 1 for target in whole}
    paid = [
        whole for whole in dict.fromkeys(one if len(one) == 1 else one - alone for one in wholes) if whole
    ]
    readers = sum(any(map(targets_by_group([one], design.groups).get, design.groups)) for one in left)
    return targets_by_group(left, design.groups), paid, readers


def _is_whole(node: object, design: Design) -> bool:
    if isinstance(node, Abs):
        return _is_whole(node.m, design)
    if isinstance(node, Larger):
        return _is_whole(node.left, design) and _is_whole(node.right, design)
    if type(node) not in (*_FREE_END, Gap, Ratio, GroupMean):
        return False
    assert isinstance(node, AcrossGroups)
    if reads_other_rows(node.m) or not any(node.m.all_parts("own")):
        return False
    return not isinstance(node, Ratio | MinRatio) or limits_of(node.m, design.support).lower >= 0


def _costs(
    node: Measure, end: str, groups: int, can_test_pairs: Callable[[Target], bool]
) -> tuple[list[Alternatives], list[Target]]:
    """What this end costs as a whole, and the targets that only the groups' own intervals can prove."""
    if isinstance(node, Abs | Larger):
        sides = (
            [(node.m, one) for one in ENDS]
            if isinstance(node, Abs)
            else [(node.left, end), (node.right, end)]
        )
        (first, left), (second, right) = (_costs(*side, groups, can_test_pairs) for side in sides)
        if end == "upper":
            return [a | b for a, b in zip_longest(first, second, fillvalue=frozenset[Target]())], left + right
        return first + second, left + right
    assert isinstance(node, AcrossGroups)
    if _FREE_END.get(type(node), end) == end:
        return [frozenset([Target(node, end)])], []
    if node.compares_groups and groups == 2:
        # Both orders of the pair must hold. One of them is the free end's claim.
        return [frozenset([Target(node, one)]) for one in ENDS], []
    target = Target(node, end)
    return ([frozenset([target])], []) if can_test_pairs(target) else ([], [target])


def _events(targets: list[Target], is_binary: bool) -> set[Hashable]:
    """The one-sided tests that the targets take. All terms of a loss that is 0 or 1 share theirs."""
    events: set[Hashable] = set()
    for term, end in targets:
        events |= term.edges(end) if is_binary and term.reads == LOSS else {term.event(end)}
    return events


def _is_covered(target: Target, wanted: TargetsByGroup, design: Design) -> bool:
    own = targets_by_group([Question(target.measure, (target.end,), POOLED)], design.groups)
    return all(set(own[group]) <= set(wanted[group]) for group in design.groups)
