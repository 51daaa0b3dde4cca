"""Choosing a threshold by its bound on the mean, and by that plus a bound on an index of inequality."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from ml_collections import ConfigDict

import jdisp
from experiments.protocols import OURS, PAPER, SUPPORT, mirrored, plug_in_upper, true_values
from experiments.workspace import Records, Workspace, how_often, panels, spread

_DRAWN = [(PAPER, "Berk-Jones"), (OURS, "auto")]


@dataclass
class ThresholdStudy:
    """`population` has a column of losses for each of `thresholds`."""

    config: ConfigDict
    index: jdisp.Measure
    thresholds: np.ndarray
    axis_label: str
    population: np.ndarray
    groups: dict[str, np.ndarray]

    def run(self, workspace: Workspace) -> None:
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
        workspace.write_figure("lorenz", self._lorenz_figure(first))

    def _uppers(self, rng: np.random.Generator) -> dict[tuple[str, str], np.ndarray]:
        """On one draw, each method's upper bounds on the mean and on the index, for every threshold."""
        config, measures = self.config, [jdisp.Mean(), self.index]
        sample = rng.choice(self.population, config.n)
        levels = mirrored(jdisp.berk_jones(config.n, config.delta / sample.shape[1], "floor"))
        uppers = {
            (PAPER, "Berk-Jones"): np.array([plug_in_upper(measure, sample, levels) for measure in measures])
        }
        for name, method in {"Berk-Jones": "berk_jones", "auto": "auto", "betting": "betting"}.items():
            options = {
                "support": SUPPORT,
                "delta": config.delta,
                "side": "upper",
                "seed": int(rng.integers(2**31)),
            }
            bounds = jdisp.bound(dict(enumerate(measures)), sample, method=method, **options)
            uppers[OURS, name] = np.array([bound.upper for bound in bounds.values()])
        return uppers

    def _total(self, values: np.ndarray) -> np.ndarray:
        return values[0] + self.config.index_weight * values[1]

    def _records(self, uppers: dict[tuple[str, str], np.ndarray], truth: np.ndarray) -> Records:
        def record(upper: np.ndarray) -> dict[str, Any]:
            by_mean, by_total = upper[0].argmin(), self._total(upper).argmin()
            return {
                "threshold_by_mean": float(self.thresholds[by_mean]),
                "threshold": float(self.thresholds[by_total]),
                "total_upper": self._total(upper)[by_total],
                "index_upper": upper[1, by_total],
                "true_mean": truth[0, by_total],
                "true_index": truth[1, by_total],
                "true_index_by_mean": truth[1, by_mean],
                "exceeded": bool(np.any(truth > upper)),
            }

        return [{"protocol": key[0], "method": key[1], **record(upper)} for key, upper in uppers.items()]

    def _bounds_figure(self, uppers: dict[tuple[str, str], np.ndarray], truth: np.ndarray) -> Figure:
        figure, axes = panels(2, sharey=True)
        weight = self.config.index_weight
        for ax, key in zip(axes, _DRAWN, strict=True):
            curves = ([values[0], weight * values[1], self._total(values)] for values in (uppers[key], truth))
            for label, upper, true in zip(
                ["mean", f"{weight:g} {self.index}", "total"], *curves, strict=True
            ):
                (line,) = ax.plot(self.thresholds, upper, marker="o", markevery=[upper.argmin()], label=label)
                ax.plot(self.thresholds, true, ":", color=line.get_color())
            ax.set(title=", ".join(key), xlabel=self.axis_label)
        axes[0].set_ylabel("upper bound (dotted: truth)")
        axes[1].legend(fontsize=8)
        return figure

    def _lorenz_figure(self, uppers: dict[tuple[str, str], np.ndarray]) -> Figure:
        groups = {"everyone": np.ones(len(self.population), bool), **self.groups}
        shape = (len(groups), 2) if self.groups else (2, 1)
        figure, axes = panels(*shape, sharex=True, sharey=True)
        t = np.linspace(0, 1, 201)
        for row, key in zip(axes.reshape(2, -1), _DRAWN, strict=True):
            choices = {
                "by the mean": uppers[key][0].argmin(),
                "by the total": self._total(uppers[key]).argmin(),
            }
            for ax, (group, mask) in zip(row, groups.items(), strict=True):
                for (label, column), style in zip(choices.items(), ("-", "--"), strict=True):
                    losses = self.population[mask, column]
                    ax.plot(
                        t,
                        jdisp.Lorenz(t).estimate(losses),
                        style,
                        label=f"{label}: mean loss {losses.mean():.3f}",
                    )
                ax.plot([0, 1], [0, 1], ":", color="0.5")
                ax.set(title=f"{key[0]}: {group}", xlabel="best-off share", ylabel="share of all loss")
                ax.legend(fontsize=8, loc="upper left")
                ax.label_outer()
        return figure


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
