"""Other names that expressions take for a measure. Results print the measure's own name."""

from collections.abc import Callable

from jdisp import measures
from jdisp.measures.catalogue import COMBINING, Entry, Parameter


def _trimmed_mean(p: float) -> measures.Measure:
    if not 0 <= p < 0.5:
        raise ValueError(
            f"trimmed_mean leaves out the share p at each end, so p is from 0 to under 0.5, not {p:g}."
        )
    return measures.VaRInterval(p, float(f"{1 - p:.15g}"))


def _entry(
    name: str, meaning: str, build: Callable[..., measures.Measure], *parameters: Parameter
) -> tuple[str, Entry[measures.Measure]]:
    return name, Entry(name, meaning, COMBINING, parameters, build, True)


SYNONYMS = dict(
    [
        _entry("recall", "tpr", measures.TruePositiveRate),
        _entry("sensitivity", "tpr", measures.TruePositiveRate),
        _entry("specificity", "tnr", measures.TrueNegativeRate),
        _entry("ppv", "precision", measures.Precision),
        _entry("error_rate", "mean", measures.Mean),
        _entry(
            "demographic_parity", "max_gap(selection_rate)", lambda: measures.MaxGap(measures.SelectionRate())
        ),
        _entry("roc_auc", "auc", measures.Auc),
        _entry(
            "ece", "calibration_error(bins)", measures.CalibrationError, Parameter("bins", "number", "10")
        ),
        _entry("trimmed_mean", "var_interval(p, 1 - p)", _trimmed_mean, Parameter("p", "number", None)),
        _entry("sqrt", "m ** 0.5", lambda m: m**0.5, Parameter("m", "measure", None)),
    ]
)
"""By name, an entry whose summary is the expression that it stands for."""
