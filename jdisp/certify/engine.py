"""Dividing delta, running the method, and putting the bounds on terms together into bounds on measures."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import jax
import numpy as np

from jdisp.bands import Band
from jdisp.certify.combining import Reading, combine
from jdisp.certify.request import Request
from jdisp.certify.results import Bound
from jdisp.interval import Interval
from jdisp.measures.evaluation import terms_of
from jdisp.measures.scope import EACH, POOLED
from jdisp.measures.term import Term
from jdisp.methods import Found, Population, Question, Task, TermEnd
from jdisp.methods.questions import shares_of_delta, wants_by_group, with_shared_terms
from jdisp.runtime.compiling import run
from jdisp.runtime.progress import track


class _Solved(NamedTuple):
    population: Population
    found: Found


def bound_questions(
    request: Request,
    questions: list[Question],
    *,
    candidate_delta: float | None = None,
    by_group: bool = False,
) -> list[Bound]:
    """Bounds that all hold together, except with the request's delta.

    Candidates get equal shares, unless `candidate_delta` says what. A candidate's populations divide its share,
    unless they are tested `by_group`, each with the whole of it.
    """
    delta = candidate_delta or request.delta / request.sample.candidate_count
    task = _task(request, with_shared_terms(questions), delta, by_group)
    solved = {
        population.group: _Solved(population, found)
        for population, found in zip(
            track(task.populations, "Bounding"), request.method.find(task), strict=True
        )
    }
    return [_bound(request, task, question, solved) for question in task.questions]


def _task(request: Request, questions: list[Question], delta: float, by_group: bool) -> Task:
    sample = request.sample
    table, candidates, support = sample.draws().values.T, sample.candidates, sample.support
    wants = wants_by_group(questions, request.sample.groups)
    shares = dict.fromkeys(wants, 1.0) if by_group else shares_of_delta(wants)
    terms = dict.fromkeys(term for question in questions for term in terms_of(question.measure))
    return Task(
        questions=questions,
        populations=[
            Population(
                group, sample.rows(group), sample.draws(group).values, wants[group], delta * shares[group]
            )
            for group in wants
        ],
        limits={term: _limits(term, support) for term in terms},
        support=support,
        binary=sample.is_binary,
        table=table,
        candidates=candidates,
        groups_are_labels=request.sample.groups_are_labels,
        keep_bands=request.keep_bands,
        seed=request.seed,
        mesh=request.mesh,
    )


def _bound(request: Request, task: Task, question: Question, solved: dict[Hashable, _Solved]) -> Bound:
    groups, candidates = request.sample.groups, request.sample.candidates
    used = {group: wants for group, wants in wants_by_group([question], groups).items() if wants}

    def read(term: Term, place: str) -> Reading:
        if place == POOLED:
            return _reading(task, term, solved[None])
        return Reading(*np.stack([_reading(task, term, solved[group]) for group in groups], axis=-1))

    result, trivial = combine(question, groups, task.limits, read, request.sample.candidate_count)
    lower, estimate, upper = (values.T if candidates else values[0] for values in result)
    by_group = question.place == EACH
    in_use = np.zeros(len(task.table), bool)
    for group in used:
        in_use[solved[group].population.rows] = True
    methods = {
        name for group, wants in used.items() for want in wants for name in solved[group].found.methods[want]
    }
    return Bound(
        lower=lower,
        estimate=estimate,
        upper=upper,
        measure=str(question.measure),
        groups=groups if by_group else None,
        candidates=candidates,
        n=np.array([solved[group].population.n for group in groups]) if by_group else int(in_use.sum()),
        delta=request.delta,
        side=question.ends[0] if len(question.ends) == 1 else "both",
        support=request.sample.declared_support,
        method="+".join(sorted(methods)) or "support",
        seed=request.seed,
        guaranteed=all(found.guaranteed for _, found in solved.values()),
        trivial=trivial,
        bands=_bands(solved, candidates),
    )


def _reading(task: Task, term: Term, solved: _Solved) -> Reading:
    """The term's ends and estimate in one population. An end that nothing bounded is its limit."""
    population, found = solved
    estimate = population.estimate(term, task.mesh)
    least, most = task.limits[term]
    lower = np.fmax(found.ends.get(TermEnd(term, "lower"), least), least)
    upper = np.fmin(found.ends.get(TermEnd(term, "upper"), most), most)
    return Reading(np.fmin(lower, estimate), estimate, np.fmax(upper, estimate))


def _bands(solved: dict[Hashable, _Solved], candidates: tuple[Hashable, ...] | None) -> dict[Any, Band]:
    return {
        (group, candidate): band
        for group, (_, found) in solved.items()
        for candidate, band in zip(candidates or [None], found.bands, strict=False)
    }


def _limits(term: Term, support: tuple[float, float]) -> Interval:
    with jax.enable_x64():
        return Interval(*map(float, run(_range, term, Interval(*support))))


def _range(term: Term, support: Interval) -> Interval:
    return term.limits(support)
