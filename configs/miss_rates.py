"""How often each method is wrong. Add `:smoke` to this file's path for a run of seconds on synthetic data."""

from ml_collections import ConfigDict

from configs import movielens
from configs.common import resolve


def get_config(variant: str = "") -> ConfigDict:
    settings = {
        "methods": ("nn_opt", "berk_jones", "auto"),  # The figure measures slack against the last.
        "trials": 10,
        "draws": 400,  # In each trial, as one batch.
        "trained_draws": 40,  # Those of the first population that get levels trained on themselves.
        "delta": 0.05,
        "n": 100,
        "resamples": 400,
        "populations": ("comments", "prediction sets", "recommendations"),
        "measures": ("mean", "gini", "cvar", "smoothed median"),
        "group": "black & female",
        "class_threshold": 0.01,
        "movielens": movielens.get_config(variant).to_dict(),
        "steps": 200,
    }
    smoke = {
        "draws": 8,
        "trained_draws": 1,
        "n": 12,
        "resamples": 10,
        "steps": 10,
        "measures": ("mean", "cvar"),
    }
    return resolve(settings, variant, smoke)
