"""Which pictures a report shows, each as an SVG image with a caption."""

import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure

from jdisp import plots
from jdisp.cli.output.findings import Findings

MOST_BANDS = 12
_MOST_OVERLAID = 4
_WIDTH_INCHES = 4.4
_STYLE: Any = {
    "svg.fonttype": "none",  # The browser sets the text, so that names in any script show.
    "svg.hashsalt": "jdisp",
    "text.usetex": False,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


class Picture(NamedTuple):
    caption: str
    svg: bytes


def of_bounds(findings: Findings) -> Iterator[Picture]:
    names, selection = list(findings.sample.losses), findings.selection
    shown = _featured(findings)[:_MOST_OVERLAID]
    for index, (bound, constraint) in enumerate(zip(findings.bounds, findings.constraints, strict=True)):
        is_choice = selection is not None and index == 0
        subject, limit = (bound.measure, None) if constraint is None else (str(constraint), constraint.limit)
        if is_choice or (len(names) > 1 and (not bound.groups or len(shown) < len(names))):
            caption = f"{subject} by candidate" + (", in its worst group" if bound.groups else "")
            plot = partial(plots.candidates, findings.source if is_choice else bound, limit=limit)
            yield Picture(caption, _draw(plot, len(names)))
        if bound.groups or (len(names) == 1 and not is_choice):
            caption = subject + (" by group" if bound.groups else "")
            caption += f", for {', '.join(shown)}" if len(shown) < len(names) else ""
            rows = len(bound.groups or [None]) * max(1, len(shown) * 0.6) + (len(shown) - 1)
            yield Picture(
                caption, _draw(partial(plots.intervals, bound, candidates=shown, limit=limit), rows)
            )


def of_bands(findings: Findings) -> Iterator[Picture]:
    bands = findings.source.bands
    keys = [key for name in _featured(findings) for key in bands if key[1] == name]
    for group, candidate in keys[:MOST_BANDS]:
        band, subject = bands[group, candidate], candidate if group is None else f"{candidate} in {group}"
        yield Picture(f"Distribution of loss: {subject}", _draw(partial(plots.cdf_band, band), 9))
        if band.points[0] >= 0:
            yield Picture(f"Lorenz curve: {subject}", _draw(partial(plots.lorenz_band, band), 9))


def _featured(findings: Findings) -> list[str]:
    names, selection = list(findings.sample.losses), findings.selection
    return names if selection is None or selection.best is None else [names[selection.best]]


def _draw(plot: Callable[..., Any], rows: float) -> bytes:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(_WIDTH_INCHES, 1.1 + 0.21 * min(rows, 70)), layout="constrained")
        plot(ax=figure.subplots())
        image = io.BytesIO()
        figure.savefig(
            image, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None}
        )
    return image.getvalue()
