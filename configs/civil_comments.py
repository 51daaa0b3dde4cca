"""The paper's Table 1. Add `:smoke` to this file's path for a run of seconds on synthetic data."""

from ml_collections import ConfigDict

from configs.common import resolve


def get_config(variant: str = "") -> ConfigDict:
    paper = {
        "methods": ("dkw", "berk_jones", "nn_opt", "auto", "betting"),
        "delta": 0.05,
        "sizes": (100, 200),
        "scales": 50,
        "scale_range": (0.25, 2.0),
        "median_width": 0.01,
        "gap_weight": 1.0,
        "recipe": "default",
        "steps": 200,
    }
    return resolve(paper, variant, smoke={"sizes": (12,), "scales": 3, "steps": 10})
