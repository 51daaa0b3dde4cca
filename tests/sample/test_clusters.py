"""What clusters may hide: ties under round-off, groups that share them, and their rows' tails."""

import numpy as np
import pytest

import jdisp
from tests.coverage import allowed_misses

FORMS = {
    "float32": np.float32,
    "held as float64": lambda values: np.float32(values).astype(float),
    "through text": lambda values: np.float32(values).astype(str).astype(float),
    "float64": np.float64,
}


def share_worse(old, new, threshold=0):
    losses, clusters = {"old": old.ravel(), "new": new.ravel()}, np.arange(old.size) // old.shape[1]
    return jdisp.bound(1 - jdisp.Cdf(threshold), losses, support=(0, 1), against="old", clusters=clusters)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("parts", [3, 6, 7, 10, 30])
def test_fractions_that_cancel_are_ties(form, parts):
    old, new = np.random.default_rng(0).integers(0, parts + 1, (2, 600, 3))
    for steps in (0, 1):
        found = share_worse(form(old / parts), form(new / parts), steps / parts)
        assert found.estimate.item() == pytest.approx(np.mean((new - old).sum(axis=1) > 3 * steps))


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_any_numbers_that_cancel_in_their_stored_bits_are_ties(dtype):
    halves = np.random.default_rng(0).uniform(0.1, 0.5, (600, 1)).astype(dtype)
    found = share_worse(halves * dtype([1, 1]), halves * dtype([2, 0]))
    assert (found.lower, found.estimate) == (0, 0)


def test_a_small_real_change_is_no_tie():
    old = np.full((600, 2), 0.25)
    assert share_worse(old, old + [1e-9, 0]).estimate == 1


@pytest.mark.parametrize("unit", [1000, 1024, 65536])
@pytest.mark.parametrize("steps", [0, 1, 3])
def test_counts_on_a_binary_scale_are_not_round_off(unit, steps):
    counts = np.random.default_rng(0).poisson(1, 2000)
    found = jdisp.bound(jdisp.Cdf(steps / unit), counts / unit, support=(0, 1))
    assert found.estimate == pytest.approx(np.mean(counts <= steps))
    assert found.upper - found.lower < 0.05


@pytest.mark.parametrize("is_declared", [True, False])
def test_clusters_that_rarely_span_every_group(is_declared):
    """A cluster is a loss of 0 in one of 20 groups or, rarely, a loss of 1 in each of them."""
    rng, rare, trials, misses = np.random.default_rng(0), 0.00055, 20, 0
    for _ in range(trials):
        spanning = rng.binomial(1000, rare)
        clusters = np.r_[np.arange(1000 - spanning), np.repeat(1000 + np.arange(spanning), 20)]
        groups = np.r_[rng.integers(0, 20, 1000 - spanning), np.tile(np.arange(20), spanning)]
        options = {"groups": groups, "clusters": clusters, "clusters_span_groups": is_declared}
        if spanning and not is_declared:
            with pytest.raises(ValueError, match="clusters_span_groups"):
                jdisp.bound("group_mean(mean)", clusters >= 1000, support=(0, 1), **options)
            continue
        found = jdisp.bound("group_mean(mean)", clusters >= 1000, support=(0, 1), side="upper", **options)
        misses += not found.upper >= rare / (rare + (1 - rare) / 20)
        assert ("no cluster of the population has rows in two groups" in found.promise) != is_declared
    assert (misses <= allowed_misses(trials, 0.05)) == is_declared


def test_weighted_clusters_say_that_only_means_are_of_rows():
    options = {"clusters": np.arange(400) // 2, "weights": np.ones(400), "max_weight": 2}
    note = jdisp.bound("mean", [0, 1] * 200, support=(0, 1), **options).notes[0]
    assert "counts by its total weight" in note
    assert "Only a mean or a rate" in note
