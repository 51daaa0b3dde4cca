"""The slack of whole questions across groups, in units of the question's own normal-theory slack."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import stats

import jdisp
from experiments.benchmarks.normal_theory import influence, luck, truth
from experiments.workspace import Records

_DELTA, _AT_ONCE, _ROWS = 0.05, 16, 500
_RATES = (0.45, 0.23, 0.22, 0.15)
_METHODS = {"Berk-Jones": "berk_jones", "auto": "auto"}


class _Cell(NamedTuple):
    """The question is locally the sum, over groups and measures, of `weights` times the measure in the group."""

    expression: str
    groups: list[np.ndarray]
    weights: dict[str, np.ndarray]


def whole_questions(
    populations: dict[str, np.ndarray], draws: int, smoke: bool, rng: np.random.Generator
) -> Records:
    rows: Records = [
        {
            "upper end of": cell.expression,
            "groups": len(cell.groups),
            "losses": name,
            **_slacks(cell, draws, rng),
        }
        for name, population in (populations | {"binary": None}).items()
        for cell in itertools.islice(_cells(population), 1 if smoke else None)
    ]
    rows.sort(key=lambda row: str(row["upper end of"]))
    means = {name: stats.gmean([row[name] for row in rows]) for name in _METHODS}
    rows.append({"upper end of": "geometric mean", "groups": "", "losses": "", **means})
    return [{**row, **{name: f"{row[name]:.2f}" for name in _METHODS}} for row in rows]


def _cells(population: np.ndarray | None) -> Iterator[_Cell]:
    def cell(expression: str, weights: list[float], *measures: tuple[str, float]) -> _Cell:
        if population is None:
            groups = [np.sort(np.arange(100) < round(100 * rate)) * 1.0 for rate in _RATES[: len(weights)]]
        else:
            groups = [scale * population for scale in np.linspace(1, 0.6, len(weights))]
        return _Cell(
            expression, groups, {name: k * np.array(weights) for name, k in measures or [("mean", 1)]}
        )

    yield cell("gap(mean, 0, 1)", [1, -1])
    yield cell("max_gap(mean)", [1, 0, 0, -1])
    yield cell("group_max(mean)", [1.0] + [0.0] * (3 if population is None else 7))
    if population is not None:
        yield cell("group_mean(mean)", [0.25] * 4)
        yield cell("gap(cvar(0.75), 0, 1)", [1, -1], ("CVaR 0.75", 1))
        yield cell("mean + 0.2*gini", [1], ("mean", 1), ("Gini", 0.2))


def _slacks(cell: _Cell, draws: int, rng: np.random.Generator) -> dict[str, float]:
    value = variance = 0.0
    samples = []
    for place, group in enumerate(cell.groups):
        rows, parts = rng.integers(len(group), size=(_ROWS, draws)), cell.weights.items()
        influences = np.sum([weights[place] * influence(name, group) for name, weights in parts], axis=0)
        value += sum(weights[place] * truth(name, group) for name, weights in parts) + luck(influences, rows)
        variance += influences.var()
        samples.append(group[rows])
    losses = np.vstack(samples)

    def upper(method: str, columns: np.ndarray) -> np.ndarray:
        return jdisp.bound(
            cell.expression,
            columns,
            support="binary" if np.isin(cell.groups[0], (0, 1)).all() else (0, 1),
            groups=np.repeat(np.arange(len(cell.groups)), _ROWS) if len(cell.groups) > 1 else None,
            delta=_DELTA * _AT_ONCE,  # Candidates share it equally, so each column gets _DELTA.
            side="upper",
            method=method,
        ).upper

    unit, calls = (
        stats.norm.isf(_DELTA) * np.sqrt(variance / _ROWS),
        np.split(losses, draws // _AT_ONCE, axis=1),
    )
    return {
        name: (np.mean([upper(method, part) for part in calls]) - value) / unit
        for name, method in _METHODS.items()
    }
