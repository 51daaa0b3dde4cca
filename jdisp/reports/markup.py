"""The pieces of HTML that pages are made of. Each takes plain text, and escapes it."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

from jdisp.base.grid import Grid
from jdisp.base.text import escaped, tagged
from jdisp.runtime.progress import track

_NO_BREAK = "\u00a0"
_HEADINGS = {"lower": "at least", "estimate": "in sample", "upper": "at most"}
# A sign goes with each colour, for paper and for readers who cannot tell the colours apart.
SIGNS = {"pass": "✓", "fail": "✗", "undecided": "?", "worse": "▼", "better": "△", "plain": ""}
_TONES = {
    "pass": "pass",
    "proved": "pass",
    "fail": "fail",
    "disproved": "fail",
    "alarm": "fail",
    "undecided": "undecided",
    "not enough rows": "undecided",
    "not proved": "undecided",
    "worse off": "worse",
    "better off": "better",
}


def section(heading: str, text: str, body: str) -> str:
    """A heading and a paragraph above some HTML, or nothing if there is none."""
    return f"<h2>{escaped(heading)}</h2>{tagged('p', filter(None, [text]))}{body}" if body else ""


def bullets(items: Iterable[str]) -> str:
    return f"<ul>{inner}</ul>" if (inner := tagged("li", items)) else ""


def definitions(entries: Mapping[str, object], form: str = "{}") -> str:
    inner = "".join(
        f"<dt>{escaped(name)}</dt><dd>{form.format(escaped(text))}</dd>" for name, text in entries.items()
    )
    return f"<dl>{inner}</dl>" if inner else ""


def figures(drawn: Iterable[tuple[str, bytes]]) -> str:
    """SVG images, each with its caption."""
    return side_by_side(
        f'<figure><figcaption>{escaped(caption)}</figcaption><img alt="{escaped(caption)}" '
        f'src="data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"></figure>'
        for caption, svg in track(drawn, "Drawing")
    )


def side_by_side(pieces: Iterable[str]) -> str:
    return f'<div class="figures">{inner}</div>' if (inner := "".join(pieces)) else ""


def tone_of(verdict: str) -> str:
    return _TONES.get(verdict.partition(",")[0], "plain")


def badge(verdict: str) -> str:
    """A verdict, with its sign and its colour."""
    tone = tone_of(verdict)
    return f'<span class="is-{tone}">{escaped(f"{SIGNS[tone]}{_NO_BREAK}{verdict}".strip())}</span>'


def table(grid: Grid, titles: Mapping[str, str]) -> str:
    """Only the last label gets a column. The others head their rows, which leaves a phone room for the numbers.

    `titles` are plain words for the measures in the first column.
    """
    header, rows, labels = grid
    heads = max(labels - 1, 1)
    has_verdicts, columns = header[-1] == "verdict", len(header) - labels + 1

    def line(tag: str, cells: Sequence[str]) -> str:
        """A phone shows the verdict below the name, in place of its column."""
        name = escaped("".join(cells[heads:labels])).replace("_", "_<wbr>")
        verdict = cells[-1] * has_verdicts
        below = f'<div class="narrow">{badge(verdict)}</div>' if verdict and tag == "td" else ""
        numbers = "".join(
            f'<{tag} class="number">{escaped(cell)}</{tag}>'
            for cell in cells[labels : len(cells) - has_verdicts]
        )
        last = f'<{tag} class="wide">{badge(verdict)}</{tag}>' * has_verdicts
        return f"<tr><{tag}>{name}{below}</{tag}>{numbers}{last}</tr>"

    def head(measure: str, *places: str) -> str:
        title = titles.get(measure, measure)
        where = "".join(f" in {place}" for place in places if place != "(all)")
        return escaped(title + where) + f" <code>{escaped(measure)}</code>" * (title != measure)

    bodies = "".join(
        f'<tbody><tr><th class="measure" scope="rowgroup" colspan="{columns}">{head(*key)}</th></tr>'
        f"{''.join(line('td', row) for row in own)}</tbody>"
        for key, own in groupby(rows, lambda row: row[:heads])
    )
    top = line("th", [_HEADINGS.get(name, name) for name in header])
    return f'<div class="scroll"><table><thead>{top}</thead>{bodies}</table></div>' * bool(rows)
