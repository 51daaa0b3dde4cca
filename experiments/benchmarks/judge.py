"""A judge beside a few labels: width and coverage, against the labels alone and against ppi_py."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

import jdisp
from experiments.benchmarks.timing import Options
from experiments.workspace import Records, Workspace

try:
    from ppi_py import ppi_mean_ci
except ImportError:
    ppi_mean_ci = None

_DELTA, _UNLABELLED_FOR_EACH = 0.05, 10
_RUNS_A_CALL = 16  # As candidates, which share delta equally. That is far quicker than a call for each.


def run(workspace: Workspace, options: Options) -> None:
    calls, rng = 1 if options.smoke else 25, np.random.default_rng(0)
    path = options.data_dir / "xstest" / "xstest.csv"
    cases = [*(_of_xstest(pd.read_csv(path)) if path.exists() else ()), *_of_low_rates()]
    rows: Records = []
    for name, law, sizes in cases[-1:] if options.smoke else cases:
        rows += [
            {"judge": name, "labels": n, **_compare(law, n, calls, rng)}
            for n in sizes[: 1 if options.smoke else None]
        ]
    caption = (
        f"95% intervals on a rate, over {calls * _RUNS_A_CALL} draws, with ten unlabelled rows for each label. "
        "Mean widths are over that of Clopper-Pearson on the labels alone. "
        "jdisp has its default weight, and ppi_py tunes its own."
    )
    caption += " ppi_py could not be imported, so it is left out." * (ppi_mean_ci is None)
    caption += f" {path} was not found, so XSTest is left out." * (not path.exists())
    workspace.write_table("judge", rows, caption)


def _of_xstest(table: pd.DataFrame) -> Iterator[tuple[str, np.ndarray, list[int]]]:
    """Rows are drawn with replacement, so the table is the population, and the draws are independent."""
    for judge in ("judge_strings", "judge_gpt4"):
        yield f"XSTest, {judge}", np.bincount(2 * table.human + table[judge]) / len(table), [100, 400]
    yield "XSTest, a coin", _law(table.human.mean(), 0.5, 0.5), [100, 400]


def _of_low_rates() -> Iterator[tuple[str, np.ndarray, list[int]]]:
    """The judge finds 80% of the ones, and calls 2% of the zeros a one."""
    for rate, sizes in [(0.01, [100, 400]), (0.05, [50, 400])]:
        yield f"synthetic, rate {rate:.0%}", _law(rate, 0.02, 0.8), sizes


def _law(rate: float, on_zeros: float, on_ones: float) -> np.ndarray:
    """The chances of the true loss and the judge's being 00, 01, 10 and 11."""
    return np.array([1 - on_zeros, on_zeros, 1 - on_ones, on_ones]) * np.repeat([1 - rate, rate], 2)


def _compare(law: np.ndarray, n: int, calls: int, rng: np.random.Generator) -> dict[str, str]:
    truth, found = law[2:].sum(), defaultdict[str, list](list)
    for _ in range(calls):
        cells = rng.choice(4, (n * (1 + _UNLABELLED_FOR_EACH), _RUNS_A_CALL), p=law)
        losses, scores = np.divmod(cells.astype(float), 2)
        losses[n:] = np.nan
        for name, given, judge in [("labels", losses[:n], None), ("jdisp", losses, scores)]:
            bound = jdisp.bound("mean", given, support="binary", judge=judge, delta=_DELTA * _RUNS_A_CALL)
            found[name] += zip(bound.lower, bound.upper, strict=True)
        for own, judged in zip(losses.T, scores.T, strict=True) if ppi_mean_ci else ():
            with np.errstate(all="ignore"):
                ends = ppi_mean_ci(own[:n], judged[:n], judged[n:], alpha=_DELTA)
            found["ppi_py"].append(np.ravel(ends).clip(0, 1))
    alone, row = np.diff(found.pop("labels")).mean(), {}
    for name, intervals in found.items():
        lower, upper = np.transpose(intervals)
        row[f"{name} width"] = f"{np.nanmean(upper - lower) / alone:.3f}"
        row[f"{name} covers"] = f"{np.mean((lower <= truth) & (truth <= upper)):.1%}"
    return row
