"""Many samples at once, already compiled, against NumPy's sort of the same losses."""

from collections.abc import Callable
from functools import partial

import jax
import numpy as np

import jdisp
from experiments.benchmarks.timing import Options, Task, figure, race
from experiments.workspace import Records, Workspace

_SORT = "np.sort"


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


def _regret(options: Options) -> Records:
    counts = [5] if options.smoke else [100, 1000]
    losses = np.random.default_rng(0).beta(2, 5, (120, counts[-1]))
    tasks = {f"{k:,}": partial(jdisp.bound, "regret", losses[:, :k], support=(0, 1)) for k in counts}
    best = race(tasks, 0 if options.smoke else 10)
    return [
        {"candidates": name, "seconds": figure(took), "over the first": figure(took / best[str(counts[0])])}
        for name, took in best.items()
    ]
