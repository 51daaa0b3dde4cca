"""The paper's recommendation sets. Add `:smoke` to this file's path for a run of seconds on synthetic data."""

from ml_collections import ConfigDict

from configs.common import resolve


def get_config(variant: str = "") -> ConfigDict:
    paper = {
        "methods": ("berk_jones", "auto", "betting"),
        "delta": 0.05,
        "n": 1500,
        "thresholds": 100,
        "aversion": 0.5,
        "index_weight": 1.0,
        "compared": (72, 80),
        "least_rating": 5,
        "fewest_ratings": 15,
        "held_out": 5,
        "dimensions": 16,
        "epochs": 30,
        "recall_weight": 0.5,
        "empty_precision": 1.0,
        "biases": False,
    }
    return resolve(paper, variant, smoke={"n": 40, "thresholds": 4, "epochs": 2, "compared": (1, 2)})
