"""Finding the subgroups in which a number on each row runs highest. No guarantee rests on this search.

It is subgroup discovery by sequential covering. The rows are counted into a table for each combination of columns, and
every subgroup's sums are read from those tables, so the work does not grow with rows times subgroups.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jdisp.base.wording import count
from jdisp.sample.conditions import Conditions

_MOST_SUBGROUPS, _MOST_IN_A_TABLE = 30_000_000, 2_000_000
_MOST_WORK, _WORK_FOR_A_TABLE = 200_000_000, 5_000  # In rows that are counted into tables.
_LEAST_NEW = 2 / 3  # Of a subgroup's rows, those that are in no earlier one. With fewer it is a near-copy.
_SMALLER = "Name fewer columns, lower the depth, or raise min_group."


class Subgroup(NamedTuple):
    """Its conditions in words, and a mask of all the rows that meet them."""

    name: str
    rows: np.ndarray


def check_table_count(columns: int, depth: int, rows: int) -> None:
    """Refuses too many combinations of columns, before any of them is read."""
    tables = sum(math.comb(columns, size) for size in range(1, min(depth, columns) + 1))
    if tables * (rows + _WORK_FOR_A_TABLE) > _MOST_WORK:
        most = _MOST_WORK // (rows + _WORK_FOR_A_TABLE)
        raise ValueError(
            f"The search is too large: {count(columns, 'column')} at depth {depth} make over {most:,} combinations, "
            "which is the most for this many rows. Name fewer columns, or lower the depth."
        )


def subgroup_counts(columns: Sequence[Conditions], depth: int) -> list[int]:
    """How many subgroups have one condition, two, and so on up to `depth`. Too many are refused."""
    counts = [1] + [0] * min(depth, len(columns))
    for column in columns:
        counts = [1, *(same + fewer * len(column.names) for fewer, same in itertools.pairwise(counts))]
    largest = math.prod(sorted(len(column.names) for column in columns)[-depth:])
    if sum(counts) > _MOST_SUBGROUPS or largest > _MOST_IN_A_TABLE:
        raise ValueError(f"The search is too large: it has {sum(counts) - 1:,} subgroups. {_SMALLER}")
    return counts[1:]


def highest_subgroups(
    columns: Sequence[Conditions],
    depth: int,
    fewest: int,
    searched: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    repeats: np.ndarray,
) -> Iterator[Subgroup]:
    """Subgroups in turn, each judged on the rows that no earlier one holds, which must be most of its own.

    Args:
      columns, depth, fewest: A subgroup meets one condition from each of up to `depth` columns, in `fewest` rows.
      searched: The numbers of the searched rows.
      values, weights: What each of those counts as, and how much.
      repeats: The size of each one's cluster, whose rows may all tell the same.
    """
    if not weights.any():
        return
    excess = values - np.average(values, weights=weights)
    if not (spread := np.average(excess**2, weights=weights)) > 0:
        return
    # In standard errors, about the most that chance gives among so many. It favours subgroups of fewer conditions.
    by_chance = np.sqrt(2 * np.log1p(np.cumsum(subgroup_counts(columns, depth))))
    ones = np.ones(len(searched))
    sums = np.array([ones, ones, weights, weights * excess, weights * excess**2, weights**2 * repeats])
    combinations = [
        chosen for size in range(1, len(by_chance) + 1) for chosen in itertools.combinations(columns, size)
    ]
    while combinations:
        found = [
            _best(_totals(chosen, sums), fewest, spread, by_chance[len(chosen) - 1])
            for chosen in combinations
        ]
        best = int(np.argmax([merit for merit, _ in found]))
        if found[best][0] == -math.inf:
            return
        pairs = list(zip(combinations[best], found[best][1], strict=True))
        rows = np.logical_and.reduce([column.holds(number) for column, number in pairs])
        yield Subgroup(" & ".join(column.names[number] for column, number in pairs), rows)
        sums[1:, rows[searched]] = 0


def _totals(columns: Sequence[Conditions], sums: np.ndarray) -> np.ndarray:
    """Each row of `sums`, added up in each subgroup, with an axis for each column's conditions."""
    shape = [column.bin_count for column in columns]
    cells = functools.reduce(lambda cell, column: cell * column.bin_count + column.bins, columns, np.intp(0))
    table = np.reshape([np.bincount(cells, row, math.prod(shape)) for row in sums], (len(sums), *shape))
    for column in columns:
        table = np.moveaxis(table, 1, -1)
        table = table[..., :-1] if column.members is None else table @ column.members.T
    return table


def _best(totals: np.ndarray, fewest: int, spread: float, by_chance: float) -> tuple[float, list[int]]:
    """The greatest merit, and the conditions that have it.

    Merit starts from the standard errors by which the excess passes chance. Alone, those would favour large groups
    that are hardly worse, and times the error, a lucky part of a bad group. So they are scaled by its root.
    """
    rows, new_rows, weight, total, squares, noise = totals
    with np.errstate(divide="ignore", invalid="ignore"):
        excess = total / weight
        error = np.sqrt(np.maximum(squares / weight - excess**2, spread) * noise) / weight
        beyond = excess / error - by_chance
    is_fit = (new_rows >= fewest) & (new_rows >= _LEAST_NEW * rows) & (excess > 1e-9 * math.sqrt(spread))
    merits = np.where(is_fit, np.where(beyond > 0, beyond * np.sqrt(error), beyond), -np.inf)
    return float(merits.max()), [*map(int, np.unravel_index(merits.argmax(), merits.shape))]
