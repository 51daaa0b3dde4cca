"""The paper's Table 2. Add `:smoke` to this file's path for a run of seconds on synthetic data."""

from ml_collections import ConfigDict

from configs.common import resolve


def get_config(variant: str = "") -> ConfigDict:
    paper = {
        "methods": ("nn_opt", "auto", "betting"),
        "delta": 0.01,
        "n": 100,
        "group": "black & female",
        "cvar_beta": 0.75,
        "var_interval": (0.5, 0.9),
        "weight_power": 2.0,
        "median_width": 0.01,
        "recipe": "default",
        "steps": 200,
    }
    return resolve(paper, variant, smoke={"n": 12, "steps": 10})
