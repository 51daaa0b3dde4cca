"""Proving a limit along an order of the candidates, which pays nothing for their number.

This is fixed-sequence testing, as in Learn then Test (Angelopoulos et al., 2021), with the stepwise bounds of Hsu and
Berger (1999). It is valid for any order that is fixed before the rows are seen. A good order only gives it power.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from jdisp.certify.corrections import is_one_test_a_group, mixes_labels_with_all_rows
from jdisp.certify.engine import bound_questions
from jdisp.certify.request import Request
from jdisp.certify.results import Bound
from jdisp.certify.shares import Share
from jdisp.measures import Constraint, Rate
from jdisp.measures.scope import EACH
from jdisp.methods import Question
from jdisp.sample import Sample
from jdisp.sample.decisions import Cell

_CALLED_POSITIVE = frozenset({Cell.TRUE_POSITIVE, Cell.FALSE_POSITIVE})


class Order(NamedTuple):
    """The chain that each result is tested in, and its step there.

    The arrays have a last axis for the candidates, and may have a first for the groups. A chain passes a step if all
    results at that step do, and stops at the first that it does not pass. The chains share delta equally.
    """

    chains: np.ndarray
    steps: np.ndarray

    @classmethod
    def along(cls, columns: np.ndarray) -> "Order":
        """One chain of all the candidates, in this order."""
        return cls(np.zeros_like(columns), np.argsort(columns))


def bound_in_order(
    request: Request, limit: Constraint, question: Question, order: Order, delta: float
) -> Bound:
    """Bounds on the limit's own end that all hold at once, except with chance `delta`.

    The bound is the limit itself at a step that passes, and the step's worst test where a chain stops. After that it
    is trivial. All are right if one test in each chain is: that of the worst result, at the first step where the
    limit is false.
    """
    chain_count, sign = int(order.chains.max()) + 1, 1 if limit.end == "upper" else -1
    (tests,) = bound_questions(
        request, [question], candidate_delta=delta / chain_count, by_group=is_one_test_a_group(question)
    )
    ends = sign * np.asarray(getattr(tests, limit.end))
    chains, steps = (np.broadcast_to(one, ends.shape or 1).reshape(ends.shape) for one in order)
    worst = np.full((chain_count, steps.max() + 1), sign * float(limit.limit))
    np.maximum.at(worst, (chains, steps), np.where(np.isnan(ends), np.inf, ends))
    has_stopped = np.logical_or.accumulate(worst > sign * limit.limit, axis=1)
    worst[:, 1:][has_stopped[:, :-1]] = np.inf
    proved = sign * np.minimum(worst[chains, steps], sign * getattr(tests.trivial, limit.end))
    share = Share(f"{limit}, in order", None, tests.method, delta)
    return dataclasses.replace(tests, shares=(share,), **{limit.end: proved})


def order_of_thresholds(sample: Sample, question: Question) -> Order | None:
    """Each score's thresholds from the safest on, if the question's end is known to move one way with them."""
    rules = sample.thresholds
    trends = {
        _trend(part.term) * (1 if part.end == "upper" else -1)
        for part in question.measure.parts(question.ends[0], question.place)
    }
    if rules is None or trends not in ({1}, {-1}) or mixes_labels_with_all_rows(sample, [question]):
        return None
    ranks = np.unique(trends.pop() * rules.cuts, return_inverse=True)[1].reshape(rules.cuts.shape)
    if not ranks.any():
        return None
    names, labels = [*map(str, sample.groups)], [*map(str, rules.labels)]
    if question.place == EACH and is_one_test_a_group(question) and set(names) <= set(labels):
        # A group's rate moves with its own threshold alone, so all candidates that share that are one step.
        chains = rules.scores * len(names) + np.arange(len(names))[:, None]
        return Order(chains, ranks.T[[*map(labels.index, names)]])
    others = np.column_stack([rules.scores, ranks[:, 1:]])
    return Order(np.unique(others, axis=0, return_inverse=True)[1].ravel(), ranks[:, 0])


def _trend(term: object) -> int:
    """1 if the term never falls as a threshold rises, -1 if it never rises, and otherwise 0."""
    if not isinstance(term, Rate) or any(Cell(cell ^ 1) not in term.denominator for cell in term.denominator):
        return 0  # The decisions move rows in and out of the denominator, as for precision.
    called = term.denominator & _CALLED_POSITIVE
    return (term.numerator == term.denominator - called) - (term.numerator == called)
