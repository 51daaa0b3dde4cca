"""`plan`: estimating a sample size, by bounding ever larger ideal samples of a pilot's shape."""

import dataclasses
import math
import numbers
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypedDict

import numpy as np

from jdisp.base.grid import Grid, Shown
from jdisp.base.wording import count
from jdisp.certify.arguments import (
    MeasureLike,
    MethodLike,
    Side,
    named_measures,
    on_the_host,
    read_constraints,
)
from jdisp.certify.basis import Basis
from jdisp.certify.engine import bound_questions
from jdisp.certify.notes import notes_on_sample
from jdisp.certify.request import Request, read_request
from jdisp.certify.resizing import resized
from jdisp.certify.results import Bound, frame_of
from jdisp.measures import Constraint
from jdisp.measures.evaluation import terms_of
from jdisp.measures.regret import Regret
from jdisp.methods import Question, TruncatedBerkJones
from jdisp.methods.questions import ends_of
from jdisp.runtime.progress import track
from jdisp.sample import Column, Groups, Outcomes, Support, Table

if TYPE_CHECKING:
    import pandas

_SIZES = [2**power for power in range(4, 16)]
_MOST_CLUSTERED_LOSSES = 20_000_000
_OUT_OF_REACH = (
    "Out of reach: the pilot itself breaks the limit, or a larger sample does not narrow the bound."
)


class PlanRecord(TypedDict):
    """`rows` is None for a target that is out of reach."""

    target: str
    candidate: Hashable
    rows: int | None


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Shown):
    """How large a sample each target would take. These are estimates, not guarantees.

    Attributes:
      rows: With axes (target, candidate), the number of rows, or of clusters if the pilot has them. It is
        infinite where the target is out of reach.
      targets: The widths or the limits, as text.
      candidates: Their names, or None if the pilot came as one vector.
      delta, notes, basis: As for `Bound`.
    """

    rows: np.ndarray
    targets: tuple[str, ...]
    candidates: tuple[Hashable, ...] | None
    delta: float
    notes: tuple[str, ...]
    basis: Basis

    def records(self) -> list[PlanRecord]:
        """One dict of plain Python values for each target and candidate."""
        return [
            {"target": target, "candidate": candidate, "rows": None if math.isinf(rows) else int(rows)}
            for target, by_candidate in zip(self.targets, self.rows, strict=True)
            for candidate, rows in zip(self.candidates or (None,), by_candidate, strict=True)
        ]

    def to_frame(self) -> "pandas.DataFrame":
        """The records, as a pandas DataFrame."""
        return frame_of(self.records())

    def _shown(self) -> tuple[Grid, Sequence[str]]:
        return table_of_plan(self), self.notes


def table_of_plan(result: Plan) -> Grid:
    is_named = result.candidates is not None
    rows = [
        [
            one["target"],
            *[str(one["candidate"])] * is_named,
            f"about {one['rows']:,}" if one["rows"] else "out of reach",
        ]
        for one in result.records()
    ]
    return Grid(["target", *["candidate"] * is_named, f"{result.basis.unit}s needed"], rows, 1 + is_named)


def plan(
    target: MeasureLike | Constraint | Iterable[MeasureLike | Constraint],
    pilot: Table | Outcomes,
    *,
    support: Support | None = None,
    width: float | None = None,
    side: Side = "both",
    delta: float = 0.05,
    groups: Groups | None = None,
    method: MethodLike = "auto",
    against: Hashable = None,
    clusters: Column | None = None,
    weights: Column | None = None,
    max_weight: float | None = None,
) -> Plan:
    """Estimates how many rows `bound` would take to reach a width, or `select` to prove a limit.

    It bounds ideal samples of the pilot's shape at doubling sizes, and interpolates. Beyond 32,768 it supposes
    that slack falls as 1 / sqrt(n). If new rows look like the pilot's, each size is enough about half the time.

    Args:
      target: With `width`, a measure or several. Without it, a constraint or several.
      pilot: Losses or `outcomes`, as for `bound`.
      width: The wanted upper - lower in every group; with one `side`, that end's distance from the estimate.
      support, side, delta, groups, method, against, clusters, weights, max_weight: As for `bound`. Levels and
        NN-Opt are made for one size, so they cannot be planned for.

    >>> plan("mean", [0, 1] * 50, support="binary", width=0.2).rows.tolist()
    [[110.0]]
    """
    if not isinstance(method, str | TruncatedBerkJones) or method == "nn_opt":
        raise ValueError(
            "Levels and nn_opt are made for one size. Plan with berk_jones, which they only improve on."
        )
    if width is not None and not (isinstance(width, numbers.Real) and 0 < width < math.inf):
        raise ValueError(f"width must be a positive number, not {width!r}.")
    with on_the_host("plan", pilot, delta, weights):
        items = [target] if isinstance(target, str) or not isinstance(target, Iterable) else list(target)
        # The rows are made up, so a fixed seed puts nothing at stake.
        request = read_request(
            pilot,
            support,
            delta,
            groups,
            method,
            0,
            False,
            None,
            against=against,
            clusters=clusters,
            weights=weights,
            max_weight=max_weight,
        )
        targets = _limits(request, items) if width is None else _widths(request, items, width, side)
        rows = _rows_needed(request, list(targets.values()))
    sample, basis = request.sample, Basis.of(request.sample)
    caveat = (
        f"These are estimates, not guarantees. They suppose that new {basis.unit}s look like the pilot's "
        f"{count(sample.size, basis.unit)}, with groups in the same shares; then each is enough about half the time."
    )
    notes = (*notes_on_sample(sample, basis), *[_OUT_OF_REACH] * bool(np.isinf(rows).any()), caveat)
    return Plan(rows, tuple(targets), sample.candidates, request.delta, notes, basis)


class _Target(NamedTuple):
    """`room` gives the slack that can be afforded, from the pilot's estimate."""

    question: Question
    room: Callable[[np.ndarray], np.ndarray]


def _widths(
    request: Request, items: Sequence[MeasureLike | Constraint], width: float, side: Side
) -> dict[str, _Target]:
    measures = [item for item in items if not isinstance(item, Constraint) and not _is_limit(item)]
    if len(measures) < len(items):
        raise ValueError(
            "A limit sets its own width. Plan for measures with width=, or for limits without it."
        )
    ends = ends_of(side)
    return {
        f"{name} within {width:g}": _Target(
            request.question(measure, ends),
            lambda estimate: np.full_like(estimate, width),
        )
        for name, measure in named_measures(measures).items()
    }


def _limits(request: Request, items: Sequence[MeasureLike | Constraint]) -> dict[str, _Target]:
    limits = [item for item in items if isinstance(item, Constraint | str) and _is_limit(item)]
    if not items or len(limits) < len(items):
        raise ValueError(
            "Say what to plan for: a measure with width=0.05, or a limit such as 'cvar(0.9) <= 0.8'."
        )

    def target(limit: Constraint) -> _Target:
        question = request.question(limit.measure, (limit.end,))
        return _Target(
            question, lambda estimate: (limit.limit - estimate) * (1 if limit.end == "upper" else -1)
        )

    return {str(limit): target(limit) for limit in read_constraints(limits)}


def _is_limit(item: object) -> bool:
    unquoted = re.sub(r"'[^']*'|\"[^\"]*\"", "", item) if isinstance(item, str) else ""
    return isinstance(item, Constraint) or "<" in unquoted or ">" in unquoted


def _rows_needed(request: Request, targets: list[_Target]) -> np.ndarray:
    """The size from which the slack stays within the room, to two digits. Infinite if it is out of reach."""
    pilot, questions = request.sample, [target.question for target in targets]
    keep_rows_whole = any(isinstance(term, Regret) for one in questions for term in terms_of(one.measure))
    most = _MOST_CLUSTERED_LOSSES * pilot.size / pilot.row_losses.size if pilot.is_clustered else math.inf
    sizes = [size for size in _SIZES if size <= max(most, _SIZES[1])]

    def bounds_at(size: int) -> list[Bound]:
        return bound_questions(
            dataclasses.replace(request, sample=resized(pilot, size, keep_rows_whole)), questions
        )

    # A small sample has lost the pilot's tails, so the room is measured on the pilot itself.
    rooms = [
        target.room(one.estimate)
        for target, one in zip(targets, bounds_at(min(pilot.size, sizes[-1])), strict=True)
    ]
    history = []
    for size in track(sizes, "Planning", endless=True):
        excess, is_stuck = np.stack(
            [_excess(*pair) for pair in zip(bounds_at(size), rooms, strict=True)], axis=1
        )
        history.append(np.log(np.clip(excess, 1e-9, 1e9)))
        is_hopeless = np.array([np.reshape(~(room > 0), (-1, excess.shape[1])).any(axis=0) for room in rooms])
        if np.all((excess <= 1) | is_hopeless | (np.isinf(excess) & (size >= 2048))):
            break
    needed = np.full(excess.shape, float(sizes[0]))
    for smaller, before, after in zip(sizes, history, history[1:], strict=False):
        crosses = (before > 0) & (after <= 0)
        needed = np.where(crosses, smaller * 2 ** (before / np.where(crosses, before - after, 1)), needed)
    # Beyond the largest size, slack falls as one over the root of the size.
    needed = np.where(excess <= 1, needed, size * np.exp(2 * history[-1]))
    unit = 10 ** (np.floor(np.log10(needed)) - 1)
    return np.where((is_stuck > 0) | ~np.isfinite(excess), np.inf, np.ceil(needed / unit) * unit)


def _excess(bound: Bound, room: np.ndarray) -> np.ndarray:
    """For each candidate: the worst group's slack over its room, and whether the bound there is still trivial."""
    slack = (bound.estimate if bound.side == "lower" else bound.upper) - (
        bound.estimate if bound.side == "upper" else bound.lower
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(slack <= room, np.fmin(slack / room, 1), np.where(room > 0, slack / room, np.inf))
    ratio = np.where(np.isnan(ratio), np.inf, ratio)
    end = "lower" if bound.side == "lower" else "upper"
    is_trivial = np.isclose(getattr(bound, end), getattr(bound.trivial, end)) & (ratio > 1)
    return np.reshape([ratio, is_trivial], (2, len(bound.groups or [None]), -1)).max(axis=1)
