"""An audit's records as sentences: what is proved, worst first, and what is still unknown."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from jdisp.base.wording import count, listing
from jdisp.certify.conclusions import farthest_apart
from jdisp.certify.plain import Words, named, outlook, sentence
from jdisp.certify.tabulating import AuditRecord
from jdisp.certify.verdicts import WORST_FIRST
from jdisp.measures import Constraint, ImpactRatio, ReferenceGap

if TYPE_CHECKING:
    from jdisp.certify.audits import Audit

NOT_APART, HIGHEST = "not told apart", "most favoured"
_MOST_NAMED, _MOST_UNDECIDED = 4, 4
_MOST_LEADING = 8
_FOUR_FIFTHS = 0.8
_BROKEN, _HARM, _OTHER = range(3)


class Finding(NamedTuple):
    """A proved statement. Its `rank` says if it is of a broken limit, harm or neither. Then `size` orders it."""

    text: str
    rank: int
    size: float
    record: AuditRecord
    worse_off: Hashable = None


def findings_of(audit: "Audit") -> list[Finding]:
    """Worst first. Each is read off the intervals in the records, and so is covered by their guarantee."""
    found: dict[Hashable, Finding] = {}
    for record in sorted(audit.records(), key=lambda record: record["verdict"] != "fail"):
        place = (record["measure"], record["attribute"], record["group"], record["candidate"])
        if record["verdict"] == "fail":
            found[place] = _broken(audit, record)
        elif record["standing"] not in (None, NOT_APART, HIGHEST) and place not in found:
            found[place] = _difference(audit, record)
    return sorted([*found.values(), *_widest_pairs(audit)], key=lambda one: (one.rank, -one.size))


def leading(findings: Sequence[Finding]) -> list[Finding]:
    """The findings to open with, in their order: broken limits, the worst of each kind, and then any other harm.

    A kind is a measure and an attribute. Each is heard once before any is heard twice.
    """
    seen, turns = Counter[Hashable](), []
    for one in findings:
        kind = (one.record["measure"], one.record["attribute"], one.record["candidate"])
        turns.append(-1 if one.rank == _BROKEN else seen[kind])
        seen[kind] += 1
    has_harm = any(one.rank != _OTHER for one in findings)
    places = [place for place, one in enumerate(findings) if one.rank != _OTHER or not has_harm]
    return [findings[place] for place in sorted(sorted(places, key=turns.__getitem__)[:_MOST_LEADING])]


def headline(audit: "Audit") -> str:
    if audit.verdict is None:
        return f"{_on_differences(audit)} No limit was set."
    verdicts = [audit.verdict_of(limit) for limit in audit.constraints]
    own, total = verdicts.count(audit.verdict), len(verdicts)
    which = "the limit is" if total == 1 else f"{own} of {total} limits {'is' if own == 1 else 'are'}"
    which = "every limit is" if own == total > 1 else which
    state = {"fail": "broken", "pass": "met", "undecided": "neither proved met nor proved broken"}[
        audit.verdict
    ]
    is_partial = audit.verdict == "pass" and any(one.small for one in audit.breakdowns)
    return f"{audit.verdict.capitalize()}: {which} {state}{' in the groups that were judged' * is_partial}."


def _on_differences(audit: "Audit") -> str:
    found = findings_of(audit)
    if any(one.worse_off is not None for one in found):
        return "Some groups are proved to be worse off than others."
    if found:
        return "No group is proved to be worse off, though some differ in other ways."
    if any(record["standing"] for record in audit.records()):
        return "No difference between groups is proved, and none is ruled out."
    return "No groups were compared with a reference."


def overview(audit: "Audit") -> tuple[list[str], list[str]]:
    """The lines that go with the verdict, and the rest. If any limit is not met, only such limits go with it."""
    limits = sorted(audit.constraints, key=lambda limit: WORST_FIRST.index(audit.verdict_of(limit)))
    lines = [*(_on_limit(audit, limit) for limit in limits), *_on_disadvantages(audit)]
    cut = sum(audit.verdict_of(limit) != "pass" for limit in limits) or len(lines)
    return lines[:cut], lines[cut:]


def _on_limit(audit: "Audit", limit: Constraint) -> str:
    """Those who meet it are named only if all do, so that nobody takes them for those who fail."""
    own = [record for record in audit.records() if record["constraint"] == str(limit)]
    parts = [
        f"{opening} for {listing(names, _MOST_NAMED)}."
        for verdict, opening in zip(WORST_FIRST, ("Broken", "Undecided", "Met"), strict=True)
        if (names := [_who(audit, record) for record in own if record["verdict"] == verdict])
        and (verdict != "pass" or len(names) == len(own))
    ]
    demand = sentence(audit.words(str(limit.measure)).demand(limit))
    return f"{demand} {' '.join(parts) or 'No group was large enough to judge.'}"


def _on_disadvantages(audit: "Audit") -> Iterator[str]:
    harmed: dict[Hashable, list[Finding]] = defaultdict(list)
    for one in findings_of(audit):
        if one.worse_off is not None:
            harmed[one.record["candidate"]].append(one)
    alike = [record for record in audit.records() if record["standing"] == NOT_APART]
    if len(alike) > 1 and not harmed and audit.verdict is None:
        nearest = _nearest_harm(audit, [one for one in alike if one["measure"] == alike[0]["measure"]])
        yield f"{sentence(_clause(audit, nearest))} That comes nearest to a proved disadvantage, but there may be none."
    for candidate, harms in harmed.items():
        worst = {one.record["attribute"]: one.worse_off for one in reversed(harms)}
        attributes = [one.attribute for one in audit.breakdowns if one.attribute in worst]
        names = [_in_list(worst[one]) + f" (by {one})" * (one != "group") for one in attributes]
        others = [
            *dict.fromkeys(_in_list(one.worse_off) for one in harms if one.worse_off not in worst.values())
        ]
        whose = f" with {candidate}" * (len(audit.candidates or ()) > 1)
        more = f" Also worse off than some other group: {listing(others, _MOST_NAMED)}." * bool(others)
        yield f"The largest disadvantage that is proved{whose} falls on {listing(names)}.{more}"


def unknowns_of(audit: "Audit") -> Iterator[str]:
    """The limits that are undecided, the differences that are not, and the groups that were not judged."""
    records = audit.records()
    undecided = [record for record in records if record["verdict"] == "undecided"]
    undecided.sort(key=lambda record: -_miss(_limit(audit, record), record["estimate"]))
    for record in undecided[:_MOST_UNDECIDED]:
        limit = audit.words(record["measure"]).limit(_limit(audit, record))
        # A proved gap is among the findings too, with the same numbers.
        is_apart = record["standing"] not in (None, NOT_APART, HIGHEST)
        link = ". That is a real gap, but it" if is_apart else ", which"
        said = sentence(f"{_clause(audit, record)}{link} may or may not meet the limit of {limit}")
        yield f"{said} {outlook(record['rows_needed'], audit.basis)}"
    if len(undecided) > _MOST_UNDECIDED:
        yield f"The table has {count(len(undecided) - _MOST_UNDECIDED, 'more undecided result')}."
    alike = defaultdict(list)
    for record in records:
        if record["standing"] == NOT_APART and record["verdict"] is None:
            alike[record["measure"], record["candidate"]].append(record)
    for own in alike.values():
        example, names = _nearest_harm(audit, own), [_in_list(record["group"]) for record in own]
        if len(own) == 1:
            yield sentence(f"{_clause(audit, example)}, so there may or may not be a gap")
            continue
        whose = f" with {example['candidate']}" * (len(audit.candidates or ()) > 1)
        is_shared = {record["reference"] for record in own} == {example["reference"]} != {None}
        other = named(example["reference"]) if is_shared else "the group that each is compared with"
        yield (
            f"For {listing(names, _MOST_NAMED)}{whose}, {_compared(audit, example).noun} may or may not differ from "
            f"that for {other}. For example, {_clause(audit, example, is_placed=False)}."
        )
    small = [(group, size) for one in audit.breakdowns for group, size in one.small.items()]
    if small:
        unit = audit.basis.unit
        sizes = listing([f"{named(group)} ({count(size, unit)})" for group, size in small], len(small))
        yield f"Groups of under {count(audit.min_group, unit)} were not judged, and may fare better or worse: {sizes}."


def standing(words: Words, lower: float, upper: float, par: float) -> str:
    """How a group compares with the reference, given the value at which they would be on a `par`."""
    if not (lower > par or upper < par):
        return NOT_APART
    if words.better is None:
        return "higher" if lower > par else "lower"
    return "better off" if (lower > par) == (words.better == "high") else "worse off"


def _broken(audit: "Audit", record: AuditRecord) -> Finding:
    limit = _limit(audit, record)
    text = (
        f"{_clause(audit, record)}, which breaks the limit of {audit.words(record['measure']).limit(limit)}"
    )
    miss = _miss(limit, record["lower" if limit.end == "upper" else "upper"])
    size = miss / (1 if audit.words(record["measure"]).unit else abs(limit.limit) or 1)
    is_harm = record["standing"] == "worse off"
    return Finding(sentence(text), _BROKEN, size, record, record["group"] if is_harm else None)


def _difference(audit: "Audit", record: AuditRecord) -> Finding:
    """A named reference comes second in the sentence. Otherwise the group that is worse off comes first."""
    is_worse, is_better = record["standing"] == "worse off", record["standing"] == "better off"
    if isinstance(audit.measures[record["measure"]], ImpactRatio):
        is_low = record["upper"] < _FOUR_FIFTHS and record["verdict"] is None
        text = _clause(audit, record) + ", which is below four fifths" * is_low
        size = 1 - (record["upper"] if is_worse else 1 / record["lower"])
        return Finding(
            sentence(text), _HARM if is_worse else _OTHER, size, record, record["group"] if is_worse else None
        )
    pair, ends = [record["group"], record["reference"]], (record["lower"], record["upper"])
    if is_better and not audit.breakdown(record["attribute"]).is_named:
        pair, ends, is_worse = pair[::-1], (-ends[1], -ends[0]), True
    return _of_pair(audit, record, str(audit.measures[record["measure"]].m), pair, ends, is_worse)  # type: ignore[attr-defined]


def _widest_pairs(audit: "Audit") -> Iterator[Finding]:
    """Where no reference is named, the two groups whose own intervals lie farthest apart. That costs nothing."""
    levels = defaultdict(list)
    for record in audit.records():
        if record["group"] is not None and audit.is_level(record["measure"]):
            levels[record["measure"], record["attribute"], record["candidate"]].append(record)
    for (measure, attribute, _), own in levels.items():
        breakdown, better = audit.breakdown(attribute), audit.words(measure).better
        is_compared = str(ReferenceGap(audit.measures[measure])) in audit.measures
        is_in_ratio = measure == "selection_rate" and "impact_ratio" in audit.measures
        if (apart := farthest_apart(own, better)) and not (breakdown.is_named or is_in_ratio):
            first, second, ends = apart
            pair = [first["group"], second["group"]]
            if not (is_compared and breakdown.reference in pair):
                yield _of_pair(audit, first, measure, pair, ends, better is not None)


def _of_pair(
    audit: "Audit",
    record: AuditRecord,
    measure: str,
    pair: list[Hashable],
    ends: tuple[float, float],
    is_worse: bool,
) -> Finding:
    """Shares are ranked by their proved gap, and other measures by that gap over the larger value."""
    words = audit.words(measure)
    text = _where(audit, record, *pair) + words.compared(*ends, named(pair[0]), named(pair[1]))
    levels = [audit.record_of(measure, record["attribute"], group, record["candidate"]) for group in pair]
    scale = 1.0 if words.unit else max(map(abs, ends))
    if known := [level for level in levels if level]:
        seen = (words.about(level["estimate"], ends[1] - ends[0]) for level in known)
        text += f" (in the sample, {' against '.join(seen)})"
        scale = 1.0 if words.unit else max(abs(level["estimate"]) for level in known)
    if measure in ("fpr", "fnr") and words.better == "high":
        text += ". That mistake works in a person's favour, so fewer is worse"
    size = min(map(abs, ends)) / (scale or 1)
    rank, worse_off = (_HARM, pair[0]) if is_worse else (_OTHER, None)
    return Finding(sentence(text), rank, size, record | {"measure": measure}, worse_off)  # type: ignore[arg-type]


def _clause(audit: "Audit", record: AuditRecord, is_placed: bool = True) -> str:
    """What the record's interval says."""
    measure, words = audit.measures[record["measure"]], audit.words(record["measure"])
    marks = [limit.limit for limit in audit.constraints if str(limit.measure) == record["measure"]]
    lower, upper, group = record["lower"], record["upper"], named(record["group"])
    other = named(record["reference"]) if record["reference"] is not None else _highest(audit, record)
    if record["standing"] is None:
        span = words.span(lower, upper, marks, record["estimate"])
        clause = f"{words.noun} is {span}" + f" for {group}" * (record["group"] is not None)
    elif isinstance(measure, ImpactRatio):
        span = words.span(lower, upper, [1, *marks])
        clause = f"favourable decisions are {span} as common for {group} as for {other}"
    else:
        clause = _compared(audit, record).compared(lower, upper, group, other, marks)
    groups = [record["group"], *[record["reference"]] * (record["reference"] is not None)]
    return _where(audit, record, *groups) * is_placed + clause


def _highest(audit: "Audit", record: AuditRecord) -> str:
    """What a ratio with no reference is over. The group is named only if it is proved to be the highest."""
    groups = audit.breakdown(record["attribute"]).sizes
    every = (
        audit.record_of(record["measure"], record["attribute"], one, record["candidate"]) for one in groups
    )
    return next(
        (named(one["group"]) for one in every if one and one["standing"] == HIGHEST),
        "the most favoured group",
    )


def _nearest_harm(audit: "Audit", records: Sequence[AuditRecord]) -> AuditRecord:
    """Of one comparison's records, that which is nearest to being proved worse off."""
    is_low_worse = _compared(audit, records[0]).better == "high"
    return max(records, key=lambda record: -record["upper"] if is_low_worse else record["lower"])


def _compared(audit: "Audit", record: AuditRecord) -> Words:
    """The words for what a comparison is a comparison of."""
    measure = audit.measures[record["measure"]]
    return (
        audit.words(str(measure.m))
        if isinstance(measure, ReferenceGap)
        else Words("the rate of favourable decisions", better="high")
    )


def _where(audit: "Audit", record: AuditRecord, *groups: Hashable) -> str:
    """Such as "by plan, ", unless the groups' names speak for themselves, after the candidate if there are several."""
    is_unclear = any(group is None or named(group) != str(group) for group in groups)
    by = f"by {record['attribute']}, " * (is_unclear and record["attribute"] not in (None, "group"))
    return f"With {record['candidate']}, {by}" if len(audit.candidates or ()) > 1 else by


def _who(audit: "Audit", record: AuditRecord) -> str:
    who = (
        "all rows"
        if record["attribute"] is None
        else f"the groups by {record['attribute']}".removesuffix(" by group")
    )
    who = who if record["group"] is None else _in_list(record["group"])
    return who + f" with {record['candidate']}" * (len(audit.candidates or ()) > 1)


def _in_list(group: Hashable) -> str:
    """An intersection is quoted, or its "&" would be taken for the list's own "and"."""
    return f"'{group}'" if " & " in str(group) else named(group)


def _limit(audit: "Audit", record: AuditRecord) -> Constraint:
    return next(limit for limit in audit.constraints if str(limit) == record["constraint"])


def _miss(limit: Constraint, value: float) -> float:
    """How far the value is on the wrong side of the limit."""
    miss = value - limit.limit if limit.end == "upper" else limit.limit - value
    return -math.inf if math.isnan(miss) else miss
