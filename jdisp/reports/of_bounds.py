"""The opening and the sections of the pages of `bound` and `select`. It loads matplotlib."""

from collections import defaultdict
from collections.abc import Hashable, Iterator

import numpy as np

from jdisp.base.text import confidence
from jdisp.base.wording import count, listing
from jdisp.certify import Selection
from jdisp.certify.basis import Basis
from jdisp.certify.conclusions import described
from jdisp.certify.plain import named, outlook, sentence, words_for
from jdisp.certify.tabulating import Record
from jdisp.certify.verdicts import rows_to_settle
from jdisp.measures import Constraint
from jdisp.reports import markup, pictures
from jdisp.reports.content import Opening, Tone
from jdisp.reports.summary import Summary
from jdisp.runtime.progress import track

_MOST_NAMED, _MOST_OPEN = 6, 3
_VERDICTS = {
    "proved": "The whole range meets the limit.",
    "disproved": "The whole range breaks the limit.",
    "not enough rows": "The range has values on both sides of the limit. A new, larger sample may settle it.",
    "not proved": "The limit is not proved, which does not show that it is broken.",
}


def opening(summary: Summary) -> Opening:
    if summary.selection:
        return _of_selection(summary.selection)
    said = [
        list(
            described(
                bound.records(), bound.side, words_for(bound.expression or bound.measure, summary.basis)
            )
        )
        for bound in summary.bounds
    ]
    call = summary.call
    headline = (
        f"Where the true values lie, with {confidence(call.delta)} confidence."
        if call.guaranteed
        else "Ranges that jdisp has not proved."
    )
    lines = [*summary.conclusions(), *(own[0] for own in said)]
    return Opening(
        "plain", headline, lines, {"Which differences are proved": [one for own in said for one in own[1:]]}
    )


def sections(summary: Summary) -> Iterator[str]:
    if not summary.bounds:
        yield "<p>This way of testing proves limits without giving ranges, so there are none to show.</p>"
        return
    key = "A bar is the range where the true value lies, and its dot is the value in this sample."
    if any(one.side != "both" or not np.isfinite([one.lower, one.upper]).all() for one in summary.bounds):
        key += " An arrow marks a side that is not bounded."
    if any(constraint is not None for constraint in summary.constraints):
        key += " A dashed line is a limit, which is proved only if the whole bar is on its good side."
        key += " A certified candidate is one that is proved to meet every limit."
    elif any(map(pictures.has_baseline_line, summary.bounds)):
        key += " A dashed line marks no change from the baseline."
    yield markup.section("The pictures", key, markup.figures(pictures.of_bounds(summary)))
    yield markup.section(
        "The trade-offs",
        "Each dot is a candidate. It is proved to meet the limit only if its whole bar is outside the shaded part.",
        markup.figures(pictures.of_trade_offs(summary)),
    )
    titles = {
        bound.measure if limit is None else str(limit): pictures.title_of(bound, limit)
        for bound, limit in zip(summary.bounds, summary.constraints, strict=True)
    }
    given = {record.get("verdict") for record in summary.records()}
    verdicts = markup.definitions({word: meaning for word, meaning in _VERDICTS.items() if word in given})
    yield markup.section("The numbers", "", markup.table(summary.table(), titles) + verdicts)
    yield markup.section(
        "The scores",
        "Each line is the sample. The truth lies in the shaded band, under the same guarantee as the ranges. An ROC "
        "curve above the dotted line beats guessing. In a reliability diagram, calibrated scores lie on that line."
        + f" At most {pictures.MOST_BANDS} of each are shown."
        * (len(summary.bounds[0].curves or ()) > pictures.MOST_BANDS),
        markup.figures(track(pictures.of_scores(summary), "Drawing")),
    )
    drawn, total = list(track(pictures.of_bands(summary), "Drawing")), len(summary.call.bands)
    shown = sum(picture.caption.startswith("Distribution") for picture in drawn)
    yield markup.section(
        "The whole distribution",
        "Each line is the sample. The true curve lies in the shaded band, under the same guarantee as the ranges."
        + f" {shown} of {total:,} bands are shown." * (shown < total),
        markup.figures(drawn),
    )


def _of_selection(selection: Selection) -> Opening:
    names, basis, aim = selection.candidates, selection.basis, selection.bound
    passed = [named(name) for name, is_met in zip(names, selection.certified, strict=True) if is_met]
    lines = []
    if aim is not None and selection.best is not None:
        best = [one for one in aim.records() if one["candidate"] in (names[selection.best], None)]
        said = next(described(best, aim.side, words_for(aim.expression or aim.measure, basis)))
        among = " that is proved to meet every limit" * bool(selection.constraints)
        is_trivial = (
            best[0]["upper"] >= aim.trivial.upper
            if aim.side == "upper"
            else best[0]["lower"] <= aim.trivial.lower
        )
        why = (
            "That holds with no data, so the choice rests on the sample's values alone."
            if is_trivial
            else f"No candidate{among} has a better guarantee."
        )
        lines.append(f"{said} {why}")
    records = selection.records()
    lines += [_on_limit(limit, records, basis) for limit in selection.constraints]
    if selection.constraints and passed and not selection.constraint_bounds:
        lines.append(
            f"Every limit is met for {listing(passed, _MOST_NAMED)}. Nothing is proved of any other."
        )
    broken = {one["candidate"] for one in records if one["verdict"] == "disproved"}
    tone: Tone = "pass" if passed else "fail" if len(broken) == len(names) else "undecided"
    if selection.best is not None:
        headline = f"The choice is {names[selection.best]}."
    elif passed:
        headline = f"Every limit is proved to be met for {len(passed):,} of {count(len(names), 'candidate')}."
    else:
        headline = (
            "Every candidate breaks a limit." if tone == "fail" else "None is proved to meet every limit."
        )
    unknown = [text for _, text in sorted(_open_limits(selection, broken))[:_MOST_OPEN]]
    return Opening(tone, headline, lines, {"What is still unknown": unknown})


def _on_limit(limit: Constraint, records: list[Record], basis: Basis) -> str:
    """The limit, and the candidates that meet it, that break it, and of which neither is proved."""
    words, own = words_for(limit.measure, basis), [one for one in records if one["constraint"] == str(limit)]
    verdicts = defaultdict(set)
    for record in own:
        verdicts[record["candidate"]].add(record["verdict"])
    kinds: dict[str, list[str]] = {"Met": [], "Broken": [], "Undecided": []}
    for name, given in verdicts.items():
        kinds["Met" if given == {"proved"} else "Broken" if "disproved" in given else "Undecided"].append(
            named(name)
        )
    each = " in every group" * any(one["group"] is not None for one in own)
    return sentence(words.demand(limit) + each) + "".join(
        f" {kind} for {listing(names, _MOST_NAMED)}." for kind, names in kinds.items() if names
    )


def _open_limits(selection: Selection, broken: set[Hashable]) -> Iterator[tuple[float, str]]:
    """Each undecided limit of a candidate that may yet meet them all, after the rows that might settle it."""
    basis, records = selection.basis, selection.records()
    for limit, bound in zip(selection.constraints, selection.constraint_bounds, strict=False):
        words = words_for(limit.measure, basis)
        for one in records:
            if (one["constraint"], one["verdict"]) != (str(limit), "not enough rows") or one[
                "candidate"
            ] in broken:
                continue
            rows = rows_to_settle(
                limit.limit, one["lower"], one["estimate"], one["upper"], basis.draws, bound.trivial
            )
            where = named(one["candidate"]) + f" in {named(one['group'])}" * (one["group"] is not None)
            span = words.span(one["lower"], one["upper"], [limit.limit], one["estimate"])
            said = f"{words.noun} is {span} for {where}, which may or may not meet the limit of {words.limit(limit)}"
            yield rows or np.inf, f"{sentence(said)} {outlook(rows, basis)}"
