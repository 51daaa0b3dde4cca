"""What the command prints."""

import textwrap

from jdisp.base.text import printable
from jdisp.certify import Plan
from jdisp.certify.planning import table_of_plan
from jdisp.reports.content import Content, Source

_WIDTH = 110


def as_text(summary: Content) -> str:
    blocks = [printable(summary.subject())]
    if lead := [*map(printable, summary.lead())]:
        blocks.append(_paragraphs(lead))
    if (table := summary.table()).rows:
        blocks.append(table.text())
    if summary.source.shows_shares:
        blocks.append(summary.call.explain_delta())
    rest = [*summary.notes(), *summary.conclusions(), summary.call.promise]
    blocks.append(_paragraphs([one for one in rest if printable(one) not in lead]))
    return "\n\n".join(blocks)


def plan_as_text(plan: Plan, source: Source) -> str:
    return f"{table_of_plan(plan).text()}\n\n{_paragraphs(source.with_notes(plan.notes))}"


def _paragraphs(sentences: list[str]) -> str:
    wrapper = textwrap.TextWrapper(
        _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(wrapper.fill(printable(sentence)) for sentence in sentences)
