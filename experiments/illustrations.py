"""The paper's explanatory figures, from Beta distributions. They need no data."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from ml_collections import ConfigDict
from scipy import stats

import jdisp
from experiments.launch import launch
from experiments.methods import listed_methods
from experiments.protocols import OURS, PAPER, SUPPORT, mirrored, plug_in_upper, true_values
from experiments.workspace import Records, Workspace, how_often, panels, spread

_PREDICTORS = {"even": stats.beta(8, 12), "uneven": stats.beta(0.6, 0.9)}  # Both have a mean of 0.4.
_MEASURES = {"mean": jdisp.Mean(), "gini": jdisp.Gini()}


def run(config: ConfigDict, data_dir: Path, workdir: Path) -> None:
    methods = listed_methods(config)
    workspace = Workspace(workdir, config.to_dict(), "synthetic Beta losses")
    grid = (np.arange(20_000) + 0.5) / 20_000
    population = np.transpose([law.ppf(grid) for law in _PREDICTORS.values()])
    truth = {name: true_values(measure, population) for name, measure in _MEASURES.items()}
    levels = mirrored(jdisp.berk_jones(config.n, config.delta / 2, "floor"))

    def trial(rng: np.random.Generator) -> Records:
        sample = rng.choice(population, config.n)
        uppers = {(PAPER, "Berk-Jones"): [plug_in_upper(one, sample, levels) for one in _MEASURES.values()]}
        for label, method in methods.items():
            seed = int(rng.integers(2**31))
            bounds = jdisp.bound(
                _MEASURES, sample, support=SUPPORT, delta=config.delta, side="upper", method=method, seed=seed
            )
            uppers[OURS, label] = [np.asarray(bound.upper) for bound in bounds.values()]
        return [
            {"predictor": predictor, "measure": name, "protocol": protocol, "method": label}
            | {"upper": upper, "truth": value}
            for (protocol, label), by_measure in uppers.items()
            for name, by_predictor in zip(_MEASURES, by_measure, strict=True)
            for predictor, upper, value in zip(_PREDICTORS, by_predictor, truth[name], strict=True)
        ]

    keys = ["measure", "predictor", "protocol", "method"]
    rows = [
        dict(zip(keys, key, strict=True))
        | {
            "truth": f"{own.truth.mean():.3f}",
            "upper bound": spread(own.upper),
            "exceeded": how_often(own.truth > own.upper),
        }
        for key, own in workspace.run_trials(trial).groupby(keys)
    ]
    workspace.write_table(
        "two_predictors", rows, f"Median (10th to 90th percentile) of {config.trials} draws."
    )
    rng = workspace.generator(0)
    workspace.write_figure("two_predictors", _two_predictors(config, rng))
    workspace.write_figure("construction", _construction(config, rng))
    workspace.write_figure("smoothed_median", _smoothed_median(config.median_width))


def _two_predictors(config: ConfigDict, rng: np.random.Generator) -> Figure:
    """Group B is more often among the worst off, under both predictors. That costs it more under the uneven one."""
    ranks = rng.random(config.n)
    groups = np.where(rng.random(config.n) < 0.2 + 0.6 * ranks, "group B", "group A")
    losses = {name: law.ppf(ranks) for name, law in _PREDICTORS.items()}
    gini = jdisp.bound(jdisp.Gini(), losses, support=SUPPORT, delta=config.delta, keep_bands=True)
    medians = jdisp.bound("quantile(0.5)", losses, support=SUPPORT, delta=config.delta, groups=groups)
    figure, (cdf, lorenz, by_group) = panels(3)
    for column, ((_, name), band) in enumerate(gini.bands.items()):
        low, high = np.array([np.floor(100 * gini.lower), np.ceil(100 * gini.upper)])[:, column] / 100
        jdisp.plots.cdf_band(band, cdf, label=name)
        jdisp.plots.lorenz_band(band, lorenz, label=f"Gini from {low:.2f} to {high:.2f}")
    cdf.legend()
    lorenz.legend(loc="upper left")
    jdisp.plots.intervals(medians, by_group).set_xlabel("median loss")
    figure.suptitle("Two predictors with one mean loss")
    return figure


def _construction(config: ConfigDict, rng: np.random.Generator) -> Figure:
    """The same levels hold sorted uniforms, and so hold the CDF at the sorted losses of any distribution."""
    law, n = _PREDICTORS["uneven"], config.construction_n
    levels, ranks, marked = jdisp.berk_jones(n, config.delta), np.arange(1, n + 1), (n - 1) // 2
    uniforms = np.sort(rng.random((config.construction_draws, n)))
    samples, inside = law.ppf(uniforms), np.all((levels.floor <= uniforms) & (uniforms <= levels.ceiling), 1)
    figure, (left, right) = panels(2, sharey=True)
    faint: dict[str, Any] = {"color": "goldenrod", "alpha": 0.06, "linewidth": 0.8}
    left.plot(ranks, uniforms.T, **faint)
    left.plot(ranks, np.transpose(levels), "k.-", linewidth=1)
    left.set(xlabel="rank i", ylabel="probability", ylim=(0, 1))
    left.set_title(f"Sorted uniforms: {inside.sum():,} of {len(inside):,} stay inside", fontsize=10)
    ends = np.pad(samples, ((0, 0), (1, 1)), constant_values=SUPPORT)
    right.step(ends.T, np.r_[0, ranks / n, 1], where="post", **faint)
    for edge in (np.r_[0, levels.floor, 1], np.r_[levels.ceiling, 1, 1]):
        (band,) = right.step(ends[0], edge, "k", where="post", linewidth=1)
    (truth,) = right.plot(x := np.linspace(0, 1, 200), law.cdf(x), color="C3")
    right.set_title("Empirical CDFs, and the band from one", fontsize=10)
    right.set_xlabel("loss")
    for ax, place in ((left, ranks[marked]), (right, samples[0, marked])):
        (mark,) = ax.plot([place, place], np.array(levels)[:, marked], "o-", color="C0", markersize=4)
    keys = [Line2D([], [], color=faint["color"]), band, mark, truth]
    labels = [f"a draw of {n}", "floor and ceiling", f"levels of rank {ranks[marked]}", "true CDF"]
    figure.legend(keys, labels, loc="outside upper center", ncols=4, fontsize=8)
    return figure


def _smoothed_median(width: float) -> Figure:
    figure, ax = panels(1)
    p = np.linspace(0, 1, 2001)
    ax.plot(p, np.exp(-(((p - 0.5) / width) ** 2)) / (width * np.sqrt(np.pi)))
    ax.set(
        title=f"The smoothed median's weight, width {width:g}", xlabel="p", ylabel="weight of the p-quantile"
    )
    return figure


if __name__ == "__main__":
    launch(run)
