"""One self-contained HTML page: the verdict, pictures, the table, the assumptions, and how to repeat the run."""

import base64
import html
import shlex
from collections.abc import Iterable, Mapping
from itertools import groupby
from pathlib import Path
from string import Template

import numpy as np

import jdisp
from jdisp.base.rounding import format_outward
from jdisp.base.text import printable
from jdisp.base.wording import count, listing
from jdisp.cli.output import pictures
from jdisp.cli.output.findings import Findings
from jdisp.cli.output.glossary import glossary
from jdisp.runtime.progress import track


def as_html(findings: Findings) -> str:
    sample, source = findings.sample, findings.source
    support = (
        sample.support if isinstance(sample.support, str) else "from {:g} to {:g}".format(*sample.support)
    )
    verdict = (
        findings.selection.explain().split("\n") if findings.selection else map(_summary, findings.bounds)
    )
    return Template(Path(__file__).with_name("report.html").read_text("utf-8")).substitute(
        title=_escaped(f"Bounds for {Path(sample.origin.name).name}"),
        subject=_escaped(f"{count(sample.rows, 'row')}, {count(len(sample.losses), 'candidate')}"),
        tone="proved"
        if source.guaranteed and (not findings.selection or findings.selection.certified.any())
        else "warning",
        verdict=_each("li", verdict),
        promise=_escaped(findings.promise),
        notes=_each("p", findings.notes()),
        glossary=_definitions(glossary(findings), "{}"),
        bounds=_bounds(findings),
        bands=_bands(findings),
        support=_escaped("either 0 or 1" if support == "binary" else support),
        record=_definitions(_record(findings), "<code>{}</code>"),
    )


def _escaped(text: object) -> str:
    return html.escape(printable(str(text)))


def _each(tag: str, texts: Iterable[object]) -> str:
    return "".join(f"<{tag}>{_escaped(text)}</{tag}>" for text in texts)


def _definitions(entries: Mapping[str, object], form: str) -> str:
    return "".join(
        f"<dt>{_escaped(name)}</dt><dd>{form.format(_escaped(text))}</dd>" for name, text in entries.items()
    )


def _summary(bound: "jdisp.Bound") -> str:
    """A sentence on the bound's worst case."""
    records = bound.records()
    worst = max(records, key=lambda record: record["lower" if bound.side == "lower" else "upper"])
    lower, estimate, upper = format_outward(worst["lower"], worst["estimate"], worst["upper"])
    claim = {
        "both": f"between {lower} and {upper}",
        "upper": f"at most {upper}",
        "lower": f"at least {lower}",
    }
    where = f" for {worst['candidate']}" if len(bound.candidates or ()) > 1 else ""
    where += f" in {worst['group']}" if bound.groups else ""
    end = "lower" if bound.side == "lower" else "upper"
    ranking = f" No other {end} bound on it is higher." if len(records) > 1 else ""
    return f"{bound.measure} is {claim[bound.side]}{where} (estimate {estimate}).{ranking}"


def _figures(drawn: Iterable[pictures.Picture]) -> str:
    return "".join(
        f'<figure><figcaption>{_escaped(caption)}</figcaption><img alt="{_escaped(caption)}" '
        f'src="data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"></figure>'
        for caption, svg in track(drawn, "Drawing")
    )


def _bounds(findings: Findings) -> str:
    if not findings.bounds:
        return "<p>This correction proves limits without giving intervals, so there are none to show.</p>"
    key = "A dot is the value in the sample. Its bar is where the value in the whole population can lie."
    if any(
        bound.side != "both" or not np.isfinite([bound.lower, bound.upper]).all() for bound in findings.bounds
    ):
        key += " An arrow marks a side that is not bounded."
    if any(constraint is not None for constraint in findings.constraints):
        key += " A dashed line is a limit, which is proved only if the whole bar is on its good side."
    return (
        f'<h2>The bounds</h2><p>{key}</p><div class="figures">{_figures(pictures.of_bounds(findings))}</div>'
        f'<h2>The numbers</h2><div class="scroll">{_table(findings)}</div>'
    )


def _bands(findings: Findings) -> str:
    total = len(findings.source.bands)
    if not total:
        return ""
    drawn = list(track(pictures.of_bands(findings), "Drawing"))
    shown = sum(picture.caption.startswith("Distribution") for picture in drawn)
    extent = f" {shown} of {total:,} bands are shown." if shown < total else ""
    return (
        "<h2>The whole distribution</h2><p>Each line is the sample. The population's curve lies in the shaded "
        f'band, under the same guarantee as the bounds.{extent}</p><div class="figures">{_figures(drawn)}</div>'
    )


def _table(findings: Findings) -> str:
    """Only the last label gets a column. The others head their rows, which leaves a phone room for the numbers."""
    header, rows, labels = findings.table()
    heads = max(labels - 1, 1)

    def line(tag: str, cells: list[str]) -> str:
        names = _each(tag, cells[heads:labels]).replace("_", "_<wbr>")
        numbers = "".join(f'<{tag} class="number">{cell}</{tag}>' for cell in cells[labels:])
        return f"<tr>{names}{numbers}</tr>"

    bodies = "".join(
        f'<tbody><tr><th class="measure" scope="rowgroup" colspan="{len(header) - heads}">{_escaped(head)}</th></tr>'
        f"{''.join(line('td', row) for row in own)}</tbody>"
        for head, own in groupby(rows, lambda row: " in ".join(row[:heads]))
    )
    return f"<table><thead>{line('th', header)}</thead>{bodies}</table>"


def _record(findings: Findings) -> dict[str, object]:
    request, seed = findings.request, findings.source.seed
    seeded = [f"--seed={seed}"] if seed is not None and request.flags.seed is None else []
    return {
        "Command": shlex.join(["jdisp", request.command, *request.arguments, *seeded]),
        "Version": f"jdisp {jdisp.__version__}",
        "Method": listing(findings.methods),
        "Delta": findings.source.delta,
        "Seed": "none: this method is not random" if seed is None else seed,
        "Input's SHA-256": findings.sample.origin.sha256,
    }
