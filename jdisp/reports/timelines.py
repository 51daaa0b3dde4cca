"""Pictures of one limit over time: each period's value against it, and the evidence that it was broken."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from jdisp.base.text import printable
from jdisp.certify.alarms import Series
from jdisp.certify.plain import Words
from jdisp.reports.pictures import Picture, draw

_INK, _LINE, _ALARM = "#1c2430", "#14609b", "#b3301a"
_HEIGHT, _MOST_DOTS = 7, 60
_LABEL_ROOM = 40  # Characters along the axis of time.


def of_series(series: Series, subject: str, words: Words, threshold: float) -> Iterator[Picture]:
    def values(ax: Axes) -> Axes:
        _timeline(ax, series, series.estimates, series.limit)
        ax.yaxis.set_major_formatter(lambda value, _: words.exactly(float(f"{round(value, 12):.6g}")))
        return ax

    def evidence(ax: Axes) -> Axes:
        ax.set_yscale("log")
        shown = np.where(series.evidence > 0, series.evidence, np.nan)
        if series.alarm is not None:
            shown[series.periods.index(series.alarm) + 1 :] = np.nan
        _timeline(ax, series, shown, threshold)
        ax.yaxis.set_major_formatter(lambda value, _: f"{value:,.6g}" if value < 1e6 else f"{value:.0e}")
        ax.minorticks_off()
        return ax

    yield Picture(subject, draw(values, _HEIGHT))
    yield Picture(f"Evidence against {series.constraint}", draw(evidence, _HEIGHT))


def _timeline(ax: Axes, series: Series, values: np.ndarray, line: float) -> None:
    count, names = len(values), [printable(str(period))[:26] for period in series.periods]
    ax.plot(values, color=_LINE, marker="o", markersize=4 if count <= _MOST_DOTS else 1.5, linewidth=1.2)
    if np.isfinite(line):
        ax.axhline(line, color=_INK, linestyle="--", linewidth=1.2)
    if series.alarm is not None:
        began, raised = map(series.periods.index, (series.began, series.alarm))
        ax.axvspan(began - 0.5, raised + 0.5, color=_ALARM, alpha=0.1, linewidth=0)
        ax.plot(raised, values[raised], "D", color=_ALARM, markersize=7)
    step = -(-count // max(_LABEL_ROOM // (max(map(len, names)) + 2), 1))
    ax.set_xticks(range(0, count, step), names[::step], parse_math=False)
    ax.set_xlim(-0.5, count - 0.5)
