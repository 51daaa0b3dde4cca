"""Which pictures a report shows, each as an SVG image with a caption."""

import dataclasses
import io
import textwrap
import warnings
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jdisp import plots
from jdisp.bands import Band
from jdisp.base.text import printable
from jdisp.certify import Bound
from jdisp.certify.plain import words_for
from jdisp.measures import Constraint
from jdisp.reports.summary import Summary
from jdisp.sample.decisions import AT_LEAST

MOST_BANDS = 12
_MOST_OVERLAID = 4
_WIDTH_INCHES = 4.4
_LABEL_WIDTHS = (40, 32)  # In characters, across and up.


class Picture(NamedTuple):
    caption: str
    svg: bytes


def of_bounds(summary: Summary) -> Iterator[Picture]:
    names, selection = summary.candidates, summary.selection
    shown = _featured(summary)[:_MOST_OVERLAID]
    for index, (bound, constraint) in enumerate(zip(summary.bounds, summary.constraints, strict=True)):
        is_choice = selection is not None and index == 0
        subject, limit = title_of(bound, constraint), _line(bound, constraint)
        if is_choice or (len(names) > 1 and (not bound.groups or len(shown) < len(names))):
            caption = f"{subject} by candidate" + (", in its worst group" if bound.groups else "")
            worst = _ranked(bound) if constraint is None else plots.in_worst_group(bound, constraint.end)
            plot = partial(plots.candidates, selection if selection and is_choice else worst, limit=limit)
            yield Picture(caption, draw(_in_words(plot, bound), len(names) + is_choice))
        if bound.groups or (len(names) == 1 and not is_choice):
            caption = subject + (" by group" if bound.groups else "")
            caption += f", for {', '.join(map(str, shown))}" if len(shown) < len(names) else ""
            rows = len(bound.groups or [None]) * max(1, len(shown) * 0.6) + (len(shown) - 1)
            candidates = shown if len(names) > 1 else None
            plot = partial(_intervals, bound, candidates, limit)
            yield Picture(caption, draw(_in_words(plot, bound), rows))


def of_trade_offs(summary: Summary) -> Iterator[Picture]:
    selection = summary.selection
    if selection and selection.bound and len(selection.candidates) > 1:
        for index, (limit, bound) in enumerate(
            zip(selection.constraints, selection.constraint_bounds, strict=True)
        ):
            caption = f"{title_of(selection.bound)}, against a limit: {title_of(bound, limit)}" + (
                ", in the worst group" if bound.groups else ""
            )
            plot = partial(plots.trade_off, selection, constraint=index)
            yield Picture(caption, draw(_in_words(plot, bound, selection.bound), 11))


def of_bands(summary: Summary) -> Iterator[Picture]:
    bands = summary.call.bands
    # A selection names a lone candidate, where its bands do not.
    keys = [key for name in _featured(summary) for key in bands if key[1] in (name, None)]
    noun = "loss" if summary.basis.against is None else "change in loss"
    for group, candidate in keys[:MOST_BANDS]:
        band = bands[group, candidate]
        subject = " in ".join(str(name) for name in (candidate, group) if name is not None) or "all rows"
        yield Picture(f"Distribution of {noun}: {subject}", draw(partial(_distribution, band, noun), 9))
        if band.points[0] >= 0:
            yield Picture(f"Lorenz curve: {subject}", draw(partial(plots.lorenz_band, band), 9))


def of_scores(summary: Summary) -> Iterator[Picture]:
    every = summary.bounds[0].curves or {}
    keys = [key for name in _featured(summary) for key in every if key[1] in (name, None)]
    # Thresholds of one column share its scores, and so their pictures.
    distinct = {(group, _column_of(candidate)): every[group, candidate] for group, candidate in keys}
    for (group, column), curves in list(distinct.items())[:MOST_BANDS]:
        subject = " in ".join(str(name) for name in (column, group) if name is not None) or "all rows"
        yield Picture(f"ROC curve: {subject}", draw(partial(plots.roc_band, curves), 12))
        if curves.mean_scores is not None:
            yield Picture(f"Reliability diagram: {subject}", draw(partial(plots.reliability, curves), 12))


def title_of(bound: Bound, limit: Constraint | None = None) -> str:
    """The measure and any limit on it in plain words, unless the user gave it a name."""
    words = words_for(bound.expression or bound.measure, bound.basis)
    title = words.title.rstrip(",") if bound.expression in ("", bound.measure) else bound.measure
    return title if limit is None else f"{title} ({words.limit(limit)})"


def has_baseline_line(bound: Bound) -> bool:
    """Whether 0 parts better from worse, as it does not for a share such as cdf(0)."""
    return bound.basis.against is not None and bound.trivial.lower < 0 < bound.trivial.upper


def _in_words(plot: Callable[[Axes], Axes], *bounds: Bound) -> Callable[[Axes], Axes]:
    """The plot with its x axis, and its y axis if there is a second bound, in the words and units of the text."""

    def relabelled(ax: Axes) -> Axes:
        plot(ax)
        for axis, bound, width in zip((ax.xaxis, ax.yaxis), bounds, _LABEL_WIDTHS, strict=False):
            unit = words_for(bound.expression or bound.measure, bound.basis).unit
            label = printable(title_of(bound)) + ", in points" * (unit == "points")
            axis.set_label_text(textwrap.fill(label, width, max_lines=2, placeholder="…"), parse_math=False)
            if unit:
                axis.set_major_formatter(partial(_in_hundredths, "%" * (unit == "%")))
        return ax

    return relabelled


def _in_hundredths(symbol: str, value: float, _: int) -> str:
    return f"{round(100 * value, 10) + 0:g}{symbol}"


def _column_of(candidate: Hashable) -> Hashable:
    return str(candidate).rpartition(AT_LEAST)[0] or candidate


def _intervals(bound: Bound, candidates: list[Hashable] | None, limit: float | None, ax: Axes) -> Axes:
    """A lone bar has nothing to be compared with, so for decisions it is shown on its whole scale."""
    plots.intervals(bound, ax, candidates=candidates, limit=limit)
    if (
        bound.basis.is_decisions
        and bound.side == "both"
        and not bound.groups
        and np.isfinite(bound.trivial).all()
    ):
        ax.set_xlim(
            min(float(bound.trivial.lower), ax.get_xlim()[0]),
            max(float(bound.trivial.upper), ax.get_xlim()[1]),
        )
    return ax


def _ranked(bound: Bound) -> Bound:
    """Regret with the best candidate first. Other measures keep the order that was given."""
    if bound.expression != "regret" or bound.groups or not bound.candidates:
        return bound
    order = np.argsort(bound.estimate, kind="stable")
    lower, estimate, upper = np.array([bound.lower, bound.estimate, bound.upper])[:, order]
    names = tuple(bound.candidates[column] for column in order)
    return dataclasses.replace(bound, lower=lower, estimate=estimate, upper=upper, candidates=names)


def _distribution(band: Band, noun: str, ax: Axes) -> Axes:
    plots.cdf_band(band, ax).set(xlabel=noun, ylabel="share with at most this")
    ax.locator_params(axis="x", nbins=6)
    return ax


def _line(bound: Bound, constraint: Constraint | None) -> float | None:
    if constraint is not None:
        return constraint.limit
    return 0 if has_baseline_line(bound) else None


def _featured(summary: Summary) -> list[Hashable]:
    """The candidates to draw in detail, in order: the chosen one, or else all."""
    if selection := summary.selection:
        return (
            list(selection.candidates) if selection.best is None else [selection.candidates[selection.best]]
        )
    return list(_ranked(summary.bounds[0]).candidates or [None])


def draw(plot: Callable[[Axes], Axes], rows: float) -> bytes:
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()  # A notebook's own style may be made for a dark page, or need LaTeX.
        matplotlib.rc("svg", fonttype="none", hashsalt="jdisp")  # The browser sets the text, in any script.
        matplotlib.rc("font", size=9.5)
        matplotlib.rc("axes.spines", top=False, right=False)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(_WIDTH_INCHES, 0.9 + 0.21 * min(rows, 70)), layout="constrained")
        plot(figure.add_subplot())
        image = io.BytesIO()
        figure.savefig(
            image, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None}
        )
    return image.getvalue()
