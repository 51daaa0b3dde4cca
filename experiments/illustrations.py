"""The paper's explanatory figures, from Beta distributions, and the README's. They need no data."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from ml_collections import ConfigDict
from scipy import stats

import jdisp
from experiments.launch import launch
from experiments.protocols import OURS, PAPER, SUPPORT, mirrored, plug_in_upper, true_values
from experiments.workspace import Records, Workspace, how_often, panels, spread
from jdisp.example import PATH

_PREDICTORS = {"even": stats.beta(8, 12), "uneven": stats.beta(0.6, 0.9)}  # Both have a mean of 0.4.
_MEASURES = {"mean": jdisp.Mean(), "gini": jdisp.Gini()}


def run(config: ConfigDict, data_dir: Path, workdir: Path) -> None:
    workspace = Workspace(workdir, config.to_dict(), "synthetic Beta losses")
    grid = (np.arange(20_000) + 0.5) / 20_000
    population = np.transpose([law.ppf(grid) for law in _PREDICTORS.values()])
    truth = {name: true_values(measure, population) for name, measure in _MEASURES.items()}
    levels = mirrored(jdisp.berk_jones(config.n, config.delta / 2, "floor"))

    def trial(rng: np.random.Generator) -> Records:
        sample = rng.choice(population, config.n)
        bounds = jdisp.bound(_MEASURES, sample, support=SUPPORT, delta=config.delta, side="upper")
        return [
            {"predictor": predictor, "measure": name, "protocol": protocol, "upper": upper, "truth": value}
            for name, measure in _MEASURES.items()
            for protocol, uppers in {
                PAPER: plug_in_upper(measure, sample, levels),
                OURS: bounds[name].upper,
            }.items()
            for predictor, upper, value in zip(_PREDICTORS, uppers, truth[name], strict=True)
        ]

    keys = ["measure", "predictor", "protocol"]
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
    workspace.write_figure("two_predictors", _two_predictors(config, rng.choice(population, config.n)))
    workspace.write_figure("construction", _construction(config, rng))
    workspace.write_figure("smoothed_median", _smoothed_median(config.median_width))
    example = Workspace(
        workdir / "example", {}, "the example table, from the RAND Health Insurance Experiment"
    )
    example.write_figure("audit", _audit())


def _audit() -> Figure:
    table = pd.read_csv(PATH)
    decisions = jdisp.outcomes(table.p_trees >= 0.6, table.visited)
    found = jdisp.bound("fpr, fnr, max_gap(fpr)", decisions, groups=table.plan)
    figure, axes = panels(2)
    for ax, (name, title) in zip(axes, {"fpr": "False alarms", "fnr": "Missed visits"}.items(), strict=True):
        jdisp.plots.intervals(found[name], ax).set_title(title)
    figure.set_figheight(2)
    return figure


def _two_predictors(config: ConfigDict, sample: np.ndarray) -> Figure:
    losses = dict(zip(_PREDICTORS, sample.T, strict=True))
    gini = jdisp.bound(jdisp.Gini(), losses, support=SUPPORT, delta=config.delta, keep_bands=True)
    figure, (cdf, lorenz, index) = panels(3)
    for (_, name), band in gini.bands.items():
        jdisp.plots.cdf_band(band, cdf, label=name)
        jdisp.plots.lorenz_band(band, lorenz, label=name)
    cdf.legend()
    jdisp.plots.intervals(gini, index)
    figure.suptitle("Two predictors with one mean loss")
    return figure


def _construction(config: ConfigDict, rng: np.random.Generator) -> Figure:
    law, n = _PREDICTORS["uneven"], config.construction_n
    sample, levels = np.sort(law.rvs(n, random_state=rng)), jdisp.berk_jones(n, config.delta)
    figure, ax = panels(1)
    jdisp.plots.cdf_band(jdisp.band(sample, levels, SUPPORT), ax)
    ax.plot(x := np.linspace(0, 1, 200), law.cdf(x), color="black", linewidth=1, label="true CDF")
    ax.plot(sample, levels.floor, "^", label="floor at each loss")
    ax.plot(sample, levels.ceiling, "v", label="ceiling at each loss")
    ax.set_title(f"A band from {n} sorted losses")
    ax.legend(fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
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
