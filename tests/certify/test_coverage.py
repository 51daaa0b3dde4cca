"""Simulations of the guarantee. Each is also run on a bound that is invalid, and must catch it."""

import jax
import numpy as np
import pytest

import jdisp
from jdisp.certify import at_once, corrections, engine
from jdisp.methods import banded
from tests.coverage import POPULATIONS, allowed_misses, count_misses

MEASURES = [
    jdisp.Mean(),
    jdisp.CVaR(0.75),
    jdisp.Gini(),
    *(jdisp.Quantile(p) for p in np.arange(4, 1000, 8) / 1000),
]


def mirrored(n, delta, edges="both"):
    """The paper's band: each edge spends all of delta."""
    return jdisp.Levels(
        jdisp.berk_jones(n, delta, "floor").floor, jdisp.berk_jones(n, delta, "ceiling").ceiling
    )


@pytest.mark.parametrize("population", ["continuous", "tied", "two-point", "rare large loss"])
@pytest.mark.parametrize("method", ["berk_jones", "dkw", "truncated_berk_jones"])
def test_all_bounds_of_a_call_hold_together(population, method):
    assert count_misses(MEASURES, POPULATIONS[population], 16, method=method) <= allowed_misses(2000, 0.05)


def test_that_simulation_catches_the_mirrored_band(monkeypatch):
    monkeypatch.setattr(banded, "berk_jones", mirrored)
    assert count_misses(MEASURES, POPULATIONS["continuous"], 16, method="berk_jones") > allowed_misses(
        2000, 0.05
    )


@pytest.mark.parametrize(("make", "rate"), [(jdisp.berk_jones, 0.05), (mirrored, 0.0993)])
def test_the_whole_band_misses_at_its_exact_rate(make, rate):
    levels, samples = make(100, 0.05), np.random.default_rng(0).random((20_000, 100))

    def misses(sample):
        band = jdisp.band(sample, levels, (0, 1))
        return ((band.cdf(sample).lower > sample) | (band.cdf(sample - 1e-12).upper < sample)).any()

    with jax.enable_x64():
        assert float(jax.jit(jax.vmap(misses))(samples).mean()) == pytest.approx(rate, abs=0.006)


def undivided(request, questions, **_):
    return engine.bound_questions(request, questions, candidate_delta=request.delta)


@pytest.mark.parametrize("is_valid", [True, False])
@pytest.mark.parametrize("correction", ["bonferroni", "holm"])
def test_selection_among_equally_good_candidates(correction, is_valid, monkeypatch):
    """Every candidate's true chance of an error is just above the limit, so any certificate is wrong."""
    if not is_valid:
        for module in (at_once, corrections):
            monkeypatch.setattr(module, "bound_questions", undivided)
    rng, trials, wrong = np.random.default_rng(0), 300, 0
    objective = jdisp.Mean() if correction == "bonferroni" else None
    for _ in range(trials):
        chosen = jdisp.select(
            objective,
            rng.random((200, 20)) < 0.3,
            support="binary",
            constraints=[jdisp.Mean() <= 0.2999],
            delta=0.1,
            correction=correction,
        )
        wrong += chosen.certified.any() or (objective is not None and chosen.bound.upper.min() < 0.3)
    assert (wrong <= allowed_misses(trials, 0.1)) == is_valid


@pytest.mark.parametrize("is_valid", [True, False])
def test_overlapping_groups_hold_together(is_valid):
    rng, trials, wrong = np.random.default_rng(0), 200, 0
    masks = {group: rng.random(300) < 0.3 for group in "abcdef"}
    for _ in range(trials):
        losses = rng.random(300)
        calls = [masks] if is_valid else [{group: mask} for group, mask in masks.items()]
        bounds = [
            jdisp.bound(jdisp.Quantile(0.5), losses, support=(0, 1), groups=one, delta=0.2) for one in calls
        ]
        wrong += any(np.any((bound.lower > 0.5) | (bound.upper < 0.5)) for bound in bounds)
    assert (wrong <= allowed_misses(trials, 0.2)) == is_valid
