"""Recommendation sets: a threshold chosen by the mean loss, and by the mean plus Atkinson's index."""

from pathlib import Path

from ml_collections import ConfigDict

import jdisp
from experiments.datasets.movies import load_recommendations
from experiments.launch import launch
from experiments.thresholds import ThresholdStudy
from experiments.workspace import Workspace


def run(config: ConfigDict, data_dir: Path, workdir: Path) -> None:
    source, thresholds, population, groups = load_recommendations(data_dir, config)
    study = ThresholdStudy(
        config, jdisp.Atkinson(config.aversion), thresholds, "threshold", population, groups
    )
    study.run(Workspace(workdir, config.to_dict(), source, [population]))


if __name__ == "__main__":
    launch(run)
