"""Lines up the rows of a long table, which has one for each example and candidate."""

import numpy as np

from jdisp.base.wording import count, quoted
from jdisp.tables import Labels, Table


def line_up(
    table: Table, candidates: Labels, ids: Labels | None, complete: np.ndarray, drop: bool
) -> np.ndarray:
    """The table's row for each (example, candidate), for the examples that are complete for all candidates.

    Without `ids`, the k-th row of each candidate is taken for the k-th example.
    """
    rows = np.flatnonzero((candidates.codes >= 0) & (ids.codes >= 0 if ids else True))
    columns = candidates.codes[rows]
    examples = ids.codes[rows] if ids else _ranks(table, candidates.names, columns)
    keys = examples * len(candidates.names) + columns
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    if ids and len(repeats):
        twins = rows[order[repeats[0] : repeats[0] + 2]]
        remedy = (
            "Keep one row for each."
            if candidates.names[0]
            else "If each is a candidate's, pass --candidate_by."
        )
        raise ValueError(
            f"{table.origin.name}, {table.origin.places(table.lines[twins])}: the example "
            f"{quoted(ids.names[ids.codes[twins[0]]])} comes twice, but rows must be independent. {remedy}"
        )
    present = np.bincount(examples)
    if ids and not drop and (present < len(candidates.names)).any():
        example = int(present.argmin())
        absent = np.setdiff1d(np.arange(len(candidates.names)), columns[examples == example])[0]
        raise ValueError(
            f"{table.origin.name} has no row for the example {quoted(ids.names[example])} and the candidate "
            f"{quoted(candidates.names[absent])}. Add it, or pass --drop_missing to leave out "
            f"{count(int((present < len(candidates.names)).sum()), 'incomplete example')}."
        )
    whole = np.bincount(examples, complete[rows]) == len(candidates.names)
    if not whole.any():
        raise ValueError(f"{table.origin.name} has no example with a complete row for every candidate.")
    return rows[order][whole[examples[order]]].reshape(-1, len(candidates.names))


def check_agreement(table: Table, lined_up: np.ndarray, name: str, values: np.ndarray) -> None:
    """An example must be in the same groups whichever candidate's row is asked."""
    differs = values[lined_up] != values[lined_up[:, :1]]
    if differs.any():
        example, candidate = np.argwhere(differs)[0]
        places = table.origin.places(table.lines[lined_up[example, [0, candidate]]])
        raise ValueError(
            f"{table.origin.name}, {places}: these rows were taken for one example, but differ in "
            f"{quoted(name)}. Name the column that tells examples apart with --id, or correct the rows."
        )


def _ranks(table: Table, names: list[str], columns: np.ndarray) -> np.ndarray:
    sizes = np.bincount(columns, minlength=len(names))
    if sizes.min() < sizes.max():
        raise ValueError(
            f"{table.origin.name} has {count(int(sizes.max()), 'row')} for {quoted(names[sizes.argmax()])} but "
            f"{sizes.min():,} for {quoted(names[sizes.argmin()])}. Name the column of examples with --id."
        )
    ranks = np.empty(len(columns), np.int64)
    ranks[np.argsort(columns, kind="stable")] = np.tile(np.arange(sizes[0]), len(names))
    return ranks
