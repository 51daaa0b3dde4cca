"""What a bound shows, in sentences."""

import math
from collections.abc import Sequence

from jdisp.base.wording import listing
from jdisp.certify.basis import Basis
from jdisp.certify.tabulating import Record, rounded

_MOST_NAMED = 5
_CLAIMS = {"both": "between {lower} and {upper}", "upper": "at most {upper}", "lower": "at least {lower}"}


def comparisons(expression: str, records: Sequence[Record], side: str, basis: Basis) -> list[str]:
    """Which candidates are proved better or worse than others, for the measures that can tell."""
    if expression == "regret":
        return _on_regret(records, side) if len({record["candidate"] for record in records}) > 1 else []
    if basis.against is None or expression not in ("mean", "overall(mean)", "group_max(mean)"):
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


def headline(records: Sequence[Record], side: str) -> str:
    """The bound itself, or those with the least and the greatest estimate if there are several."""
    measure, has_candidates = records[0]["measure"], len({record["candidate"] for record in records}) > 1

    def claim(record: Record) -> str:
        where = f" for {record['candidate']}" if has_candidates else ""
        where += "" if record["group"] is None else f" in {record['group']}"
        return f"{_CLAIMS[side].format(**rounded(record))}{where} (estimate {rounded(record)['estimate']})"

    if len(records) <= 2:
        return f"{measure} is {', and '.join(map(claim, records))}."
    defined = [record for record in records if not math.isnan(record["estimate"])]
    ranked = sorted(defined or records, key=lambda record: record["estimate"])
    if ranked[0] is ranked[-1]:
        return f"{measure} is {claim(ranked[0])}, and has no other estimate."
    return f"{measure} is {claim(ranked[0])}, and {claim(ranked[-1])}. No estimate lies outside those two."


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
