"""A chart of intervals as HTML. Its text is the page's own, so it wraps on a phone and can be read aloud."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from jdisp.base.text import escaped, tagged
from jdisp.certify.plain import Words
from jdisp.reports.markup import badge, tone_of

_MARGIN = 0.06  # Of the scale, on each side.
_MOST_TICKS = 4
_FARTHEST = (
    4  # An end this many times as far out as any estimate or limit is cut, so as not to squash the rest.
)


class Bar(NamedTuple):
    """One row. Rows with the same `heading` stand together, and `beside` is a value to draw as a dotted line."""

    heading: str
    name: str
    lower: float
    estimate: float
    upper: float
    verdict: str = ""
    beside: float = math.nan


def chart(caption: str, text: str, bars: Sequence[Bar], words: Words, limits: Sequence[float] = ()) -> str:
    """A figure with one scale for all the bars, and a dashed line at each limit."""
    low, high = _window(bars, limits)

    def at(value: float) -> str:
        return f"{100 * (min(max(value, low), high) - low) / (high - low):.2f}%"

    def rule(value: float, kind: str) -> str:
        return f'<line class="{kind}" x1="{at(value)}" x2="{at(value)}" y1="0" y2="100%"/>' * math.isfinite(
            value
        )

    ticks = _ticks(low, high)
    behind = "".join(rule(tick, "tick") for tick in ticks) + "".join(rule(limit, "limit") for limit in limits)

    def row(bar: Bar) -> str:
        marks = f'<line class="range" x1="{at(bar.lower)}" x2="{at(bar.upper)}" y1="50%" y2="50%"/>'
        marks += f'<circle cx="{at(bar.estimate)}" cy="50%" r="3.5"/>' * (low <= bar.estimate <= high)
        marks += '<text x="0" y="50%" dy="0.35em">◀</text>' * (bar.lower < low)
        marks += '<text x="100%" y="50%" dy="0.35em" text-anchor="end">▶</text>' * (bar.upper > high)
        span = words.span(
            bar.lower, bar.upper, [*limits, *[bar.beside] * (bar.beside in (0, 1))], bar.estimate
        )
        return (
            f'<div class="bar"><span>{escaped(bar.name)}</span>'
            f'<svg aria-hidden="true" class="is-{tone_of(bar.verdict)}">{behind}{rule(bar.beside, "beside")}{marks}'
            f"</svg><span>{escaped(span)} {badge(bar.verdict)}</span></div>"
        )

    def scale(labels: Mapping[float, str], kind: str) -> str:
        texts = "".join(
            f'<text x="{at(value)}" y="70%" text-anchor="middle">{escaped(label)}</text>'
            for value, label in labels.items()
        )
        return f'<div class="bar scale {kind}"><span></span><svg>{texts}</svg><span></span></div>' * bool(
            texts
        )

    named = scale({limit: f"limit: {words.exactly(limit)}" for limit in limits}, "limits")
    axis = scale(
        {tick: words.exactly(tick).removesuffix(" points").removesuffix(" point") for tick in ticks}, ""
    )
    blocks = "".join(
        f'<div class="bars">{tagged("h3", filter(None, [heading]))}{named}{"".join(map(row, own))}{axis}</div>'
        for heading, own in groupby(bars, lambda bar: bar.heading)
    )
    top = tagged("figcaption", [caption]) + tagged("p", filter(None, [text]))
    return f'<figure class="chart">{top}{blocks}</figure>'


def _window(bars: Sequence[Bar], limits: Sequence[float]) -> tuple[float, float]:
    ends = list(filter(math.isfinite, (end for bar in bars for end in (bar.lower, bar.upper))))
    core = list(
        filter(math.isfinite, [*limits, *(value for bar in bars for value in (bar.estimate, bar.beside))])
    )
    widths = [bar.upper - bar.lower for bar in bars if math.isfinite(bar.upper - bar.lower)]
    core = core or ends or [0, 1]
    reach = _FARTHEST * max(max(core) - min(core), min(widths, default=0))
    shown = [*core, *(min(max(end, min(core) - reach), max(core) + reach) for end in ends)]
    margin = _MARGIN * (max(shown) - min(shown)) or abs(shown[0]) / 2 or 1
    return min(shown) - margin, max(shown) + margin


def _ticks(low: float, high: float) -> list[float]:
    power = math.floor(math.log10((high - low) / _MOST_TICKS))
    factor = next(one for one in (1, 2, 5, 10) if (high - low) / (one * 10.0**power) <= _MOST_TICKS + 1)
    step = factor * 10.0**power
    return [float(f"{factor * k}e{power}") for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
