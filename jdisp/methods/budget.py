"""The one place where delta is divided: among candidates, pictures, populations, whole questions and statements.

A `Budget` is made from the questions, the sizes and the support. It sees no loss.
"""

from collections.abc import Hashable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from jdisp.measures import Measure
from jdisp.measures.groups import AcrossGroups
from jdisp.measures.rates import Rate
from jdisp.measures.regret import Regret
from jdisp.measures.scope import POOLED
from jdisp.measures.term import Term
from jdisp.methods.binomial import rate_event
from jdisp.methods.quadrature import standard_errors
from jdisp.methods.questions import Needs, StandIn, replace_nodes, term_ends_by_group, with_shared_nodes
from jdisp.methods.task import Method, Portions, Purchase, Question, Setting, TermEnd
from jdisp.methods.weight_sums import with_summed_weights
from jdisp.methods.whole_questions import Claim, Groups, Rule, Slot, ends_of_m, is_whole, rules, slots

_FOR_REPORTS = 0.1  # Widens a bound by under 4%.
_FOR_ALL_ROWS = 0.5  # Fixed, since the number of groups that are seen says something about the losses.
_NOMINAL_DELTA = 0.05  # Plans are compared at this delta, so that the choice is the same at any other.
_MOST_WIDENING = 1.045
_MANY_GROUPS = 64
_LEANER = 0.8


class Whole(NamedTuple):
    """Ends of a measure across groups, and the statements about its inner measure by group and end."""

    node: AcrossGroups
    ends: tuple[str, ...]
    rule: Rule
    statements: dict[tuple[Hashable, str], Portions]


class Budget(NamedTuple):
    """One candidate's. Each of the `slots` costs `slot_delta`."""

    questions: list[Question]
    purchases: dict[Hashable, Purchase]
    wholes: list[Whole]
    slots: list[Slot]
    slot_delta: float

    def shares(self) -> Iterator[tuple[str, Hashable, str, float]]:
        """What was paid for: the statement, its group, its method and its delta."""
        for group, purchase in self.purchases.items():
            for statement, delta in purchase.statements:
                what = ", ".join(dict.fromkeys(map(str, statement.term_ends))) or "a band for pictures"
                yield what, group, statement.method, delta
        names = {whole.node: whole.rule.name for whole in self.wholes}
        for slot in self.slots:
            how = "+".join(sorted({names[claim.node] for claim in slot}))
            yield " or ".join(sorted(map(str, slot))), None, how, self.slot_delta


def candidate_share(delta: float, candidates: int) -> float:
    return delta / candidates


def settings_for(sizes: Mapping[Hashable, int], kind: Setting) -> dict[Hashable, Setting]:
    """Each population's setting. That of all rows does not depend on how many groups were seen."""
    is_one_of_many = sum(group is not None for group in sizes) > _MANY_GROUPS
    return {
        group: kind._replace(n=n, is_one_of_many=is_one_of_many and group is not None)
        for group, n in sizes.items()
    }


def population_shares(needs: Needs) -> dict[Hashable, float]:
    """Groups that supply anything share equally, after half goes to all rows if those do."""
    groups = sum(bool(needed) for group, needed in needs.items() if group is not None)
    pooled = (_FOR_ALL_ROWS if groups else 1.0) if needs.get(None) else 0.0
    return {group: pooled if group is None else (1 - pooled) / max(groups, 1) for group in needs}


def make_budget(
    questions: list[Question],
    settings: Mapping[Hashable, Setting],
    method: Method,
    delta: float,
    *,
    are_independent: bool = False,
    by_group: bool = False,
) -> Budget:
    """Statements that all hold together, except with probability `delta`.

    Args:
      questions: What is asked.
      settings: For each group, and for all rows under None.
      method: What chooses each population's statements.
      delta: One candidate's.
      are_independent: Whether the groups share no draw.
      by_group: Whether each population is a test of its own, with the whole of delta.
    """
    groups = Groups({group: one for group, one in settings.items() if group is not None}, are_independent)
    kind = next(iter(settings.values()))
    questions = with_shared_nodes(questions)
    if not method.bounds_whole_questions:
        needs = term_ends_by_group(questions, groups.names)
        shares = dict.fromkeys(needs, 1.0) if by_group else population_shares(needs)
        return Budget(questions, _purchases(needs, settings, method, delta, shares), [], [], 0)

    if not (kind.is_binary or kind.is_weighted):
        alone = {one.measure for one in questions if isinstance(one.measure, Term)}
        questions = with_shared_nodes(
            [q._replace(measure=with_summed_weights(q.measure, alone)) for q in questions]
        )
    asked = [one for one in questions if not one.is_extra]
    extras = [one for one in questions if one.is_extra]
    is_drawn = kind.is_drawn and not kind.is_weighted
    main = delta * (1 - _FOR_REPORTS * bool(extras or is_drawn))
    plain = {group: one._replace(is_drawn=False) for group, one in settings.items()}

    needs = every_need = term_ends_by_group(asked, groups.names)
    shares = dict.fromkeys(needs, 1.0) if by_group else population_shares(needs)
    paid_slots: list[Slot] = []
    slot_share, choice = 0.0, None if by_group else _better_as_wholes(asked, needs, groups)
    if choice:
        needs, paid_slots, for_parts, names = choice
        for_groups = 1 - shares.get(None, 0)
        suppliers = max(sum(bool(needs[group]) for group in groups.names), 1)
        shares |= dict.fromkeys(groups.names, for_groups * for_parts / suppliers)
        slot_share = for_groups * (1 - for_parts) / len(paid_slots)
    purchases = _purchases(needs, plain, method, main, shares)
    wholes = _wholes(paid_slots, names, main * slot_share, groups, method) if choice else []

    if main < delta:
        more = term_ends_by_group(extras, groups.names)
        is_read = {group: bool(every_need.get(group) and is_drawn) for group in settings}
        drawn = {group: one._replace(is_drawn=is_read[group]) for group, one in settings.items()}
        buyers = {
            group: more.get(group) or every_need.get(group, []) * is_drawn for group in every_need | more
        }
        more = {group: more.get(group, []) for group in buyers}
        for group, extra in _purchases(more, drawn, method, delta - main, population_shares(buyers)).items():
            purchases[group] = _together(purchases.get(group, Purchase([], 0, [])), extra)
    return Budget(questions, purchases, wholes, paid_slots, main * slot_share)


def _purchases(
    needs: Needs,
    settings: Mapping[Hashable, Setting],
    method: Method,
    delta: float,
    shares: Mapping[Hashable, float],
) -> dict[Hashable, Purchase]:
    purchases = {}
    for group, needed in needs.items():
        is_bought = needed or (settings[group].is_drawn and method.bounds_whole_questions)
        own = delta * shares[group]
        portions = method.statements(needed, settings[group], group) if is_bought else []
        purchases[group] = Purchase(needed, own, [(statement, own * part) for statement, part in portions])
    return purchases


def _together(main: Purchase, extra: Purchase) -> Purchase:
    statements = list(main.statements)
    for statement, delta in extra.statements:
        for place, (earlier, paid) in enumerate(main.statements):
            if joined := earlier.joined(statement):
                statements[place] = joined, paid + delta
                break
        else:
            statements.append((statement, delta))
    return Purchase(main.term_ends + extra.term_ends, main.delta + extra.delta, statements)


class _Choice(NamedTuple):
    needs: Needs
    slots: list[Slot]
    for_parts: float
    rules: dict[AcrossGroups, str]


def _better_as_wholes(questions: list[Question], every_need: Needs, groups: Groups) -> _Choice | None:
    """The division that normal theory expects to be tightest, among those that make nothing much wider.

    It is compared with bounding every part in every group, where questions that share parts pay for them once.
    """
    needs, paid_slots, plain_ends = _apart(questions, groups)
    if not paid_slots:
        return None

    is_binary = next(iter(groups.settings.values())).is_binary

    def tests(needed: Needs) -> int:
        return sum(len(_one_sided_tests(needed[group], is_binary)) for group in groups.names)

    claims = list(dict.fromkeys(claim for slot in paid_slots for claim in sorted(slot, key=str)))
    before, count = standard_errors(_NOMINAL_DELTA / tests(every_need)), tests(needs)
    at_par, best, choice = count / tests(every_need), -0.01, None
    for for_parts in dict.fromkeys(share for share in (at_par, at_par * _LEANER) if share < 1):
        parts = standard_errors(_NOMINAL_DELTA * for_parts / count) if count else np.inf
        level = _NOMINAL_DELTA * (1 - for_parts) / len(paid_slots)
        chosen = {
            node: min(rules(node, level, groups).values(), key=lambda rule: rule.slack) for node, _ in claims
        }
        slacks = [
            min(chosen[claim.node].slack, parts if _is_covered(claim, needs, groups) else np.inf)
            for claim in claims
        ]
        ratios = np.array(slacks + [parts] * (plain_ends if count else 0)) / before
        if ratios.max() <= _MOST_WIDENING and np.log(ratios).mean() < best:
            names = {node: rule.name for node, rule in chosen.items()}
            best, choice = np.log(ratios).mean(), _Choice(needs, paid_slots, for_parts, names)
    return choice


def _apart(questions: list[Question], groups: Groups) -> tuple[Needs, list[Slot], int]:
    """What the parts must still supply, the slots that the rest costs, and how many ends read the groups' parts."""
    nodes: list[Measure] = []

    def stand_in(node: Measure) -> Measure:
        nodes.append(node)
        return StandIn(len(nodes) - 1)

    wanted: list[Slot] = []
    left: list[Question] = []
    for question in questions:
        outer = replace_nodes(question.measure, lambda node: is_whole(node, groups), stand_in)
        for end in question.ends:
            left.append(question._replace(measure=outer, ends=(end,)))
            for part in outer.parts(end, question.place):
                if isinstance(part.term, StandIn):
                    own, others = slots(nodes[part.term.index], part.end, groups)
                    wanted += own
                    left += [Question(node, (one,), POOLED) for node, one in others]
    alone = {claim for slot in wanted if len(slot) == 1 for claim in slot}
    paid = [slot for slot in dict.fromkeys(one if len(one) == 1 else one - alone for one in wanted) if slot]
    readers = sum(any(term_ends_by_group([one], groups.names)[g] for g in groups.names) for one in left)
    return term_ends_by_group(left, groups.names), paid, readers


def _one_sided_tests(term_ends: list[TermEnd], is_binary: bool) -> set[object]:
    """Complementary rates share their tests, and so do all terms of a loss that is 0 or 1."""
    tests: set[object] = set()
    for term, end in term_ends:
        if isinstance(term, Rate):
            tests.add(rate_event(term, end))
        else:
            tests |= term.edges(end) if is_binary and not isinstance(term, Regret) else {(term, end)}
    return tests


def _is_covered(claim: Claim, needs: Needs, groups: Groups) -> bool:
    own = term_ends_by_group([Question(claim.node, (claim.end,), POOLED)], groups.names)
    return all(set(own[group]) <= set(needs[group]) for group in groups.names)


def _wholes(
    paid_slots: list[Slot], names: Mapping[AcrossGroups, str], delta: float, groups: Groups, method: Method
) -> list[Whole]:
    wholes = []
    for node, name in names.items():
        claims = {claim for slot in paid_slots for claim in slot if claim.node is node}
        statements = {
            (group, end): method.statements(
                list(dict.fromkeys(TermEnd(part.term, part.end) for part in node.m.parts(end, POOLED))),
                groups.settings[group]._replace(is_drawn=False),
            )
            for claim in sorted(claims, key=lambda claim: claim.end)
            for group, end in ends_of_m(claim, groups)
        }
        ends = tuple(sorted(claim.end for claim in claims))
        wholes.append(Whole(node, ends, rules(node, delta, groups)[name], statements))
    return wholes
