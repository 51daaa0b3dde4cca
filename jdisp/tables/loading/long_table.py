"""Lines up the rows of a long table, which has one for each example and candidate."""

import numpy as np

from jdisp.base.wording import count, quoted
from jdisp.tables import Labels, RawTable


def line_up(
    table: RawTable,
    candidates: Labels,
    ids: Labels | None,
    clusters: Labels | None,
    complete: np.ndarray,
    drop: bool,
) -> np.ndarray:
    """The table's row for each (example, candidate), for the examples that are complete for all candidates.

    Without `ids`, the k-th row of each candidate, within each of the `clusters`, is taken for the k-th example.
    """
    width = len(candidates.names)
    if ids:
        rows = np.flatnonzero(complete)
        examples = ids.codes[rows]
    elif width == 1:
        return np.flatnonzero(complete)[:, None]
    else:
        rows = np.flatnonzero((candidates.codes >= 0) & (clusters.codes >= 0 if clusters else True))
        examples = _by_order(table, candidates, clusters, rows)
    columns = candidates.codes[rows]
    keys = examples * width + columns
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    if ids and len(repeats):
        twins = rows[order[repeats[0] : repeats[0] + 2]]
        remedy = "" if candidates.names[0] else "If each is a candidate's, pass --candidate_by. "
        raise ValueError(
            f"{table.origin.name}, {table.origin.places(table.lines[twins])}: the example "
            f"{quoted(ids.names[ids.codes[twins[0]]])} comes twice, but rows must be independent. {remedy}"
            "Keep one row for each, as with --where, or name this column with --cluster_by in place of --id."
        )
    present = np.bincount(examples, complete[rows])
    whole = present == width
    if ids and (partial := np.flatnonzero((present > 0) & ~whole)).size:
        absent = np.setdiff1d(np.arange(width), columns[examples == partial[0]])[0]
        lack = (
            f"no {'complete ' * drop}row for the example {quoted(ids.names[partial[0]])} and the candidate "
            f"{quoted(candidates.names[absent])}"
        )
        incomplete = count(len(partial), "incomplete example")
        if not drop:
            raise ValueError(
                f"{table.origin.name} has {lack}. Add it, or pass --drop_missing to leave out {incomplete}."
            )
        table.origin.note(f"Left out {incomplete} for every candidate: there is {lack}, for one.")
    if not whole.any():
        raise ValueError(f"{table.origin.name} has no example with a complete row for every candidate.")
    return rows[order][whole[examples[order]]].reshape(-1, width)


def check_agreement(table: RawTable, lined_up: np.ndarray, name: str, values: np.ndarray) -> None:
    """An example must be in the same groups whichever candidate's row is asked."""
    own, first = values[lined_up], values[lined_up[:, :1]]
    differs = (own != first) & ((own == own) | (first == first))  # Two missing numbers agree.
    if differs.any():
        example, candidate = np.argwhere(differs)[0]
        places = table.origin.places(table.lines[lined_up[example, [0, candidate]]])
        raise ValueError(
            f"{table.origin.name}, {places}: these rows were taken for one example, but differ in "
            f"{quoted(name)}. Name the column that tells examples apart with --id, or correct the rows."
        )


def _by_order(table: RawTable, candidates: Labels, clusters: Labels | None, rows: np.ndarray) -> np.ndarray:
    """Each row's example, if every candidate has the same examples in the same order within each cluster."""
    names, columns = candidates.names, candidates.codes[rows]
    blocks = clusters.codes[rows] if clusters else np.zeros(len(rows), np.int64)
    order = np.lexsort((blocks, columns))
    sizes = np.bincount(columns, minlength=len(names))
    if sizes.min() < sizes.max():
        raise ValueError(
            f"{table.origin.name} has {count(int(sizes.max()), 'row')} for {quoted(names[sizes.argmax()])} but "
            f"{sizes.min():,} for {quoted(names[sizes.argmin()])}. Name the column of examples with --id."
        )
    lined_up = blocks[order].reshape(len(names), -1)
    if clusters and (differs := lined_up != lined_up[0]).any():
        other, place = np.argwhere(differs)[0]
        raise ValueError(
            f"{table.origin.name}: {quoted(names[0])} and {quoted(names[other])} have different numbers of rows "
            f"in the cluster {quoted(clusters.names[lined_up[[0, other], place].min()])}. "
            "Name the column of examples with --id."
        )
    examples = np.empty(len(rows), np.int64)
    examples[order] = np.tile(np.arange(sizes[0]), len(names))
    return examples
