"""The whole job on the example table, beside what a user would pick instead. Each tool loads only itself."""

import importlib.util
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from experiments.benchmarks.timing import Options, figure, in_fresh_process, seconds
from jdisp.example import PATH

if TYPE_CHECKING:
    from experiments.workspace import Workspace

_THRESHOLDS = np.arange(30, 80) / 100
_PRECISION = 0.72


def run(workspace: "Workspace", options: Options) -> None:
    ours: dict[str, tuple[float, float]] = {}
    rows = []
    for (job, tool), (module, _) in _JOBS.items():
        if importlib.util.find_spec(module) is None:
            print(f"{module} cannot be imported, so its row is left out.\n")
            continue
        (first, again, answer), _ = in_fresh_process(timed, job, tool, 10 if options.smoke else 1000)
        ours.setdefault(job, (first, again))
        rows.append(
            {
                "job": job,
                "tool": tool,
                "first call, s": figure(first),
                "over jdisp's": figure(first / ours[job][0]),
                "again, s": figure(again),
                "over jdisp's again": figure(again / ours[job][1]),
                "answer": answer,
            }
        )
    caption = (
        "The 2,000 rows of the example table, at 95%. A first call includes the tool's imports and compiling, with "
        "no cache. Bootstraps take 1,000 resamples, hold for one number at a time, and have no guarantee."
    )
    workspace.write_table("peers", rows, caption)


def timed(job: str, tool: str, resamples: int) -> tuple[float, float, str]:
    table, answers = pd.read_csv(PATH), []
    first, again = (seconds(lambda: answers.append(_JOBS[job, tool][1](table, resamples))) for _ in range(2))
    return first, again, answers[0]


def _mean_width(widths: object) -> str:
    return f"mean width {np.mean(np.asarray(widths)):.3f}"


def _bound(measures: list[str], table: pd.DataFrame) -> str:
    import jdisp

    found = jdisp.bound(measures, table.model_trees, support=(0, 1), groups=table.health)
    return _mean_width([one.upper - one.lower for one in found.values()])


def _scipy(count: int, table: pd.DataFrame, resamples: int) -> str:
    """The mean, or with a `count` of 3 also CVaR(0.9) and Gini, by SciPy's default, BCa."""
    from scipy import stats

    def measures(losses: np.ndarray, axis: int) -> np.ndarray:
        if count == 1:
            return losses.mean(axis)
        ordered = np.moveaxis(np.sort(losses, axis), axis, -1)
        edges, mean = np.linspace(0, 1, ordered.shape[-1] + 1), ordered.mean(-1)
        tail, spread = np.diff(np.maximum(edges, 0.9)) / 0.1, np.diff(edges**2 - edges)
        return np.array([mean, ordered @ tail, ordered @ spread / mean])

    intervals = [
        stats.bootstrap(
            (losses.to_numpy(),), measures, n_resamples=resamples, random_state=0
        ).confidence_interval
        for _, losses in table.groupby("health").model_trees
    ]
    return _mean_width([high - low for low, high in intervals])


def _fairlearn(table: pd.DataFrame, resamples: int) -> str:
    from fairlearn.metrics import MetricFrame, mean_prediction

    low, high = MetricFrame(
        metrics=mean_prediction,
        y_true=table.visited,
        y_pred=table.model_trees,
        sensitive_features=table.health,
        n_boot=resamples,
        ci_quantiles=[0.025, 0.975],
        random_state=0,
    ).by_group_ci
    return _mean_width(high - low)


def _proved(thresholds: np.ndarray) -> str:
    return f"{len(thresholds)} proved" + (f", from {thresholds.min():g}" if len(thresholds) else "")


def _select(table: pd.DataFrame, _: int) -> str:
    import jdisp

    decisions = jdisp.outcomes(table.p_trees, table.visited, thresholds=_THRESHOLDS)
    found = jdisp.select(None, decisions, constraints=[f"precision >= {_PRECISION}"], correction="holm")
    return _proved(_THRESHOLDS[found.certified])


def _mapie(table: pd.DataFrame, _: int) -> str:
    from mapie.risk_control import BinaryClassificationController, precision

    controller = BinaryClassificationController(
        lambda scores: np.hstack([1 - scores, scores]),
        precision,
        _PRECISION,
        0.95,
        list_predict_params=_THRESHOLDS,
    )
    controller.calibrate(table[["p_trees"]].to_numpy(), table.visited.to_numpy())
    return _proved(np.asarray(controller.valid_predict_params))


_MEAN, _ALL = "the mean by group", "the mean, CVaR and Gini by group"
_LIMIT = f"which of {len(_THRESHOLDS)} thresholds have a precision of {_PRECISION}"
_JOBS = {
    (_MEAN, "jdisp"): ("jdisp", lambda table, _: _bound(["mean"], table)),
    (_MEAN, "fairlearn's bootstrap"): ("fairlearn", _fairlearn),
    (_MEAN, "SciPy's bootstrap"): ("scipy", lambda table, resamples: _scipy(1, table, resamples)),
    (_ALL, "jdisp"): ("jdisp", lambda table, _: _bound(["mean", "cvar(0.9)", "gini"], table)),
    (_ALL, "SciPy's bootstrap"): ("scipy", lambda table, resamples: _scipy(3, table, resamples)),
    (_LIMIT, "jdisp"): ("jdisp", _select),
    (_LIMIT, "MAPIE's risk control"): ("mapie", _mapie),
}
