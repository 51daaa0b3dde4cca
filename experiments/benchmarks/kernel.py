"""The crossing probability against crossprob, on the same Berk-Jones levels."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import jax
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

import jdisp
from experiments.benchmarks.timing import Options, Task, figure, race, seconds
from experiments.workspace import Record, Workspace, panels

try:
    import crossprob
except ImportError:
    crossprob = None

_BATCH = 256
_SIDES = {"floor": "one side", "both": "two sides"}
_LARGEST_FOR_PEER = {"floor": 10_000, "both": 100_000}  # Beyond these it takes minutes.


def run(workspace: Workspace, options: Options) -> None:
    if crossprob is None:
        print("crossprob cannot be imported, so jdisp is timed alone.\n")
    sizes, budget = ([20], 0) if options.smoke else ([100, 300, 1_000, 10_000, 100_000, 1_000_000], 4)
    with jax.enable_x64():
        sweep = pd.DataFrame([_one(n, edges, budget) for edges in _SIDES for n in sizes])
        batches = [_batch(sizes[0], edges, budget) for edges in _SIDES]
        cases = pd.concat([sweep, pd.DataFrame([*batches, _gradient(sizes[0], budget)])])
    rows = [
        {
            "case": case.case,
            "jdisp, ms": figure(1e3 * case.ours),
            "crossprob, ms": figure(1e3 * case.peer),
            "times faster": figure(case.peer / case.ours),
            "with 512-bit vectors": figure(case.peer / case.wide),
            "gradient / value": figure(case.gradient / case.ours),
            "compiling, s": figure(case.first - case.ours),
        }
        for case in cases.itertuples()
    ]
    workspace.write_table(
        "kernel", rows, "One evaluation in float64, at delta 0.05: the best of alternating runs."
    )
    workspace.write_figure("kernel", _plot(sweep))


def _peers(levels: jdisp.Levels, edges: str) -> dict[str, Callable[[], float]]:
    """crossprob's algorithms that are in the running at this size. Each gives the chance of no crossing."""
    (floor, ceiling), n = (edge.tolist() for edge in levels), len(levels.floor)
    if crossprob is None or n > _LARGEST_FOR_PEER[edges]:
        return {}
    peers = {"ecdf1": lambda: crossprob.ecdf1_new_b(floor)} if edges == "floor" else {}
    if edges == "both" or n <= 1_000:
        peers["ecdf2 with FFT"] = lambda: crossprob.ecdf2(floor, ceiling, True)
    if n <= (10_000 if edges == "both" else 100):
        peers["ecdf2"] = lambda: crossprob.ecdf2(floor, ceiling, False)
    return peers


def _with_wide_vectors(function: Callable) -> Callable:
    """As jdisp compiles its own programs for a CPU. Under a caller's `jit`, that is the caller's choice."""
    return jax.jit(function, compiler_options={"xla_cpu_prefer_vector_width": 512})


def _compare(tasks: Mapping[str, Task], peers: Mapping[str, Task], budget: float) -> dict[str, float]:
    first = {name: seconds(task) for name, task in tasks.items()}
    best = race({**tasks, **peers}, budget)
    return {
        "first": first["ours"],
        "peer": min((best[name] for name in peers), default=math.nan),
    } | {name: best[name] for name in tasks}


def _one(n: int, edges: str, budget: float) -> Record:
    levels = jdisp.berk_jones(n, 0.05, edges)
    given = jax.device_put((levels.floor, levels.ceiling if edges == "both" else None))
    gradient, peers = (
        jax.jit(jax.value_and_grad(lambda pair: jdisp.log_crossing_probability(*pair))),
        _peers(levels, edges),
    )
    tasks = {"ours": lambda: jdisp.log_crossing_probability(*given), "gradient": lambda: gradient(given)}
    tasks["wide"] = partial(_with_wide_vectors(jdisp.log_crossing_probability), *given)
    result = _compare(tasks, peers, budget)
    for peer in peers.values():
        np.testing.assert_allclose(1 - peer(), np.exp(tasks["ours"]()), rtol=1e-6)
    return {
        "case": f"{_SIDES[edges]}, n = {n:,}",
        "n": n,
        "edges": edges,
        **result,
    }


def _batch(n: int, edges: str, budget: float) -> Record:
    levels = jdisp.berk_jones(n, 0.05, edges)
    floors, ceilings = (jax.device_put(np.tile(edge, (_BATCH, 1))) for edge in levels)
    given, mapped = (floors, ceilings if edges == "both" else None), jax.vmap(jdisp.log_crossing_probability)
    batched, peers = partial(jax.jit(mapped), *given), _peers(levels, edges)
    tasks = {"ours": batched, "wide": partial(_with_wide_vectors(mapped), *given)}
    result = _compare(tasks, {name: partial(_repeat, peer) for name, peer in peers.items()}, budget)
    for peer in peers.values():
        np.testing.assert_allclose(1 - peer(), np.exp(batched()), rtol=1e-6)
    each = {name: result[name] / _BATCH for name in ("ours", "wide", "peer")}
    return {"case": f"{_SIDES[edges]}, n = {n}, each of {_BATCH}", **result, **each}


def _repeat(task: Task) -> None:
    for _ in range(_BATCH):
        task()


def _gradient(n: int, budget: float) -> Record:
    floor = jdisp.berk_jones(n, 0.05, "floor").floor
    given, ours = jax.device_put(floor), jax.jit(jax.value_and_grad(jdisp.log_crossing_probability))
    before = [(floor[:i] / floor[i]).tolist() for i in range(n)]
    after = [((floor[i + 1 :] - floor[i]) / (1 - floor[i])).tolist() for i in range(n)]

    def two_calls_a_level(use_fft: bool = False) -> np.ndarray:
        # ecdf2, as the paper's authors call it: ecdf1 aborts on the shortest of these.
        chances = [
            crossprob.ecdf2(part, [1.0] * len(part), use_fft) if part else 1 for part in before + after
        ]
        return np.prod(np.reshape(chances, (2, n)), axis=0)

    peers: dict[str, Task] = {
        f"FFT: {use}": partial(two_calls_a_level, use) for use in (False, True) if crossprob
    }
    result = _compare({"ours": lambda: ours(given)}, peers, budget)
    if crossprob:
        densities = stats.beta.pdf(floor, np.arange(1, n + 1), np.arange(n, 0, -1))
        np.testing.assert_allclose(densities * two_calls_a_level() / 0.05, ours(given)[1], rtol=1e-5)
    return {"case": f"value and gradient, n = {n}", **result}


def _plot(sweep: pd.DataFrame) -> Figure:
    picture, ax = panels(1)
    for colour, (edges, label) in enumerate(_SIDES.items()):
        own = sweep[sweep.edges == edges]
        ax.loglog(own.n, own.ours, "o-", color=f"C{colour}", label=f"jdisp, {label}")
        if crossprob:
            ax.loglog(own.n, own.peer, "x--", color=f"C{colour}", label=f"crossprob, {label}")
    ax.set(xlabel="n", ylabel="seconds for one evaluation")
    ax.legend()
    return picture
