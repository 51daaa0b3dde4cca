"""Many rows: the default method against DKW, how time and memory grow, and how soon Ctrl-C is obeyed."""

import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import jdisp
from experiments.benchmarks.timing import Options, figure, whole_commands
from experiments.workspace import Records, Workspace

_MEASURES = ["mean", "cvar(0.9)", "gini"]  # The command's defaults.


def run(workspace: Workspace, options: Options) -> None:
    compared = 200 if options.smoke else 900_000
    sizes = [100] if options.smoke else [100_000, 300_000, 1_000_000, 3_000_000, 10_000_000]
    with tempfile.TemporaryDirectory() as scratch:
        jobs = {n: _job(Path(scratch), n) for n in [compared, *sizes]}
        workspace.write_table(
            "against_dkw",
            _against_dkw(jobs[compared], compared, 1 if options.smoke else 3),
            f"{compared:,} rows from Parquet. Whole commands with the default method and measures, and no cache.",
        )
        workspace.write_table(
            "growth", _growth({n: jobs[n] for n in sizes}), "The same command on more rows."
        )
        moments = [0.5] if options.smoke else [1.0, 2.0, 3.0, 5.0, 8.0]
        interrupted = {f"{n:,} rows": jobs[n] for n in (compared, sizes[-1])}
        interrupted[f"{compared:,} rows, calibrating Berk-Jones"] = [*jobs[compared], "--method=berk_jones"]
        workspace.write_table(
            "interrupts",
            [
                {"job": name, "longest wait, s": _longest_wait(job, moments)}
                for name, job in interrupted.items()
            ],
            f"From Ctrl-C to the end of the process, when it is pressed after each of {moments} seconds.",
        )


def _losses(n: int) -> np.ndarray:
    return np.random.default_rng(0).beta(2, 5, n)


def _job(scratch: Path, n: int) -> list[str]:
    pd.DataFrame({"loss": _losses(n)}).to_parquet(path := scratch / f"{n}.parquet")
    return ["bound", str(path), "--loss=loss", "--support=0,1"]


def _against_dkw(job: list[str], n: int, rounds: int) -> Records:
    costs = whole_commands({"default": job, "dkw": [*job, "--method=dkw"]}, rounds)
    ours, exact = (
        jdisp.bound(_MEASURES, _losses(n), support=(0, 1), method=one) for one in ("auto", "berk_jones")
    )
    ratios = {"seconds, over DKW's": (costs["default"].seconds, costs["dkw"].seconds)} | {
        f"width for {name}, over exact Berk-Jones levels'": tuple(
            float(found[name].upper - found[name].lower) for found in (ours, exact)
        )
        for name in _MEASURES
    }
    return [
        {"figure": name, "default": figure(own), "other": figure(other), "ratio": figure(own / other)}
        for name, (own, other) in ratios.items()
    ]


def _growth(jobs: dict[int, list[str]]) -> Records:
    costs = list(whole_commands({str(n): job for n, job in jobs.items()}, 1).values())
    return [
        {
            "rows": f"{n:,}",
            "seconds": figure(cost.seconds),
            "over the first": figure(cost.seconds / costs[0].seconds),
            "peak memory, GB": figure(cost.gigabytes),
        }
        for n, cost in zip(jobs, costs, strict=True)
    ]


def _longest_wait(job: list[str], moments: list[float]) -> str:
    signal.signal(
        signal.SIGINT, signal.default_int_handler
    )  # In a shell's background, children would ignore it.
    waits = []
    for moment in moments:
        with subprocess.Popen(
            [sys.executable, "-m", "jdisp", *job, "--nocache"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as process:
            time.sleep(moment)
            if process.poll() is not None:
                break
            start = time.perf_counter()
            process.send_signal(signal.SIGINT)
        waits.append(time.perf_counter() - start)
    return figure(max(waits)) if waits else "it finished first"
