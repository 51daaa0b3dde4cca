"""Checks of user input that several layers share. Each error names the cause and the remedy."""

import math
import numbers
from collections.abc import Hashable, Iterable, Sequence

import jax
import numpy as np

from jdisp.base.pytree import is_traced
from jdisp.base.wording import suggestion

_NARROWEST_SUPPORT = 1e-100  # Keeps squares of losses far from underflow.


def choice(argument: str, value: object, options: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"Unknown {argument} {value!r}.{suggestion(value, options, or_list=True)}")
    return value


def delta(value: object) -> float:
    if isinstance(value, np.ndarray | jax.Array) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise ValueError(f"delta must lie strictly between 0 and 1, not {value!r}. For 95%, pass 0.05.")
    return float(value)


def support(value: object) -> tuple[float, float]:
    """The two ends of a support given as a pair or as "binary"."""
    if isinstance(value, str) and value == "binary":
        return 0.0, 1.0
    try:
        low, high = map(float, value if isinstance(value, Iterable) and not isinstance(value, str) else [])
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high:
        raise ValueError(
            "support must be (low, high) with low < high, the range that the loss can take, or "
            f"'binary'; got {value!r}. Use math.inf for an end that has no limit."
        )
    if high - low < _NARROWEST_SUPPORT:
        raise ValueError(f"The support {value!r} is too narrow to compute on. Scale the losses up.")
    return low, high


def as_array(values: object) -> np.ndarray | jax.Array:
    """An array of the values, which stays on the host unless it is JAX's already."""
    if isinstance(values, jax.Array) or is_traced(values):
        return jax.numpy.asarray(values)
    array = np.asarray(values)
    return array if array.dtype == np.float32 else array.astype(float, copy=False)


def sample(values: object, ends: tuple[float, float] | None = None) -> np.ndarray | jax.Array:
    """One sample as a vector, with its values checked unless they are traced."""
    array = as_array(values)
    if array.ndim != 1 or array.size == 0:
        raise ValueError(
            f"A sample is a non-empty vector of losses; got shape {array.shape}. Batch with jax.vmap."
        )
    if not is_traced(array):
        known = np.asarray(array)
        # Compared in the sample's own precision, as the pure layer will compare them.
        losses(known[:, None], ends or (-math.inf, math.inf))
    return array


def losses(table: np.ndarray, ends: tuple[float, float], columns: Sequence[Hashable] | None = None) -> None:
    """Refuses a table with a loss that is NaN, infinite or outside the support."""
    refuse(np.isnan(table), table, columns, "is missing", "Fill in or remove such rows yourself.")
    refuse(np.isinf(table), table, columns, "is infinite", "Every observed loss must be finite.")
    refuse(
        (table < ends[0]) | (table > ends[1]),
        table,
        columns,
        f"is outside the support [{ends[0]:.15g}, {ends[1]:.15g}]",
        "Declare a support that holds every loss that can occur.",
    )


def refuse(
    bad: np.ndarray, table: np.ndarray, columns: Sequence[Hashable] | None, fault: str, remedy: str
) -> None:
    """Raises for the first bad cell of a table of losses, if there is one."""
    if not bad.any():
        return
    row, column = divmod(int(bad.argmax()), bad.shape[1])
    value = float(table[row, column])
    place = f"row {row}" + ("" if columns is None else f", column {columns[column]!r}")
    others = f", as are {bad.sum() - 1} more" if bad.sum() > 1 else ""
    raise ValueError(
        f"The loss {'NaN' if math.isnan(value) else value} at {place} (rows count from 0) {fault}{others}. "
        + remedy
    )
