"""Prediction sets: a threshold chosen by the mean loss, and by the mean plus Gini."""

from pathlib import Path

import numpy as np
from ml_collections import ConfigDict

import jdisp
from experiments.datasets.classes import load_classes
from experiments.launch import launch
from experiments.thresholds import ThresholdStudy, plot_lorenz
from experiments.workspace import Workspace, panels


def run(config: ConfigDict, data_dir: Path, workdir: Path) -> None:
    classes = load_classes(data_dir, config.synthetic)
    low, high = config.log10_threshold_range
    exponents = np.linspace(low, high, config.thresholds)
    population = np.transpose([classes.losses(10**exponent) for exponent in exponents])
    study = ThresholdStudy(config, jdisp.Gini(), exponents, "log10 of the threshold", population)
    workspace = Workspace(workdir, config.to_dict(), classes.source, [population])
    _, uppers = study.run(workspace)
    figure, axes = panels(2, sharey=True)
    for ax, key in zip(axes, study.drawn, strict=True):
        choices = {"by the mean": uppers[key][0].argmin(), "by the total": study.total(uppers[key]).argmin()}
        plot_lorenz(ax, ", ".join(key), {label: population[:, column] for label, column in choices.items()})
    workspace.write_figure("lorenz", figure)


if __name__ == "__main__":
    launch(run)
