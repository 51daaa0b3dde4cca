"""Reading a user's losses into one checked float64 table."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from jdisp.base import checks
from jdisp.sample.columns import check_aligned, read_columns, read_numbers


class Losses(NamedTuple):
    """`table` has a column for each candidate. `candidates` is None if the losses came as one vector."""

    table: np.ndarray
    candidates: tuple[Hashable, ...] | None
    support: tuple[float, float]


def read_losses(losses: object, support: object) -> Losses:
    ends = checks.support(support)
    check_aligned(losses)
    names, columns = read_columns(losses)
    arrays = list(map(read_numbers, columns, names or [None]))
    if not arrays or not arrays[0].size:
        raise ValueError("There are no losses. Pass at least one row and one column.")
    if len(shapes := {array.shape for array in arrays}) > 1 or arrays[0].ndim != 1:
        raise ValueError(
            "losses must be a vector, or a table with a row for each example and a column for each "
            f"candidate; got columns of shape {', '.join(map(str, shapes))}."
        )
    for dtype in {array.dtype for array in arrays} & {np.dtype(np.float16), np.dtype(np.float32)}:
        # A loss at an end of the support may have been rounded past it.
        low, high = (
            float(dtype.type(end)) if abs(end) <= float(np.finfo(dtype).max) else end for end in ends
        )
        ends = (min(ends[0], low), max(ends[1], high))
    table = np.array(arrays, np.float64).T
    table += 0.0  # -0.0, as from -log(1), becomes 0.0.
    checks.losses(table, ends, names)
    if isinstance(support, str):
        checks.refuse((table != 0) & (table != 1), table, names, "is neither 0 nor 1", "Use support=(0, 1).")
    return Losses(table, names, ends)
