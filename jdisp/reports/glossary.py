"""What was measured and what was assumed, for a reader who did not make the call."""

import math
import re
from collections.abc import Iterator

from jdisp.expressions import catalogue
from jdisp.reports.content import Content

_FIRST_NEEDED = ("loss", "decision")


def key(content: Content) -> dict[str, str]:
    """The words that a reader needs for the opening."""
    basis, given = content.basis, dict(content.basis.provenance.glossary)
    entries = {word.capitalize(): given[word] for word in _FIRST_NEEDED if word in given}
    if basis.is_decisions:
        truth = "A row is truly positive if that is its true class, and" if basis.has_truth else "A row"
        entries["Positive"] = (
            f"The class {basis.positive!r}. {truth} is called positive if that is the prediction."
        )
    else:
        less = f" Here it is taken less that of {basis.against}." * (basis.against is not None)
        ends, scale = content.support, ""
        if (
            not less
            and isinstance(ends, tuple)
            and not isinstance(ends[0], tuple)
            and math.isfinite(ends[1] - ends[0])
        ):
            scale = f" It can be from {ends[0]:.15g} to {ends[1]:.15g}."
        entries["Loss"] = (
            f"{entries.get('Loss', 'How badly one case went.')}{less}{scale} The lower it is, the better."
        )
    return entries | dict(content.key())


def glossary(content: Content) -> dict[str, str]:
    """The words and the expressions in the pictures and the table."""
    basis, expressions = content.basis, content.expressions()
    entries = {
        word: text for word, text in dict(basis.provenance.glossary).items() if word not in _FIRST_NEEDED
    }
    entries |= {name: text for name, text in expressions.items() if name != text}
    entries |= dict(_measures_named(" ".join(expressions.values())))
    if basis.is_decisions and basis.against is None and "mean" in entries:
        entries["mean"] = "The error rate: the share of all decisions that are wrong."
    if basis.against is not None and "1 - cdf(0)" in expressions.values():
        entries["1 - cdf(0)"] = (
            f"The share of {basis.unit}s on which the candidate is worse than the baseline."
        )
    if basis.periods is not None:
        entries["n"] = f"The number of {basis.unit}s in a period."
    elif content.records():
        entries["n"] = f"The number of {basis.unit}s behind a range." + (
            " For a rate, only those in its denominator count." * basis.is_decisions
        )
    return entries


def assumptions(summary: Content) -> Iterator[str]:
    basis, support = summary.basis, summary.support
    population = "one population" if basis.effective_rows else "the population that the model will meet"
    if basis.clusters is None:
        yield f"The rows are independent draws from {population}."
    else:
        yield (
            f"The clusters are independent draws from {population}. "
            "The rows of one cluster may depend on each other in any way."
        )
    if basis.effective_rows:
        yield (
            "The weights turn that population into the one that is meant, and none can exceed the stated limit. "
            "They were not fitted on these rows. No other feature of a survey's design is covered."
        )
    if isinstance(support, tuple) and not isinstance(support[0], tuple):
        yield f"Every loss that can occur is from {support[0]:.15g} to {support[1]:.15g}."
    elif isinstance(support, tuple):
        yield f"Every pair of losses that can occur lies within {support[0]} and {support[1]}."
    elif support == "binary" and not basis.is_decisions:
        yield "Every loss that can occur is either 0 or 1."
    if basis.seen_groups_only:
        yield "Only the groups seen are covered. A group that is rare enough to have no row here may fare far worse."
    yield "The candidates and the question were fixed before these rows were seen: none was fitted or tuned on them."
    if basis.periods is not None:
        yield "The population may change between periods. Once a period is closed, no row or label of it changes."
    elif basis.every_look:
        yield "Rows may be added and this repeated at will, as long as the question and the population stay the same."
    else:
        yield "This is one look at the data. Repeating it until the answer pleases voids the guarantee."
    yield "The results describe the population. They promise nothing to any one person."
    if basis.groups:
        yield "A difference between groups does not show its cause. Nothing here says whether a law is kept."


def _measures_named(text: str) -> Iterator[tuple[str, str]]:
    """Each measure in the text, and then those that its own summary rests on."""
    known = {entry.name: entry for entry in catalogue()}
    for word in re.findall(r"\w+", re.sub(r"'[^']*'|\"[^\"]*\"", "", text)):
        if entry := known.get(word):
            yield entry.signature, entry.summary
            for call in re.findall(r"\w+\(\w+\)", entry.summary):
                if not call.startswith(f"{word}("):
                    yield from _measures_named(call)
