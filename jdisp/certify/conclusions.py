"""What a bound shows, in sentences."""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import TypeVar

from jdisp.base.wording import listing
from jdisp.certify.basis import Basis
from jdisp.certify.plain import Words, named, sentence
from jdisp.certify.tabulating import Bounded, Record, rounded
from jdisp.expressions import measures_in
from jdisp.measures.changes import reads_predictions
from jdisp.measures.direction import Better

_MOST_NAMED = 5
R = TypeVar("R", bound=Bounded)
_OF_MEAN_LOSS = ("mean", "overall(mean)", "group_max(mean)")
_VERDICTS = ("proved better", "proved worse", "not told apart")


def comparisons(expression: str, records: Sequence[Record], side: str, basis: Basis) -> list[str]:
    """Which candidates are proved better or worse than others, for the measures that can tell."""
    if expression == "regret":
        return _on_regret(records, side) if len({record["candidate"] for record in records}) > 1 else []
    if basis.against is None or expression not in _OF_MEAN_LOSS:
        return []
    is_worst = expression == "group_max(mean)"
    kinds = {
        "better": [record for record in records if record["upper"] < 0],
        "worse": [record for record in records if record["lower"] > 0],
        "": [record for record in records if record["lower"] <= 0 <= record["upper"]],
    }
    openings = {
        "better": f"Proved better than {basis.against} on average{' in every group' * is_worst}",
        "worse": f"Proved worse than {basis.against} on average{' in some group' * is_worst}",
        "": f"Not told apart from {basis.against}{' in the group that fares worst' * is_worst}",
    }
    return [f"{openings[kind]}: {_named(own)}." for kind, own in kinds.items() if own]


def against_baseline(bounds: Sequence[tuple[str, Sequence[Record], Basis]]) -> list[str]:
    """For each candidate, on which measures of predictions it is proved better or worse than the baseline.

    Each bound is given as its expression, its records and its basis. One with no better direction is left out.
    """
    baselines = {basis.against if basis.is_decisions else None for _, _, basis in bounds}
    if len(baselines) != 1 or None in baselines:
        return []
    found: dict[Hashable, dict[str, list[str]]] = {}
    directions = [_better_change(expression) for expression, _, _ in bounds]
    for (expression, records, _), better in zip(bounds, directions, strict=True):
        if better is None and any(directions) and expression in _OF_MEAN_LOSS:
            better = "low"
        verdicts: dict[tuple[Hashable, str], list[Hashable]] = {}
        for record in records if better else ():
            verdicts.setdefault((record["candidate"], _verdict(record, better)), []).append(record["group"])
        for (candidate, verdict), groups in verdicts.items():
            is_everywhere = len(groups) == len({record["group"] for record in records}) > 1
            where = "every group" if is_everywhere else listing([*map(str, groups)], _MOST_NAMED)
            what = records[0]["measure"] + ("" if groups == [None] else f" (in {where})")
            found.setdefault(candidate, {kind: [] for kind in _VERDICTS})[verdict].append(what)
    (baseline,) = baselines
    return [
        f"Against {baseline}, {candidate} is "
        + "; ".join(f"{kind} on {listing(names, len(names))}" for kind, names in kinds.items() if names)
        + "."
        for candidate, kinds in found.items()
    ]


def _better_change(expression: str) -> Better:
    """Which sign of the change is better, if the expression is the change in a measure of predictions."""
    try:
        (measure,) = measures_in(expression)
    except ValueError:  # A user's own measure may have no name in expressions.
        return None
    return measure.better if reads_predictions(measure) else None


def _verdict(record: Record, better: Better) -> str:
    sign = (record["lower"] > 0) - (record["upper"] < 0)
    return _VERDICTS[2 if not sign else int((sign > 0) != (better == "high"))]


def described(records: Sequence[Record], side: str, words: Words) -> Iterator[str]:
    """One measure's bounds in plain words: the highest and the lowest, and whether any two are proved to differ."""
    has_candidates = len({record["candidate"] for record in records}) > 1

    def who(record: Record) -> str:
        parts = [record["candidate"] if has_candidates else None, record["group"]]
        return " in ".join(named(part) for part in parts if part is not None)

    def claim(record: Record) -> str:
        lower = -math.inf if side == "upper" else record["lower"]
        span = words.span(lower, math.inf if side == "lower" else record["upper"], near=record["estimate"])
        return span + f" for {who(record)}" * bool(who(record))

    defined = [record for record in records if not math.isnan(record["estimate"])]
    ranked = sorted(defined or records, key=lambda record: record["estimate"], reverse=True)
    if len(ranked) <= 2:
        yield sentence(f"{words.noun} is {', and '.join(map(claim, ranked))}")
    else:
        yield sentence(
            f"{words.noun} is {claim(ranked[0])}, the highest in the sample, and {claim(ranked[-1])}, the lowest"
        )
    if side == "both" and len(records) > 1:
        if apart := farthest_apart(records, words.better):
            yield sentence(words.compared(*apart[2], who(apart[0]), who(apart[1])))
        else:
            yield f"The ranges for {words.noun.rstrip(',')} overlap, so by themselves they settle no difference."


def farthest_apart(records: Sequence[R], better: Better) -> tuple[R, R, tuple[float, float]] | None:
    """The two records with the most room between their intervals, and the interval of the first less the second.

    The worse one is first, or else the higher. If all the intervals overlap, it is None.
    """
    high, low = max(records, key=lambda one: one["lower"]), min(records, key=lambda one: one["upper"])
    if not high["lower"] > low["upper"]:
        return None
    first, second = (low, high) if better == "high" else (high, low)
    return first, second, (first["lower"] - second["upper"], first["upper"] - second["lower"])


def _on_regret(records: Sequence[Record], side: str) -> list[str]:
    ranked = sorted(records, key=lambda record: (record["upper"], record["estimate"]))
    beaten = [record for record in ranked if record["lower"] > 0]
    best = [record for record in ranked if record["upper"] <= 0]
    others = [record for record in ranked if record["lower"] <= 0 < record["upper"]]
    # With no lower ends, nobody was tested for being beaten.
    open_kind = "Nearest to the best" if side == "upper" else "Could be the best"
    kinds = {"Proved the best": best, open_kind: others, "Proved not the best": beaten}
    return [
        f"{kind}: {_named(own, with_trail=side != 'lower' and own is not best)}."
        for kind, own in kinds.items()
        if own
    ]


def _named(records: Sequence[Record], with_trail: bool = False) -> str:
    return listing(
        [
            str("the candidate" if record["candidate"] is None else record["candidate"])
            + ("" if record["group"] is None else f" in {record['group']}")
            + (f" (trails by at most {rounded(record)['upper']})" if with_trail else "")
            for record in records
        ],
        _MOST_NAMED,
    )
