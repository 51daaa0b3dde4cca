import importlib
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from ml_collections import ConfigDict

import jdisp
from experiments import benchmark, miss_rates
from experiments.benchmarks import judge, kernel
from experiments.benchmarks.timing import Options
from experiments.launch import completed
from experiments.methods import listed_methods
from experiments.protocols import mirrored
from experiments.thresholds import ThresholdStudy
from experiments.workspace import Workspace

ROOT = Path(__file__).parents[2]
OUTPUTS = {
    "civil_comments": ["table_1.md", "table_1.tex"],
    "optimized_bounds": ["table_2.md", "table_2_means.tex", "cdf_bounds.png"],
    "rxrx1": ["choices.md", "bounds.png", "lorenz.png"],
    "movielens": ["choices.tex", "set_sizes.md", "bounds.png", "lorenz.png"],
    "miss_rates": ["miss_rates.md", "miss_rates.png"],
    "illustrations": ["two_predictors.png", "construction.png", "smoothed_median.png"],
}


def run_smoke(name, workdir):
    config = importlib.import_module(f"configs.{name}").get_config("smoke")
    importlib.import_module(f"experiments.{name}").run(config, workdir / "no data", workdir)
    return (workdir / "results.json").read_text()


@pytest.mark.parametrize("name", OUTPUTS)
def test_smoke_runs_write_everything_and_repeat(name, tmp_path):
    assert run_smoke(name, tmp_path / "first") == run_smoke(name, tmp_path)
    assert all((tmp_path / output).stat().st_size for output in OUTPUTS[name])
    assert "synthetic" in json.loads((tmp_path / "run.json").read_text())["data"].lower()
    assert {"jdisp", "paper (no guarantee)"} <= set(pd.read_csv(tmp_path / "results.csv").protocol)


def test_the_legend_says_what_the_dots_on_the_bounds_mark():
    config, curves = ConfigDict({"methods": ["auto"], "index_weight": 0.2}), np.array([[3, 1, 2], [1, 2, 3]])
    study = ThresholdStudy(config, jdisp.Gini(), np.arange(3), "threshold", curves)
    ax = study._bounds_figure(dict.fromkeys(study.drawn, curves), curves).axes[1]
    assert ax.get_legend().get_title().get_text() == "dot: the lowest bound"
    assert [line.get_markevery() for line in ax.lines[::2]] == [[1], [0], [1]]


def test_miss_rates_tell_a_mirrored_band_from_a_valid_one():
    rng, n = np.random.default_rng(0), 30
    population = np.sort(rng.random(100_000))
    draws = rng.choice(population, (4000, n))
    valid, invalid = (
        miss_rates.band_misses(population, draws, levels).sum()
        for levels in (jdisp.berk_jones(n, 0.05), mirrored(jdisp.berk_jones(n, 0.05, "floor")))
    )
    assert valid == pytest.approx(200, abs=45)
    assert not miss_rates.is_too_often(valid, 4000, 0.05)
    assert miss_rates.is_too_often(invalid, 4000, 0.05)


def test_a_killed_run_resumes_and_other_settings_start_afresh(tmp_path):
    calls = []

    def trial(rng):
        calls.append(1)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return [{"value": rng.random()}]

    def run(folder, seed=0):
        return Workspace(tmp_path / folder, {"seed": seed, "trials": 4}, "none").run_trials(trial)

    with pytest.raises(KeyboardInterrupt):
        run("killed")
    resumed = run("killed")
    assert len(calls) == 5
    assert resumed.equals(run("whole"))
    assert not resumed.equals(run("killed", seed=1))


@pytest.mark.parametrize(
    ("override", "message"),
    [("--config.methods=dkw", "Download zipped_data/"), ("--config.trails=1", "Did you mean 'trials'?")],
)
def test_the_launcher_says_what_is_missing_or_mistyped(tmp_path, override, message):
    flags = ["--config=configs/rxrx1.py", f"--data_dir={tmp_path}", f"--workdir={tmp_path}", override]
    finished = subprocess.run(
        [sys.executable, "-m", "experiments.rxrx1", *flags], cwd=ROOT, capture_output=True, text=True
    )
    assert finished.returncode == 2
    assert message in finished.stderr
    assert "Traceback" not in finished.stderr


def test_a_config_file_may_leave_keys_out_but_not_invent_them():
    defaults = importlib.import_module("configs.miss_rates").get_config()
    whole = completed(ConfigDict({"n": 7, "movielens": {"epochs": 1}}), defaults)
    assert (whole.n, whole.movielens.epochs, whole.movielens.n, whole.methods) == (
        7,
        1,
        1500,
        defaults.methods,
    )
    with pytest.raises(ValueError, match=r"Did you mean 'movielens\.epochs'"):
        completed(ConfigDict({"movielens": {"epoch": 1}}), defaults)


def test_a_users_method_runs_by_import_path_and_an_edit_to_it_is_noticed(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    config = importlib.import_module("configs.miss_rates").get_config("smoke")
    config.update(methods=("dkw", "own:levels"), measures=("mean",), populations=("comments",), trials=1)

    def slack(delta):
        (tmp_path / "own.py").write_text(f"import jdisp\nlevels = jdisp.dkw(12, {delta})")
        sys.modules.pop("own", None)
        importlib.invalidate_caches()
        miss_rates.run(config, tmp_path, tmp_path)
        return pd.read_csv(tmp_path / "results.csv").set_index("method").total_slack

    same, wider = slack(0.05), slack(0.001)
    assert "auto" not in same
    assert same["own:levels"] == pytest.approx(same["DKW"])
    assert wider["own:levels"] > wider["DKW"] == same["DKW"]


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ((), "one or more"),
        (("dkw", "dkw"), "each once"),
        (("dwk",), "Choose from"),
        (("jdisp:no",), "Cannot import"),
    ],
)
def test_a_bad_list_of_methods_is_refused(methods, message):
    with pytest.raises(ValueError, match=message):
        listed_methods(ConfigDict({"methods": methods}))


def test_benchmarks_run_without_their_peer(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(kernel, "crossprob", None)
    monkeypatch.setattr(judge, "ppi_mean_ci", None)
    monkeypatch.chdir(ROOT)
    benchmark.run(["kernel", "judge", "tightness"], tmp_path, Options(tmp_path, smoke=True))
    printed = capsys.readouterr().out
    assert "crossprob cannot be imported" in printed
    assert "ppi_py could not be imported" in printed
    assert pd.read_csv(tmp_path / "tightness" / "results.csv").slack.between(0.3, 8).all()
