"""NN-Opt: its speed in a batch and against the paper's recipe, and what it gains on Gini."""

import jax
import numpy as np
from scipy import stats

import jdisp
from experiments.benchmarks.timing import Options, in_fresh_process, seconds
from experiments.workspace import Records, Workspace


def run(workspace: Workspace, options: Options) -> None:
    if options.smoke:
        workspace.write_table("training", _recipes(10, steps=10, warm_up_steps=10), "Training, cut short.")
        return
    (first, again), gigabytes = in_fresh_process(train_batch)
    result = f"{first:.1f} s with compiling, {again:.1f} s without, {gigabytes:.2f} GB"
    rows = [{"task": "4 groups x 50 candidates at n = 100, each with its own pilot", "result": result}]
    workspace.write_table("training", rows + _recipes(100) + _gini(100) + _gini(500), "Training levels.")


def train_batch() -> list[float]:
    rng, groups = np.random.default_rng(0), np.arange(400) % 4

    def once() -> None:
        losses, pilot = rng.beta(2, 5, (2, 400, 50))
        method = jdisp.NNOpt(pilot=pilot, pilot_groups=groups)
        jdisp.bound(jdisp.Mean(), losses, support=(0, 1), side="upper", groups=groups, method=method)

    return [seconds(once), seconds(once)]


def _recipes(n: int, **lengths: int) -> Records:
    def timed(recipe: str) -> dict[str, str]:
        def train(seed: int) -> jdisp.Levels:
            return jdisp.nn_opt(jdisp.Mean(), n, 0.01, (0, 1), "upper", seed=seed, recipe=recipe, **lengths)

        upper = _mean_upper(jdisp.Mean(), np.arange(1, n + 1)[None] / (n + 1), train(0))
        result = f"{seconds(lambda: train(1)):.3g} s once compiled; the bound is {upper:.5f}"
        return {
            "task": f"one problem (the mean, n = {n}, delta 0.01) by the {recipe} recipe",
            "result": result,
        }

    return [timed("default"), timed("paper")]


def _gini(n: int) -> Records:
    gini, rng = jdisp.Gini(), np.random.default_rng(0)
    shape = stats.beta.ppf((np.arange(100_000) + 0.5) / 100_000, 2, 5)
    truth, draws = float(gini.estimate(shape)), rng.beta(2, 5, (500, n))
    plain = _mean_upper(gini, draws, jdisp.berk_jones(n, 0.05)) - truth
    pilots = {
        "the reference shape": None,
        "a pilot of 1,000": rng.beta(2, 5, 1000),
        "the true quantiles": shape,
    }
    gains = [
        f"{1 - (_mean_upper(gini, draws, jdisp.nn_opt(gini, n, 0.05, pilot=pilot)) - truth) / plain:.1%} on {name}"
        for name, pilot in pilots.items()
    ]
    return [{"task": f"less slack than Berk-Jones for Gini, Beta(2, 5), n = {n}", "result": ", ".join(gains)}]


def _mean_upper(measure: jdisp.Measure, draws: np.ndarray, levels: jdisp.Levels) -> float:
    with jax.enable_x64():
        return float(
            jax.vmap(lambda draw: measure.bound(jdisp.band(draw, levels, (0, 1))).upper)(draws).mean()
        )
