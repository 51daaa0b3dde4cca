"""Table 1: choosing a Platt scale by expected group loss plus the largest gap in smoothed medians."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

import jdisp
from experiments.datasets.comments import load_comments
from experiments.launch import launch
from experiments.methods import listed_methods
from experiments.protocols import OURS, PAPER, POPULATION, SUPPORT, mirrored, plug_in_upper, true_values
from experiments.workspace import Record, Records, Workspace, how_often, spread

Samples = dict[str, np.ndarray]


def run(config: ConfigDict, data_dir: Path, workdir: Path) -> None:
    methods = listed_methods(config)
    comments, (low, high) = load_comments(data_dir, config.synthetic), config.scale_range
    scales = np.linspace(low, high, config.scales)
    populations = comments.losses_by_group(scales)
    workspace = Workspace(workdir, config.to_dict(), comments.source, list(populations.values()))
    truth = np.array([true_values(part, populations) for part in _parts(config)])

    def record(n: int, protocol: str, method: str, uppers: np.ndarray, best: int) -> Record:
        return {
            "n": n,
            "protocol": protocol,
            "method": method,
            "scale": scales[best],
            "group_loss": uppers[0, best],
            "max_gap": uppers[1, best],
            "total": uppers[:, best].sum(),
            "true_total": truth[:, best].sum(),
            "exceeded": bool(np.any(truth > uppers)),
        }

    def trial(rng: np.random.Generator) -> Records:
        records: Records = []
        for n in config.sizes:
            samples = {group: rng.choice(losses, n) for group, losses in populations.items()}
            records += [record(n, PAPER, *found) for found in _as_the_paper(config, samples, n)]
            records += [
                record(n, OURS, method, uppers, _best(uppers))
                for method, uppers in _as_jdisp(config, methods, samples, n, rng)
            ]
            records.append(record(n, POPULATION, "empirical", truth, _best(truth)))
        return records

    caption = (
        f"Upper bounds for the chosen scale: median (10th to 90th percentile) of {config.trials} draws. Exceeded "
        "counts the draws in which any scale's bound was below its value on the population."
    )
    workspace.write_table("table_1", _summary(workspace.run_trials(trial)), caption)


def _best(uppers: np.ndarray) -> int:
    return int(uppers.sum(axis=0).argmin())


def _parts(config: ConfigDict) -> list[jdisp.Measure]:
    gap = jdisp.MaxGap(jdisp.SmoothedQuantile(0.5, config.median_width))
    return [jdisp.GroupMean(jdisp.Mean()), config.gap_weight * gap]


def _as_the_paper(config: ConfigDict, samples: Samples, n: int) -> Iterator[tuple[str, np.ndarray, int]]:
    """Each method's bounds, and the scale that it reports: as the authors do, the one that Berk-Jones chose."""

    def uppers(levels: dict[str, jdisp.Levels]) -> np.ndarray:
        return np.array([plug_in_upper(part, samples, levels) for part in _parts(config)])

    delta = config.delta / (config.scales * len(samples))
    plain = uppers(dict.fromkeys(samples, mirrored(jdisp.berk_jones(n, delta, "floor"))))
    objective, chosen = jdisp.Mean() + jdisp.SmoothedQuantile(0.5, config.median_width), _best(plain)
    yield "DKW", uppers(dict.fromkeys(samples, jdisp.dkw(n, delta))), chosen
    yield "Berk-Jones", plain, chosen
    trained = {
        group: mirrored(
            jdisp.nn_opt(
                objective, n, delta, pilot=sample[:, chosen], recipe=config.recipe, steps=config.steps
            )
        )
        for group, sample in samples.items()
    }
    yield "NN-Opt", uppers(trained), chosen


def _as_jdisp(
    config: ConfigDict, methods: dict[str, Any], samples: Samples, n: int, rng: np.random.Generator
) -> Iterator[tuple[str, np.ndarray]]:
    for name, method in methods.items():
        bounds = jdisp.bound(
            dict(enumerate(_parts(config))),
            np.concatenate(list(samples.values())),
            support=SUPPORT,
            delta=config.delta,
            side="upper",
            groups=np.repeat(list(samples), n),
            method=method,
            seed=int(rng.integers(2**31)),
        )
        yield name, np.array([bound.upper for bound in bounds.values()])


def _summary(results: pd.DataFrame) -> Records:
    return [
        {
            "n": n,
            "protocol": protocol,
            "method": method,
            "expected group loss": spread(rows.group_loss),
            "largest gap": spread(rows.max_gap),
            "total": spread(rows.total),
            "exceeded": "" if protocol == POPULATION else how_often(rows.exceeded),
        }
        for (n, protocol, method), rows in results.groupby(["n", "protocol", "method"], sort=False)
    ]


if __name__ == "__main__":
    launch(run)
