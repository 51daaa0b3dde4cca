"""Bounds on clusters, weights and pairs hold where the plain ones fail, and meet known values."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jdisp
from tests.coverage import allowed_misses

UNIT, DELTA = (0, 1), 0.2


def ends(bound):
    return np.array([bound.lower, bound.estimate, bound.upper])


def check_coverage(truths, draw, trials=60):
    """`draw` gives a call's arguments, then for each invalid bound those that replace some of them."""
    rng, misses = np.random.default_rng(0), 0
    for _ in range(trials):
        valid, *invalid = draw(rng)
        calls = [jdisp.bound(list(truths), delta=DELTA, **valid | change) for change in ({}, *invalid)]
        misses += np.array(
            [
                any(
                    not np.all((one.lower <= truths[name]) & (truths[name] <= one.upper))
                    for name, one in found.items()
                )
                for found in calls
            ]
        )
    assert misses[0] <= allowed_misses(trials, DELTA) < misses[1:].min()


def test_clusters_cover_where_rows_do_not():
    """A person's loss is uniform, and those with larger losses have more rows."""

    def draw(rng):
        losses = rng.random(60)
        person = np.repeat(np.arange(60), 1 + (6 * losses).astype(int))
        return {"losses": losses[person], "support": UNIT, "clusters": person}, {"clusters": None}

    check_coverage({"mean": 0.5, "gini": 1 / 3}, draw, trials=30)


def test_rates_of_clusters_cover_where_rows_do_not():
    """A person has 8 rows, of which half or all are negative, and is always or never flagged."""

    def draw(rng):
        is_flagged, person = rng.random(60) < 0.3, np.repeat(np.arange(60), 8)
        truth = is_flagged[person] & (np.arange(480) % 2 == 0)
        return {"losses": jdisp.outcomes(is_flagged[person], truth), "clusters": person}, {"clusters": None}

    check_coverage({"fpr": 0.15 / 0.85}, draw)


def test_weights_cover_where_ignoring_them_does_not():
    """Uniform losses with weights of 2x stand for the density 2x."""

    def draw(rng):
        losses = rng.random(100)
        valid = {"losses": losses, "support": UNIT, "weights": 2 * losses, "max_weight": 2}
        return valid, {"weights": None, "max_weight": None}

    check_coverage(
        {"mean": 2 / 3, "quantile(0.5)": 0.5**0.5, "cvar(0.75)": 8 / 3 * (1 - 0.75**1.5)}, draw, trials=25
    )


def test_a_stated_limit_covers_where_the_largest_weight_seen_does_not():
    """One row in 200 is an error of weight 50."""

    def draw(rng):
        is_heavy = rng.random(100) < 0.005
        weights = np.where(is_heavy, 50.0, 1)
        return {"losses": is_heavy, "support": UNIT, "weights": weights, "max_weight": 50}, {
            "max_weight": weights.max()
        }

    check_coverage({"mean": 0.25 / (0.25 + 0.995)}, draw)


def test_weighted_clusters_count_each_row_once():
    """Half of the people have one right row, and half have three wrong ones."""

    def draw(rng):
        is_wrong = rng.random(100) < 0.5
        person = np.repeat(np.arange(100), 1 + 2 * is_wrong)
        valid = {"losses": is_wrong[person], "support": UNIT, "clusters": person}
        return valid | {"weights": np.ones(len(person)), "max_weight": 3}, {
            "weights": None,
            "max_weight": None,
        }

    check_coverage({"mean": 0.75}, draw)


def test_pairs_cover_where_rows_that_were_sorted_apart_do_not():
    """Each model errs on 30% of the rows, independently, so the new one is worse on 21%."""

    def draw(rng):
        losses = rng.random((100, 2)) < 0.3
        return {"losses": losses, "support": "binary", "against": 0}, {"losses": np.sort(losses, axis=0)}

    check_coverage({"mean": 0, "1 - cdf(0)": 0.21}, draw)


def test_twenty_questions_asked_five_times_are_twenty_draws():
    question = np.repeat(np.arange(20), 5)
    found = jdisp.bound("mean", question < 5, support="binary", clusters=question)
    assert [found.lower, found.upper] == pytest.approx(stats.binomtest(5, 20).proportion_ci(), abs=0.008)
    assert found.n == 20


def test_scaling_weights_and_their_limit_changes_nothing():
    losses, weights = np.random.default_rng(0).random((2, 100))
    first, second = (
        jdisp.bound("mean, quantile(0.5)", losses, support=UNIT, weights=scale * weights, max_weight=scale)
        for scale in (1, 3e7)
    )
    for name in first:
        np.testing.assert_allclose(ends(first[name]), ends(second[name]), rtol=1e-7)


@pytest.mark.parametrize("support", [UNIT, "binary"])
def test_weights_at_their_limit_give_the_unweighted_bound_on_the_mean(support):
    losses = np.random.default_rng(0).random(100).round(0 if support == "binary" else 5)
    weighted = jdisp.bound("mean", losses, support=support, weights=np.full(100, 7), max_weight=7)
    np.testing.assert_allclose(ends(weighted), ends(jdisp.bound("mean", losses, support=support)), atol=1e-6)


@pytest.mark.parametrize(
    ("file", "flags", "expected"),
    [
        (
            "livebench/livebench_wide.csv",
            "--gain=score_claude-3-5-sonnet-20240620,score_gpt-4o-2024-08-06 --support=0,1 "
            "--against=score_claude-3-5-sonnet-20240620",
            [0.0030, 0.0306, 0.0581],
        ),
        (
            "nhanes/nhanes_2009_2012.csv",
            "--loss=Diabetes --support=binary --weight=WTINT2YR --max_weight=250000 --drop_missing",
            [0.0748, 0.0798, 0.0856],
        ),
    ],
    ids=["pairs", "weights"],
)
def test_real_tables(shared_data, results, file, flags, expected):
    (found,) = results(f"bound --measure=mean {flags}", shared_data / file)["results"]
    width = expected[2] - expected[0]
    assert [found["lower"], found["estimate"], found["upper"]] == pytest.approx(expected, abs=0.02 * width)


def test_real_clusters(shared_data):
    table = pd.read_csv(shared_data / "rand_panel" / "randhie_panel.csv")
    found = jdisp.bound("mean", table.mdvis > 0, support="binary", clusters=table.person)
    assert ends(found) == pytest.approx([0.6742, 0.6834, 0.6925], abs=0.02 * 0.0183)
    assert found.n == 5912
