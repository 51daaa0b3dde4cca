"""The paper's prediction sets. Add `:smoke` to this file's path for a run of seconds on synthetic data."""

from ml_collections import ConfigDict

from configs.common import resolve


def get_config(variant: str = "") -> ConfigDict:
    paper = {
        "methods": ("berk_jones", "auto", "betting"),
        "delta": 0.05,
        "n": 2500,
        "thresholds": 50,
        "log10_threshold_range": (-8.0, 0.0),
        "index_weight": 0.2,
    }
    return resolve(paper, variant, smoke={"n": 40, "thresholds": 4})
