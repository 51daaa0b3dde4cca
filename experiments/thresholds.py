"""Choosing a threshold by its bound on the mean, and by that plus a bound on an index of inequality."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from ml_collections import ConfigDict

import jdisp
from experiments.methods import listed_methods
from experiments.protocols import OURS, PAPER, SUPPORT, mirrored, plug_in_upper, true_values
from experiments.workspace import Record, Records, Workspace, how_often, panels, spread

Uppers = dict[tuple[str, str], np.ndarray]


@dataclass
class ThresholdStudy:
    """`population` has a column of losses for each of `thresholds`. Trials record the `compared` ones too."""

    config: ConfigDict
    index: jdisp.Measure
    thresholds: np.ndarray
    axis_label: str
    population: np.ndarray
    compared: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        self._methods = listed_methods(self.config)
        shown = "auto" if "auto" in self._methods else next(iter(self._methods))
        self.drawn = [(PAPER, "Berk-Jones"), (OURS, shown)]

    def run(self, workspace: Workspace) -> tuple[pd.DataFrame, Uppers]:
        """Writes the table of choices and the figure of bounds. Gives the results, and the first draw's bounds."""
        truth = np.array([true_values(measure, self.population) for measure in (jdisp.Mean(), self.index)])
        results = workspace.run_trials(lambda rng: self._records(self._uppers(rng), truth))
        caption = (
            f"Choosing by mean + {self.config.index_weight:g} {self.index}: median (10th to 90th percentile) of "
            f"{self.config.trials} draws. More equal counts the draws in which the true index fell, against choosing "
            "by the mean; exceeded, those in which any threshold's bound was wrong."
        )
        workspace.write_table("choices", _summary(results), caption)
        first = self._uppers(workspace.generator(0))
        workspace.write_figure("bounds", self._bounds_figure(first, truth))
        return results, first

    def _uppers(self, rng: np.random.Generator) -> Uppers:
        """On one draw, each method's upper bounds on the mean and on the index, for every threshold."""
        config, measures = self.config, [jdisp.Mean(), self.index]
        sample = rng.choice(self.population, config.n)
        levels = mirrored(jdisp.berk_jones(config.n, config.delta / sample.shape[1], "floor"))
        uppers = {
            (PAPER, "Berk-Jones"): np.array([plug_in_upper(measure, sample, levels) for measure in measures])
        }
        for name, method in self._methods.items():
            options = {
                "support": SUPPORT,
                "delta": config.delta,
                "side": "upper",
                "seed": int(rng.integers(2**31)),
            }
            bounds = jdisp.bound(dict(enumerate(measures)), sample, method=method, **options)
            uppers[OURS, name] = np.array([bound.upper for bound in bounds.values()])
        return uppers

    def total(self, values: np.ndarray) -> np.ndarray:
        return values[0] + self.config.index_weight * values[1]

    def _records(self, uppers: Uppers, truth: np.ndarray) -> Records:
        def record(upper: np.ndarray) -> Record:
            by_mean, by_total = upper[0].argmin(), self.total(upper).argmin()
            return {
                "threshold_by_mean": float(self.thresholds[by_mean]),
                "threshold_by_index": float(self.thresholds[upper[1].argmin()]),
                "threshold": float(self.thresholds[by_total]),
                "total_upper": self.total(upper)[by_total],
                "index_upper": upper[1, by_total],
                "true_mean": truth[0, by_total],
                "true_index": truth[1, by_total],
                "true_index_by_mean": truth[1, by_mean],
                "exceeded": bool(np.any(truth > upper)),
                **{f"index_upper_h{i}": upper[1, column] for i, column in enumerate(self.compared)},
                **{f"true_index_h{i}": truth[1, column] for i, column in enumerate(self.compared)},
            }

        return [{"protocol": key[0], "method": key[1], **record(upper)} for key, upper in uppers.items()]

    def _bounds_figure(self, uppers: Uppers, truth: np.ndarray) -> Figure:
        figure, axes = panels(2, sharey=True)
        weight = self.config.index_weight
        for ax, key in zip(axes, self.drawn, strict=True):
            curves = ([values[0], weight * values[1], self.total(values)] for values in (uppers[key], truth))
            for label, upper, true in zip(
                ["mean", f"{weight:g} {self.index}", "total"], *curves, strict=True
            ):
                (line,) = ax.plot(self.thresholds, upper, marker="o", markevery=[upper.argmin()], label=label)
                ax.plot(self.thresholds, true, ":", color=line.get_color())
            ax.set(title=", ".join(key), xlabel=self.axis_label)
        axes[0].set_ylabel("upper bound (dotted: truth)")
        axes[1].legend(title="dot: the lowest bound", title_fontsize=8, fontsize=8)
        return figure


def plot_lorenz(ax: Axes, title: str, losses_by_label: dict[str, np.ndarray]) -> None:
    t = np.linspace(0, 1, 201)
    for (label, losses), style in zip(losses_by_label.items(), ("-", "--"), strict=True):
        ax.plot(t, jdisp.Lorenz(t).estimate(losses), style, label=f"{label}: mean loss {losses.mean():.3f}")
    ax.plot([0, 1], [0, 1], ":", color="0.5")
    ax.set(title=title, xlabel="best-off share", ylabel="share of all loss")
    ax.legend(fontsize=8, loc="upper left")
    ax.label_outer()


def _summary(results: pd.DataFrame) -> Records:
    return [
        {
            "protocol": protocol,
            "method": method,
            "bound on the total": spread(rows.total_upper),
            "bound on the index": spread(rows.index_upper),
            "true index": spread(rows.true_index),
            "true index, chosen by the mean": spread(rows.true_index_by_mean),
            "more equal": how_often(rows.true_index < rows.true_index_by_mean),
            "exceeded": how_often(rows.exceeded),
        }
        for (protocol, method), rows in results.groupby(["protocol", "method"], sort=False)
    ]
