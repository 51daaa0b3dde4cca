"""The paper's explanatory figures. Add `:smoke` to this file's path for a run of seconds on synthetic data."""

from ml_collections import ConfigDict

from configs.common import resolve


def get_config(variant: str = "") -> ConfigDict:
    paper = {
        "methods": ("auto",),
        "delta": 0.05,
        "n": 1000,
        "construction_n": 10,
        "construction_draws": 1000,
        "median_width": 0.01,
    }
    return resolve(paper, variant, smoke={"n": 40, "construction_draws": 20})
