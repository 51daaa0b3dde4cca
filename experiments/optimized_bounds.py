"""Table 2 and the appendix's CDF plots: levels that are tailored to one measure."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from ml_collections import ConfigDict

import jdisp
from experiments.datasets.comments import load_comments
from experiments.launch import launch
from experiments.methods import listed_methods
from experiments.protocols import OURS, PAPER, SUPPORT, true_values
from experiments.workspace import Records, Workspace, how_often, panels, spread


class Target(NamedTuple):
    measure: jdisp.Measure
    quantiles: tuple[float, float] | None = None


def run(config: ConfigDict, data_dir: Path, workdir: Path) -> None:
    listed_methods(config)  # A mistyped one is refused before any work.
    comments = load_comments(data_dir, config.synthetic)
    groups = comments.losses_by_group(np.ones(1))
    if config.group not in groups:
        raise ValueError(f"config.group must be one of {list(groups)}.")
    population = groups[config.group][:, 0]
    workspace, targets = Workspace(workdir, config.to_dict(), comments.source, [population]), _targets(config)
    truth = {name: true_values(target.measure, population[:, None])[0] for name, target in targets.items()}

    def trial(rng: np.random.Generator) -> Records:
        sample, pilot = rng.choice(population, (2, config.n))
        records: Records = []
        for name, target in targets.items():
            for protocol, label, method in _methods(config, target, sample, pilot):
                upper, mean = _uppers(config, target.measure, sample, method, int(rng.integers(2**31)))
                exceeded = bool(upper < truth[name] or (mean is not None and mean < population.mean()))
                record = {
                    "measure": name,
                    "protocol": protocol,
                    "method": label,
                    "upper": upper,
                    "mean_upper": mean,
                }
                records.append(record | {"truth": truth[name], "exceeded": exceeded})
        return records

    results = workspace.run_trials(trial)
    draws = f"median (10th to 90th percentile) of {config.trials} draws."
    last = {"protocol": "population", **{name: f"{value:#.3g}" for name, value in truth.items()}}
    workspace.write_table("table_2", [*_summary(results, "upper"), last], f"Upper bounds: {draws}")
    caption = (
        f"Upper bounds on the mean ({population.mean():.3f}) from the levels made for each measure: {draws}"
    )
    workspace.write_table(
        "table_2_means", _summary(results.dropna(subset="mean_upper"), "mean_upper"), caption
    )
    workspace.write_figure("cdf_bounds", _cdf_figure(config, population, workspace.generator(0)))


def _targets(config: ConfigDict) -> dict[str, Target]:
    return {
        "CVaR": Target(jdisp.CVaR(config.cvar_beta), (config.cvar_beta, 1)),
        "VaR interval": Target(jdisp.VaRInterval(*config.var_interval), config.var_interval),
        # The authors' code leaves the weight unnormalised.
        "quantile-weighted": Target(jdisp.QuantileWeighted(config.weight_power) / (config.weight_power + 1)),
        "smoothed median": Target(jdisp.SmoothedQuantile(0.5, config.median_width)),
    }


def _methods(
    config: ConfigDict, target: Target, sample: np.ndarray, pilot: np.ndarray
) -> Iterator[tuple[str, str, Any]]:
    def trained(on: np.ndarray | None, recipe: str = "default") -> jdisp.Levels:
        return jdisp.nn_opt(
            target.measure, config.n, config.delta, pilot=on, recipe=recipe, steps=config.steps
        )

    yield "both", "Berk-Jones", jdisp.berk_jones(config.n, config.delta, "floor")
    if target.quantiles:
        yield (
            "both",
            "truncated Berk-Jones",
            jdisp.truncated_berk_jones(config.n, config.delta, target.quantiles, "floor"),
        )
    yield PAPER, "NN-Opt, same sample", trained(sample, config.recipe)
    for label, method in listed_methods(config).items():
        if label == "NN-Opt":
            yield OURS, "NN-Opt, reference", trained(None)
            yield OURS, "NN-Opt, pilot", trained(pilot)
        else:
            yield OURS, label, method


def _uppers(
    config: ConfigDict, measure: jdisp.Measure, sample: np.ndarray, method: Any, seed: int
) -> tuple[float, float | None]:
    """A band bounds the mean too, at no cost. The other methods would have to share delta."""
    measures = {"target": measure} | ({"mean": jdisp.Mean()} if isinstance(method, jdisp.Levels) else {})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "NO PROOF")  # The protocol column says so.
        bounds = jdisp.bound(
            measures, sample, support=SUPPORT, delta=config.delta, side="upper", method=method, seed=seed
        )
    return float(bounds["target"].upper), float(bounds["mean"].upper) if "mean" in bounds else None


def _summary(results: pd.DataFrame, column: str) -> Records:
    return [
        {
            "protocol": protocol,
            "method": method,
            **{name: spread(own[column]) for name, own in rows.groupby("measure", sort=False)},
            "exceeded": how_often(rows.exceeded),
        }
        for (protocol, method), rows in results.groupby(["protocol", "method"], sort=False)
    ]


def _cdf_figure(config: ConfigDict, population: np.ndarray, rng: np.random.Generator) -> Figure:
    sample, pilot = rng.choice(population, (2, config.n))
    figure, axes = panels(2, sharey=True)
    for ax, (name, target) in zip(axes, _targets(config).items(), strict=False):
        ax.ecdf(population, color="black", linewidth=1, label="population")
        for _, label, levels in _methods(config, target, sample, pilot):
            if isinstance(levels, jdisp.Levels) and "pilot" not in label:
                ax.step(np.r_[0, np.sort(sample), 1], np.r_[0, levels.floor, 1], where="post", label=label)
        ax.axhspan(*target.quantiles, color="0.93", zorder=0)  # type: ignore[misc]
        ax.set(title=f"Lower bounds on the CDF, for {name}", xlabel="Brier loss")
    axes[0].set_ylabel("share with at most this loss")
    axes[1].legend(loc="lower right", fontsize=8)
    return figure


if __name__ == "__main__":
    launch(run)
