"""What a user waits for: whole commands, and calibration."""

import math
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import jdisp
from experiments.benchmarks.timing import Options, in_fresh_process, race, seconds, whole_commands
from experiments.workspace import Record, Records, Workspace

_MAIN_JOB = ["bound", "--example", "--loss=model_trees", "--support=0,1", "--group_by=health"]
_AUDIT = ["--score=high_risk", "--label=two_year_recid", "--favourable=no", "--group_by=race,sex"]
_RATES_JOB = [
    *("bound", "--example", "--score=p_trees", "--label=visited", "--thresholds=0.6", "--group_by=plan"),
    "--measure=fpr, fnr, max_gap(fpr)",
]
_IDENTITIES = ["male", "female", "LGBTQ", "christian", "muslim", "other_religions", "black", "white"]


def run(workspace: Workspace, options: Options) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        rows = _main_job(Path(scratch), 0 if options.smoke else 180, options.data_dir)
        if not options.smoke:
            rows += _large_files(Path(scratch), options.data_dir)
    for n in [20] if options.smoke else [100_000, 1_000_000]:
        took, gigabytes = in_fresh_process(calibrate, n)
        rows.append(
            _row(f"two-sided Berk-Jones levels, n = {n:,}, with compiling", took, f"{gigabytes:.2f} GB")
        )
    workspace.write_table("waits", rows, "Wall-clock times. Commands are whole processes.")


def calibrate(n: int) -> float:
    return seconds(lambda: jdisp.berk_jones(n, 0.05))


def _row(task: str, took: float, note: str = "") -> Record:
    return {"task": task, "seconds": f"{took:.3g}", "note": note}


def _main_job(scratch: Path, budget: float, data_dir: Path) -> Records:
    job, kept = ["-m", "jdisp", *_MAIN_JOB], {"JDISP_CACHE_DIR": str(scratch / "kept")}
    # JAX is told to keep every program, however small. jdisp then keeps its tables, but no code.
    by_jax = {
        "JDISP_CACHE_DIR": str(scratch / "tables"),
        "JAX_COMPILATION_CACHE_DIR": str(scratch / "jax"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
        "JAX_PERSISTENT_CACHE_MIN_ENTRY_SIZE_BYTES": "-1",
    }
    tasks = {
        "import jax, pandas": (["-c", "import jax, pandas"], {}),
        "the example, first run": (job, {}),
        "the example, second run": (job, kept),
        "the example, second run, with JAX's cache of code in place of jdisp's": (job, by_jax),
        "the example's gap in rates, first run": (["-m", "jdisp", *_RATES_JOB], {}),
        "jdisp --help": (["-m", "jdisp", "--help"], {}),
    }
    if budget and (compas := data_dir / "compas" / "compas.csv").exists():
        audit = ["-m", "jdisp", "audit", str(compas), *_AUDIT]
        tasks["an audit of COMPAS by race and sex, first run"] = (audit, {})
        tasks["an audit of COMPAS by race and sex, second run"] = (audit, kept)
    cpu = dict.fromkeys(tasks, math.inf)

    def python(name: str) -> None:
        arguments, settings = tasks[name]
        environment = os.environ | {"JDISP_CACHE_DIR": tempfile.mkdtemp(dir=scratch)} | settings
        before = os.times()
        subprocess.run([sys.executable, *arguments], env=environment, check=True, stdout=subprocess.DEVNULL)
        after = os.times()
        spent = after.children_user + after.children_system - before.children_user - before.children_system
        cpu[name] = min(cpu[name], spent)

    best = race({name: partial(python, name) for name in tasks if budget or "example" not in name}, budget)
    wall, spent = best["import jax, pandas"], cpu["import jax, pandas"]
    return [
        _row(
            name,
            took,
            f"{took / wall:.2f} times the import; {cpu[name]:.2f} s of CPU, {cpu[name] / spent:.2f} times",
        )
        for name, took in best.items()
    ]


def _large_files(scratch: Path, data_dir: Path) -> Records:
    jobs = {}
    for n in (100_000, 1_000_000):
        path = scratch / f"{n}.csv"
        pd.DataFrame(np.random.default_rng(0).random((n, 10))).add_prefix("loss_").to_csv(
            path, float_format="%.6f"
        )
        jobs[f"mean, CVaR and Gini by DKW from a CSV of {n:,} rows x 10 columns"] = [
            str(path),
            "--loss=loss_0",
            "--support=0,1",
            "--method=dkw",
        ]
    if (comments := data_dir / "civilcomments" / "civilcomments_wilds_test.csv.gz").exists():
        scores = [str(comments), "--score=p_*", "--label=toxic", "--loss_fn=brier"]
        jobs["CivilComments: 9 models x 8 groups, 133,782 rows"] = [
            *scores,
            *(f"--group={name}" for name in _IDENTITIES),
        ]
    timed = whole_commands({name: ["bound", *arguments] for name, arguments in jobs.items()}, 1)
    return [_row(name, took, f"{gigabytes:.2f} GB, no cache") for name, (took, gigabytes) in timed.items()]
