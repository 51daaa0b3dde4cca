"""What levels are trained on, and what that does to the guarantee."""

import itertools

import numpy as np
import pytest

import jdisp
from jdisp.certify import request
from jdisp.methods import banded
from jdisp.training import batches
from tests.coverage import allowed_misses

MEAN, OPTIONS = jdisp.Mean(), {"support": (0, 1), "side": "upper"}
RNG = np.random.default_rng(0)
SAMPLE, PILOT = RNG.beta(1, 6, 100), RNG.beta(1, 6, 777)


def test_a_pilot_beats_the_reference_shape_and_both_are_guaranteed():
    plain, piloted = (
        jdisp.bound(MEAN, SAMPLE, method=one, **OPTIONS) for one in ("nn_opt", jdisp.NNOpt(pilot=PILOT))
    )
    assert piloted.upper < plain.upper
    assert (piloted.guaranteed, plain.guaranteed, plain.seed, plain.method) == (True, True, None, "nn_opt")


@pytest.mark.parametrize("options", [{"train_on": "same"}, {"pilot": SAMPLE[::-1]}])
def test_the_same_sample_warns_and_is_marked(options):
    with pytest.warns(UserWarning, match="NO PROOF"):
        bound = jdisp.bound(MEAN, SAMPLE, method=jdisp.NNOpt(**options), **OPTIONS)
    assert not bound.guaranteed
    assert "NO PROOF" in repr(bound)


def test_the_whole_sample_is_no_pilot_for_its_groups():
    with pytest.warns(UserWarning, match="NO PROOF"):
        assert not jdisp.bound(
            MEAN, SAMPLE[:20], groups=np.arange(20) % 2, method=jdisp.NNOpt(pilot=SAMPLE[:20]), **OPTIONS
        ).guaranteed


def test_a_tied_pilot_that_only_sorts_like_the_sample_is_another_sample():
    sample = np.c_[np.arange(10) < 3, np.zeros(10)]
    assert jdisp.bound(MEAN, sample, method=jdisp.NNOpt(pilot=sample[::-1]), **OPTIONS).guaranteed
    with pytest.warns(UserWarning, match="NO PROOF"):
        jdisp.bound(MEAN, sample, method=jdisp.NNOpt(pilot=sample), **OPTIONS)


@pytest.mark.parametrize("overlap", ["masks", "all rows"])
def test_levels_are_trained_blind_to_the_sizes_and_number_of_populations_that_overlap(overlap, monkeypatch):
    def solve(trainer, problems):
        """Levels that record the sizes of the whole team."""
        totals = [sum(len(one.pilot) ** 2 for one in team) for team in problems]
        return [
            [jdisp.dkw(len(one.pilot), 1 / total) for one in team]
            for team, total in zip(problems, totals, strict=True)
        ]

    def floor(cut):
        groups = (
            {"a": np.arange(100) < 80, "b": np.arange(100) >= cut}
            if overlap == "masks"
            else np.arange(100) // cut
        )
        measure = jdisp.GroupMax(MEAN) + jdisp.Overall(MEAN)
        bands = jdisp.bound(measure, SAMPLE, groups=groups, method="nn_opt", keep_bands=True, **OPTIONS).bands
        return bands["a" if overlap == "masks" else None, None].floor

    monkeypatch.setattr(batches.Trainer, "solve", solve)
    np.testing.assert_array_equal(floor(10), floor(70))


def test_a_masks_levels_are_the_same_to_the_last_digit_whatever_the_size_of_another():
    def floor(size):
        masks = {"a": np.arange(100) < 20, "b": np.arange(100) >= 100 - size}
        bands = jdisp.bound(MEAN, SAMPLE, groups=masks, method="nn_opt", keep_bands=True, **OPTIONS).bands
        return bands["a", None].floor

    first = floor(20)
    batches._solutions.cache_clear()
    np.testing.assert_array_equal(floor(37), first)


def test_all_rows_beside_labels_are_trained_for_their_own_terms():
    excess, labels = MEAN - jdisp.Overall(MEAN), np.zeros(100, int)
    trained, plain = (
        jdisp.bound(excess, np.linspace(0, 1, 100), groups=labels, method=method, **OPTIONS)
        for method in ("nn_opt", "berk_jones")
    )
    assert trained.upper < plain.upper


def test_a_measure_that_reads_no_losses_trains_nothing():
    assert jdisp.bound(0 * MEAN, SAMPLE, method="nn_opt", **OPTIONS).upper == 0


def test_a_split_records_its_seed_and_is_shared_by_overlapping_groups(monkeypatch):
    seen, read_bands = [], banded.read_bands
    monkeypatch.setattr(
        banded, "read_bands", lambda *given: seen.append(set(given[2].values[0])) or read_bands(*given)
    )
    masks, split = {"all": np.ones(20, bool), "most": np.arange(20) < 19}, jdisp.NNOpt(train_on="split")
    first = jdisp.bound(MEAN, SAMPLE[:20], groups=masks, method=split, **OPTIONS)
    assert len(seen[0]) == 10
    assert seen[1] == seen[0] - {SAMPLE[19]}
    again = jdisp.bound(MEAN, SAMPLE[:20], groups=masks, method=split, seed=first.seed, **OPTIONS)
    np.testing.assert_array_equal(again.upper, first.upper)


def test_identical_problems_are_solved_once(monkeypatch):
    sizes, solve = [], batches.Trainer._solve_batch
    monkeypatch.setattr(
        batches.Trainer,
        "_solve_batch",
        lambda self, problems: sizes.append(len(problems)) or solve(self, problems),
    )
    for _ in range(2):
        jdisp.bound(MEAN, RNG.random((200, 30)), groups=np.arange(200) % 2, method="nn_opt", **OPTIONS)
    assert sizes == [1]


def band_misses(options, n, trials, seed=None):
    """How often the trained floor fails anywhere, on uniform losses that arrive sorted."""
    rng, misses = np.random.default_rng(1), 0
    for _ in range(trials):
        sample = np.sort(rng.random(n))
        result = jdisp.bound(
            MEAN, sample, method=jdisp.NNOpt(**options), delta=0.2, keep_bands=True, seed=seed, **OPTIONS
        )
        band = result.bands[None, None]
        misses += np.any(band.points[1:-1] < band.floor)
    return misses


@pytest.mark.parametrize(
    ("options", "n"),
    [({}, 10), ({"pilot": PILOT}, 10), ({"train_on": "split"}, 20)],
    ids=["reference", "pilot", "split"],
)
def test_guaranteed_modes_cover(options, n, monkeypatch):
    seeds = itertools.count()
    monkeypatch.setattr(request, "_fresh_seed", lambda mesh: next(seeds))
    assert band_misses(options, n, 100) <= allowed_misses(100, 0.2)


def test_that_simulation_catches_a_fixed_split_of_sorted_rows():
    unlucky = max(
        range(3000), key=lambda seed: np.sum(np.random.default_rng(seed).permutation(20)[:10] >= 10)
    )
    assert band_misses({"train_on": "split"}, 20, 40, unlucky) > allowed_misses(40, 0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"train_on": "pilot"}, "Give both"),
        ({"pilot": [2.0]}, "In the pilot"),
        ({"steps": 0}, "steps"),
        ({"recipe": "papr"}, "'paper'"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        jdisp.bound(MEAN, SAMPLE, method=jdisp.NNOpt(**options), **OPTIONS)
