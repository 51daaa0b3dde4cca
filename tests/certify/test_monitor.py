import json
import pickle

import numpy as np
import pytest
from scipy import stats

import jdisp
from jdisp.certify import watching
from jdisp.inequalities import alarms
from tests.coverage import allowed_misses, bound_each


def of_rates(rates, n, runs, seed=0):
    """0/1 losses with a column for each run, and each row's period."""
    periods = np.repeat(range(len(rates)), n)
    return np.random.default_rng(seed).random((len(periods), runs)) < np.array(rates)[periods, None], periods


def crossings(found, delta):
    """By run and period, whether it would have raised an alarm alone. Candidates only divide the weights."""
    evidence = np.array([one.evidence for one in found.series]) * len(found.candidates)
    return np.logical_or.accumulate(evidence >= 1 / delta, axis=1)


def exactly(counts, n=500):
    return (np.arange(n) < np.array(counts)[:, None]).ravel(), np.repeat(range(len(counts)), n)


def test_a_rate_that_stays_at_its_limit_rarely_raises_an_alarm_though_rerunning_auto_does(monkeypatch):
    (losses, periods), delta = of_rates([0.2] * 20, 100, runs=100), 0.1

    def false_alarms():
        found = jdisp.monitor("mean <= 0.2", losses, support="binary", periods=periods)
        return crossings(found, delta)[:, -1].sum()

    def by_auto(rows):
        (found,) = bound_each([jdisp.Mean()], losses[rows], delta=delta, side="lower", support="binary")
        return found.lower > 0.2

    assert false_alarms() <= allowed_misses(100, delta)
    for look in (np.equal, np.less_equal):
        assert np.any([by_auto(look(periods, t)) for t in range(20)], axis=0).sum() > allowed_misses(
            100, delta
        )
    monkeypatch.setattr(watching, "RUNG_DELTAS", np.minimum(8 * alarms.RUNG_DELTAS, 0.5))
    assert false_alarms() > allowed_misses(100, delta)


@pytest.mark.parametrize("relative_size", [0.01, 1, 100])
def test_e_values_rise_with_the_height_and_have_mean_one_if_every_rung_fails_as_often_as_it_may(
    relative_size,
):
    chances = -np.diff(np.r_[1, stats.norm.sf(alarms.RUNGS), 0])
    assert alarms.e_values(relative_size) @ chances == pytest.approx(1, rel=1e-12)
    assert np.all(np.diff(alarms.e_values(relative_size)) > 0)
    assert 0.99 < sum(map(alarms.weight_of, range(5000))) < 1


def test_a_rung_counts_only_if_all_below_it_do(monkeypatch):
    losses, periods = exactly([130])
    scores = [jdisp.monitor("mean <= 0.2", losses, support="binary", periods=periods).series[0].scores[0]]
    monkeypatch.setattr(watching, "RUNG_DELTAS", [0.5, 0.3, 1e-9, 0.06])
    scores += [jdisp.monitor("mean <= 0.2", losses, support="binary", periods=periods).series[0].scores[0]]
    assert scores == [np.floor(2 * stats.norm.isf(stats.binom.sf(129, 500, 0.2))) / 2, 0.5]


def test_a_change_after_a_long_calm_is_found_soon_and_dated():
    losses, periods = of_rates([0.18] * 24 + [0.26] * 8, 500, runs=40)
    found = jdisp.monitor("mean <= 0.2", losses, support="binary", periods=periods)
    assert 2 < np.mean(np.sum(~crossings(found, 0.05), axis=1) - 23) < 2.9
    assert np.median([one.began for one in found.alarms]) == 24


def test_evidence_adds_up_to_the_weights_spent_so_no_share_is_spent_twice(monkeypatch):
    monkeypatch.setattr(alarms, "e_values", lambda size: np.ones((5, 14)))
    rng = np.random.default_rng(0)
    decisions = jdisp.outcomes({name: rng.random(600) < 0.5 for name in "ab"}, rng.random(600) < 0.5)
    limits = ["max_gap(fpr) <= 1", "impact_ratio >= 0", "mean", "overall(mean) <= 1"]
    found = jdisp.monitor(
        limits,
        decisions,
        groups=[rng.choice(["old", "young"], 600), rng.choice(["north", "south"], 600)],
        favourable=True,
        periods=np.arange(600) // 200,
        reference_until=0,
    )
    spent = alarms.weight_of(0) + alarms.weight_of(1)
    assert sum(one.evidence[-1] for one in found.series) == pytest.approx(spent * (1 - 0.5 / len(limits)))
    assert sum(share.delta for share in found.shares) == pytest.approx(0.05)


def test_a_rerun_on_more_rows_in_another_order_repeats_the_past_exactly():
    rng = np.random.default_rng(1)
    periods = np.sort(rng.integers(0, 6, 1800))
    people = 1000 * periods + rng.integers(0, 200, 1800)
    sites = np.where((periods > 3) & (people % 3 == 0), "added", np.where(people % 2, "east", "west"))
    losses, weights = rng.beta(2, 5, 1800) + 0.1 * (sites == "east"), rng.uniform(0.5, 1, 1800)

    def run(rows):
        about = {"groups": sites[rows], "clusters": people[rows], "weights": weights[rows], "max_weight": 8}
        return jdisp.monitor("mean <= 0.3", losses[rows], support=(0, 2), periods=periods[rows], **about)

    early, late = run(np.flatnonzero(periods < 4)), run(rng.permutation(1800))
    assert early.records() == [record for record in late.records() if record["period"] < 4]
    assert [(one.group, one.alarm < 4) for one in late.alarms] == [("east", True)]
    assert "Groups that came later are watched from then on: added (from 4)." in late.notes
    assert pickle.loads(pickle.dumps(late)).records() == late.records()


def test_a_limit_from_the_reference_is_its_bound_at_half_of_delta_and_then_the_tolerance():
    losses, periods = exactly([100, 100, 118, 118, 118, 170, 170])
    options = {"periods": periods, "reference_until": 1, "tolerance": 0.01}
    found = jdisp.monitor("mean", losses, support="binary", **options)
    assert found.series[0].limit == pytest.approx(stats.beta.isf(0.025, 201, 800) + 0.01)
    assert (found.periods, found.alarm, found.alarms[0].began) == ((2, 3, 4, 5, 6), 5, 5)
    right = jdisp.monitor(
        "accuracy", jdisp.outcomes(losses ^ (periods % 2 == 0), periods % 2 == 0), **options
    )
    assert (right.series[0].limit, right.alarm) == (pytest.approx(1 - found.series[0].limit), 5)
    assert str(right.limits[0]) == "accuracy >= reference - 0.01"


@pytest.mark.parametrize(
    ("limit", "options", "broken"),
    [
        ("impact_ratio >= 0.8", {}, ["West"]),
        ("impact_ratio >= 0.8", {"reference": "North"}, ["West"]),
        ("impact_ratio >= 0.8", {"reference": "West"}, []),
        ("impact_ratio >= 0.8", {"favourable": False}, ["East", "North"]),
        ("max_gap(selection_rate) <= 0.1", {}, [None]),
        ("min_ratio(selection_rate) >= 0.3", {}, []),
        ("gap(selection_rate, 'East', 'North') <= 0.05", {}, []),
        ("selection_rate - overall(selection_rate) >= -0.05", {}, ["West"]),
    ],
)
def test_limits_across_groups_name_the_group_and_outlast_its_absence(limit, options, broken):
    counts = {"East": [300] * 6, "North": [300] * 6, "West": [300, 0, 300, 150, 150, 150]}
    hired, periods = map(np.concatenate, zip(*map(exactly, counts.values()), strict=True))
    labels = np.repeat(list(counts), 3000)
    kept = (labels != "West") | (periods != 1)
    for groups in (labels[kept], {name: labels[kept] == name for name in counts}):
        asked = {"favourable": True, "groups": groups, "periods": periods[kept], **options}
        found = jdisp.monitor(limit, jdisp.outcomes(hired[kept]), **asked)
        assert [one.group for one in found.alarms] == broken
        assert all(one.began == 3 for one in found.alarms)


def test_a_judge_is_refused():
    table = {"t": [1, 1, 2, 2], "x": [0, None, 1, None], "j": [0, 1, 1, 0]}
    sample = jdisp.load(table, loss="x", judge="j", support="binary", time="t", through=2)
    with pytest.raises(ValueError, match="cannot use a judge"):
        jdisp.monitor("mean <= 0.2", sample)


def test_inequality_is_watched_when_the_mean_stays_put():
    rng = np.random.default_rng(2)
    losses = np.r_[rng.beta(8, 8, 450), rng.beta(0.5, 0.5, 150)]
    found = jdisp.monitor("gini <= 0.2", losses, support=(0, 1), periods=np.arange(600) // 150)
    assert [(one.constraint, one.began) for one in found.alarms] == [("gini <= 0.2", 3)]


@pytest.mark.parametrize(
    ("require", "options", "message"),
    [
        ("mean <= 0.2", {"periods": None}, "each row's period"),
        ("mean <= 0.2", {"periods": [1, None, 2, 2]}, "period label at row 1"),
        (
            "mean <= 0.2",
            {"clusters": [1, 2, 2, 3]},
            "1 cluster of 3 had rows in more than one, such as 1 and 2",
        ),
        ("mean", {}, "reference_until=PERIOD"),
        ("mean", {"reference_until": 7}, "none of the periods"),
        ("mean", {"reference_until": 1, "tolerance": -1}, "0 or more"),
        ("mean <= 0.2", {"tolerance": 0.1}, "have their numbers already"),
        ([], {}, "Say what to watch"),
        ("group_mean(mean, [1, 2]) <= 1", {"groups": list("abab")}, "weights by name"),
        ("impact_ratio >= 0.8", {"groups": list("abab")}, "needs decisions"),
    ],
)
def test_bad_input_is_refused(require, options, message):
    with pytest.raises(ValueError, match=message):
        jdisp.monitor(require, [0, 1, 0, 1], support="binary", **{"periods": [1, 1, 2, 2]} | options)


def test_a_threshold_for_each_label_is_refused_since_a_later_label_would_add_candidates():
    rules = jdisp.outcomes([0.2, 0.8] * 2, [0, 1] * 2, thresholds=[0.3, 0.5], threshold_by=list("aabb"))
    with pytest.raises(ValueError, match="would add candidates, so monitor cannot"):
        jdisp.monitor("mean <= 0.2", rules, periods=[1, 1, 2, 2])


def test_beside_all_rows_a_late_group_has_the_shifts_of_the_others():
    rows = {"periods": [1] * 40 + [2] * 10, "groups": ["a"] * 45 + ["b"] * 5}
    _, late = jdisp.monitor("mean - overall(mean) <= 0.1", [0] * 50, support="binary", **rows).series
    shifts = np.array([0.25, 0.5, 1, 2, 4]) * (10 / 25) ** 0.5
    assert late.evidence == pytest.approx([12 / (13 * 14) / 2 * np.mean(2 * stats.norm.cdf(-shifts))])


def test_a_reference_may_end_at_a_date_and_instants_are_no_periods():
    days = np.array(["2024-01-01", "2024-01-02"], "datetime64[ns]")
    found = jdisp.monitor("mean", [0, 1], support="binary", periods=days, reference_until="2024-01-01")
    assert len(found.reference_periods) == len(found.periods) == 1
    with pytest.raises(ValueError, match="day, week or month"):
        jdisp.monitor("mean <= 0.2", [0] * 2000, support="binary", periods=range(2000))


def test_periods_whose_text_may_sort_wrongly_get_a_warning():
    def notes(*names):
        return jdisp.monitor("mean <= 1", [0, 1], support="binary", periods=names).notes

    assert notes("2024-Q4", "2025-Q1") == ()
    assert "Feb and Jan" in notes("Jan", "Feb")[0]


def test_every_output_has_the_alarm_and_keeps_a_name_as_text(tmp_path):
    losses, periods = exactly([90, 90, 160, 160])
    names = np.char.add("<b>$", periods.astype(str))
    found = jdisp.monitor("mean <= 0.2", losses, support="binary", periods=names)
    assert found.to_frame()["verdict"].tolist() == ["no alarm", "no alarm", "alarm", "alarm"]
    assert "Alarm in <b>$2" in repr(found)
    for name in ("page.html", "all.json", "all.csv"):
        jdisp.report(found, tmp_path / name)
    for page in (found._repr_html_(), (tmp_path / "page.html").read_text("utf-8")):
        assert "Alarm in &lt;b&gt;$2" in page
        assert "<b>" not in page
    assert (page.count("<img"), "one look" in page) == (2, False)
    assert json.loads((tmp_path / "all.json").read_text())["alarms"][0]["began"] == "<b>$2"
    assert len((tmp_path / "all.csv").read_text().splitlines()) == 5
