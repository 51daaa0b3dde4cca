"""One call on the host: allocate delta, evaluate the claims for all candidates, and name the results."""

import dataclasses
from collections.abc import Hashable

import numpy as np

from jdisp.bands import Band
from jdisp.certify.combining import combine
from jdisp.certify.request import Request
from jdisp.certify.results import Bound
from jdisp.certify.shares import Share
from jdisp.interval import Interval
from jdisp.measures.evaluation import terms_of
from jdisp.measures.scope import EACH
from jdisp.measures.scores import Auc
from jdisp.methods import Allocation, Claim, Question
from jdisp.methods.allocating import allocate
from jdisp.methods.curves import Curves, ScoreBands
from jdisp.methods.evaluating import compile_ahead, evaluate
from jdisp.methods.group_rules import IntersectionUnion
from jdisp.methods.method import Drawable, Fitted
from jdisp.methods.questions import nodes_of, targets_by_group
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
    unless they are tested `by_group`, each with the whole of it. `is_nested` is as for `Design`.
    """
    sample, method = request.sample, request.method
    design = dataclasses.replace(
        sample.design,
        keep_bands=request.keep_bands,
        keep_curves=request.keep_curves,
        is_nested=is_nested,
        seed=request.seed,
    )
    delta = candidate_delta or request.delta / sample.candidate_count
    answered, allocation = allocate(questions, design, method, delta, by_group)
    shares = tuple(_share(claim, sample.candidate_count) for claim in allocation.claims)
    held_out = sample
    if isinstance(method, Fitted):
        allocation, held_out = method.fit(answered, allocation, sample, design)
    compile_ahead(allocation.claims, held_out)
    evidence, bands = evaluate(allocation.claims, held_out), _bands(allocation, held_out)
    curves = _curves(allocation, sample)
    is_proved = method.has_proof and all(claim.method.has_proof for claim in allocation.claims)

    def bound(asked: Question, question: Question) -> Bound:
        result, trivial = combine(question, sample, evidence)
        lower, estimate, upper = (
            np.asarray(values.T if sample.candidates else values[0])[()] for values in result
        )
        used = {group: ends for group, ends in targets_by_group([question], sample.groups).items() if ends}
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
            method="+".join(sorted(_methods(question, used, allocation))) or "support",
            seed=request.seed,
            guaranteed=is_proved,
            trivial=Interval(*map(float, trivial)),
            bands=bands,
            shares=shares,
            curves=curves,
        )

    return list(map(bound, questions, answered))


def _share(claim: Claim, candidates: int) -> Share:
    joint = " or " if isinstance(claim.method, IntersectionUnion) else ", "
    what = joint.join(dict.fromkeys(map(str, claim.targets))) or "a band for pictures"
    return Share(what, claim.group, claim.method.name, claim.delta * candidates)


def _methods(question: Question, used: dict[Hashable, list], allocation: Allocation) -> set[str]:
    """The names of the methods whose bounds the question reads."""
    names: set[str] = set()
    for claim in allocation.claims:
        if not isinstance(claim.method, IntersectionUnion):
            if not set(claim.targets).isdisjoint(used.get(claim.group, ())):
                names.add(claim.method.name)
        elif not question.is_extra:
            nodes = set(nodes_of(question.measure))
            names.update(
                *(claim.method.rules[one].names(one) for one in claim.targets if one.measure in nodes)
            )
    return names


def _sizes(sample: Sample, question: Question, used: list[Hashable]) -> int | np.ndarray:
    """The draws behind each result: for rates alone, those in a denominator, by candidate if that differs."""
    terms = terms_of(question.measure)
    rates = terms if all(sample.variable(term).counted is not None for term in terms) else []

    def count(groups: list[Hashable]) -> np.ndarray:
        if len(groups) == 1 and not rates:
            return np.array([sample.draws(groups[0]).n])
        is_counted = np.zeros((sample.candidate_count if rates else 1, sample.size), bool)
        for group in groups:
            rows = sample.rows(group)
            if not rates:
                is_counted[:, rows] = True
            for rate in rates:
                is_counted[:, rows] |= sample.draws(group, rate).weights > 0
        return is_counted.sum(axis=1)

    sizes = np.array([count([group]) for group in sample.groups]) if question.place == EACH else count(used)
    if np.any(sizes != sizes[..., :1]):
        return sizes
    return sizes[:, 0] if question.place == EACH else int(sizes[0])


def _curves(allocation: Allocation, sample: Sample) -> dict[tuple[Hashable, Hashable], Curves]:
    return {
        (claim.group, candidate): curves
        for claim in allocation.claims
        if isinstance(claim.method, ScoreBands)
        for candidate, curves in zip(
            sample.candidates or [None],
            claim.method.curves(sample.draws(claim.group, Auc()), claim.delta),
            strict=True,
        )
    }


def _bands(allocation: Allocation, sample: Sample) -> dict[tuple[Hashable, Hashable], Band]:
    drawn = {
        claim.group: claim.method.bands(sample.draws(claim.group), claim.delta)
        for claim in allocation.claims
        if claim.is_drawn and isinstance(claim.method, Drawable)
    }
    return {
        (group, candidate): band
        for group in (*sample.groups, None)
        for candidate, band in zip(sample.candidates or [None], drawn.get(group, ()), strict=False)
    }
