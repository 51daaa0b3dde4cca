"""How much slack each method's bounds have, in units of the normal-theory slack."""

import itertools
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

import jdisp
from experiments.benchmarks.mean_peers import HAS_MAPIE, MAPIE_GRID, peer_uppers
from experiments.benchmarks.normal_theory import (
    MEASURES,
    bootstrap_uppers,
    influence,
    luck,
    normal_slack,
    truth,
)
from experiments.benchmarks.questions import whole_questions
from experiments.benchmarks.timing import Options
from experiments.datasets.classes import load_classes
from experiments.datasets.comments import load_comments
from experiments.protocols import SUPPORT, mirrored, plug_in_upper
from experiments.workspace import Records, Workspace, panels

_DELTA, _AT_ONCE = 0.05, 16
_METHODS = {"Berk-Jones": "berk_jones", "auto": "auto", "betting": "betting"}
_BY_CELL = ("paper's rule", *_METHODS, "auto, lower end")
_BETA = stats.beta.ppf((np.arange(100_000) + 0.5) / 100_000, 2, 5)


def run(workspace: Workspace, options: Options) -> None:
    if not HAS_MAPIE:
        print("MAPIE cannot be imported, so it is left out.\n")
    populations = (
        {"Beta(2, 5)": _BETA} if options.smoke else _real_populations(options) | {"Beta(2, 5)": _BETA}
    )
    sizes, draws = ([20], _AT_ONCE) if options.smoke else ([500, 2500], 512)
    measures, rng = ["mean"] if options.smoke else list(MEASURES), workspace.generator(0)
    cells = itertools.product(populations, sizes, measures)
    results = workspace.write_results(
        [
            {"population": name, "n": n, "measure": measure, **record}
            for name, n, measure in cells
            for record in _cell(populations[name], n, measure, draws, rng)
        ]
    )
    caption = f"Slack over normal-theory slack, one-sided delta {_DELTA}, {draws} draws a cell."
    workspace.write_table("tightness", _by_cell(results), caption)
    workspace.write_table("tightness_summary", _overall(results), caption)
    scaled = {name: losses for name, losses in populations.items() if name != "prediction sets"}
    workspace.write_table("whole_questions", whole_questions(scaled, draws, options.smoke, rng), caption)
    workspace.write_figure(
        "bound_against_n",
        _against_n(measures[::2], sizes if options.smoke else [30, 100, 300, 1000, 3000], rng),
    )


def _real_populations(options: Options) -> dict[str, np.ndarray]:
    comments = load_comments(options.data_dir).table
    brier, sets = (
        jdisp.losses.brier(comments.score, comments.toxic),
        load_classes(options.data_dir).losses(0.01),
    )
    return {"CivilComments Brier": np.sort(brier), "prediction sets": np.sort(sets)}


def _ends(
    measure: jdisp.Measure, draws: np.ndarray, side: Literal["upper", "lower"], rng: np.random.Generator
) -> dict[str, np.ndarray]:
    def one_call(method: str, columns: np.ndarray) -> np.ndarray:
        # Candidates share delta equally, so each column gets _DELTA.
        delta, seed = _DELTA * _AT_ONCE, int(rng.integers(2**31))
        bound = jdisp.bound(
            measure, columns, support=SUPPORT, delta=delta, side=side, method=method, seed=seed
        )
        return getattr(bound, side)

    calls = np.split(draws, draws.shape[1] // _AT_ONCE, axis=1)
    # Only upper ends are bet on.
    methods = {name: method for name, method in _METHODS.items() if side == "upper" or name != "betting"}
    return {
        name: np.concatenate([one_call(method, part) for part in calls]) for name, method in methods.items()
    }


def _uppers(measure: jdisp.Measure, draws: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    paper = plug_in_upper(measure, draws, mirrored(jdisp.berk_jones(len(draws), _DELTA, "floor")))
    return {"paper's rule": paper} | _ends(measure, draws, "upper", rng)


def _cell(population: np.ndarray, n: int, name: str, count: int, rng: np.random.Generator) -> Records:
    rows = rng.integers(len(population), size=(n, count))
    draws, value, shift = population[rows], truth(name, population), luck(influence(name, population), rows)
    uppers = _uppers(MEASURES[name], draws, rng) | {"bootstrap": bootstrap_uppers(name, draws, _DELTA, rng)}
    if name == "mean" and count >= MAPIE_GRID:
        uppers |= peer_uppers(draws, _DELTA)
    lowers = _ends(MEASURES[name], draws, "lower", rng)
    ends = [(method, 1, upper) for method, upper in uppers.items()]
    ends += [(f"{method}, lower end", -1, lower) for method, lower in lowers.items()]
    unit = normal_slack(name, population, n, _DELTA)
    return [
        {
            "method": method,
            "slack": sign * (end.mean() - value - shift) / unit,
            "missed": np.mean(sign * (end - value) < 0),
        }
        for method, sign, end in ends
    ]


def _by_cell(results: pd.DataFrame) -> Records:
    keys = ["measure", "population", "n"]
    return [
        dict(zip(keys, key, strict=True))
        | {row.method: f"{row.slack:.2f}" for row in rows.itertuples() if row.method in _BY_CELL}
        for key, rows in results.groupby(keys)
    ]


def _overall(results: pd.DataFrame) -> Records:
    return [
        {
            "method": method,
            "cells": len(rows),
            "geometric mean": f"{stats.gmean(rows.slack):.2f}",
            **{name: f"{stats.gmean(own.slack):.2f}" for name, own in rows.groupby("measure", sort=False)},
            "the mean's worst cell": f"{rows.slack[rows.measure == 'mean'].max():.2f}",
            "misses": f"{rows.missed.mean():.1%}",
        }
        for method, rows in results.groupby("method", sort=False)
    ]


def _against_n(names: list[str], sizes: list[int], rng: np.random.Generator) -> Figure:
    figure, axes = panels(len(names), squeeze=False)
    for ax, name in zip(axes[0], names, strict=True):
        averages = pd.DataFrame(
            [pd.DataFrame(_uppers(MEASURES[name], rng.choice(_BETA, (n, 64)), rng)).mean() for n in sizes]
        )
        for method, style in zip(averages, ("x--", "o-", "o-", "o-"), strict=True):
            ax.semilogx(
                sizes, averages[method], style, markersize=4, label=method, zorder=3 if "x" in style else 2
            )
        ax.axhline(truth(name, _BETA), color="black", linestyle=":", label="truth")
        ax.set(title=f"{name}, on Beta(2, 5) losses", xlabel="rows", ylabel="average 95% upper bound")
    axes[0, 0].legend()
    return figure
