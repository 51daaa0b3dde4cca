"""Finite-sample, distribution-free bounds on how unequally a model's errors fall on people.

Names load on first use, so importing jdisp is instant and changes no global setting.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_EXPORTS = {
    "crossing": "log_crossing_probability",
    "levels": "Levels berk_jones dkw truncated_berk_jones",
    "bands": "Band band",
    "interval": "Interval",
    "measures": (
        "Measure Constraint "
        "Mean Quantile CVaR VaRInterval SmoothedQuantile QuantileWeighted "
        "Gini ExtendedGini Atkinson GeneralizedEntropy Hoover Lorenz TopShare Variance "
        "MeanRange MaxQuantile MinQuantile "
        "GroupMean GroupMax MaxGap Gap GroupVariance CVaRFairness Overall "
        "QuantileIntegral CdfIntegral Cdf Weight Map"
    ),
    "certify": "bound select Bound Selection JointBand joint_band gini_correlation",
    "methods": "TruncatedBerkJones",
    "training": "nn_opt NNOpt TrainedLevels load_levels",
    "cache": "enable_cache",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}
_SUBMODULES = ("losses", "plots")

__all__ = sorted([*_HOMES, *_SUBMODULES])


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f"jdisp.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'jdisp' has no attribute {name!r}")
    value = getattr(importlib.import_module(f"jdisp.{_HOMES[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return __all__
