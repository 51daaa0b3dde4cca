import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jdisp
from jdisp.sample import Sample
from tests.coverage import allowed_misses

TRIALS, DELTA = 60, 0.2


def people(seed, n=6000):
    rng = np.random.default_rng(seed)
    jobs = rng.choice(["cook", "nurse", "clerk", "miner"], n)
    return pd.DataFrame({"age": rng.integers(20, 70, n), "job": jobs, "pay": rng.lognormal(size=n)}), rng


def is_planted(table):
    return ((table.job == "nurse") & (table.age >= 55)).to_numpy()


def overlap(table, name, wanted):
    """Reads the name as the command would, and gives the share of either's rows that both have."""
    rows = jdisp.load(table.assign(x=0), loss="x", support="binary", group=name).rows(name)
    return wanted[rows].sum() / (len(rows) + wanted.sum() - wanted[rows].sum())


@pytest.mark.parametrize("seed", range(3))
def test_a_planted_subgroup_is_found_and_its_near_copies_are_not_listed(seed):
    table, rng = people(seed)
    table = table.assign(born=2020 - table.age, trade=table.job)
    losses = rng.random(len(table)) < np.where(is_planted(table), 0.5, 0.1)
    found = jdisp.worst_groups("mean", losses, table, support="binary", seed=seed)
    overlaps = [overlap(table, record["group"], is_planted(table)) for record in found.records()[:-1]]
    assert found.worse[0] == found.records()[0]["group"]
    assert overlaps[0] > 0.75
    assert max(overlaps[1:]) < 0.25
    assert sum(share.delta for share in found.shares) <= 0.05 + 1e-12


def test_the_bounds_are_exact_binomial_ones_on_the_rows_that_were_not_searched():
    losses, table = np.arange(400) % 4 == 0, {"shift": ["night", "day"] * 200}
    found = jdisp.worst_groups("mean", losses, table, support="binary")
    night, whole = found.records()
    ones = round(whole["estimate"] * 200)
    assert (night["group"], whole["n"], night["overall_upper"]) == ("shift == night", 200, whole["upper"])
    assert night["lower"] == pytest.approx(stats.beta.ppf(0.0245, ones, night["n"] - ones + 1))
    assert whole["upper"] == pytest.approx(stats.beta.isf(0.0245, ones + 1, 200 - ones))
    assert jdisp.worst_groups("mean", losses, table, support="binary", seed=found.seed).records() == [
        night,
        whole,
    ]
    assert found.to_frame().group[0] in found._repr_html_()


def false_findings():
    """Runs in which a subgroup is called worse, or any bound is wrong, where no column tells anything."""
    wrong = 0
    for seed in range(TRIALS):
        rng = np.random.default_rng(seed)
        among, losses = rng.random((600, 4)), rng.random(600) < 0.3
        found = jdisp.worst_groups(
            "mean", losses, among, support="binary", min_group=20, delta=DELTA, seed=seed
        )
        wrong += bool(found.worse) or not all(one["lower"] <= 0.3 <= one["upper"] for one in found.records())
    return wrong


def test_a_subgroup_is_reported_where_there_is_none_no_more_often_than_delta():
    assert false_findings() <= allowed_misses(TRIALS, DELTA)


def test_searching_the_rows_that_are_bounded_would_report_them(monkeypatch):
    monkeypatch.setattr(Sample, "split", lambda self, seed, share: (self, self))
    assert false_findings() > allowed_misses(TRIALS, DELTA)


@pytest.mark.parametrize("measure", ["fnr", "tpr", "f1", "accuracy", "fnr + fpr"])
def test_worst_is_low_or_high_as_the_measure_has_it(measure):
    table, rng = people(0)
    truth = rng.random(len(table)) < 0.5
    is_wrong = rng.random(len(table)) < np.where(truth & (table.job == "miner"), 0.6, 0.1)
    found = jdisp.worst_groups(measure, jdisp.outcomes(truth ^ is_wrong, truth), table, seed=0)
    assert found.worse == ("job == miner",)


def test_a_measure_of_the_tail_finds_the_heavy_tail_and_not_the_high_mean():
    table, rng = people(0)
    losses = np.select([table.job == "cook", table.job == "clerk"], [0.4, rng.random(len(table)) < 0.2], 0.1)
    for measure, job in (("mean", "cook"), ("1 - cdf(0.5)", "clerk")):
        assert jdisp.worst_groups(measure, losses, table, support=(0, 1), seed=0).worse[0] == f"job == {job}"


@pytest.mark.parametrize(
    ("column", "name"),
    [
        ([np.nan, 1.5, 2.5, 3.5], "x is missing"),
        ([None, "a", "b", "c"], "x is missing"),
        (["R&D", "a", "b", "c"], 'x == "R&D"'),
        ([True, False, False, False], "x == True"),
        ([3, 1, 2, 4], "x == 3"),
    ],
)
def test_any_kind_of_value_can_define_a_subgroup(column, name):
    found = jdisp.worst_groups(
        "mean", [1, 0, 0, 0] * 100, {"x": column * 100, "id": [*map(str, range(400))]}, support="binary"
    )
    assert found.worse == (name,)
    assert "'id'" in found.notes[-1]


def test_no_subgroup_is_smaller_than_min_group():
    kinds = np.repeat(["few", "many"], [49, 951])
    for seed in range(6):
        options = {"support": "binary", "seed": seed}
        assert not jdisp.worst_groups("mean", kinds == "few", {"kind": kinds}, **options).subgroups
        assert jdisp.worst_groups("mean", kinds == "few", {"kind": kinds}, min_group=20, **options).worse


def test_clusters_are_split_whole_and_counted_once():
    person = np.arange(900) // 3
    found = jdisp.worst_groups(
        "mean", person % 2, {"odd": person % 2}, support="binary", clusters=person, seed=0
    )
    assert (found.worse, found.overall.n, found.basis.rows) == (("odd == 1",), 150, 450)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"among": np.zeros((100, 400))}, "too large"),
        ({"among": np.random.default_rng(0).random((100, 6)), "depth": 4}, "too large"),
        ({"among": {"x": [1, 2]}}, "each of the 100 rows"),
        ({"among": ["age", "job"]}, "columns themselves"),
        ({"among": {}}, "at least one column"),
        ({"depth": 0}, "depth must be"),
        ({"losses": np.zeros((100, 2))}, "one model"),
        ({"measure": "max_gap(mean)"}, "compares groups"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        jdisp.worst_groups(
            **{"measure": "mean", "losses": [0, 1] * 50, "among": {"x": range(100)}} | options,
            support="binary",
        )


def test_the_command_reads_numbers_labels_and_gaps_and_writes_every_output(command, tmp_path):
    table, rng = people(1)
    table = table.assign(job=table.job.replace("nurse", "<b>nurse"), pay=table.pay.mask(table.pay > 3))
    errors = rng.random(len(table)) < np.where(table.job.eq("<b>nurse") & table.pay.isna(), 0.7, 0.1)
    table.assign(error=errors * 1).to_csv(tmp_path / "rows.csv", index=False)
    status, output, _ = command(
        f"worst_groups {tmp_path}/rows.csv --loss=error --support=binary --among='*' --seed=1 --json "
        f"--report={tmp_path}/page.html --csv={tmp_path}/table.csv"
    )
    found, printed = (
        jdisp.worst_groups("mean", {"error": errors}, table, support="binary", seed=1),
        json.loads(output),
    )
    assert (status, printed["worse"], printed["seed"]) == (0, ['job == "<b>nurse" & pay is missing'], 1)
    assert printed["results"] == found.records()
    assert pd.read_csv(tmp_path / "table.csv").verdict[0] == "worse off"
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "1 subgroup is proved worse off" in page
    assert "&lt;b&gt;nurse" in page
    assert "<b>nurse" not in page
