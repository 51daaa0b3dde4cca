"""Pictures of bands, bounds and selections. Each function draws on `ax`, or the current axes, and returns it."""

import dataclasses
import math
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from jdisp.bands import Band
from jdisp.base.text import printable
from jdisp.certify import Bound, Selection
from jdisp.interval import Interval
from jdisp.measures import Lorenz
from jdisp.methods.curves import Curves
from jdisp.runtime.batching import pad
from jdisp.runtime.compiling import run
from jdisp.runtime.devices import in_float64

__all__ = ["candidates", "cdf_band", "intervals", "lorenz_band", "reliability", "roc_band", "trade_off"]

_MOST_POINTS = 512
_MOST_NAMES = 60
_MOST_FOR_ONE_SCALE = 25
_LONGEST_NAME = 28
_MOST_LABELLED = 12


def cdf_band(band: Band, ax: Axes | None = None, *, label: Hashable = None) -> Axes:
    """The band around the CDF, with the sample's own CDF as a line.

    >>> import jdisp
    >>> from matplotlib.figure import Figure
    >>> band = jdisp.band(np.linspace(0, 1, 50), jdisp.dkw(50, 0.05), support=(0, 1))
    >>> cdf_band(band, Figure().subplots()).get_xlabel()
    'loss'
    """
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


def lorenz_band(band: Band, ax: Axes | None = None, *, label: Hashable = None) -> Axes:
    """The band around the Lorenz curve, with the sample's own curve and the diagonal of equality.

    >>> import jdisp
    >>> from matplotlib.figure import Figure
    >>> band = jdisp.band(np.linspace(0, 1, 50), jdisp.dkw(50, 0.05), support=(0, 1))
    >>> lorenz_band(band, Figure().subplots()).get_ylabel()
    'share of all loss'
    """
    thin = _thinned(band)
    if thin.points[0] < 0:
        raise ValueError("A Lorenz curve needs losses that cannot be negative.")
    ax, t = _axes(ax), np.linspace(0, 1, 401)
    with in_float64():
        lower, upper = run(_lorenz_bounds, Lorenz(t), thin)
    borne = np.cumsum(np.r_[0, np.asarray(band.points)[1:-1]])
    own = np.interp(t, np.linspace(0, 1, len(borne)), borne / borne[-1]) if borne[-1] else t
    (line,) = ax.plot(t, own, label=_text(label or "sample"))
    # The curve rises, so steps that are pushed outward hold between the grid's points too.
    ax.fill_between(
        t, lower, np.r_[upper[1:], 1], step="post", color=line.get_color(), alpha=0.25, linewidth=0
    )
    return _on_unit_square(ax, "best-off share of examples", "share of all loss")


def roc_band(curves: Curves, ax: Axes | None = None, *, label: Hashable = None) -> Axes:
    """The band around the ROC curve, with the sample's own curve and the diagonal of guessing.

    >>> import jdisp
    >>> from matplotlib.figure import Figure
    >>> found = jdisp.bound("auc", jdisp.outcomes([0.2, 0.6, 0.7] * 20, [0, 1, 0] * 20), keep_bands=True)
    >>> roc_band(found.curves[None, None], Figure().subplots()).get_xlabel()
    'false positive rate'
    """
    ax, (fpr, tpr, *_) = _axes(ax), _checked(curves)
    kept = np.unique(np.linspace(0, fpr.shape[1] - 1, _MOST_POINTS).round().astype(int))
    (line,) = ax.plot(fpr[1, kept], tpr[1, kept], label=_text(label or "sample"))
    # The curve is straight along a tie. Where thresholds are left out, only steps that are pushed outward hold.
    before, after = np.repeat(kept, 2)[:-1], np.repeat(kept, 2)[1:]
    if len(kept) == fpr.shape[1]:
        before = after = kept
    x, y = np.r_[0, fpr[0, before], 1, fpr[2, after][::-1]], np.r_[0, tpr[2, after], 1, tpr[0, before][::-1]]
    ax.fill(x, y, color=line.get_color(), alpha=0.25, linewidth=0)
    return _on_unit_square(ax, "false positive rate", "true positive rate")


def reliability(curves: Curves, ax: Axes | None = None, *, label: Hashable = None) -> Axes:
    """The band around the share of positives in each bin of the score, with a dot at the sample's own.

    A bin whose band is clear of the diagonal is proved not to be calibrated.

    >>> import jdisp
    >>> from matplotlib.figure import Figure
    >>> found = jdisp.bound("brier", jdisp.outcomes([0.2, 0.6, 0.7] * 20, [0, 1, 0] * 20), keep_bands=True)
    >>> reliability(found.curves[None, None], Figure().subplots()).get_ylabel()
    'share truly positive'
    """
    *_, edges, means, (lower, seen, upper) = _checked(curves)
    if means is None:
        raise ValueError("A reliability diagram needs scores that are probabilities, from 0 to 1.")
    ax, has_rows = _axes(ax), ~np.isnan(means)
    (line,) = ax.plot(
        means[has_rows], seen[has_rows], "o-", markersize=4, clip_on=False, label=_text(label or "sample")
    )
    heights, widths = (upper - lower)[has_rows], np.diff(edges)[has_rows]
    ax.bar(
        edges[:-1][has_rows],
        heights,
        widths,
        lower[has_rows],
        align="edge",
        color=line.get_color(),
        alpha=0.25,
    )
    return _on_unit_square(ax, "score", "share truly positive")


def intervals(
    bound: Bound,
    ax: Axes | None = None,
    *,
    candidates: Sequence[Hashable] | None = None,
    limit: float | None = None,
) -> Axes:
    """A bar from lower to upper bound, and a dot at the estimate, for each group and each of `candidates`.

    A `limit` is drawn as a dashed line.

    >>> import jdisp
    >>> from matplotlib.figure import Figure
    >>> bound = jdisp.bound("mean", [0, 1] * 50, support="binary", groups=["a", "b"] * 50)
    >>> [name.get_text() for name in intervals(bound, Figure().subplots()).get_yticklabels()]
    ['a', 'b']
    """
    ax, names, groups = _axes(ax), bound.candidates or (None,), bound.groups or ("",)
    values = _values(bound)
    shown = list(names if candidates is None else candidates)
    window = _window(values[:, :, [names.index(name) for name in shown]], limit)
    dots = []
    for place, name in enumerate(shown):
        rows = np.arange(len(groups)) + 0.7 * ((place + 0.5) / len(shown) - 0.5)
        dots.append(_bars(ax, rows, values[:, :, names.index(name)], window, f"C{place}"))
    if len(shown) > 1:
        _legend(ax, dots, _texts(shown))
    return _label(ax, groups, bound.measure, window, limit)


def candidates(result: Selection | Bound, ax: Axes | None = None, *, limit: float | None = None) -> Axes:
    """Each candidate's bounds, in its worst group if there are several. A `limit` is drawn as a dashed line.

    A selection shows its objective with the choice marked, or else its first constraint with that one's limit.

    >>> import jdisp
    >>> from matplotlib.figure import Figure
    >>> losses = {"a": [0, 1] * 50, "b": [0] * 100}
    >>> choice = jdisp.select("mean", losses, support="binary", constraints="mean <= 0.3")
    >>> [kind.get_text() for kind in candidates(choice, Figure().subplots()).get_legend().get_texts()]
    ['chosen', 'not certified']
    """
    selection = result if isinstance(result, Selection) else None
    bound = (
        result.bound or next(iter(result.constraint_bounds), None)
        if isinstance(result, Selection)
        else result
    )
    if bound is None:
        raise ValueError("This selection has no bounds to draw, since its correction gives no intervals.")
    end = "lower" if bound.side == "lower" else "upper"
    if selection and selection.bound is None:
        end, limit = selection.constraints[0].end, selection.constraints[0].limit if limit is None else limit
    ax, names = _axes(ax), bound.candidates or (0,)
    values = _values(in_worst_group(bound, end))[:, 0]
    rows, window = np.arange(len(names)), _window(values, limit)
    if selection is None:
        _bars(ax, rows, values, window, "C0")
    else:
        kinds = _kinds(selection)
        dots = [_bars(ax, rows[which], values[:, which], window, colour) for which, colour in kinds.values()]
        _legend(ax, dots, list(kinds))
    return _label(ax, names, bound.measure, window, limit)


def trade_off(selection: Selection, ax: Axes | None = None, *, constraint: int = 0) -> Axes:
    """Each candidate's estimate of the objective, against its bounds on one constraint in its worst group.

    `constraint` is a position in `selection.constraints`. Values that break it are shaded. Candidates are joined
    in order if the objective only rises or only falls along them, as it does along thresholds.

    >>> import jdisp
    >>> from matplotlib.figure import Figure
    >>> losses = {"a": [0, 1] * 50, "b": [0] * 100}
    >>> choice = jdisp.select("mean", losses, support="binary", constraints="mean <= 0.3")
    >>> trade_off(choice, Figure().subplots()).get_ylabel()
    'mean'
    """
    if selection.bound is None or not selection.constraint_bounds:
        raise ValueError("A trade-off needs a selection with an objective and a constraint.")
    ax, limit, bound = _axes(ax), selection.constraints[constraint], selection.constraint_bounds[constraint]
    values, heights = _values(in_worst_group(bound, limit.end))[:, 0], np.ravel(selection.bound.estimate)
    window, kinds = _window(values, limit.limit), _kinds(selection)
    ax.axvspan(limit.limit, window[limit.end == "upper"], color="0.94", zorder=0)
    ax.axvline(limit.limit, color="0.2", linestyle="--", linewidth=1)
    if np.all(np.diff(heights) >= 0) or np.all(np.diff(heights) <= 0):
        ax.plot(values[1], heights, color="0.75", linewidth=1, zorder=1)
    dots = [_bars(ax, heights[which], values[:, which], window, colour) for which, colour in kinds.values()]
    _legend(ax, dots, list(kinds))
    ax.margins(y=0.12)
    # Names go on an axis of their own, where they cover no bar. One that would touch another is left out.
    named: list[int] = []
    for column in sorted(np.flatnonzero(np.isfinite(heights)), key=lambda column: column != selection.best):
        if np.all(np.abs(heights[named] - heights[column]) > np.ptp(ax.get_ylim()) / _MOST_LABELLED):
            named.append(int(column))
    names = ax.secondary_yaxis("right")
    names.set_ticks(heights[named], _texts((selection.candidates[column] for column in named), 18))
    ax.set(xlabel=_text(bound.measure, 44), ylabel=_text(selection.bound.measure, 36), xlim=window)
    return ax


def in_worst_group(bound: Bound, end: str) -> Bound:
    """Each candidate's bounds in the group where that end is farthest out."""
    if not bound.groups:
        return bound
    values = np.reshape([bound.lower, bound.estimate, bound.upper], (3, len(bound.groups), -1))
    worst = values[0].argmin(axis=0) if end == "lower" else values[2].argmax(axis=0)
    lower, estimate, upper = values[:, worst, np.arange(len(worst))]
    return dataclasses.replace(bound, lower=lower, estimate=estimate, upper=upper, groups=None)


def _kinds(selection: Selection) -> dict[str, tuple[np.ndarray, str]]:
    """The candidates of each kind that there is, and its colour."""
    is_best = np.arange(len(selection.candidates)) == selection.best
    kinds = {
        "chosen": (is_best, "C1"),
        "certified" if selection.constraints else "others": (selection.certified & ~is_best, "C0"),
        "not certified": (~selection.certified, "0.6"),
    }
    return {kind: (which, colour) for kind, (which, colour) in kinds.items() if which.any()}


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.gca()


def _text(name: object, longest: int = _LONGEST_NAME) -> str:
    return _texts([name], longest)[0]


def _texts(names: Iterable[object], longest: int = _LONGEST_NAME) -> list[str]:
    """Names that matplotlib shows as they are, and not as mathematics. Long ones are cut where they stay apart."""
    whole = [printable(str(name)) for name in names]

    def cut_after(head: int) -> list[str]:
        tail = longest - head - 1
        return [
            f"{text[:head]}…{text[len(text) - tail :]}" if len(text) > longest else text for text in whole
        ]

    heads = sorted(range(longest), key=lambda head: abs(head - longest // 2))
    return [text.replace("$", r"\$") for text in max(map(cut_after, heads), key=lambda cut: len(set(cut)))]


def _checked(curves: Curves) -> Curves:
    if not isinstance(curves, Curves):
        raise ValueError(
            "This draws Curves. Bound a measure of scores with keep_bands=True, and take them from the result's "
            "curves. There are none with clusters, weights or a baseline."
        )
    return curves


def _on_unit_square(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    ax.plot([0, 1], [0, 1], color="0.5", linestyle=":", linewidth=1)
    ax.set(xlabel=xlabel, ylabel=ylabel, xlim=(0, 1), ylim=(0, 1))
    return ax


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


def _lorenz_bounds(curve: Lorenz, band: Band) -> Interval:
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


def _bars(ax: Axes, rows: np.ndarray, values: np.ndarray, window: tuple[float, float], colour: str) -> Line2D:
    """An infinite end runs to the edge of the window, and ends in an arrow."""
    lower, estimate, upper = np.clip(values, *window)
    ax.hlines(rows, lower, upper, color=colour, linewidth=3, alpha=0.55)
    for drawn, true, arrow in ((lower, values[0], "<"), (upper, values[2], ">")):
        if np.isinf(true).any():
            ax.plot(drawn[np.isinf(true)], rows[np.isinf(true)], arrow, color=colour, clip_on=False)
    return ax.plot(estimate, rows, "o", color=colour, markersize=4)[0]


def _legend(ax: Axes, handles: list[Line2D], labels: list[str]) -> None:
    columns = 3 if sum(map(len, labels)) < 30 else 2 if max(map(len, labels)) < 16 else 1
    # Before matplotlib 3.10, a label that starts with _ is dropped, so the names are set afterwards.
    legend = ax.legend(
        handles,
        ["name"] * len(labels),
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns,
        frameon=False,
        handletextpad=0,
        columnspacing=0.5,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def _label(
    ax: Axes, names: Sequence[Hashable], measure: str, window: tuple[float, float], limit: float | None
) -> Axes:
    if limit is not None:
        ax.axvline(limit, color="0.2", linestyle="--", linewidth=1)
    ax.tick_params(labeltop=len(names) > _MOST_FOR_ONE_SCALE and ax.get_legend() is None)
    named = range(0, len(names), -(-len(names) // _MOST_NAMES))
    ax.set_yticks(named, _texts(names[row] for row in named))
    ax.set(xlabel=_text(measure, 44), xlim=window, ylim=(len(names) - 0.5, -0.5))
    ax.grid(axis="x", color="0.9")
    ax.set_axisbelow(True)
    return ax
