"""Measures of a loss distribution, and their bounds on a band. Pure JAX."""

from jdisp.measures.algebra import Constraint, Measure
from jdisp.measures.entropy import Atkinson, GeneralizedEntropy
from jdisp.measures.groups import (
    CVaRFairness,
    Gap,
    GroupMax,
    GroupMean,
    GroupMin,
    GroupVariance,
    MaxGap,
    MinRatio,
    Overall,
    Ratio,
)
from jdisp.measures.integrals import Cdf, CdfIntegral, QuantileIntegral, Weight
from jdisp.measures.maps import Map
from jdisp.measures.quantiles import MaxQuantile, MinQuantile, Quantile
from jdisp.measures.ranked import ExtendedGini, Gini, Lorenz, MeanRange, TopShare
from jdisp.measures.rates import (
    F1,
    Accuracy,
    EqualizedOdds,
    FalseDiscoveryRate,
    FalseNegativeRate,
    FalseOmissionRate,
    FalsePositiveRate,
    NegativePredictiveValue,
    Precision,
    Rate,
    SelectionRate,
    TrueNegativeRate,
    TruePositiveRate,
)
from jdisp.measures.references import ImpactRatio, ReferenceGap
from jdisp.measures.regret import Regret
from jdisp.measures.risks import (
    CVaR,
    Mean,
    QuantileWeighted,
    Risk,
    SmoothedQuantile,
    SpectralRisk,
    VaRInterval,
)
from jdisp.measures.scores import Auc, Brier, CalibrationError, SignedError
from jdisp.measures.spread import Hoover, Variance

__all__ = [
    "F1",
    "Accuracy",
    "Atkinson",
    "Auc",
    "Brier",
    "CVaR",
    "CVaRFairness",
    "CalibrationError",
    "Cdf",
    "CdfIntegral",
    "Constraint",
    "EqualizedOdds",
    "ExtendedGini",
    "FalseDiscoveryRate",
    "FalseNegativeRate",
    "FalseOmissionRate",
    "FalsePositiveRate",
    "Gap",
    "GeneralizedEntropy",
    "Gini",
    "GroupMax",
    "GroupMean",
    "GroupMin",
    "GroupVariance",
    "Hoover",
    "ImpactRatio",
    "Lorenz",
    "Map",
    "MaxGap",
    "MaxQuantile",
    "Mean",
    "MeanRange",
    "Measure",
    "MinQuantile",
    "MinRatio",
    "NegativePredictiveValue",
    "Overall",
    "Precision",
    "Quantile",
    "QuantileIntegral",
    "QuantileWeighted",
    "Rate",
    "Ratio",
    "ReferenceGap",
    "Regret",
    "Risk",
    "SelectionRate",
    "SignedError",
    "SmoothedQuantile",
    "SpectralRisk",
    "TopShare",
    "TrueNegativeRate",
    "TruePositiveRate",
    "VaRInterval",
    "Variance",
    "Weight",
]
