"""Evaluating claims on a sample. This is the only step that sees a loss, and it is the same under `jit`."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
from jax import lax

from jdisp.base import numerics
from jdisp.interval import Interval
from jdisp.measures import Mean
from jdisp.measures.scope import ENDS
from jdisp.measures.term import Term, compile_estimate_ahead
from jdisp.methods.judged import judged_estimate
from jdisp.methods.method import Claim, SlowToCompile, Target
from jdisp.methods.questions import limits_of
from jdisp.methods.traced import AnySample
from jdisp.runtime.progress import track
from jdisp.sample import Draws, Sample
from jdisp.sample.draws import Numbers

Evidence = dict[tuple[Hashable, Target], list[Numbers]]
"""By group and target, the bound of each claim that has it, with a last axis for the deltas."""

_FLOAT32_MARGIN = 1e-3  # Of the slack. Tables and shared numbers are rounded to the nearest, not outward.
_ONCE = np.ones(1)


def evaluate(claims: Iterable[Claim], sample: AnySample, scales: np.ndarray = _ONCE) -> Evidence:
    """The bounds that the claims give, at their deltas times each of the scales."""
    evidence: Evidence = defaultdict(list)
    for claim in track(claims, "Bounding"):
        for target in claim.targets:
            draws = claim.method.read(target, sample, claim.group)
            evidence[claim.group, target].append(claim.method.evaluate(target, draws, claim.delta * scales))
    return evidence


def compile_ahead(claims: Sequence[Claim], sample: Sample) -> None:
    """Gives another core the programs that will be needed later. The first group's mostly serve the others too."""
    asked = [(one, target) for one in claims if one.group == claims[0].group for target in one.targets]
    for claim, target in asked[1:]:
        if isinstance(claim.method, SlowToCompile):
            claim.method.compile_ahead(target, claim.method.read(target, sample, claim.group))
    for term in dict.fromkeys(target.measure for _, target in asked):
        if isinstance(term, Term):
            compile_estimate_ahead(term, sample.draws(claims[0].group, term))


def term_interval(
    term: Term, group: Hashable, sample: AnySample, evidence: Evidence, rungs: int = 1
) -> Interval:
    """The best of each end's bounds, with a last axis of rungs. It holds the estimate, and is within the limits.

    Taking the best is valid because each bound has a share of delta to itself.
    """
    draws = sample.draws(group, term)
    xp, limits, middle = draws.xp, limits_of(term, sample.support), estimate(term, draws)[..., None]
    ends = []
    for end, better, worse in zip(ENDS, (xp.fmax, xp.fmin), (xp.fmin, xp.fmax), strict=True):
        best = xp.full((*middle.shape[:-1], rungs), getattr(limits, end), middle.dtype)
        for values in evidence.get((group, Target(term, end)), ()):
            # A reshape refuses a bound with too few numbers, which broadcasting would hand to the wrong candidates.
            values = xp.reshape(values, best.shape)
            if middle.dtype != np.float64:
                values = values + _FLOAT32_MARGIN * lax.stop_gradient(numerics.finite_or(values - middle))
            best = better(values, best)
        ends.append(draws.or_if_empty(worse(best, middle), getattr(limits, end)))
    return Interval(*ends)


def estimate(term: Term, draws: Draws) -> Numbers:
    if type(term) is Mean and draws.xp is not np:
        return numerics.ratio(*draws.totals(), np.nan)  # Under `jit`, this saves a sort.
    if draws.judge is not None:
        return draws.once(("estimate", term), lambda: judged_estimate(term, draws))
    return draws.once(("estimate", term), lambda: term.estimate_on(draws))
