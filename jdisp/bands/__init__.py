"""Levels and a sample make an envelope of distributions."""

from jdisp.bands.band import Band, Values, band, band_from_sorted
from jdisp.bands.steps import Steps, empirical

__all__ = ["Band", "Steps", "Values", "band", "band_from_sorted", "empirical"]
