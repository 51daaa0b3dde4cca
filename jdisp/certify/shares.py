"""`Share`: the record of how a call divided delta."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from jdisp.base.grid import Grid


class Share(NamedTuple):
    """A statement that was paid for, and the chance that it is wrong, summed over candidates.

    `group` is None for all rows.
    """

    statement: str
    group: Hashable
    method: str
    delta: float


def shares_table(shares: Sequence[Share]) -> Grid:
    rows = [
        [
            share.statement,
            "(all)" if share.group is None else str(share.group),
            share.method,
            f"{share.delta:.3g}",
        ]
        for share in shares
    ]
    total = math.fsum(share.delta for share in shares)
    return Grid(["statement", "group", "method", "delta"], [*rows, ["sum", "", "", f"{total:.3g}"]], 3)


def explain_shares(shares: Sequence[Share]) -> str:
    return shares_table(shares).text() if shares else "No share of delta is recorded for this result."
