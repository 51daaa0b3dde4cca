"""Levels and a sample make an envelope of distributions."""

from jdisp.bands.band import Band, Sample, band, band_from_sorted
from jdisp.bands.steps import Steps, empirical

__all__ = ["Band", "Sample", "Steps", "band", "band_from_sorted", "empirical"]
