"""Bands of one size, so that each measure compiles once, and distributions inside them."""

import numpy as np
from hypothesis import strategies as st

import jdisp

N = 12
SUPPORT = (0.01, 1.0)
seeds = st.integers(0, 2**32)


def random_band(rng, support=SUPPORT):
    low, high = max(support[0], -1), min(support[1], 1)
    shape = rng.beta(*rng.choice([0.3, 1, 4], 2), N).round(rng.choice([1, 8]))
    make = [jdisp.berk_jones, jdisp.dkw][rng.integers(2)]
    return jdisp.band(np.clip(shape, low, high), make(N, rng.choice([0.01, 0.5])), support)


def grid(band, *cuts):
    """The masses of a grid of cells, and the band's lowest and highest quantile on each."""
    edges = np.unique(np.r_[0, band.floor, band.ceiling, *cuts, 1])
    middles, points = (edges[1:] + edges[:-1]) / 2, np.asarray(band.points)
    lowest, highest = (
        points[np.searchsorted(band.ceiling, middles)],
        points[np.searchsorted(band.floor, middles) + 1],
    )
    return np.diff(edges), lowest, highest


def random_member(rng, band):
    """Sorted values and their masses. Many members hug the band's edges."""
    masses, lowest, highest = grid(band, rng.random(5))
    shares = [rng.random(len(masses)), rng.random(len(masses)) < 0.5, np.cumsum(masses) > rng.random()][
        rng.integers(3)
    ]
    return np.maximum.accumulate(lowest + shares * (highest - lowest)), masses
