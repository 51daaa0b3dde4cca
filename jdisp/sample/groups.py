"""Reading a user's groups, in any of their three forms, into the rows of each."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from jdisp.sample.losses import is_missing


def read_groups(groups: Any, rows: int) -> dict[Hashable, np.ndarray]:
    """Each group's row numbers. Masks keep their order; labels are sorted; intersections join with " & "."""
    if groups is None:
        return {}
    if isinstance(groups, Mapping):
        if not groups or None in groups:
            raise ValueError(
                "A dict of groups needs at least one mask, each with a name. For none, pass None."
            )
        return {name: _rows_of_mask(name, mask, rows) for name, mask in groups.items()}
    labels, codes = zip(
        *(_factorize(column, rows, name) for name, column in _label_columns(groups, rows)), strict=True
    )
    order = np.lexsort(codes[::-1])
    table = np.stack(codes, axis=1)[order]
    starts = np.flatnonzero(np.any(np.diff(table, axis=0, prepend=-1), axis=1))
    combinations = [
        [known[code] for known, code in zip(labels, table[start], strict=True)] for start in starts
    ]
    names = [parts[0] if len(parts) == 1 else " & ".join(map(str, parts)) for parts in combinations]
    if len(set(map(str, names))) < len(names):
        raise ValueError(
            "Two different groups would print under one name, as 1 and '1' do. Rename their labels."
        )
    return dict(zip(names, np.split(order, starts[1:]), strict=True))


def _rows_of_mask(name: Hashable, mask: Any, rows: int) -> np.ndarray:
    labels, codes = _factorize(mask, rows, name)
    if not set(labels) <= {False, True}:
        raise ValueError(
            f"The mask of group {name!r} holds {labels[-1]!r}, not only True and False. "
            "For columns of labels, pass a list of them or a DataFrame."
        )
    if True not in labels:
        raise ValueError(f"The group {name!r} is empty: no row is in it. Leave it out.")
    return np.flatnonzero(codes == labels.index(True))


def _label_columns(groups: Any, rows: int) -> list[tuple[Hashable, Any]]:
    if hasattr(groups, "columns"):
        return [(name, groups[name]) for name in groups.columns]
    if isinstance(groups, list | tuple) and groups and all(np.ndim(part) == 1 for part in groups[:2]):
        is_by_column = len(groups) != rows or (len(groups[0]) == rows and not isinstance(groups[0], tuple))
        return list(enumerate(groups if is_by_column else zip(*groups, strict=True)))
    if hasattr(groups, "ndim") and groups.ndim == 2:
        return list(enumerate(np.asanyarray(groups).T))
    return [(None, groups)]


def _factorize(column: Any, rows: int, name: Hashable) -> tuple[list[Any], np.ndarray]:
    """The distinct labels in order, and each row's position among them."""
    # As objects, since NumPy would turn a list's numbers and NaNs into text.
    values = np.array(column, object) if isinstance(column, list | tuple) else np.asanyarray(column)
    where = "" if name is None else f" in {name!r}"
    if values.shape != (rows,):
        raise ValueError(
            f"groups must have one label for each of the {rows} rows; got shape {values.shape}{where}."
        )
    if values.dtype == object or np.ma.isMA(values):
        seen: dict[Any, int] = {}
        codes = np.array([seen.setdefault(value, len(seen)) for value in values.tolist()])
        labels = [label.item() if isinstance(label, np.generic) else label for label in seen]
    else:
        distinct, codes = np.unique(values, return_inverse=True)
        labels = (
            [str(label) if label == label else None for label in distinct]
            if values.dtype.kind in "mM"
            else distinct.tolist()
        )
    if missing := [code for code, label in enumerate(labels) if is_missing(label)]:
        raise ValueError(
            f"The group label at row {np.isin(codes, missing).argmax()}{where} (rows count from 0) is missing. "
            "Give such rows a label of their own, or remove them."
        )
    try:
        order = sorted(range(len(labels)), key=labels.__getitem__)
    except TypeError:
        order = sorted(range(len(labels)), key=lambda code: str(labels[code]))
    return [labels[code] for code in order], np.argsort(order)[codes]
