"""The gap in false positive rates on COMPAS: jdisp and fairlearn's bootstrap, and how often each is wrong."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import jdisp
from experiments.benchmarks.timing import Options, figure, seconds
from experiments.workspace import Record, Records, Workspace

try:
    from fairlearn.metrics import MetricFrame, false_positive_rate
except ImportError:
    MetricFrame = None

_RACES = ["African-American", "Caucasian"]
_ENDS = [0.025, 0.975]
_COPY = "the same bootstrap, on counts"
Ends = tuple[float, float]


def run(workspace: Workspace, options: Options) -> None:
    path = options.data_dir / "compas" / "compas.csv"
    if not (options.smoke or path.exists()):
        print(
            f"There is no {path}, with the columns race, high_risk and two_year_recid, so `audit` is left out.\n"
        )
        return
    table = _synthetic() if options.smoke else pd.read_csv(path).set_index("race").loc[_RACES].reset_index()
    sizes, draws, resamples = ([10], 3, 10) if options.smoke else ([20, 50, 200], 1000, 1000)
    caption = (
        f"max_gap(fpr) at 95% for COMPAS's two largest races, {len(table):,} rows. Times leave out imports."
    )
    workspace.write_table("audit", _whole_table(table, resamples), caption)
    first, second = (table[table.race == race] for race in _RACES)
    pairs = {"the two races": (first, second), "one race twice": (second, second)}
    workspace.write_table(
        "audit_misses",
        [
            {"groups": name, **_misses(pair, n, draws, resamples)}
            for name, pair in pairs.items()
            for n in sizes
        ],
        f"The same interval on {draws:,} draws of small groups, whose true gap is known. fairlearn would take hours, "
        "so its percentile bootstrap is run on the counts of each kind of row.",
    )


def _synthetic() -> pd.DataFrame:
    decisions, labels = np.random.default_rng(0).integers(2, size=(2, 100))
    return pd.DataFrame({"race": _RACES * 50, "high_risk": decisions, "two_year_recid": labels})


def _whole_table(table: pd.DataFrame, resamples: int) -> Records:
    tools = {
        "jdisp, first call": lambda: _ours(table),
        "jdisp, again": lambda: _ours(table),
        _COPY: lambda: _bootstrap(table, resamples, np.random.default_rng(0)),
    }
    if MetricFrame is None:
        print("fairlearn cannot be imported, so its row is left out.\n")
    else:
        tools[f"fairlearn's bootstrap of {resamples:,}"] = lambda: _fairlearn(table, resamples)
    found: list[Ends] = []

    def keep(tool: Callable[[], Ends]) -> None:
        found.append(tool())

    times = [seconds(partial(keep, tool)) for tool in tools.values()]
    return [
        {
            "tool": name,
            "interval": f"{low:.4f} to {high:.4f}",
            "seconds": figure(took),
            "over jdisp's first": figure(took / times[0]),
        }
        for name, (low, high), took in zip(tools, found, times, strict=True)
    ]


def _misses(pair: tuple[pd.DataFrame, pd.DataFrame], n: int, draws: int, resamples: int) -> Record:
    rng = np.random.default_rng(0)
    truth = np.ptp([group.high_risk[group.two_year_recid == 0].mean() for group in pair])
    ends = []
    for _ in range(draws):
        parts = [group.sample(n, replace=True, random_state=rng) for group in pair]
        sample = pd.concat(parts, ignore_index=True).assign(race=np.repeat(_RACES, n))
        ends.append([_ours(sample), _bootstrap(sample, resamples, rng)])
    row = {"true gap": f"{truth:.3f}", "rows in each": str(n)}
    for name, (lower, upper) in zip(("jdisp", "bootstrap"), np.transpose(ends, (1, 2, 0)), strict=True):
        row[f"{name} missed"] = f"{np.mean((truth < lower) | (upper < truth)):.1%}"
        row[f"{name}'s width"] = f"{np.mean(upper - lower):.3f}"
    return row


def _ours(table: pd.DataFrame) -> Ends:
    found = jdisp.bound(
        "max_gap(fpr)", jdisp.outcomes(table.high_risk, table.two_year_recid), groups=table.race
    )
    return float(found.lower), float(found.upper)


def _fairlearn(table: pd.DataFrame, resamples: int) -> Ends:
    low, high = MetricFrame(
        metrics=false_positive_rate,
        y_true=table.two_year_recid,
        y_pred=table.high_risk,
        sensitive_features=table.race,
        n_boot=resamples,
        ci_quantiles=_ENDS,
        random_state=0,
    ).difference_ci()
    return low, high


def _bootstrap(table: pd.DataFrame, resamples: int, rng: np.random.Generator) -> Ends:
    """Resampling rows is a multinomial draw of their kinds. As in fairlearn, a rate of no rows is 0."""
    kinds = 4 * (table.race == _RACES[0]) + 2 * table.two_year_recid + table.high_risk
    counts = rng.multinomial(len(table), np.bincount(kinds, minlength=8) / len(table), resamples)
    negatives = counts.reshape(-1, 2, 2, 2)[:, :, 0]
    rates = negatives[..., 1] / np.maximum(negatives.sum(axis=-1), 1)
    low, high = np.quantile(np.ptp(rates, axis=1), _ENDS)
    return low, high
