"""One call on the host: make the budget, evaluate it for all candidates, and name the results."""

import functools
from collections.abc import Hashable, Mapping

import numpy as np

from jdisp.bands import Band
from jdisp.certify.across_groups import bound_whole
from jdisp.certify.combining import combine
from jdisp.certify.request import Request
from jdisp.certify.results import Bound
from jdisp.certify.shares import Share
from jdisp.interval import Interval
from jdisp.measures import Measure
from jdisp.measures.evaluation import terms_of
from jdisp.measures.groups import AcrossGroups
from jdisp.measures.rates import Rate
from jdisp.measures.regret import Regret
from jdisp.measures.scope import EACH
from jdisp.methods import Population, Question, Setting, Task, TermBounds
from jdisp.methods.budget import candidate_share, make_budget, settings_for
from jdisp.methods.questions import nodes_of, term_ends_by_group
from jdisp.runtime.progress import track
from jdisp.sample import Sample


def bound_questions(
    request: Request,
    questions: list[Question],
    *,
    candidate_delta: float | None = None,
    by_group: bool = False,
    is_nested: bool = False,
) -> list[Bound]:
    """Bounds that all hold together, except with the request's delta.

    Candidates get equal shares, unless `candidate_delta` says what. A candidate's populations divide its share,
    unless they are tested `by_group`, each with the whole of it. `is_nested` is as for `Setting`.
    """
    sample = request.sample
    _check_terms(sample, questions)
    populations = {
        group: _population(request, group) for group in term_ends_by_group(questions, sample.groups)
    }
    kind = Setting(
        0,
        sample.support,
        sample.is_binary,
        sample.is_weighted,
        sample.is_clustered,
        request.keep_bands,
        is_nested,
    )
    sizes = {group: population.n for group, population in populations.items()}
    budget = make_budget(
        questions,
        settings_for(sizes or {None: sample.size}, kind),
        request.method,
        candidate_delta or candidate_share(request.delta, sample.candidate_count),
        are_independent=sample.groups_are_labels,
        by_group=by_group,
    )
    task = Task(
        questions=budget.questions,
        populations=[populations[group] for group in budget.purchases],
        purchases=budget.purchases,
        all_losses=lambda: sample.draws().values,
        candidates=sample.candidates,
        support=sample.support,
        groups_are_labels=sample.groups_are_labels,
        keep_bands=request.keep_bands,
        seed=request.seed,
        mesh=request.mesh,
    )
    found = dict(zip(track(budget.purchases, "Bounding"), request.method.find(task), strict=True))
    wholes = {whole.node: bound_whole(whole, populations) for whole in budget.wholes}
    shares = tuple(
        Share(what, group, how, delta * sample.candidate_count) for what, group, how, delta in budget.shares()
    )
    bands = _bands(found, sample.candidates)

    def bound(asked: Question, question: Question) -> Bound:
        # Of the claims in one slot only one need hold, so a question that did not pay for them may not read them.
        paid = {} if question.is_extra else wholes
        intervals = {node: ends for node, (ends, _) in paid.items()}
        result, trivial = combine(
            question, populations or {None: _population(request, None)}, found, intervals
        )
        lower, estimate, upper = (
            np.asarray(values.T if sample.candidates else values[0])[()] for values in result
        )
        used = {group: ends for group, ends in term_ends_by_group([question], sample.groups).items() if ends}
        methods = _methods(question.measure, used, found, paid)
        return Bound(
            lower=lower,
            estimate=estimate,
            upper=upper,
            measure=str(asked.measure),
            groups=sample.groups if question.place == EACH else None,
            candidates=sample.candidates,
            n=_sizes(sample, question, list(used)),
            delta=request.delta,
            side=question.ends[0] if len(question.ends) == 1 else "both",
            support=sample.declared_support,
            method="+".join(sorted(methods)) or "support",
            seed=request.seed,
            guaranteed=all(one.guaranteed for one in found.values()),
            trivial=Interval(*map(float, trivial)),
            bands=bands,
            shares=shares,
        )

    return list(map(bound, questions, budget.questions))


def _check_terms(sample: Sample, questions: list[Question]) -> None:
    for term in (term for question in questions for term in terms_of(question.measure)):
        if isinstance(term, Rate):
            sample.check_rate(term)
        if isinstance(term, Regret) and sample.baseline is not None:
            raise ValueError(
                "regret compares each candidate with all the others, so leave out the baseline (against)."
            )


def _population(request: Request, group: Hashable) -> Population:
    sample = request.sample
    values, weights, rows = sample.draws(group)
    return Population(
        group, rows, values, weights, sample.support, request.mesh, functools.partial(sample.draws, group)
    )


def _methods(
    measure: Measure,
    used: Mapping[Hashable, list],
    found: Mapping[Hashable, TermBounds],
    wholes: Mapping[AcrossGroups, tuple[Interval, set[str]]],
) -> set[str]:
    of_parts = {
        name for group, ends in used.items() for one in ends for name in found[group].methods.get(one, ())
    }
    return of_parts.union(*(names for node, (_, names) in wholes.items() if node in nodes_of(measure)))


def _sizes(sample: Sample, question: Question, used: list[Hashable]) -> int | np.ndarray:
    """The draws behind each result: for rates alone, those in a denominator, by candidate if that differs."""
    terms = terms_of(question.measure)
    rates = [term for term in terms if isinstance(term, Rate)]
    rates = rates if len(rates) == len(terms) else []

    def count(groups: list[Hashable]) -> np.ndarray:
        if len(groups) == 1 and not rates:
            return np.array([len(sample.rows(groups[0]))])
        is_counted = np.zeros((sample.candidate_count if rates else 1, sample.size), bool)
        for group in groups:
            if not rates:
                is_counted[:, sample.rows(group)] = True
            for rate in rates:
                _, weights, rows = sample.draws(group, rate)
                is_counted[:, rows] |= np.asarray(weights) > 0
        return is_counted.sum(axis=1)

    sizes = np.array([count([group]) for group in sample.groups]) if question.place == EACH else count(used)
    if np.any(sizes != sizes[..., :1]):
        return sizes
    return sizes[:, 0] if question.place == EACH else int(sizes[0])


def _bands(
    found: Mapping[Hashable, TermBounds], candidates: tuple[Hashable, ...] | None
) -> dict[tuple[Hashable, Hashable], Band]:
    return {
        (group, candidate): band
        for group, one in found.items()
        for candidate, band in zip(candidates or [None], one.bands, strict=False)
    }
