"""The table that the command prints."""

import textwrap

from jdisp.base.text import aligned, printable
from jdisp.base.wording import count, listing
from jdisp.cli.output.findings import Findings

_WIDTH = 110


def as_text(findings: Findings) -> str:
    losses = findings.sample.losses
    subject = next(iter(losses)) if len(losses) == 1 else count(len(losses), "candidate")
    blocks = [
        printable(f"{subject}: {count(findings.sample.rows, 'row')}, bounded by {listing(findings.methods)}")
    ]
    if findings.bounds:
        blocks.append("\n".join(aligned(*findings.table())))
    verdict = findings.selection.explain().split("\n") if findings.selection else []
    blocks.append(paragraphs([*findings.notes(), *verdict, findings.promise]))
    return "\n\n".join(blocks)


def paragraphs(sentences: list[str]) -> str:
    wrapper = textwrap.TextWrapper(
        _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(wrapper.fill(printable(sentence)) for sentence in sentences)
