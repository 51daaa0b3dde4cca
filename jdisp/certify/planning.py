"""`plan`: estimating a sample size, by bounding ever larger ideal samples of a pilot's shape."""

import dataclasses
import math
import numbers
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, NotRequired, TypedDict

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
from jdisp.certify.at_once import of_worst_group
from jdisp.certify.basis import Basis
from jdisp.certify.engine import bound_questions
from jdisp.certify.judging import Judging
from jdisp.certify.notes import notes_on_sample
from jdisp.certify.request import Request, read_request
from jdisp.certify.resizing import UNLABELLED_FOR_EACH, resized
from jdisp.certify.results import Bound, frame_of
from jdisp.levels import Levels
from jdisp.measures import Constraint
from jdisp.measures.evaluation import terms_of
from jdisp.measures.regret import Regret
from jdisp.methods import Question
from jdisp.methods.questions import ends_of
from jdisp.runtime.progress import track
from jdisp.sample import Column, Groups, Outcomes, Sample, Support, Table
from jdisp.training import NNOpt

if TYPE_CHECKING:
    import pandas

_ENOUGH_TO_EXTRAPOLATE, _ENOUGH_IN_A_GROUP = 2**15, 256
_MOST_DRAWS, _MOST_LOSSES = 900_000, 20_000_000
_OUT_OF_REACH = (
    "Out of reach: the pilot itself breaks the limit, or a larger sample does not narrow the bound."
)


class PlanRecord(TypedDict):
    """`rows` is None for a target that is out of reach."""

    target: str
    candidate: Hashable
    rows: int | None
    rows_without_judge: NotRequired[int | None]


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Shown):
    """How large a sample each target would take. These are estimates, not guarantees.

    Attributes:
      rows: With axes (target, candidate), the number of rows, or of clusters if the pilot has them. It is
        infinite where the target is out of reach.
      targets: The widths or the limits, as text.
      candidates: Their names, or None if the pilot came as one vector.
      delta, notes, basis: As for `Bound`.
      rows_without_judge: With a judge, `rows` counts those that people must label, and this is the same without it.
    """

    rows: np.ndarray
    targets: tuple[str, ...]
    candidates: tuple[Hashable, ...] | None
    delta: float
    notes: tuple[str, ...]
    basis: Basis
    rows_without_judge: np.ndarray | None = None

    def records(self) -> list[PlanRecord]:
        """One dict of plain Python values for each target and candidate."""
        records: list[PlanRecord] = [
            {"target": target, "candidate": candidate, "rows": None if math.isinf(rows) else int(rows)}
            for target, by_candidate in zip(self.targets, self.rows, strict=True)
            for candidate, rows in zip(self.candidates or (None,), by_candidate, strict=True)
        ]
        if self.rows_without_judge is not None:
            for record, rows in zip(records, self.rows_without_judge.flat, strict=True):
                record["rows_without_judge"] = None if math.isinf(rows) else int(rows)
        return records

    def to_frame(self) -> "pandas.DataFrame":
        """The records, as a pandas DataFrame."""
        return frame_of(self.records())

    def _shown(self) -> tuple[Grid, Sequence[str]]:
        return table_of_plan(self), self.notes


def table_of_plan(result: Plan) -> Grid:
    is_named, unit = result.candidates is not None, result.basis.unit
    columns = {"rows": f"{unit}s needed"}
    if result.rows_without_judge is not None:
        columns = {"rows": f"{unit}s to label", "rows_without_judge": "with no judge"}
    rows = [
        [
            one["target"],
            *[str(one["candidate"])] * is_named,
            *(f"about {rows:,}" if rows else "out of reach" for rows in map(one.get, columns)),
        ]
        for one in result.records()
    ]
    return Grid(["target", *["candidate"] * is_named, *columns.values()], rows, 1 + is_named)


def plan(
    target: MeasureLike | Constraint | Iterable[MeasureLike | Constraint],
    pilot: Table | Outcomes | Sample,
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
    clusters_span_groups: bool = False,
    judge: Table | None = None,
    judge_weight: float | None = None,
) -> Plan:
    """Estimates how many rows `bound` would take to reach a width, or `select` to prove a limit.

    It bounds ideal samples of the pilot's shape at doubling sizes, and interpolates. From 32,768 rows, once the
    slack is seen to fall as a / sqrt(n) + b / n, it follows that law. If new rows look like the pilot's, each size
    is enough about half the time.

    Args:
      target: With `width`, a measure or several. Without it, a constraint or several.
      pilot: Losses or `outcomes`, as for `bound`.
      width: The wanted upper - lower in every group; with one `side`, that end's distance from the estimate.
      support, side, delta, groups, method, against, clusters, weights, max_weight, clusters_span_groups: As for
        `bound`. Levels and NN-Opt are made for one size, so they cannot be planned for.
      judge, judge_weight: As for `bound`, though every row may have a label. The plan is then of the rows that
        people must label, with ten more judged for each. With no weight given, it takes the best for this pilot.

    >>> plan("mean", [0, 1] * 50, support="binary", width=0.2).rows.tolist()
    [[110.0]]
    """
    if isinstance(method, Levels | Mapping | NNOpt) or method == "nn_opt":
        raise ValueError(
            "Levels and nn_opt are made for one size. Plan with berk_jones, which they only improve on."
        )
    if width is not None and not (isinstance(width, numbers.Real) and 0 < width < math.inf):
        raise ValueError(f"width must be a positive number, not {width!r}.")
    ends = ends_of(side)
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
            judging=Judging(judge, judge_weight, is_plan=True),
            against=against,
            clusters=clusters,
            weights=weights,
            max_weight=max_weight,
            clusters_span_groups=clusters_span_groups,
        )
        targets = _limits(request, items) if width is None else _widths(request, items, width, ends)
        rows, alone = _rows_needed(request, list(targets.values())), None
        if request.sample.judge is not None:
            plain = dataclasses.replace(request.sample, judge=None, row_judged=None)
            alone = _rows_needed(dataclasses.replace(request, sample=plain), list(targets.values()))
    sample, basis = request.sample, Basis.of(request.sample)
    caveat = (
        f"These are estimates, not guarantees. They suppose that new {basis.unit}s look like the pilot's "
        f"{count(sample.size, basis.unit)}, with groups in the same shares; then each is enough about half the time."
    )
    notes = (*notes_on_sample(sample, basis), *[_OUT_OF_REACH] * bool(np.isinf(rows).any()), caveat)
    if alone is not None and np.any(rows >= alone):
        notes = (*notes, "Where the judge saves no labels, it is too weak to help, so leave it out.")
    return Plan(rows, tuple(targets), sample.candidates, request.delta, notes, basis, alone)


class _Target(NamedTuple):
    """`room` gives the slack that can be afforded, from the pilot's estimate."""

    question: Question
    room: Callable[[np.ndarray], np.ndarray]


def _widths(
    request: Request, items: Sequence[MeasureLike | Constraint], width: float, ends: tuple[str, ...]
) -> dict[str, _Target]:
    measures = [item for item in items if not isinstance(item, Constraint) and not _is_limit(item)]
    if len(measures) < len(items):
        raise ValueError(
            "A limit sets its own width. Plan for measures with width=, or for limits without it."
        )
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
        question = of_worst_group(request, request.question(limit.measure, (limit.end,)))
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
    sizes = _sizes(pilot)

    def bounds_at(size: int) -> list[Bound]:
        return bound_questions(
            dataclasses.replace(request, sample=resized(pilot, size, keep_rows_whole)), questions
        )

    # A small sample has lost the pilot's tails, so the room is measured on the pilot itself.
    rooms = [
        target.room(one.estimate)
        for target, one in zip(targets, bounds_at(min(pilot.size, sizes[-1])), strict=True)
    ]
    is_hopeless = np.array(
        [np.reshape(~(room > 0), (-1, pilot.candidate_count)).any(axis=0) for room in rooms]
    )
    history = []
    for size in track(sizes, "Planning", endless=True):
        excess, is_stuck = np.stack(
            [_excess(*pair) for pair in zip(bounds_at(size), rooms, strict=True)], axis=1
        )
        history.append(excess)
        # A sample smaller than the pilot may lack its rarest losses, and so follow another law.
        is_large = size >= max(_ENOUGH_TO_EXTRAPOLATE, 4 * pilot.size)
        is_settled = is_large and _follows_the_law(sizes, history) & (is_stuck == 0)
        if np.all((excess <= 1) | is_hopeless | is_settled):
            break
    needed = np.where(excess <= 1, _interpolated(sizes, history), _extrapolated(sizes, history))
    is_flat = (excess > 1) & (excess >= 0.99 * history[-4:][0])
    with np.errstate(invalid="ignore"):
        unit = 10 ** (np.floor(np.log10(needed)) - 1)
        return np.where(
            (is_stuck > 0) | is_flat | ~np.isfinite(needed), np.inf, np.ceil(needed / unit) * unit
        )


def _sizes(pilot: Sample) -> list[int]:
    """Doubling sizes, as far as they are worth the wait.

    The usual last size may hold too few of a rare group, class or loss to tell how their bound narrows. Larger
    ones are whole multiples of the pilot, which keep such rows in their exact shares.
    """
    rarest = min([pilot.size, *(max(len(pilot.rows(group)), 1) for group in pilot.groups)])
    is_quick = (pilot.is_binary or pilot.row_cells is not None) and pilot.judge is None
    wanted = _MOST_DRAWS if is_quick else max(2, _ENOUGH_IN_A_GROUP / rarest) * pilot.size
    affordable = (
        _MOST_LOSSES * pilot.size / pilot.row_losses.size / (UNLABELLED_FOR_EACH if pilot.judge else 1)
    )
    usual = min(_ENOUGH_TO_EXTRAPOLATE, affordable if pilot.is_clustered else math.inf)
    sizes = [16, 32]
    while 2 * sizes[-1] <= usual:
        sizes.append(2 * sizes[-1])
    while True:
        size = 2 * sizes[-1]
        size = pilot.size * round(size / pilot.size) if size > pilot.size else size
        if size > min(wanted, affordable, _MOST_DRAWS):
            return sizes
        sizes.append(size)


def _excess(bound: Bound, room: np.ndarray) -> np.ndarray:
    """For each candidate: the worst group's slack over its room, and whether a trivial end is what is too far."""
    ends = ends_of(bound.side)
    with np.errstate(divide="ignore", invalid="ignore"):
        slack = (bound.upper if "upper" in ends else bound.estimate) - (
            bound.lower if "lower" in ends else bound.estimate
        )
        ratio = np.where(slack <= room, np.fmin(slack / room, 1), np.where(room > 0, slack / room, np.inf))
        # Both tests are in units of the slack, so they do not change with the loss's scale or origin.
        is_stuck = [
            (abs(getattr(bound, end) - getattr(bound.trivial, end)) <= 1e-6 * slack)
            & (abs(getattr(bound, end) - bound.estimate) > room)
            for end in ends
        ]
    found = [np.where(np.isnan(ratio), np.inf, ratio), np.any(is_stuck, axis=0)]
    return np.reshape(found, (2, len(bound.groups or [None]), -1)).max(axis=1)


def _interpolated(sizes: list[int], history: list[np.ndarray]) -> np.ndarray:
    """Where the excess last fell through 1, on logarithmic axes."""
    needed, logs = np.full(history[0].shape, float(sizes[0])), np.log(np.clip(history, 1e-9, 1e9))
    for smaller, larger, before, after in zip(sizes, sizes[1:], logs, logs[1:], strict=False):
        crosses = (before > 0) & (after <= 0)
        share = np.where(crosses, before, 0) / np.where(crosses, before - after, 1)
        needed = np.where(crosses, smaller * (larger / smaller) ** share, needed)
    return needed


def _law(sizes: list[int], history: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """a, b >= 0 such that the last two excesses are a / sqrt(t) + b / t, at t times the last size.

    That is the form of Bernstein's inequality: a is from the loss's variance, and b from its range. A loss that
    hardly varies has only b, and needs far fewer rows than 1 / sqrt(n) would say.
    """
    if len(history) < 2:
        return history[-1], np.zeros_like(history[-1])
    step, (before, last) = sizes[len(history) - 1] / sizes[len(history) - 2], history[-2:]
    with np.errstate(invalid="ignore"):
        b = np.clip((before - last * step**0.5) / (step - step**0.5), 0, last)
        return last - b, b


def _follows_the_law(sizes: list[int], history: list[np.ndarray]) -> np.ndarray:
    """Whether the sizes before the last foretold its excess."""
    (a, b), step = _law(sizes, history[:-1]), sizes[len(history) - 1] / sizes[len(history) - 2]
    return np.isfinite(history[-1]) & np.isclose(a / step**0.5 + b / step, history[-1], rtol=0.002, atol=0)


def _extrapolated(sizes: list[int], history: list[np.ndarray]) -> np.ndarray:
    """The size at which the law gives an excess of 1."""
    a, b = _law(sizes, history)
    return sizes[len(history) - 1] * ((a + np.sqrt(a**2 + 4 * b)) / 2) ** 2
