"""`python -m doctools.figures [NAME ...]`: draws the pictures of the README and the guide.

Each function takes the variables that its page's examples leave, so a picture shows the result on its page.
"""

import contextlib
import sys
import tempfile
from collections.abc import Callable
from types import SimpleNamespace

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import jdisp
from doctools.examples import ROOT, with_outputs
from jdisp import plots
from jdisp.example import PATH

_COLOURS = {"pass": "C2", "fail": "C3", "worse off": "C3", "undecided": "C7", "not proved": "C7"}


def verdict(_: SimpleNamespace) -> Figure:
    sample = jdisp.load(PATH, score="p_trees", label="visited", thresholds="0.6", group_by="plan")
    rows = jdisp.audit(sample, require="fnr <= 0.15").to_frame()
    figure, (ax,) = _panels(1, 1.6)
    _bars(ax, rows, "false negative rate (dashed: the limit)", 0.15)
    return figure


def inequality(page: SimpleNamespace) -> Figure:
    figure, (left, right) = _panels(2, 3.2)
    band = page.found["gini"].bands[None, None]
    plots.cdf_band(band, left)
    plots.lorenz_band(band, right)
    return figure


def audit(page: SimpleNamespace) -> Figure:
    rows = page.found.to_frame().dropna(subset="lower")
    figure, (ax,) = _panels(1, 3.6)
    _bars(ax, rows, "impact ratio (dashed: the limit)", 0.85)
    return figure


def comparing(page: SimpleNamespace) -> Figure:
    figure, (left, right) = _panels(2, 1.6)
    _bars(left, _rows(page.alone, ["base rate", "logistic"]), "mean loss")
    _bars(right, _rows(page.change, ["logistic, less\nbase rate"]), "mean change, row by row", 0)
    return figure


def thresholds(page: SimpleNamespace) -> Figure:
    figure, (ax,) = _panels(1, 3.2)
    plots.trade_off(page.choice, ax, constraint=1)
    return figure


def worst_groups(page: SimpleNamespace) -> Figure:
    rows = page.found.to_frame().fillna({"group": "all rows"})
    figure, (ax,) = _panels(1, 2.8)
    _bars(ax, rows.assign(group=rows.group.str.replace(" & ", " &\n", n=1)), "false negative rate")
    return figure


def monitor(page: SimpleNamespace) -> Figure:
    (series,) = page.found.series
    figure, (left, right) = _panels(2, 2.6)
    left.plot(series.periods, series.estimates, "o-")
    left.axhline(series.limit, color="k", linestyle="--")
    left.set(xlabel="month", ylabel="false negative rate", title="dashed: the limit")
    right.semilogy(series.periods, series.evidence, "o-")
    right.axhline(1 / page.found.delta, color="k", linestyle="--")
    right.set(xlabel="month", ylabel="evidence", title="dashed: an alarm")
    return figure


def judge(page: SimpleNamespace) -> Figure:
    found = {
        "200 labels": jdisp.bound("mean", page.table.checked.dropna(), support=(0, 1)),
        "200 labels and the judge": page.found,
        "2,000 labels": jdisp.bound("mean", page.table.model_trees, support=(0, 1)),
    }
    figure, (ax,) = _panels(1, 1.8)
    _bars(ax, pd.concat([_rows(one, [name]) for name, one in found.items()]), "mean loss")
    return figure


def jax(page: SimpleNamespace) -> Figure:
    figure, (ax,) = _panels(1, 1.6)
    _bars(
        ax, _rows(page.gaps, list(page.predicted)), "gap between the plans' mean predictions, on fresh rows"
    )
    return figure


_FIGURES: dict[str, Callable[[SimpleNamespace], Figure]] = {
    draw.__name__: draw
    for draw in (verdict, inequality, audit, comparing, thresholds, worst_groups, monitor, judge, jax)
}


def _panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    figure = Figure((7.5, height), layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def _rows(bound: jdisp.Bound, names: list[str]) -> pd.DataFrame:
    return bound.to_frame().assign(group=names)


def _bars(ax: Axes, rows: pd.DataFrame, label: str, limit: float | None = None) -> None:
    """Each row's interval and estimate, with its verdict if it has one."""
    for place, row in enumerate(rows.to_dict("records")):
        colour = _COLOURS.get(row.get("verdict", ""), "C0")
        ax.plot(
            [row["lower"], row["upper"]],
            [place, place],
            color=colour,
            linewidth=6,
            alpha=0.45,
            solid_capstyle="butt",
        )
        ax.plot(row["estimate"], place, "o", color=colour)
        if row.get("verdict") in _COLOURS:
            ax.text(
                1.02, place, row["verdict"], color=colour, va="center", transform=ax.get_yaxis_transform()
            )
    if limit is not None:
        ax.axvline(limit, color="k", linestyle="--", linewidth=1)
    ax.set_yticks(range(len(rows)), rows["group"])
    ax.set(xlabel=label, ylim=(len(rows) - 0.5, -0.5))
    ax.locator_params(axis="x", nbins=5)


def main(names: list[str]) -> None:
    for name in names or _FIGURES:
        page, variables = ROOT / f"docs/guide/{name}.md", dict[str, object]()
        if page.exists():
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                with_outputs(page.read_text(encoding="utf-8"), variables)
        _FIGURES[name](SimpleNamespace(**variables)).savefig(ROOT / f"docs/images/{name}.png", dpi=110)


if __name__ == "__main__":
    main(sys.argv[1:])
