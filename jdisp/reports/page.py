"""One self-contained HTML page: the verdict, pictures, the table, the assumptions, and a record of the run."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from string import Template

import numpy as np

import jdisp
from jdisp.base.text import escaped, tagged
from jdisp.base.wording import Caution, listing
from jdisp.certify.conclusions import headline
from jdisp.certify.shares import shares_table
from jdisp.reports import pictures
from jdisp.reports.glossary import assumptions, glossary
from jdisp.reports.summary import Summary
from jdisp.runtime.progress import track

_VERDICTS = {
    "proved": "The whole interval meets the limit.",
    "disproved": "The whole interval breaks the limit.",
    "not enough rows": "The interval holds values on both sides of the limit. A new, larger sample may settle it.",
    "not proved": "The limit is not proved, which does not show that it is broken.",
}


def page_of(summary: Summary) -> str:
    call, selection, read = summary.call, summary.selection, summary.basis.provenance
    headlines = [] if selection else [headline(bound.records(), bound.side) for bound in summary.bounds]
    cautions = tagged("p", [note for note in summary.notes() if isinstance(note, Caution)])
    is_good = call.guaranteed and (not selection or selection.certified.any())
    return Template(Path(__file__).with_name("page.html").read_text("utf-8")).substitute(
        title=escaped(
            summary.source.title or (f"Bounds for {Path(read.name).name}" if read.name else "Bounds")
        ),
        subject=escaped(summary.subject()),
        tone="proved" if is_good else "warning",
        verdict=tagged("li", [*summary.conclusions(), *headlines]),
        promise=escaped(call.promise),
        cautions=f'<section class="verdict warning">{cautions}</section>' * bool(cautions),
        notes=tagged("p", [note for note in summary.notes() if not isinstance(note, Caution)]),
        glossary=_definitions(glossary(summary)),
        bounds=_bounds(summary),
        bands=_bands(summary),
        assumptions=tagged("li", assumptions(summary)),
        record=_definitions(_record(summary), "<code>{}</code>"),
        shares=_shares(summary),
    )


def _definitions(entries: Mapping[str, object], form: str = "{}") -> str:
    return "".join(
        f"<dt>{escaped(name)}</dt><dd>{form.format(escaped(text))}</dd>" for name, text in entries.items()
    )


def _figures(drawn: Iterable[pictures.Picture]) -> str:
    figures = "".join(
        f'<figure><figcaption>{escaped(caption)}</figcaption><img alt="{escaped(caption)}" '
        f'src="data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"></figure>'
        for caption, svg in track(drawn, "Drawing")
    )
    return f'<div class="figures">{figures}</div>' if figures else ""


def _bounds(summary: Summary) -> str:
    if not summary.bounds:
        return "<p>This correction proves limits without giving intervals, so there are none to show.</p>"
    key = "A dot is the value in the sample. Its bar is where the value in the whole population can lie."
    if any(one.side != "both" or not np.isfinite([one.lower, one.upper]).all() for one in summary.bounds):
        key += " An arrow marks a side that is not bounded."
    if any(constraint is not None for constraint in summary.constraints):
        key += " A dashed line is a limit, which is proved only if the whole bar is on its good side."
    elif any(map(pictures.has_baseline_line, summary.bounds)):
        key += " A dashed line marks no change from the baseline."
    if trade_offs := _figures(pictures.of_trade_offs(summary)):
        trade_offs = (
            "<h2>The trade-offs</h2><p>Each dot is a candidate, and a lower one has a better objective. "
            f"It is proved to meet the limit only if its whole bar is outside the shaded part.</p>{trade_offs}"
        )
    given = {record.get("verdict") for record in summary.records()}
    verdicts = _definitions({word: meaning for word, meaning in _VERDICTS.items() if word in given})
    return (
        f"<h2>The bounds</h2><p>{key}</p>{_figures(pictures.of_bounds(summary))}{trade_offs}"
        f'<h2>The numbers</h2><div class="scroll">{_table(summary)}</div>'
        + f"<dl>{verdicts}</dl>"
        * bool(verdicts)
    )


def _bands(summary: Summary) -> str:
    total = len(summary.call.bands)
    if not total:
        return ""
    drawn = list(track(pictures.of_bands(summary), "Drawing"))
    shown = sum(picture.caption.startswith("Distribution") for picture in drawn)
    extent = f" {shown} of {total:,} bands are shown." if shown < total else ""
    return (
        "<h2>The whole distribution</h2><p>Each line is the sample. The population's curve lies in the shaded "
        f"band, under the same guarantee as the bounds.{extent}</p>{_figures(drawn)}"
    )


def _table(summary: Summary) -> str:
    """Only the last label gets a column. The others head their rows, which leaves a phone room for the numbers."""
    header, rows, labels = summary.table()
    heads = max(labels - 1, 1)
    has_verdicts, columns = header[-1] == "verdict", len(header) - labels + 1

    def line(tag: str, cells: Sequence[str]) -> str:
        """A phone shows the verdict below the name, in place of its column."""
        name = escaped("".join(cells[heads:labels])).replace("_", "_<wbr>")
        verdict = cells[-1] * has_verdicts
        word = f'<span class="is-{verdict.replace(" ", "-")}">{verdict}</span>'
        below = f'<div class="narrow">{word}</div>' if verdict and tag == "td" else ""
        numbers = "".join(
            f'<{tag} class="number">{cell}</{tag}>' for cell in cells[labels : len(cells) - has_verdicts]
        )
        last = f'<{tag} class="wide">{word}</{tag}>' * has_verdicts
        return f"<tr><{tag}>{name}{below}</{tag}>{numbers}{last}</tr>"

    bodies = "".join(
        f'<tbody><tr><th class="measure" scope="rowgroup" colspan="{columns}">{escaped(head)}</th></tr>'
        f"{''.join(line('td', row) for row in own)}</tbody>"
        for head, own in groupby(rows, lambda row: " in ".join(row[:heads]).removesuffix(" in (all)"))
    )
    return f"<table><thead>{line('th', header)}</thead>{bodies}</table>"


def _shares(summary: Summary) -> str:
    if not summary.call.shares:
        return ""
    table = shares_table(summary.call.shares).html()
    return f'<details><summary>How delta was divided</summary><div class="scroll">{table}</div></details>'


def _record(summary: Summary) -> dict[str, object]:
    seed = summary.call.seed
    entries = {
        "Command": summary.source.command,
        "Version": f"jdisp {jdisp.__version__}",
        "Method": listing(summary.methods),
        "Delta": summary.call.delta,
        "Seed": "none: this method is not random" if seed is None else seed,
        "Input's SHA-256": summary.basis.provenance.sha256,
    }
    return {name: value for name, value in entries.items() if value is not None}
