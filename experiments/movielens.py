"""Recommendation sets: whether the threshold with the lower bound on Atkinson's index is the more equal."""

from pathlib import Path

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

import jdisp
from experiments.datasets.movies import load_recommendations
from experiments.launch import launch
from experiments.thresholds import ThresholdStudy, plot_lorenz
from experiments.workspace import Records, Workspace, how_often, panels, spread


def run(config: ConfigDict, data_dir: Path, workdir: Path) -> None:
    source, thresholds, population, groups, set_sizes = load_recommendations(data_dir, config)
    if len(config.compared) != 2 or max(config.compared) >= len(thresholds):
        raise ValueError(f"config.compared must be the positions of two of the {len(thresholds)} thresholds.")
    workspace = Workspace(workdir, config.to_dict(), source, [population])
    study = ThresholdStudy(
        config, jdisp.Atkinson(config.aversion), thresholds, "threshold", population, config.compared
    )
    results, _ = study.run(workspace)
    caption = (
        f"Upper bounds on {study.index} at two thresholds, where it is {results.true_index_h0[0]:.3g} (h0) and "
        f"{results.true_index_h1[0]:.3g} (h1): median (10th to 90th percentile) of {config.trials} draws."
    )
    workspace.write_table("two_thresholds", _summary(results), caption)
    if set_sizes is not None:
        caption = (
            f"The percentage of unseen movies that the chosen threshold recommends, in {config.trials} draws."
        )
        workspace.write_table(
            "set_sizes", _set_sizes(results, dict(zip(thresholds, set_sizes, strict=True))), caption
        )
    figure, axes = panels(2, 2, sharex=True, sharey=True)
    for ax, (name, rows) in zip(
        axes.flat, {"everyone": np.ones(len(population), bool), **groups}.items(), strict=False
    ):
        plot_lorenz(ax, name, {f"h{i}": population[rows, column] for i, column in enumerate(config.compared)})
    workspace.write_figure("lorenz", figure)


def _summary(results: pd.DataFrame) -> Records:
    return [
        {
            "protocol": protocol,
            "method": method,
            "h0": spread(rows.index_upper_h0),
            "h1": spread(rows.index_upper_h1),
            "ranked rightly": how_often(
                (rows.index_upper_h0 < rows.index_upper_h1) == (rows.true_index_h0 < rows.true_index_h1)
            ),
        }
        for (protocol, method), rows in results.groupby(["protocol", "method"], sort=False)
    ]


def _set_sizes(results: pd.DataFrame, sizes: dict[float, float]) -> Records:
    """The authors' script chooses by the index alone."""
    choices = {
        "by the index": "threshold_by_index",
        "by the mean": "threshold_by_mean",
        "by their total": "threshold",
    }
    return [
        {
            "protocol": protocol,
            "method": method,
            **{label: spread(100 * rows[column].map(sizes)) for label, column in choices.items()},
        }
        for (protocol, method), rows in results.groupby(["protocol", "method"], sort=False)
    ]


if __name__ == "__main__":
    launch(run)
