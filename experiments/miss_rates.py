"""How often each method's bound is wrong, beside its slack, over thousands of draws from real populations."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from ml_collections import ConfigDict
from scipy import stats

import jdisp
from experiments.datasets.classes import load_classes
from experiments.datasets.comments import load_comments
from experiments.datasets.movies import load_recommendations
from experiments.launch import launch
from experiments.methods import listed_methods
from experiments.protocols import OURS, PAPER, SUPPORT, mirrored, true_values
from experiments.workspace import Record, Records, Workspace, panels

_Side = Literal["upper", "both"]
_QUESTIONS: dict[str, tuple[jdisp.Measure, _Side]] = {
    "mean": (jdisp.Mean(), "both"),
    "gini": (jdisp.Gini(), "both"),
    "cvar": (jdisp.CVaR(0.75), "upper"),
    "smoothed median": (jdisp.SmoothedQuantile(0.5, 0.01), "upper"),
}
_SURPRISE = 1e-3  # A valid method is called invalid with at most this chance.
_ROUND_OFF = 1e-12  # A bound that is an atom may equal the truth.


class _Found(NamedTuple):
    """A method's bounds on the leading draws, and its levels if it has any."""

    protocol: str
    method: str
    ends: jdisp.Interval
    levels: jdisp.Levels | None = None


def run(config: ConfigDict, data_dir: Path, workdir: Path) -> None:
    if not set(config.measures) <= set(_QUESTIONS):
        raise ValueError(f"config.measures must be among {list(_QUESTIONS)}.")
    methods = listed_methods(config)
    loaded = {name: _population(name, config, data_dir) for name in config.populations}
    populations = {name: np.sort(losses) for name, (_, losses) in loaded.items()}
    source = "; ".join(dict.fromkeys(source for source, _ in loaded.values()))
    workspace = Workspace(workdir, config.to_dict(), source, list(populations.values()))
    studies = {name: _Study(config, *_QUESTIONS[name]) for name in config.measures}

    def trial(rng: np.random.Generator) -> Records:
        records: Records = []
        for name, population in populations.items():
            draws = rng.choice(population, (config.draws, config.n))
            resamples = rng.integers(config.n, size=(config.resamples, config.n))
            trained = config.trained_draws if name == config.populations[0] else 0
            records += [
                {"population": name, "measure": measure, **study.record(found, population, draws)}
                for measure, study in studies.items()
                for found in study.methods(
                    methods, draws, resamples, trained, int(rng.spawn(1)[0].integers(2**31))
                )
            ]
        return records

    with jax.enable_x64():
        results = workspace.run_trials(trial)
    totals = results.groupby(["population", "measure", "side", "protocol", "method"], sort=False).sum(
        min_count=1
    )
    caption = (
        f"Draws of {config.n} losses, at delta {config.delta:g}. Slack is the mean distance from an end to the "
        f"truth. A star marks a rate that a valid method would reach with a chance below {_SURPRISE:g}."
    )
    workspace.write_table("miss_rates", _summary(totals.reset_index(), config.delta), caption)
    workspace.write_figure("miss_rates", _figure(totals.reset_index(), config.delta))


def band_misses(population: np.ndarray, draws: np.ndarray, levels: jdisp.Levels) -> np.ndarray:
    """For each draw, whether the sorted population's CDF leaves the band anywhere."""
    ordered = np.sort(draws, axis=1)
    below, up_to = (
        np.searchsorted(population, ordered, side) / len(population) for side in ("left", "right")
    )
    return np.any((up_to < levels.floor) | (below > levels.ceiling), axis=1)


def is_too_often(misses: float, draws: int, delta: float) -> bool:
    return bool(stats.binom.sf(misses - 1, draws, delta) < _SURPRISE)


def _population(name: str, config: ConfigDict, data_dir: Path) -> tuple[str, np.ndarray]:
    if name == "comments":
        comments = load_comments(data_dir, config.synthetic)
        return comments.source, comments.losses_by_group(np.ones(1))[config.group][:, 0]
    if name == "prediction sets":
        classes = load_classes(data_dir, config.synthetic)
        return classes.source, classes.losses(config.class_threshold)
    if name == "recommendations":
        movies = load_recommendations(data_dir, config.movielens)
        return movies.source, movies.losses[:, config.movielens.compared[0]]
    raise ValueError(f"{name!r} is none of the populations: comments, prediction sets and recommendations.")


class _Study:
    """One measure's methods, each compiled once for all trials and populations."""

    def __init__(self, config: ConfigDict, measure: jdisp.Measure, side: _Side) -> None:
        self.config, self.measure, self.side = config, measure, side
        self._auto = jax.jit(
            jax.vmap(jdisp.bounder(measure, n=config.n, support=SUPPORT, delta=config.delta, side=side))
        )
        self._train = functools.partial(jdisp.nn_opt, measure, config.n, config.delta, steps=config.steps)

    def methods(
        self, listed: dict[str, Any], draws: np.ndarray, resamples: np.ndarray, trained: int, seed: int
    ) -> Iterator[_Found]:
        n, delta, measure = self.config.n, self.config.delta, self.measure

        def banded(protocol: str, method: str, levels: jdisp.Levels, rows: np.ndarray = draws) -> _Found:
            edges = (np.broadcast_to(edge, rows.shape) for edge in levels)
            return _Found(
                protocol,
                method,
                _read(measure.plug_in() if protocol == PAPER else measure, rows, *edges),
                levels,
            )

        if self.side == "both":
            yield banded(PAPER, "mirrored Berk-Jones", mirrored(jdisp.berk_jones(n, delta, "floor")))
        elif trained:
            own = np.stack([self._train(pilot=draw) for draw in draws[:trained]], axis=1)
            yield banded(PAPER, "NN-Opt, same sample", jdisp.Levels(*own), draws[:trained])
        edges = "both" if self.side == "both" else "floor"
        for label, method in listed.items():
            if label == "NN-Opt":
                if self.side == "upper" or len(listed) == 1:  # The paper trains one edge only.
                    yield banded(OURS, "NN-Opt, reference", self._train(side=self.side))
            elif label == "Berk-Jones":
                yield banded(OURS, label, jdisp.berk_jones(n, delta, edges))
            else:
                yield _Found(
                    OURS,
                    label,
                    self._auto(draws) if label == "auto" else self._one_by_one(method, draws, seed),
                )
        tail = delta / 2 if self.side == "both" else delta
        yield _Found("bootstrap (no guarantee)", "percentile", _bootstrap(measure, draws, resamples, tail))

    def _one_by_one(self, method: Any, draws: np.ndarray, seed: int) -> jdisp.Interval:
        """`bound` takes any method, whether or not it has a pure form."""
        bound = functools.partial(
            jdisp.bound, self.measure, support=SUPPORT, delta=self.config.delta, side=self.side, method=method
        )
        found = [bound(draw, seed=seed + index) for index, draw in enumerate(draws)]
        return jdisp.Interval(*np.transpose([(one.lower, one.upper) for one in found]))

    def record(self, found: _Found, population: np.ndarray, draws: np.ndarray) -> Record:
        truth = true_values(self.measure, population[:, None])[0]
        lower, upper = map(np.asarray, found.ends)
        slack = np.array([upper - truth, truth - lower][: 2 if self.side == "both" else 1])
        crossed = found.levels and int(band_misses(population, draws[: len(upper)], found.levels).sum())
        return {
            "side": self.side,
            "protocol": found.protocol,
            "method": found.method,
            "draws": len(upper),
            "misses": int(np.sum(~np.all(slack >= -_ROUND_OFF, axis=0))),
            "band_misses": crossed,
            "total_slack": float(np.abs(slack).mean(axis=0).sum()),
        }


@jax.jit
def _read(measure: jdisp.Measure, draws: jax.Array, floors: jax.Array, ceilings: jax.Array) -> jdisp.Interval:
    return jax.vmap(lambda draw, *levels: measure.bound(jdisp.band(draw, levels, SUPPORT)))(
        draws, floors, ceilings
    )


@jax.jit
def _bootstrap(measure: jdisp.Measure, draws: jax.Array, resamples: jax.Array, tail: float) -> jdisp.Interval:
    def one(draw: jax.Array) -> jdisp.Interval:
        return jdisp.Interval(
            *jnp.quantile(jax.vmap(measure.estimate)(draw[resamples]), jnp.array([tail, 1 - tail]))
        )

    return jax.lax.map(one, draws)


def _summary(totals: pd.DataFrame, delta: float) -> Records:
    def rate(misses: float, draws: int) -> str:
        return "" if np.isnan(misses) else f"{misses / draws:.2%}" + " *" * is_too_often(misses, draws, delta)

    return [
        {
            "population": row.population,
            "measure": f"{row.measure}, {'both ends' if row.side == 'both' else 'upper end'}",
            "protocol": row.protocol,
            "method": row.method,
            "draws": f"{row.draws:,}",
            "bound missed": rate(row.misses, row.draws),
            "band missed": rate(row.band_misses, row.draws),
            "slack": f"{row.total_slack / row.draws:#.3g}",
        }
        for row in totals.itertuples()
    ]


def _figure(totals: pd.DataFrame, delta: float) -> Figure:
    """A point for each method, population and measure. Crosses have no guarantee."""
    slack = totals.total_slack / totals.draws
    unit = totals.method[totals.protocol == OURS].iloc[-1]
    ours = slack.where(totals.method == unit).groupby([totals.population, totals.measure]).transform("max")
    totals = totals.assign(slack=slack / ours)
    figure, axes = panels(2, sharex=True, sharey=True)
    for colour, (method, rows) in enumerate(totals.groupby("method", sort=False)):
        style = {"color": f"C{colour}", "marker": "o" if set(rows.protocol) == {OURS} else "x"}
        label = "bootstrap" if method == "percentile" else method
        axes[0].scatter(rows.slack, 100 * rows.misses / rows.draws, label=label, **style)
        axes[1].scatter(rows.slack, 100 * rows.band_misses / rows.draws, **style)
    for ax, title in zip(axes, ("The bound", "The whole band"), strict=True):
        ax.axhline(100 * delta, color="0.5", linestyle=":")
        ax.set(title=title, xlabel=f"slack, over {unit}'s", xscale="log")
    axes[0].set_ylabel("draws missed, % (dotted: delta)")
    figure.legend(loc="outside right center", fontsize=8)
    return figure


if __name__ == "__main__":
    launch(run)
