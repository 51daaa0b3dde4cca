"""The planner, against the normal approximation and against real samples of the planned size."""

import numpy as np
import pytest
from scipy import stats

import jdisp
from jdisp.certify.resizing import resized
from jdisp.sample import read_sample

COIN = np.arange(400) % 2


def test_one_sided_dkw_takes_the_rows_that_its_formula_says():
    plan = jdisp.plan("cdf(0.5) <= 0.6, cdf(0.5) <= 0.4", COIN, support=(0, 1), method="dkw")
    assert plan.rows[:, 0].tolist() == [pytest.approx(np.log(1 / 0.05) / (2 * 0.1**2), rel=0.05), np.inf]
    assert [record["rows"] is None for record in plan.records()] == [False, True]
    assert "out of reach" in plan._repr_html_()


def test_a_rate_takes_more_rows_as_its_denominator_is_rarer():
    decisions = jdisp.outcomes(COIN, np.arange(400) < 100)
    tpr, fpr = (jdisp.plan(rate, decisions, width=0.2).rows.item() for rate in ("tpr", "fpr"))
    # Clopper-Pearson's interval at a half is 0.2 wide from 104 trials.
    assert (tpr, fpr) == pytest.approx((104 * 4, 104 * 4 / 3), rel=0.08)


@pytest.mark.parametrize("limit", [0.8, 0.99])
def test_a_rare_class_is_within_reach(limit):
    labels = np.arange(20_000) < 4
    rows = jdisp.plan(f"tpr >= {limit}", jdisp.outcomes(labels, labels)).rows.item()
    # With k positives and no miss, the lower end is 0.05 ** (1 / k).
    assert rows == pytest.approx(np.log(0.05) / np.log(limit) * 5000, rel=0.08)


def test_a_loss_that_never_varies_takes_rows_in_inverse_proportion_to_its_slack():
    assert jdisp.plan("mean <= 1e-6", np.zeros(1000), support="binary").rows.item() == 3_000_000
    assert jdisp.plan("mean", np.ones(1000), support="binary", width=1e-6).rows.item() == 3_700_000


def test_a_loss_too_rare_for_a_small_sample_is_planned_for():
    rows = jdisp.plan("mean <= 1.2e-5", np.arange(100_000) < 1, support="binary").rows.item()
    assert stats.beta.ppf(0.95, rows / 1e5 + 1, rows) - 1e-5 == pytest.approx(2e-6, rel=0.05)


def test_a_plan_does_not_depend_on_the_scale_or_origin_of_the_loss():
    def rows(scale, origin):
        options = {"support": (origin, origin + scale), "width": 0.001 * scale, "method": "dkw"}
        return jdisp.plan("mean", COIN * scale + origin, **options).rows.item()

    assert rows(1e-9, 0) == rows(1, 1e5) == rows(1, 0) == pytest.approx(2 * np.log(40) / 0.001**2, rel=0.02)


def test_a_bound_that_no_sample_narrows_is_out_of_reach():
    options = {"width": 0.1, "method": "dkw"}
    assert jdisp.plan("mean", COIN, support=(0, np.inf), **options).rows.item() == np.inf
    assert jdisp.plan("quantile(0.5)", COIN, support=(-1, 2), **options).rows.item() == np.inf


def test_clusters_are_planned_as_clusters():
    options = {"support": (0, 1), "width": 0.3, "method": "dkw"}
    plan = jdisp.plan("mean", np.repeat(COIN, 3), clusters=np.arange(1200) // 3, **options)
    assert plan.rows == jdisp.plan("mean", COIN, **options).rows
    assert "clusters needed" in repr(plan)


@pytest.mark.parametrize("kind", ["weights", "against"])
def test_a_fresh_sample_of_the_planned_size_has_the_width(kind):
    rng = np.random.default_rng(0)

    def draw(n):
        old, weights = rng.random(n), rng.random(n)
        if kind == "against":
            return {"old": old, "new": (old + weights) / 2}, {"against": "old"}
        return (old + weights) / 2, {"weights": weights, "max_weight": 1}

    losses, options = draw(500)
    rows = jdisp.plan("mean", losses, support=(0, 1), width=0.06, **options).rows.item()
    losses, options = draw(int(rows))
    bound = jdisp.bound("mean", losses, support=(0, 1), **options)
    assert bound.upper - bound.lower == pytest.approx(0.06, rel=0.12)


def test_a_sample_of_twice_the_size_has_each_cluster_twice():
    rng = np.random.default_rng(0)
    clusters, masks = rng.integers(20, size=90), {"a": rng.random(90) < 0.3, "b": rng.random(90) < 0.6}
    pilot = read_sample(
        rng.random((90, 2)), (0, 1), masks, clusters=clusters, weights=rng.random(90), max_weight=30
    )
    doubled = resized(pilot, 2 * pilot.size, keep_rows_whole=False)
    for group in (None, "a", "b"):
        for before, after in zip(
            *((one.draws(group).values, one.draws(group).weights) for one in (pilot, doubled)), strict=True
        ):
            np.testing.assert_allclose(np.sort(after), np.repeat(np.sort(before), 2, axis=1))


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        ("mean", {}, "Say what to plan for"),
        ("mean <= 0.5", {"width": 0.1}, "its own width"),
        ("mean <= 0.9", {"side": "bogus"}, "side"),
        ("mean", {"width": -1}, "positive"),
        ("mean", {"width": 0.1, "method": "nn_opt"}, "one size"),
    ],
)
def test_a_plan_with_no_clear_target_is_refused(target, options, message):
    with pytest.raises(ValueError, match=message):
        jdisp.plan(target, COIN, support="binary", **options)
