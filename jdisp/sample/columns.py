"""The forms in which columns and tables come. pandas, Polars and Arrow are recognised, never imported."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias, TypeVar

import numpy as np

_Array = TypeVar("_Array", bound=Any)


class SupportsArray(Protocol):
    """An array of NumPy or JAX, or a column or a table of pandas, Polars or Arrow."""

    def __array__(self) -> np.ndarray: ...


Column: TypeAlias = SupportsArray | Sequence[object]
"""One value for each row."""
Table: TypeAlias = (
    Column | Mapping[Any, Column]
)  # A Mapping's keys are invariant, so Hashable would refuse str.
"""One column; or an array, a data frame or a dict with a column for each candidate."""
Groups: TypeAlias = Table
"""A label for each row; a list or a data frame of label columns; or a dict of masks."""
Support: TypeAlias = tuple[float, float] | Literal["binary"]
"""The range that a loss can take, where an end may be infinite; or "binary" for a loss that is 0 or 1."""


def frame_columns(frame: Any) -> dict[Hashable, Column] | None:
    """A data frame's columns by name, or None for anything else."""
    kind = type(frame)  # On the frame itself, pandas would take these attributes for columns.
    if hasattr(kind, "collect_schema") and not hasattr(kind, "__len__"):
        raise ValueError("A lazy frame holds no values yet. Call its .collect() first.")
    if hasattr(kind, "column_names"):
        names = list(frame.column_names)
    elif hasattr(kind, "columns"):
        names = list(frame.columns)
    else:
        return None
    if len(set(names)) < len(names):
        raise ValueError(f"Columns' names are repeated in {names}. Give each column its own.")
    return {name: frame[name] for name in names}


def as_array(values: object) -> np.ndarray:
    """NumPy's reading, except where it would lose a gap: it gives a null in an Arrow dictionary some label."""
    if hasattr(getattr(values, "dtype", None), "na_object"):  # NumPy cannot sort text that has gaps.
        return np.asanyarray(values, object)
    if hasattr(values, "to_pylist") and getattr(values, "null_count", False):
        return np.array(values.to_pylist(), object)
    return np.asanyarray(values)


def as_cells(values: object) -> np.ndarray:
    """`as_array`, but a list gives objects, since NumPy would turn the numbers and NaNs among text into text."""
    return np.array(values, object) if isinstance(values, list | tuple) else as_array(values)


def as_vector(values: _Array) -> _Array:
    """A table of one column as that column, and anything else as it is."""
    return values[:, 0] if values.shape[1:] == (1,) else values


def read_columns(table: object) -> tuple[tuple[Hashable, ...] | None, list[Column]]:
    """The candidates' names, or None for one vector, and their columns."""
    named = table if isinstance(table, Mapping) else frame_columns(table)
    if named is not None:
        return tuple(named), list(named.values())
    try:
        array = as_array(table)
    except ValueError:
        raise ValueError(
            "The rows of the table differ in length. Give every candidate a value on every row."
        ) from None
    if array.ndim != 2:
        return None, [array]
    return tuple(range(array.shape[1])), list((array if np.ma.isMA(array) else np.asarray(array)).T)


def read_numbers(column: object, name: Hashable = None, noun: str = "loss") -> np.ndarray:
    """The column as numbers, with NaN where one is missing. Text is refused, even if it looks like a number."""
    array = as_array(column)
    if np.ma.isMA(array):
        return np.where(np.ma.getmaskarray(array), np.nan, read_numbers(np.ma.getdata(array), name, noun))
    if array.dtype.kind in "biuf" or array.dtype.name == "bfloat16":
        return array
    numbers = np.empty(array.shape)
    for row, value in enumerate(array.flat):
        try:
            if isinstance(value, str | bytes | complex | np.datetime64 | np.timedelta64):
                raise TypeError
            numbers.flat[row] = np.nan if is_missing(value) else float(value)
        except (TypeError, ValueError):
            place = f"row {row // (array.size // len(array) if array.ndim else 1)}" + (
                "" if name is None else f", column {name!r}"
            )
            raise ValueError(
                f"The {noun} {value!r} at {place} is not a real number. Convert it first."
            ) from None
    return numbers


def read_labels(
    column: object, rows: int, argument: str, name: Hashable = None
) -> tuple[list[Hashable], np.ndarray]:
    """The distinct labels in order, and each row's position among them. None may be missing."""
    values = as_vector(as_cells(column))
    where = "" if name is None else f" in {name!r}"
    if values.shape != (rows,):
        raise ValueError(
            f"{argument} must have one label for each of the {rows} rows; got shape {values.shape}{where}."
        )
    labels, codes, missing = labels_and_gaps(values)
    if missing.any():
        noun = "label" if argument == "labels" else f"{argument.removesuffix('s')} label"
        raise ValueError(
            f"The {noun} at row {missing[codes].argmax()}{where} (rows count from 0) "
            "is missing. Give such rows a label of their own, or remove them."
        )
    return labels, codes


def labels_and_gaps(values: np.ndarray) -> tuple[list[Hashable], np.ndarray, np.ndarray]:
    """The distinct values in order, each row's position among them, and which of them stand for a missing value."""
    return (_by_hashing if values.dtype == object or np.ma.isMA(values) else _by_sorting)(values)


def _by_sorting(values: np.ndarray) -> tuple[list[Hashable], np.ndarray, np.ndarray]:
    if values.dtype.kind in "biu" and len(values) and int(values.max()) - int(values.min()) <= len(values):
        wide = values if values.dtype.itemsize == 8 else values.astype(np.int64)
        offsets = (wide - wide.min()).astype(np.intp, copy=False)
        is_seen = np.bincount(offsets) > 0
        distinct = (np.flatnonzero(is_seen).astype(wide.dtype) + wide.min()).astype(values.dtype)
        codes = (np.cumsum(is_seen) - 1)[offsets]
    else:
        distinct, codes = np.unique(values, return_inverse=True)
    labels = [str(label) for label in distinct] if values.dtype.kind in "mM" else distinct.tolist()
    return labels, codes, distinct != distinct


def _by_hashing(values: np.ndarray) -> tuple[list[Hashable], np.ndarray, np.ndarray]:
    cells = values.tolist()
    distinct = list(dict.fromkeys(cells))
    try:
        distinct = sorted(distinct)
    except TypeError:
        distinct = sorted(distinct, key=str)
    positions = {label: position for position, label in enumerate(distinct)}
    codes = np.fromiter(map(positions.__getitem__, cells), np.intp, len(cells))
    labels = [label.item() if isinstance(label, np.generic) else label for label in distinct]
    return labels, codes, np.array([is_missing(label) for label in labels], bool)


class IndexedArray(np.ndarray):
    """A NumPy array that remembers its rows' pandas index through arithmetic, so that `check_aligned` can see it."""

    index: Any = None

    def __array_wrap__(self, array: np.ndarray, context: Any = None, return_scalar: bool = False) -> Any:
        if return_scalar:
            return array[()]
        is_by_row = context is not None and context[0].signature is None and array.shape == self.shape
        return with_index(array, self.index if is_by_row else None)

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __reduce_ex__(self, protocol: Any) -> Any:
        return np.asarray(self).__reduce_ex__(protocol)


def with_index(values: Any, index: object) -> Any:
    if index is None or not isinstance(values, np.ndarray):
        return values
    indexed = values.view(IndexedArray)
    indexed.index = index
    return indexed


def like_frame(frame: Any, values: SupportsArray, index: object = None) -> Any:
    """A table of values as the same kind of data frame or dict as `frame`, or else as an array with that index."""
    named = frame if isinstance(frame, Mapping) else frame_columns(frame)
    if named is None:
        return with_index(values, index)
    if hasattr(frame, "iloc"):
        return type(frame)(values, index=frame.index, columns=frame.columns)
    columns = dict(zip(named, np.asarray(values).T, strict=True))
    if isinstance(frame, Mapping):
        return {name: with_index(column, index) for name, column in columns.items()}
    return getattr(type(frame), "from_pydict", type(frame))(columns)


def is_missing(value: object) -> bool:
    """None, NaN, NaT or pandas's NA, which is not even unequal to itself."""
    is_itself: object = value == value
    return value is None or not (is_itself is True or is_itself is np.True_)


def check_aligned(*given: object) -> Any:
    """Their one pandas index, or None. Rows are matched by position, which would surprise if indices differed."""
    found = (getattr(part, "index", None) for one in given for part in _parts(one))
    indices: list[Any] = [index for index in found if hasattr(index, "equals")]
    if any(len(index) == len(indices[0]) and not index.equals(indices[0]) for index in indices[1:]):
        raise ValueError(
            "The pandas inputs have different indices, and rows are matched by position. "
            "Align them with .loc or .reindex, or pass .to_numpy()."
        )
    return next(iter(indices), None)


def _parts(given: object) -> list[object]:
    if isinstance(given, Mapping):
        return list(given.values())
    return list(given) if isinstance(given, list | tuple) and given and hasattr(given[0], "iloc") else [given]
