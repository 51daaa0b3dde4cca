"""`select`."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from jax.sharding import Mesh

from jdisp.base import checks
from jdisp.certify.corrections import certify_in_turn, proved_by, shortfalls_of
from jdisp.certify.engine import bound_questions
from jdisp.certify.request import read_request
from jdisp.certify.results import Bound
from jdisp.certify.selection import Failure, Selection
from jdisp.measures import Constraint
from jdisp.methods.questions import question_for


def select(
    objective: Any,
    losses: Any,
    *,
    support: Any,
    constraints: Iterable[Constraint] = (),
    delta: float = 0.05,
    groups: Any = None,
    method: Any = "auto",
    seed: int | None = None,
    correction: str = "bonferroni",
    keep_bands: bool = False,
    mesh: Mesh | None = None,
) -> Selection:
    """Proves constraints for each candidate, and picks the certified one whose objective has the least bound.

    Args:
      objective: A measure, or None to prove constraints alone. With groups, any part of it that does not
        span them is read on all rows.
      losses: A table or a dict of vectors, with a column for each candidate.
      constraints: Such as `jdisp.CVaR(0.9) <= 0.8`. With groups, one that does not span them must hold in each.
      correction: With "bonferroni", all bounds and verdicts hold together. "holm" and "fixed_sequence" (in
        column order, up to the first failure) can certify more. They need `objective=None`, and promise only
        that every certified candidate meets every constraint.
      support, delta, groups, method, seed, keep_bands, mesh: As for `bound`.

    >>> import jdisp
    >>> losses = {"bold": [0, 0, 0, 1] * 50, "steady": [0.3] * 200}
    >>> select(jdisp.Mean(), losses, support=(0, 1), constraints=[jdisp.CVaR(0.8) <= 0.5]).best
    1
    """
    limits = _checked(objective, constraints, correction)
    request = read_request(
        losses, support, delta, groups, method, seed, keep_bands and correction == "bonferroni", mesh
    )
    least = request.sample.support[0]
    questions = [question_for(limit.measure, (limit.end,), request.sample.groups, least) for limit in limits]
    if correction == "bonferroni":
        aims = (
            []
            if objective is None
            else [question_for(objective, ("upper",), request.sample.groups, least, by_group=False)]
        )
        bounds = bound_questions(request, [*questions, *aims])
        certified = proved_by(request, limits, bounds)
    else:
        certified, bounds = certify_in_turn(request, limits, questions, correction)
    aim = None if objective is None else bounds[-1]
    eligible = np.flatnonzero(certified)
    return Selection(
        best=int(eligible[_least(aim, eligible)]) if aim and len(eligible) else None,
        certified=certified,
        bound=aim,
        candidates=request.sample.candidates or (0,),
        constraints=limits,
        constraint_bounds=tuple(bounds[: len(limits)]) if correction == "bonferroni" else (),
        failures=tuple(sorted(_failures(limits, bounds, certified), key=lambda failure: failure.shortfall)),
        correction=correction,
        delta=request.delta,
        method="+".join(sorted({name for one in bounds for name in one.method.split("+")})),
        seed=request.seed,
        guaranteed=all(one.guaranteed for one in bounds),
        bands=bounds[0].bands,
        shares=bounds[0].shares,
    )


def _least(aim: Bound, columns: np.ndarray) -> int:
    """Equal bounds, such as trivial ones, are ranked by their estimates."""
    return int(np.lexsort([np.ravel(aim.estimate)[columns], np.ravel(aim.upper)[columns]])[0])


def _checked(objective: Any, constraints: Any, correction: str) -> tuple[Constraint, ...]:
    limits = (constraints,) if isinstance(constraints, Constraint) else tuple(constraints or ())
    for limit in limits:
        if not isinstance(limit, Constraint) or np.ndim(limit.limit):
            raise ValueError(f"{limit} is not a constraint. Write one such as jdisp.CVaR(0.9) <= 0.8.")
    if objective is None and not limits:
        raise ValueError("There is nothing to choose by. Pass an objective, constraints, or both.")
    checks.choice("correction", correction, ("bonferroni", "holm", "fixed_sequence"))
    if objective is not None and correction != "bonferroni":
        raise ValueError(
            f"correction={correction!r} gives no intervals to rank by. Use it with objective=None."
        )
    return limits


def _failures(
    limits: tuple[Constraint, ...], bounds: list[Bound], certified: np.ndarray
) -> Iterator[Failure]:
    for limit, bound in zip(limits, bounds, strict=False):
        shortfalls = shortfalls_of(limit, bound)
        for column in np.flatnonzero(~certified & ~np.all(shortfalls <= 0, axis=0)):
            row = shortfalls[:, column].argmax()
            yield Failure(
                candidate=(bound.candidates or (0,))[column],
                constraint=str(limit),
                end=limit.end,
                group=(bound.groups or (None,))[row],
                bound=float(np.reshape(getattr(bound, limit.end), shortfalls.shape)[row, column]),
                shortfall=float(shortfalls[row, column]),
                estimate=float(np.reshape(bound.estimate, shortfalls.shape)[row, column]),
            )
