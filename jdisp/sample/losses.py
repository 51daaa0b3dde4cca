"""Reading a user's losses into one checked float64 table. pandas is recognised, never imported."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from jdisp.base import checks


class Losses(NamedTuple):
    """`table` has a column for each candidate. `candidates` is None if the losses came as one vector."""

    table: np.ndarray
    candidates: tuple[Hashable, ...] | None
    support: tuple[float, float]


def read_losses(losses: Any, support: Any) -> Losses:
    ends = checks.support(support)
    check_aligned(losses)
    names, columns = read_columns(losses)
    arrays = list(map(_numbers, columns, names or [None]))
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
    table = np.array(arrays, np.float64).T + 0.0  # -0.0, as from -log(1), becomes 0.0.
    checks.losses(table, ends, names)
    if isinstance(support, str):
        checks.refuse((table != 0) & (table != 1), table, names, "is neither 0 nor 1", "Use support=(0, 1).")
    return Losses(table, names, ends)


def check_aligned(*given: Any) -> None:
    """Rows are matched by position, which a pandas user whose indices differ would not expect."""
    parts = [part for one in given for part in _parts(one)]
    indices = [part.index for part in parts if hasattr(getattr(part, "index", None), "equals")]
    if any(len(index) == len(indices[0]) and not index.equals(indices[0]) for index in indices[1:]):
        raise ValueError(
            "The pandas inputs have different indices, and rows are matched by position. "
            "Align them with .loc or .reindex, or pass .to_numpy()."
        )


def _parts(given: Any) -> list[Any]:
    if isinstance(given, Mapping):
        return list(given.values())
    return list(given) if isinstance(given, list | tuple) and given and hasattr(given[0], "iloc") else [given]


def read_columns(losses: Any) -> tuple[tuple[Hashable, ...] | None, list[Any]]:
    if isinstance(losses, Mapping):
        return tuple(losses), list(losses.values())
    if hasattr(losses, "columns"):
        names = tuple(losses.columns)
        if len(set(names)) < len(names):
            raise ValueError(f"Candidates' names are repeated in {list(names)}. Give each column its own.")
        return names, [losses[name] for name in names]
    try:
        array = np.asanyarray(losses)
    except ValueError:
        raise ValueError(
            "The rows of losses differ in length. Give every candidate a loss on every row."
        ) from None
    if array.ndim != 2:
        return None, [array]
    return tuple(range(array.shape[1])), list((array if np.ma.isMA(array) else np.asarray(array)).T)


def _numbers(column: Any, name: Hashable) -> np.ndarray:
    """The column as numbers, with NaN where one is missing. Text is refused, even if it looks like a number."""
    array = np.asanyarray(column)
    if np.ma.isMA(array):
        return np.where(np.ma.getmaskarray(array), np.nan, _numbers(np.ma.getdata(array), name))
    if array.dtype.kind in "biuf" or array.dtype.name == "bfloat16":
        return array
    numbers = np.empty(array.shape)
    for row, value in enumerate(array.flat):
        try:
            if isinstance(value, str | bytes | complex | np.datetime64 | np.timedelta64):
                raise TypeError
            numbers.flat[row] = np.nan if is_missing(value) else float(value)
        except (TypeError, ValueError):
            place = f"row {row}" + ("" if name is None else f", column {name!r}")
            raise ValueError(
                f"The loss {value!r} at {place} is not a real number. Convert it first."
            ) from None
    return numbers


def is_missing(value: Any) -> bool:
    """None, NaN, NaT or pandas's NA, which is not even unequal to itself."""
    is_itself = value == value
    return value is None or not (is_itself is True or is_itself is np.True_)
