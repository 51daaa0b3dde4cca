"""Reading a user's losses into one checked float64 table."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jdisp.base import checks
from jdisp.base.wording import count
from jdisp.sample.columns import check_aligned, read_columns, read_numbers
from jdisp.sample.decimals import as_operands

_ULPS = 4
_CANCELLATION = 1e-10  # Of the losses' range: one may be the difference of numbers a million times larger.


class Losses(NamedTuple):
    """`table` has a column for each candidate. `candidates` is None if the losses came as one vector."""

    table: np.ndarray
    candidates: tuple[Hashable, ...] | None
    support: tuple[float, float]


def read_losses(losses: object, support: object) -> Losses:
    return read_losses_with_notes(losses, support)[0]


def read_losses_with_notes(
    losses: object, support: object, *, as_decimals: bool = False
) -> tuple[Losses, tuple[str, ...]]:
    """`as_decimals` is for losses that arithmetic will be done on, after which float32 could not be recognised."""
    ends, is_binary = checks.support(support), isinstance(support, str)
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
    table = np.array([as_operands(array) for array in arrays] if as_decimals else arrays, np.float64)
    table += 0.0  # -0.0, as from -log(1), becomes 0.0.
    moved = 0
    if not is_inside(table, ends, is_binary):
        moved = sum(
            move_onto_support(row, ends, is_binary, array.dtype)
            for row, array in zip(table, arrays, strict=True)
        )
        checks.losses(table.T, ends, names)
        if is_binary:
            is_other = (table.T != 0) & (table.T != 1)
            checks.refuse(is_other, table.T, names, "is neither 0 nor 1", "Use support=(0, 1).")
    return Losses(table.T, names, ends), (round_off_note(moved),) * bool(moved)


def is_inside(losses: np.ndarray, ends: tuple[float, float], is_binary: bool) -> bool:
    """Whether every loss is finite and in the support."""
    if is_binary:
        return bool(np.all((losses == 0) | (losses == 1)))
    least, most = losses.min(), losses.max()
    return bool(ends[0] <= least and most <= ends[1] and math.isfinite(least) and math.isfinite(most))


def move_onto_support(
    losses: np.ndarray, ends: tuple[float, float], is_binary: bool, precision: np.dtype
) -> int:
    """Moves, in place, the losses that only round-off keeps off the support to its ends, and counts them."""
    eps = float(jnp.finfo(precision if jnp.issubdtype(precision, np.floating) else np.float64).eps)
    width, largest = ends[1] - ends[0], float(np.max(abs(losses), where=np.isfinite(losses), initial=0))
    # A roomy support says nothing of how large the operands were.
    width = min(1.0, largest) if math.isinf(width) else min(width, max(1.0, largest))
    moved = 0
    for end, outward in zip(ends, (-1, 1), strict=True):
        if math.isfinite(end):
            # Half precision is so coarse that only the rounding of the end itself is allowed for.
            slack = eps * abs(end) if eps > 1e-6 else _ULPS * eps * max(abs(end), width)
            past = outward * (losses - end)
            is_near = (past != 0 if is_binary else past > 0) & (
                abs(past) <= max(slack, _CANCELLATION * width)
            )
            losses[is_near] = end
            moved += int(is_near.sum())
    return moved


def round_off_note(moved: int) -> str:
    return f"Took {count(moved, 'value')} within round-off of an end of the support to lie on that end."
