"""Prediction sets: a threshold chosen by the mean loss, and by the mean plus Gini."""

from pathlib import Path

import numpy as np
from ml_collections import ConfigDict

import jdisp
from experiments.datasets.classes import load_classes
from experiments.launch import launch
from experiments.thresholds import ThresholdStudy
from experiments.workspace import Workspace


def run(config: ConfigDict, data_dir: Path, workdir: Path) -> None:
    classes = load_classes(data_dir, config.synthetic)
    low, high = config.log10_threshold_range
    exponents = np.linspace(low, high, config.thresholds)
    population = np.transpose([classes.losses(10**exponent) for exponent in exponents])
    study = ThresholdStudy(config, jdisp.Gini(), exponents, "log10 of the threshold", population, groups={})
    study.run(Workspace(workdir, config.to_dict(), classes.source, [population]))


if __name__ == "__main__":
    launch(run)
