"""Many samples at once, already compiled, against NumPy's sort of them, and `select` against its first release."""

import contextlib
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import jax
import numpy as np

import jdisp
from experiments.benchmarks.timing import Options, Task, figure, race
from experiments.workspace import Records, Workspace

_SORT, _FIRST_RELEASE = "np.sort", "3e88ed4"
_ROOT = Path(__file__).parents[2]
_SELECT_ON_EACH_LINE = """
import sys, numpy as np, jdisp
losses, groups = np.random.default_rng(0).beta(2, 5, (10_000, 100)), np.arange(10_000) % 4
objective = jdisp.GroupMean(jdisp.Mean()) + jdisp.MaxGap(jdisp.SmoothedQuantile(0.5))
options = {"groups": groups, "support": (0, 1), "constraints": [jdisp.GroupMax(jdisp.CVaR(0.9)) <= 0.8]}
for _ in sys.stdin:
    jdisp.select(objective, losses, **options)
    print(flush=True)
"""


def run(workspace: Workspace, options: Options) -> None:
    count, n, budget = (4, 20, 0) if options.smoke else (1000, 2500, 20)
    losses = np.random.default_rng(0).beta(2, 5, (count, n))
    levels = jdisp.berk_jones(n, 0.05)

    def from_band(measure: jdisp.Measure, sample: jax.Array) -> jdisp.Interval:
        return measure.bound(jdisp.band(sample, levels, (0, 1)))

    pure: dict[str, Callable[[jax.Array], jdisp.Interval]] = {
        "vmap of a band's mean": partial(from_band, jdisp.Mean()),
        "vmap of a band's Gini": partial(from_band, jdisp.Gini()),
        "vmap of bounder(Mean())": jdisp.bounder(jdisp.Mean(), n=n, support=(0, 1), delta=0.05, side="upper"),
        "vmap of bounder(Gini())": jdisp.bounder(jdisp.Gini(), n=n, support=(0, 1), delta=0.05, side="upper"),
    }
    rows = []
    for dtype in (np.float32, np.float64):
        with jax.enable_x64(dtype is np.float64):
            on_host = losses.astype(dtype)
            on_device = jax.device_put(on_host)
            tasks: dict[str, Task] = {_SORT: partial(np.sort, on_host)}
            tasks |= {name: partial(jax.jit(jax.vmap(one)), on_device) for name, one in pure.items()}
            if dtype is np.float64:
                tasks |= {
                    f'bound("{measures}") of as many candidates': partial(
                        jdisp.bound, measures, losses.T, support=(0, 1)
                    )
                    for measures in ("mean", "mean, cvar(0.9), gini")
                }
            best = race(tasks, budget)
        rows += [
            {
                "task": name,
                "precision": dtype.__name__,
                "ms": figure(1e3 * took),
                "over the sort": figure(took / best[_SORT]),
            }
            for name, took in best.items()
        ]
    workspace.write_table(
        "batches", rows, f"{count:,} samples of {n:,} losses: the best of alternating runs."
    )
    workspace.write_table(
        "regret", _regret(options), "Candidates that are all alike, on 120 rows, once compiled."
    )
    if not options.smoke:
        workspace.write_table("select", _select(), "100 candidates by 4 groups by 2,500 rows, once compiled.")


def _regret(options: Options) -> Records:
    counts = [5] if options.smoke else [100, 1000]
    losses = np.random.default_rng(0).beta(2, 5, (120, counts[-1]))
    tasks = {f"{k:,}": partial(jdisp.bound, "regret", losses[:, :k], support=(0, 1)) for k in counts}
    best = race(tasks, 0 if options.smoke else 10)
    return [
        {"candidates": name, "seconds": figure(took), "over the first": figure(took / best[str(counts[0])])}
        for name, took in best.items()
    ]


def _select() -> Records:
    """Each release runs in a process of its own, and they take turns."""
    with contextlib.ExitStack() as stack:
        old, folders = Path(stack.enter_context(tempfile.TemporaryDirectory())), {"this one": _ROOT}
        try:
            archive = subprocess.check_output(["git", "archive", _FIRST_RELEASE, "jdisp"], cwd=_ROOT)
            subprocess.run(["tar", "-x"], input=archive, cwd=old, check=True)
            folders = {_FIRST_RELEASE: old} | folders
        except (OSError, subprocess.CalledProcessError):
            print(f"git cannot give {_FIRST_RELEASE}, so this release is timed alone.\n")

        def call(job: subprocess.Popen) -> None:
            assert job.stdin
            assert job.stdout
            print(file=job.stdin, flush=True)
            if not job.stdout.readline():
                raise RuntimeError("select failed.")

        command, pipe = [sys.executable, "-c", _SELECT_ON_EACH_LINE], subprocess.PIPE
        jobs = {
            name: stack.enter_context(
                subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, text=True)
            )
            for name, folder in folders.items()
        }
        best = race({name: partial(call, job) for name, job in jobs.items()}, 50)
    first = next(iter(best.values()))
    return [
        {"release": name, "seconds": figure(took), "over the first": figure(took / first)}
        for name, took in best.items()
    ]
