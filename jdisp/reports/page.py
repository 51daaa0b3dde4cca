"""The frame of every page: the opening, the result's own sections, the assumptions, and a record of the run."""

from pathlib import Path
from string import Template

import jdisp
from jdisp.base.text import confidence, escaped, tagged
from jdisp.base.wording import Caution, listing
from jdisp.certify.shares import shares_table
from jdisp.reports.content import Content
from jdisp.reports.glossary import assumptions, glossary, key
from jdisp.reports.markup import SIGNS, bullets, definitions, section

# By the names that results record. One that is not here is shown with spaces.
_METHODS = {
    "binomial": "exact binomial",
    "dirichlet": "Gaffke's bound",
    "berk_jones": "Berk-Jones band",
    "dkw": "DKW band",
    "nn_opt": "NN-Opt band",
    "chi_bar_square": "chi-bar-square",
    "convex_order": "Hoeffding's matchings",
    "union": "union bound",
    "support": "the stated range alone",
}


def page_of(content: Content) -> str:
    call, opening, name = content.call, content.opening(), content.basis.provenance.name
    notes, tone = content.notes(), opening.tone if call.guaranteed else "undecided"
    cautions = content.cautions()
    sure = (
        f"Each range allows for the luck of which {content.basis.unit}s were sampled. In at least "
        f"{confidence(call.delta)} of samples, every range and verdict on a page like this one is right."
    )
    words = key(content)
    if call.guaranteed:
        words.setdefault("How sure", sure)
    return Template(Path(__file__).with_name("page.html").read_text("utf-8")).substitute(
        title=escaped(content.source.title or content.heading + f" for {Path(name or '').name}" * bool(name)),
        subject=escaped(content.subject()),
        cautions=f'<section class="verdict undecided">{tagged("p", cautions)}</section>' * bool(cautions),
        tone=tone,
        headline=escaped(f"{SIGNS[tone]} {opening.headline}".strip()),
        lines=tagged("p", opening.lines),
        lists="".join(section(heading, "", bullets(items)) for heading, items in opening.lists.items()),
        key=definitions(words),
        sections="\n".join(content.sections()),
        promise=escaped(call.promise),
        assumptions=bullets(assumptions(content)),
        notes=section("Notes", "", bullets(note for note in notes if not isinstance(note, Caution))),
        glossary=definitions(glossary(content)),
        record=definitions(_record(content), "<code>{}</code>"),
        shares=_shares(content),
    )


def _method(names: str) -> str:
    return listing(
        [_METHODS.get(name, name.replace("_", " ")) for name in dict.fromkeys(names.split("+"))], 20
    )


def _shares(content: Content) -> str:
    shares = [share._replace(method=_method(share.method)) for share in content.call.shares]
    table = shares_table(shares)._replace(header=["statement", "group", "method", "chance of error"]).html()
    return (
        f'<details><summary>How the chance of error was divided</summary><div class="scroll">{table}</div></details>'
    ) * bool(shares)


def _record(content: Content) -> dict[str, object]:
    seed = content.call.seed
    entries = {
        "Command": content.source.command,
        "Version": f"jdisp {jdisp.__version__}",
        "Method": _method("+".join(content.methods)),
        "Confidence": confidence(content.call.delta),
        "Seed": "none: this method is not random" if seed is None else seed,
        "Input's SHA-256": content.basis.provenance.sha256,
    }
    return {name: value for name, value in entries.items() if value is not None}
