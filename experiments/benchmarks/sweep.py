"""Whether `auto` is ever foolish: its slack over that of the better of Berk-Jones and truncated Berk-Jones."""

import itertools

import numpy as np
import pandas as pd
from scipy import stats

import jdisp
from experiments.benchmarks.timing import Options
from experiments.workspace import Records, Workspace

MEASURES = (
    "mean",
    "cvar(0.75)",
    "cvar(0.99)",
    "quantile(0.9)",
    "var_interval(0.5, 0.9)",
    "smoothed_quantile(0.5)",
    "quantile_weighted(2)",
    "cdf(0.2)",
    "gini",
    "extended_gini(3)",
    "atkinson(0.5)",
    "generalized_entropy(2)",
    "hoover",
    "lorenz(0.5)",
    "top_share(0.1)",
    "variance",
    "mean_range(3)",
    "max_quantile(5, 0.5)",
)
SUPPORTS = {"tight": (0.0, 1.0), "roomy": (0.0, 1000.0), "half-infinite": (0.0, np.inf)}
SHAPES = {"Beta(2, 5)": (2, 5), "Beta(2, 30)": (2, 30), "Beta(0.2, 1)": (0.2, 1)}
_DELTA, _GOAL = 0.05, 1.15
_LARGEST_TRUNCATED, _LARGEST_EXACT = 10_000, 1_000_000


def run(workspace: Workspace, options: Options) -> None:
    sizes = [10] if options.smoke else [10, 30, 100, 500, 2000, 8000, 200_000, 2_000_000]
    measures = MEASURES[:1] if options.smoke else MEASURES
    results = workspace.write_results(
        [record for n, measure in itertools.product(sizes, measures) for record in cells(measure, n)]
    )
    caption = (
        f"auto's slack over the better band's, one side, delta {_DELTA}. Past a million rows the band is DKW."
    )
    workspace.write_table("sweep", _summary(results), caption)


def cells(measure: str, n: int) -> Records:
    draws = 8 if n <= _LARGEST_TRUNCATED else 1
    shapes = SHAPES if draws > 1 or n <= _LARGEST_EXACT else dict([next(iter(SHAPES.items()))])
    rng, grid = np.random.default_rng(n), (np.arange(2**17) + 0.5) / 2**17
    bands = ["berk_jones", "truncated_berk_jones"][: 1 + (draws > 1)] if n <= _LARGEST_EXACT else ["dkw"]
    records: Records = []
    for name, shape in shapes.items():
        # Stratified draws, so that a few have the slack that many would have on average.
        losses = stats.beta.ppf(
            np.interp((np.arange(n)[:, None] + rng.random((n, draws))) / n, [0, 1], grid[[0, -1]]), *shape
        )
        for (kind, support), side in itertools.product(SUPPORTS.items(), ("upper", "lower")):
            slacks = [_slack(measure, losses, support, side, method) for method in ("auto", *bands)]
            own, best = slacks[0], min(slacks[1:])
            ratio = 1.0 if own == best else own / best if best else np.inf
            records.append(
                {"measure": measure, "n": n, "shape": name, "support": kind, "side": side, "ratio": ratio}
            )
    return records


def _slack(measure: str, losses: np.ndarray, support: tuple[float, float], side: str, method: str) -> float:
    # Candidates share delta equally, so each column gets _DELTA.
    delta = _DELTA * losses.shape[1]
    bound = jdisp.bound(
        measure,
        losses,
        support=support,
        delta=delta,
        side="upper" if side == "upper" else "lower",
        method=method,
    )
    return float(np.mean(np.abs(getattr(bound, side) - bound.estimate)))


def _summary(results: pd.DataFrame) -> Records:
    def row(name: str, cells: pd.DataFrame) -> dict[str, object]:
        worst = cells.loc[cells.ratio.idxmax()]
        return {
            "measure": name,
            "cells": len(cells),
            "median": f"{cells.ratio.median():.2f}",
            f"above {_GOAL}": int((cells.ratio > _GOAL).sum()),
            "worst": f"{worst.ratio:.2f}",
            "where": f"{worst.side}, n = {worst.n:,}, {worst['shape']}, {worst.support}",
        }

    return [
        *(row(str(name), cells) for name, cells in results.groupby("measure", sort=False)),
        row("all", results),
    ]
