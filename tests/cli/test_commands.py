import csv
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import jdisp
from jdisp.example import PATH

EXAMPLE = "--example --support=0,1"
TABLE = pd.read_csv(PATH)
SCORES = "p,y,g\n" + "".join(
    f"{p},{y},{g}\n" for p, y, g in [(0.9, "yes", "NA"), (0.2, "no", "01"), (0.6, "no", "NA")]
)


def test_json_is_the_librarys_result(results):
    found = results(f"bound {EXAMPLE} --loss='model_*' --group_by=health,plan --measure=mean --delta=0.1")
    expected = jdisp.bound(
        jdisp.Mean(), TABLE.filter(like="model"), support=(0, 1), groups=TABLE[["health", "plan"]], delta=0.1
    )
    assert found["results"] == [pytest.approx(record) for record in expected.records()]
    assert [found[key] for key in ("format", "delta", "support", "side", "seed")] == [
        1,
        0.1,
        [0, 1],
        "both",
        None,
    ]


def test_the_table_rounds_outward_and_ends_with_the_guarantee(command, results):
    line = f"bound {EXAMPLE} --loss=model_trees --measure=mean"
    (exact,), lines = results(line)["results"], command(line)[1].splitlines()
    lower, _, upper = map(float, lines[3].split()[2:])
    assert exact["lower"] - 1e-4 < lower <= exact["lower"] < exact["upper"] <= upper < exact["upper"] + 1e-4
    assert lines[-1].startswith("With 95% confidence")


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--support=0,inf --measure=mean", "no upper end"),
        ("--support=0,1 --measure='quantile(0.9999)'", "2,000 rows cannot rule out"),
        ("--support=0,1 --measure='atkinson(1)'", "a loss of 0"),
    ],
)
def test_a_bound_that_says_nothing_says_why(results, flags, reason):
    found = results(f"bound --example --loss=model_trees {flags}")
    assert reason in found["notes"][0]
    assert found["results"][0]["upper"] in (1, None)


def test_scores_labels_and_labels_that_look_missing(results, save):
    found = results("bound --score=p --label=y --loss_fn=brier --group_by=g --measure=mean", save(SCORES))
    assert {row["group"]: row["estimate"] for row in found["results"]} == pytest.approx(
        {"01": 0.04, "NA": 0.185}
    )
    found = results(
        "bound --score=p --label=y --loss_fn=zero_one --thresholds=0.5,0.7 --measure=mean", save(SCORES)
    )
    assert [row["estimate"] for row in found["results"]] == pytest.approx([1 / 3, 0])
    found = results(
        "bound --score=p --label=y --loss_fn=brier --logits --measure=mean", save("p,y\n0,1\n-99,0\n")
    )
    assert found["results"][0]["estimate"] == pytest.approx(0.125)


def test_a_long_table_gives_what_a_wide_one_does(results, save):
    wide = TABLE[:50].reset_index()
    long = wide.melt(["index", "health"], ["model_logistic", "model_trees"], "model", "loss").sample(
        frac=1, random_state=0
    )
    flags = "bound --support=0,1 --group_by=health --measure=mean"
    by_row = results(f"{flags} --loss=loss --candidate_by=model --id=index", save(long.to_csv(index=False)))
    by_column = results(f"{flags} --loss=model_logistic,model_trees", save(wide.to_csv(index=False)))
    assert sorted(map(str, by_row["results"])) == sorted(map(str, by_column["results"]))


def test_dropped_rows_are_counted_in_every_output(command, results, save, tmp_path):
    path = save("x,g\n0.1,a\n,a\n0.3,a\n")
    line = f"bound {path} --loss=x --support=0,1 --measure=mean"
    assert "line 3" in command(line)[2]
    assert (
        "Left out 1 row"
        in command(line, "--drop_missing", f"--csv={tmp_path}/t.csv", f"--report={tmp_path}/t.html")[1]
    )
    assert (
        results(line, "--drop_missing")["dropped_rows"]
        == pd.read_csv(tmp_path / "t.csv").dropped_rows[0]
        == 1
    )
    assert all("Left out 1 row" in (tmp_path / name).read_text() for name in ("t.html", "t.csv"))


def test_names_stay_text_in_the_terminal_and_in_csv(command, save, tmp_path):
    path = save("=1+1,g\n0.1,[bold]\n0.2,\x1b[31m\n0.3,@x\n")
    output = command(
        "bound --loss==1+1 --support=0,1 --group_by=g --measure=mean", path, f"--csv={tmp_path}/t.csv"
    )[1]
    assert "[bold]" in output
    assert "\x1b" not in output
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert (rows[0]["candidate"], rows[1]["group"]) == ("'=1+1", "'@x")


def test_select_names_its_choice_or_exits_with_1(command, results):
    line = f"select {EXAMPLE} --loss='model_*'"
    found = results(line, "--objective=mean", "--require=cvar(0.9) <= 0.55")
    assert (found["best"], found["certified"]) == ("model_base_rate", ["model_base_rate"])
    assert results(line, "--require=mean <= 0.21", "--correction=holm")["certified"] == ["model_trees"]
    status, output, _ = command(line, "--objective=mean", "--require=mean <= 0.1")
    assert status == 1
    assert "model_trees: mean <= 0.1 is disproved" in output


def test_select_says_which_record_proves_which_limit(results):
    found = results(f"select {EXAMPLE} --loss='model_*' --objective=mean --require='mean <= 0.205'")
    assert [(row["constraint"], row["proved"]) for row in found["results"]] == [(None, None)] * 3 + [
        ("mean <= 0.205", name in found["certified"]) for name in TABLE.filter(like="model_")
    ]
    assert 0 < len(found["certified"]) < 3


def test_a_report_says_that_its_bands_cost_delta_and_can_do_without(results, tmp_path):
    line, report = f"bound {EXAMPLE} --loss=model_trees --measure=mean", f"--report={tmp_path}/t.html"
    assert "--nobands" in results(line, report)["notes"][0]
    assert results(line, report, "--nobands") == results(line)


def test_a_closed_pipe_loses_no_file(tmp_path):
    line = f"-m jdisp bound {EXAMPLE} --loss=model_trees --measure=mean --method=dkw --csv={tmp_path}/t.csv"
    run = subprocess.Popen([sys.executable, *line.split()], stdout=subprocess.PIPE)
    run.stdout.close()
    assert (run.wait(), len(pd.read_csv(tmp_path / "t.csv"))) == (141, 1)


def test_a_random_method_records_the_seed_that_repeats_it(results):
    line = f"bound {EXAMPLE} --loss=model_trees --measure=mean --method=betting"
    first = results(line)
    assert results(line, f"--seed={first['seed']}") == first


def test_trained_and_stored_levels(results, save, tmp_path):
    path = save(TABLE[:10].to_csv())
    line = f"bound {path} --loss=model_trees --support=0,1 --measure=mean --side=upper"
    same = results(line, "--method=nn_opt", "--train_on=same", f"--report={tmp_path}/t.html")
    assert not same["results"][0]["guaranteed"]
    assert "NO PROOF" in (tmp_path / "t.html").read_text()
    assert results(line, "--method=nn_opt", f"--pilot={save(TABLE[10:90].to_csv())}")["guaranteed"]
    jdisp.nn_opt(jdisp.Mean(), 10, 0.05).save(tmp_path / "levels.json")
    assert (
        results(line, f"--method={tmp_path}/levels.json")["results"]
        == results(line, "--method=nn_opt")["results"]
    )


def test_plan_estimates_the_rows_that_a_width_takes(results):
    line = f"plan {EXAMPLE} --loss=model_trees"
    rows = results(line, "--measure=mean", "--width=0.03")["results"][0]["rows"]
    bound = jdisp.bound(
        jdisp.Mean(), np.random.default_rng(0).choice(TABLE.model_trees, rows), support=(0, 1)
    )
    assert bound.upper - bound.lower == pytest.approx(0.03, rel=0.1)
    limits = results(line, "--require=mean <= 0.25, mean <= 0.1")
    assert [row["rows"] is None for row in limits["results"]] == [False, True]
    assert "estimates, not guarantees" in limits["notes"][-1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"bound {EXAMPLE} --loss=model_tree", "Did you mean 'model_trees'"),
        (f"bound {EXAMPLE} --loss=model_trees --measure=gimi", "Did you mean 'gini'"),
        (f"bound {EXAMPLE} --loss=model_trees --measure='cvar(90)'", "beta must be"),
        (f"bound {EXAMPLE} --loss=model_trees --delta=5", "between 0 and 1"),
        (f"bound {EXAMPLE} --loss=model_trees --group='visited & !visited'", "is empty"),
        (f"bound {EXAMPLE} --loss=model_trees --group_by=model_logistic,model_trees,visited", "Is it an id"),
        (f"bound {EXAMPLE} --loss=model_trees --measure='max_gap(mean)'", "compares groups"),
        ("bound --example --loss=model_trees --support=0,0.5", "outside --support"),
        ("bound --example --loss=model_trees --support=-1,1", "cannot be negative"),
        ("bound --example --loss=model_trees", "needs --support"),
        ("bound nowhere.csv --loss=x --support=0,1", "Cannot read"),
        (f"bound {EXAMPLE} --loss=model_trees --report --json", "expected FILE.html"),
        (f"bound {EXAMPLE} --loss=model_trees --group='visited or plan'", "joins tests with &"),
        ("bond", "Did you mean 'bound'"),
    ],
)
def test_bad_input_gives_one_message_and_status_2(command, line, message):
    status, output, errors = command(line)
    assert (status, output) == (2, "")
    assert message in errors
    assert "Traceback" not in errors


def test_an_interruption_leaves_no_partial_file(command, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("pathlib.Path.replace", interrupt)
    assert (
        command(f"bound {EXAMPLE} --loss=model_trees --measure=mean --nocache --csv={tmp_path}/t.csv")[0]
        == 130
    )
    assert not list(tmp_path.iterdir())


def test_help_does_not_load_jax():
    script = "import sys; from jdisp.cli import main; main(['--help']); print('jax' in sys.modules)"
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "--group_by=COLUMNS" in output
    assert output.endswith("False\n")


def test_the_papers_groups(results, shared_data):
    groups = [f"--group={race} & {sex}" for race in ("black", "white") for sex in ("female", "male")]
    path = shared_data / "civilcomments" / "intersectional.csv"
    found = results("bound --score=score --label=toxic --loss_fn=brier --measure=mean", path, *groups)[
        "results"
    ]
    assert [(row["n"], round(row["estimate"], 4)) for row in found] == [
        (529, 0.1996),
        (829, 0.1921),
        (834, 0.1652),
        (1808, 0.1827),
    ]


def test_the_measures_are_listed(command):
    assert "cvar_fairness(" in command("measures")[1]
