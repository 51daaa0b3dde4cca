"""The order-statistic integral: the chance that sorted uniforms leave a floor or a ceiling."""

from jdisp.crossing.probability import log_crossing_probability, padded_log_crossing_probability

__all__ = ["log_crossing_probability", "padded_log_crossing_probability"]
