"""What many candidates cost, with and without an order or a split; and how well and how fast subgroups are found."""

import importlib
import importlib.util
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

import jdisp
from experiments.benchmarks.timing import Options, figure, in_fresh_process

if TYPE_CHECKING:
    from experiments.workspace import Records, Workspace

_ROWS, _CANDIDATES, _FPR, _PRECISION = 3000, 200, 0.055, 0.7
_RACES = ["African-American", "Caucasian"]


def run(workspace: "Workspace", options: Options) -> None:
    draws, path = (
        2 if options.smoke else 40,
        options.data_dir / "civilcomments" / "civilcomments_wilds_test.csv.gz",
    )
    if path.exists():
        table = pd.read_csv(path, usecols=["p_erm_0", "toxic"]).rename(columns={"p_erm_0": "score"})
        about = f"Means over {draws} draws of {_ROWS:,} rows of CivilComments, with {_CANDIDATES} candidates."
        caption = f"The least fnr with fpr <= {_FPR}, among thresholds from 0.45 to 0.55. {about}"
        workspace.write_table("thresholds", _thresholds(table, draws), caption)
        caption = f"The least mean Brier loss among Platt scales from 0.25 to 2. {about}"
        workspace.write_table("scales", _scales(table, draws), caption)
        caption = f"The greatest tpr with precision >= {_PRECISION}, which is not monotone in the threshold. {about}"
        workspace.write_table("split", _beside_mapie(table, draws), caption)
    else:
        print(f"There is no {path}, with the columns p_erm_0 and toxic, so its tables are left out.\n")
    if (path := options.data_dir / "compas" / "compas.csv").exists():
        caption = (
            "Deciles from 2 to 10 as thresholds, for equalized_odds <= 0.1 on COMPAS's two largest races."
        )
        workspace.write_table(
            "threshold_by", _by_race(pd.read_csv(path).query(f"race in {_RACES}"), draws), caption
        )
    runs = 2 if options.smoke else 100
    caption = (
        f"A subgroup of 5% of 10,000 rows, among 10 columns. Others err at a rate of 0.1. {runs} runs each."
    )
    workspace.write_table("planted", [_planted(rate, runs) for rate in (0.1, 0.2, 0.25, 0.3)], caption)
    rows = 1000 if options.smoke else 250_000
    caption = f"Whole processes with no cache, the best of three. The CSV has {rows:,} rows and 10 columns to search."
    workspace.write_table("worst_groups", _costs(rows), caption)


def _samples(table: pd.DataFrame, draws: int) -> list[pd.DataFrame]:
    return [table.sample(_ROWS, replace=True, random_state=seed, ignore_index=True) for seed in range(draws)]


def _thresholds(table: pd.DataFrame, draws: int) -> "Records":
    cuts, limit = np.linspace(0.55, 0.45, _CANDIDATES).round(6), f"fpr <= {_FPR}"

    def choices(rows: pd.DataFrame) -> dict[str, jdisp.Selection]:
        ordered = jdisp.outcomes(rows.score, rows.toxic, thresholds=cuts)
        unordered = jdisp.outcomes(rows.score.to_numpy()[:, None] >= cuts, rows.toxic)
        return {
            "a union, as for unrelated decisions": jdisp.select("fnr", unordered, constraints=limit),
            "the default": jdisp.select("fnr", ordered, constraints=limit),
            "the default, with no objective": jdisp.select(None, ordered, constraints=limit),
            "fixed_sequence, with no objective": jdisp.select(
                None, ordered, constraints=limit, correction="fixed_sequence"
            ),
        }

    counts = pd.DataFrame(
        {name: one.certified.sum() for name, one in choices(rows).items()} for rows in _samples(table, draws)
    )
    return [
        {"paid for by": name, "certified": f"{own.mean():.0f}", "draws with none": f"{(own == 0).mean():.0%}"}
        for name, own in counts.items()
    ]


def _scales(table: pd.DataFrame, draws: int) -> "Records":
    def brier(rows: pd.DataFrame) -> np.ndarray:
        scores = rows.score.to_numpy().clip(1e-6, 1 - 1e-6)[:, None]
        scaled = 1 / (1 + (1 / scores - 1) ** np.linspace(0.25, 2, _CANDIDATES))
        return (scaled - rows.toxic.to_numpy()[:, None]) ** 2

    truth = brier(table).mean(axis=0)

    def row(correction: str) -> dict[str, object]:
        found = []
        for seed, losses in enumerate(map(brier, _samples(table, draws))):
            chosen = jdisp.select("mean", losses, support=(0, 1), correction=correction, seed=seed)  # type: ignore[arg-type]
            assert chosen.bound is not None
            lone = jdisp.bound("mean", losses[:, chosen.best], support=(0, 1), side="upper")
            slack = (chosen.bound.upper - chosen.bound.estimate)[chosen.best]
            found.append([slack / (lone.upper - lone.estimate), truth[chosen.best] - truth.min()])
        ratios, regrets = np.transpose(found)
        return {
            "correction": correction,
            "winner's slack over a lone candidate's": f"{ratios.mean():.2f}",
            "at most": f"{ratios.max():.2f}",
            "winner's true loss over the best": f"{regrets.mean():.5f}",
        }

    return [row("bonferroni"), row("split")]


def _beside_mapie(table: pd.DataFrame, draws: int) -> "Records":
    cuts = np.linspace(0.5, 0.995, _CANDIDATES).round(6)

    def ours(rows: pd.DataFrame, objective: str | None, **options: object) -> float:
        decisions = jdisp.outcomes(rows.score, rows.toxic, thresholds=cuts)
        found = jdisp.select(objective, decisions, constraints=f"precision >= {_PRECISION}", **options)  # type: ignore[arg-type]
        return cuts[found.best] if found.best is not None else cuts[found.certified].min(initial=np.inf)

    tools: dict[str, Callable[[pd.DataFrame, int], float]] = {
        "jdisp, bonferroni": lambda rows, _: ours(rows, "tpr"),
        "jdisp, split": lambda rows, seed: ours(rows, "tpr", correction="split", seed=seed),
        "jdisp, split, with no bound on tpr": lambda rows, seed: ours(
            rows, None, correction="split", seed=seed
        ),
    }
    if importlib.util.find_spec("mapie") is None:
        print("mapie cannot be imported, so its row is left out.\n")
    else:
        tools["MAPIE's split_fixed_sequence, which has none"] = lambda rows, seed: _mapie(rows, cuts, seed)
    records: Records = []
    for name, tool in tools.items():
        samples = _samples(table, draws)
        tool(samples[0], 0)
        start = time.process_time()
        chosen = [tool(rows, seed) for seed, rows in enumerate(samples)]
        took = (time.process_time() - start) / draws
        called = [table.toxic[table.score >= cut] for cut in chosen]
        records.append(
            {
                "tool": name,
                "draws with a threshold": f"{np.isfinite(chosen).mean():.0%}",
                "true tpr, or 0 with none": f"{np.mean([one.sum() for one in called]) / table.toxic.sum():.3f}",
                "limit truly broken": f"{np.mean([one.mean() < _PRECISION for one in called]):.0%}",
                "CPU seconds, warm": figure(took),
            }
        )
    return records


def _mapie(rows: pd.DataFrame, cuts: np.ndarray, seed: int) -> float:
    """It learns its order on a quarter of the rows, as jdisp does."""
    from mapie.risk_control import BinaryClassificationController, precision

    controller = BinaryClassificationController(
        lambda scores: np.hstack([1 - scores, scores]),
        precision,
        _PRECISION,
        0.95,
        list_predict_params=cuts,
        fwer_method="split_fixed_sequence",
    )
    is_searched = np.random.default_rng((seed, 1)).permutation(len(rows)) < len(rows) // 4
    searched, rest = (
        (part[["score"]].to_numpy(), part.toxic.to_numpy())
        for part in (rows[is_searched], rows[~is_searched])
    )
    with warnings.catch_warnings(action="ignore"):  # It warns when it proves nothing.
        controller.learn_fixed_sequence_order(*searched, binary=True)
        controller.calibrate(*rest)
    return float(np.min(controller.valid_predict_params, initial=np.inf))


def _by_race(table: pd.DataFrame, seeds: int) -> "Records":
    def row(name: str, by: pd.Series | None, correction: str, seeds: int) -> dict[str, object]:
        decisions = jdisp.outcomes(
            table.decile_score, table.two_year_recid, thresholds=range(2, 11), threshold_by=by
        )
        options = {"groups": table.race, "constraints": "equalized_odds <= 0.1", "correction": correction}
        counts = [
            jdisp.select(None, decisions, seed=seed, **options).certified.sum() for seed in range(seeds)
        ]  # type: ignore[arg-type]
        return {
            "thresholds": name,
            "correction": correction,
            "certified": f"{np.mean(counts):.3g}",
            "fewest": min(counts),
        }

    return [
        row("shared", None, "bonferroni", 1),
        row("one for each race", table.race, "bonferroni", 1),
        row("one for each race", table.race, "split", seeds),
    ]


def _population(rows: int, rate: float, seed: int) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Five columns of numbers and five of labels; which rows are in the planted subgroup; and the errors."""
    rng = np.random.default_rng(seed)
    columns = {f"x{at}": rng.normal(size=rows).round(3) for at in range(5)}
    columns |= {
        f"c{at}": rng.choice([*"abcdefghijkl"][:kinds], rows) for at, kinds in enumerate((4, 2, 3, 6, 12))
    }
    is_planted = (columns["x0"] > 0.84) & (columns["c0"] == "a")
    return pd.DataFrame(columns), is_planted, rng.random(rows) < np.where(is_planted, rate, 0.1)


def _planted(rate: float, runs: int) -> dict[str, object]:
    firsts = []
    for seed in range(runs):
        table, _, errors = _population(10_000, rate, seed)
        worse = jdisp.worst_groups("mean", errors, table, support="binary", seed=seed).worse
        firsts.append(str(worse[0]) if worse else "")
    return {
        "its rate": rate,
        "a subgroup is proved worse": f"{np.mean([*map(bool, firsts)]):.0%}",
        "the first names both its columns": f"{np.mean(['x0 >=' in one and 'c0 == a' in one for one in firsts]):.0%}",
    }


def _costs(rows: int) -> "Records":
    table, _, errors = _population(rows, 0.3, 0)
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "rows.csv"))
        table.assign(
            error=errors * 1, loss=(errors + np.random.default_rng(0).random(rows)).round(4) / 2
        ).to_csv(path, index=False)
        line = ["worst_groups", path, "--among=x*,c*", "--nocache", "--json"]
        tasks = {
            "import jax, pandas": [],
            "an error rate": [*line, "--loss=error", "--support=binary"],
            "the mean of a loss": [*line, "--loss=loss", "--support=0,1"],
            "cvar(0.9)": [*line, "--loss=loss", "--support=0,1", "--measure=cvar(0.9)"],
            "an error rate, at depth 3": [*line, "--loss=error", "--support=binary", "--depth=3"],
        }
        turns = [
            {name: in_fresh_process(cpu_seconds, *task) for name, task in tasks.items()} for _ in range(3)
        ]
    best = {name: min(turn[name] for turn in turns) for name in tasks}
    unit = best["import jax, pandas"][0]
    return [
        {
            "task": name,
            "CPU seconds": figure(took),
            "over the import": f"{took / unit:.1f}",
            "GB": f"{peak:.2f}",
        }
        for name, (took, peak) in best.items()
    ]


def cpu_seconds(*arguments: str) -> float:
    """Those of the whole process, once it has imported JAX and run the command, if there is one."""
    importlib.import_module("jax")
    if arguments:
        from jdisp.cli import main

        if main(arguments):
            raise RuntimeError(f"jdisp {' '.join(arguments)} failed.")
    return time.process_time()
