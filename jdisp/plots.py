"""Pictures of bands, bounds and selections. Each function draws on `ax`, or the current axes, and returns it."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import jax
import numpy as np
from matplotlib.axes import Axes

from jdisp.bands import Band
from jdisp.base.text import printable
from jdisp.certify import Bound, Selection
from jdisp.measures import Lorenz
from jdisp.runtime.batching import pad
from jdisp.runtime.compiling import run

__all__ = ["candidates", "cdf_band", "intervals", "lorenz_band"]

_MOST_POINTS = 512
_MOST_NAMES = 60
_MOST_FOR_ONE_SCALE = 25
_LONGEST_NAME = 28


def cdf_band(band: Band, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """The band around the CDF, with the sample's own CDF as a line."""
    ax, thin = _axes(ax), _thinned(band)
    sample = np.asarray(band.points)[1:-1]
    margin = (sample[-1] - sample[0]) / 10 or 1
    x = np.nan_to_num(thin.points, neginf=sample[0] - margin, posinf=sample[-1] + margin)
    seen = np.searchsorted(sample, x, side="right") / len(sample)
    (line,) = ax.step(x, seen, where="post", label=_text(label or "sample"))
    lower, upper = np.r_[0, thin.floor, 1], np.r_[thin.ceiling, 1, 1]
    ax.fill_between(x, lower, upper, step="post", color=line.get_color(), alpha=0.25, linewidth=0)
    ax.set(xlabel="loss", ylabel="share with at most this loss", ylim=(0, 1.02))
    return ax


def lorenz_band(band: Band, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """The band around the Lorenz curve, with the sample's own curve and the diagonal of equality."""
    thin = _thinned(band)
    if thin.points[0] < 0:
        raise ValueError("A Lorenz curve needs losses that cannot be negative.")
    ax, t = _axes(ax), np.linspace(0, 1, 401)
    with jax.enable_x64():
        lower, upper = run(_lorenz_bounds, Lorenz(t), thin)
    borne = np.cumsum(np.r_[0, np.asarray(band.points)[1:-1]])
    own = np.interp(t, np.linspace(0, 1, len(borne)), borne / borne[-1]) if borne[-1] else t
    (line,) = ax.plot(t, own, label=_text(label or "sample"))
    # The curve rises, so steps that are pushed outward hold between the grid's points too.
    ax.fill_between(
        t, lower, np.r_[upper[1:], 1], step="post", color=line.get_color(), alpha=0.25, linewidth=0
    )
    ax.plot([0, 1], [0, 1], color="0.5", linestyle=":", linewidth=1)
    ax.set(xlabel="best-off share of examples", ylabel="share of all loss", xlim=(0, 1), ylim=(0, 1))
    return ax


def intervals(
    bound: Bound,
    ax: Axes | None = None,
    *,
    candidates: Sequence[Hashable] | None = None,
    limit: float | None = None,
) -> Axes:
    """A bar from lower to upper bound, and a dot at the estimate, for each group and each of `candidates`.

    A `limit` is drawn as a dashed line.
    """
    ax, names, groups = _axes(ax), bound.candidates or (None,), bound.groups or ("all rows",)
    values = _values(bound)
    shown = list(names if candidates is None else candidates)
    window = _window(values[:, :, [names.index(name) for name in shown]], limit)
    dots = []
    for place, name in enumerate(shown):
        rows = np.arange(len(groups)) + 0.7 * ((place + 0.5) / len(shown) - 0.5)
        dots.append(_bars(ax, rows, values[:, :, names.index(name)], window, f"C{place}"))
    if len(shown) > 1:
        _legend(ax, dots, [_text(name) for name in shown])
    return _label(ax, groups, bound.measure, window, limit)


def candidates(result: Selection | Bound, ax: Axes | None = None, *, limit: float | None = None) -> Axes:
    """Each candidate's bounds, in its worst group if there are several. A `limit` is drawn as a dashed line.

    A selection shows its objective with the choice marked, or else its first constraint with that one's limit.
    """
    selection = result if isinstance(result, Selection) else None
    bound = (
        result.bound or next(iter(result.constraint_bounds), None)
        if isinstance(result, Selection)
        else result
    )
    if bound is None:
        raise ValueError("This selection has no bounds to draw, since its correction gives no intervals.")
    if selection and selection.bound is None and limit is None:
        limit = selection.constraints[0].limit
    ax, names = _axes(ax), bound.candidates or (0,)
    by_group = _values(bound)
    worst = by_group[0].argmin(axis=0) if bound.side == "lower" else by_group[2].argmax(axis=0)
    values = by_group[:, worst, np.arange(len(names))]
    rows, window = np.arange(len(names)), _window(values, limit)
    if selection is None:
        _bars(ax, rows, values, window, "C0")
    else:
        kinds = {
            "chosen": (rows == selection.best, "C1"),
            "certified" if selection.constraints else "others": (
                selection.certified & (rows != selection.best),
                "C0",
            ),
            "not certified": (~selection.certified, "0.6"),
        }
        drawn = {
            kind: _bars(ax, rows[which], values[:, which], window, colour)
            for kind, (which, colour) in kinds.items()
            if which.any()
        }
        _legend(ax, list(drawn.values()), list(drawn))
    return _label(ax, names, bound.measure, window, limit)


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.gca()


def _text(name: Any, longest: int = _LONGEST_NAME) -> str:
    """A name that matplotlib shows as it is, and not as mathematics."""
    text = printable(str(name))
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"
    return text.replace("$", r"\$")


def _thinned(band: Band) -> Band:
    """A band of one fixed size that contains this one: leaving out order statistics only widens it."""
    if not isinstance(band, Band):
        raise ValueError(
            "This draws a Band. Pass keep_bands=True to jdisp.bound, and take one from the result's bands."
        )
    points, floor, ceiling = (np.asarray(part, float) for part in (band.points, band.floor, band.ceiling))
    kept = np.arange(len(floor))
    if len(floor) > _MOST_POINTS:
        kept = np.unique(np.round(np.sin(np.linspace(0, np.pi / 2, _MOST_POINTS)) ** 2 * kept[-1])).astype(
            int
        )
    thin = np.r_[points[0], pad(points[kept + 1], _MOST_POINTS + 1, points[-1])]
    return Band(thin, pad(floor[kept], _MOST_POINTS, 1), pad(ceiling[kept], _MOST_POINTS, 1))


def _lorenz_bounds(curve: Lorenz, band: Band) -> Any:
    return curve.bound(band)


def _values(bound: Bound) -> np.ndarray:
    """Lower, estimate and upper, by group and candidate. An end that was not asked for is left open."""
    lower = bound.lower - (np.inf if bound.side == "upper" else 0)
    upper = bound.upper + (np.inf if bound.side == "lower" else 0)
    return np.reshape([lower, bound.estimate, upper], (3, len(bound.groups or [None]), -1))


def _window(values: np.ndarray, limit: float | None) -> tuple[float, float]:
    finite = np.append(values[np.isfinite(values)], [] if limit is None else limit)
    low, high = (finite.min(), finite.max()) if finite.size else (0, 1)
    is_point = math.isclose(low, high, rel_tol=1e-9)
    margin = (abs(high) / 12 or 0.5) if is_point else (high - low) / 12
    return low - margin, high + margin


def _bars(ax: Axes, rows: np.ndarray, values: np.ndarray, window: tuple[float, float], colour: str) -> Any:
    """An infinite end runs to the edge of the window, and ends in an arrow."""
    lower, estimate, upper = np.clip(values, *window)
    ax.hlines(rows, lower, upper, color=colour, linewidth=3, alpha=0.55)
    for drawn, true, arrow in ((lower, values[0], "<"), (upper, values[2], ">")):
        if np.isinf(true).any():
            ax.plot(drawn[np.isinf(true)], rows[np.isinf(true)], arrow, color=colour, clip_on=False)
    return ax.plot(estimate, rows, "o", color=colour, markersize=4)[0]


def _legend(ax: Axes, handles: list[Any], labels: list[str]) -> None:
    columns = 3 if sum(map(len, labels)) < 30 else 2 if max(map(len, labels)) < 16 else 1
    ax.legend(
        handles,
        labels,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns,
        frameon=False,
        handletextpad=0,
        columnspacing=0.5,
    )


def _label(
    ax: Axes, names: Sequence[Hashable], measure: str, window: tuple[float, float], limit: float | None
) -> Axes:
    if limit is not None:
        ax.axvline(limit, color="0.2", linestyle="--", linewidth=1)
    ax.tick_params(labeltop=len(names) > _MOST_FOR_ONE_SCALE and ax.get_legend() is None)
    named = range(0, len(names), -(-len(names) // _MOST_NAMES))
    ax.set_yticks(named, [_text(names[row]) for row in named])
    ax.set(xlabel=_text(measure, 44), xlim=window, ylim=(len(names) - 0.5, -0.5))
    ax.grid(axis="x", color="0.9")
    ax.set_axisbelow(True)
    return ax
