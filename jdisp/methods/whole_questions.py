"""The measures across groups that can be bounded as a whole, and the cheapest rule that each can prove."""

from collections.abc import Hashable, Iterator, Mapping
from itertools import zip_longest
from typing import NamedTuple

import jax
import numpy as np

from jdisp.measures import Cdf, Gap, GroupMax, GroupMean, GroupMin, MaxGap, Mean, Measure, MinRatio, Ratio
from jdisp.measures.algebra import Abs, Larger
from jdisp.measures.evaluation import terms_of
from jdisp.measures.group_weights import shares_of
from jdisp.measures.groups import AcrossGroups, OfTwoGroups, reads_other_rows
from jdisp.measures.quantiles import SingleQuantile
from jdisp.measures.rates import Rate
from jdisp.measures.scope import ENDS, index_of, other_end
from jdisp.methods.quadrature import Ladder, ladder, standard_errors
from jdisp.methods.questions import limits_of
from jdisp.methods.task import Setting

_FREE_END = {GroupMax: "upper", GroupMin: "lower", MaxGap: "upper", MinRatio: "lower"}
_FEWEST_STRATA, _STRATA_SHARE = 8, 0.4
_MOST_FOR_SLOW_RUNGS = 16  # With more groups, a ladder of bounds that each take a search is too long a wait.
_STEPS = {(True, True): 1 / 16, (True, False): 1 / 4, (False, True): 1 / 8, (False, False): 1 / 3}


class Claim(NamedTuple):
    """One end of one measure across groups."""

    node: AcrossGroups
    end: str

    def __str__(self) -> str:
        return f"{self.end} end of {self.node}"


Slot = frozenset[Claim]
"""Claims of which only one has to hold, though it is not known which. They cost one share of delta between them."""


class Rule(NamedTuple):
    """How a claim is proved. `slack` is what normal theory expects, over that of one standard error a group."""

    name: str
    ladder: Ladder
    strata_delta: float
    slack: float


class Groups(NamedTuple):
    """What may be known of the groups. Their sizes tell of each other's losses unless they are independent."""

    settings: Mapping[Hashable, Setting]
    are_independent: bool

    @property
    def names(self) -> tuple[Hashable, ...]:
        return tuple(self.settings)

    @property
    def errors(self) -> np.ndarray:
        return np.array([one.n**-0.5 if self.are_independent else 1.0 for one in self.settings.values()])


def is_whole(node: object, groups: Groups) -> bool:
    if isinstance(node, Abs):
        return is_whole(node.m, groups)
    if isinstance(node, Larger):
        return is_whole(node.left, groups) and is_whole(node.right, groups)
    if type(node) not in (*_FREE_END, Gap, Ratio, GroupMean) or len(groups.settings) < 2:
        return False
    assert isinstance(node, AcrossGroups)
    if reads_other_rows(node.m) or not any(node.m.all_parts("own")):
        return False
    support = next(iter(groups.settings.values())).support
    return not isinstance(node, Ratio | MinRatio) or limits_of(node.m, support).lower >= 0


def slots(node: Measure, end: str, groups: Groups) -> tuple[list[Slot], list[Claim]]:
    """What this end costs as a whole, and the claims that only the groups' own intervals can prove."""
    if isinstance(node, Abs | Larger):
        sides = (
            [(node.m, one) for one in ENDS]
            if isinstance(node, Abs)
            else [(node.left, end), (node.right, end)]
        )
        (first, left), (second, right) = (slots(*side, groups) for side in sides)
        if end == "upper":
            return [a | b for a, b in zip_longest(first, second, fillvalue=frozenset[Claim]())], left + right
        return first + second, left + right
    assert isinstance(node, AcrossGroups)
    if _FREE_END.get(type(node), end) == end:
        return [frozenset([Claim(node, end)])], []
    if node.compares_groups and len(groups.settings) == 2:
        # Both orders of the pair must hold. One of them is the free end's statement.
        return [frozenset([Claim(node, one)]) for one in ENDS], []
    return [], [Claim(node, end)]


def ends_of_m(claim: Claim, groups: Groups) -> Iterator[tuple[Hashable, str]]:
    """The ends of the inner measure that a claim reads, in each group."""
    node, end = claim
    if isinstance(node, OfTwoGroups):
        yield groups.names[index_of(node.a, groups.names)], end
        yield groups.names[index_of(node.b, groups.names)], other_end(end)
    else:
        yield from (
            (group, one) for group in groups.names for one in (ENDS if node.compares_groups else [end])
        )


def weighted_errors(node: AcrossGroups, groups: Groups) -> np.ndarray:
    """The standard errors that add up in the node's slack, if every group's losses are spread alike."""
    if isinstance(node, GroupMean):
        with jax.enable_x64(), jax.core.eval_context():
            return np.asarray(shares_of(node.weights, groups.names)) * groups.errors
    if isinstance(node, OfTwoGroups):
        return groups.errors[[index_of(group, groups.names) for group in (node.a, node.b)]]
    return np.sort(groups.errors)[-1 - node.compares_groups :]


def rules(node: AcrossGroups, delta: float, groups: Groups) -> dict[str, Rule]:
    """Each way to prove one end of the node at this delta."""
    errors, setting = weighted_errors(node, groups), next(iter(groups.settings.values()))
    count = len(errors)
    name = "maximum" if count == 1 else "union"
    found = [Rule(name, Ladder.of_one_rung(delta / count), 0, standard_errors(delta / count))]
    if count == 1 or not groups.are_independent:
        return {name: found[0]}
    terms, length = terms_of(node.m), np.linalg.norm(errors) / errors.sum()
    if (
        isinstance(node, GroupMean)
        and type(node.m) is Mean
        and count >= _FEWEST_STRATA
        and not setting.is_weighted
    ):
        # Betting on all rows pays for the spread between the groups too, so each group keeps a bound of its own.
        own = Ladder.of_one_rung(delta * (1 - _STRATA_SHARE) / count)
        found.append(Rule("strata", own, delta * _STRATA_SHARE, 1.6 * standard_errors(delta) * length))
    is_exact = not (setting.is_weighted or setting.is_clustered) and all(
        setting.is_binary or isinstance(term, Rate | Cdf | SingleQuantile) for term in terms
    )
    if is_exact or len(groups.settings) <= _MOST_FOR_SLOW_RUNGS:
        is_quick = count <= 50 and (is_exact or all(isinstance(term, Mean | Rate | Cdf) for term in terms))
        step = _STEPS[count == 2, is_quick]
        rungs = ladder(count, delta, step)
        found.append(Rule("quadrature", rungs, 0, step * rungs.budget**0.5 * length))
    return {rule.name: rule for rule in found}
