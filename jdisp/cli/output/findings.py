"""All that a run found, in the words that every output shares."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from jdisp.base.rounding import format_outward
from jdisp.base.text import NO_PROOF, guarantee
from jdisp.base.wording import count, listing
from jdisp.cli.flags import Request
from jdisp.cli.loading import Sample

if TYPE_CHECKING:
    from jdisp.certify import Bound, Selection


@dataclass(frozen=True)
class Findings:
    request: Request
    sample: Sample
    bounds: list["Bound"]
    selection: "Selection | None" = None

    @property
    def source(self) -> Any:
        """Whichever result records the seed and the bands."""
        return self.selection or self.bounds[0]

    @property
    def methods(self) -> list[str]:
        return sorted({name for one in [*self.bounds, self.source] for name in one.method.split("+")})

    @property
    def promise(self) -> str:
        if self.selection:
            return self.selection.promise
        return guarantee(self.source.delta) if self.source.guaranteed else NO_PROOF

    @property
    def constraints(self) -> list[Any]:
        """For each bound, the constraint that it is for, or None."""
        own = self.selection.constraints if self.selection and self.selection.constraint_bounds else ()
        return [*[None] * (len(self.bounds) - len(own)), *own]

    def records(self) -> list[dict[str, Any]]:
        """In a selection, each also names its constraint and says whether it proves it. The objective's do neither."""
        return [
            record | (_verdict(record, constraint) if self.selection else {})
            for bound, constraint in zip(self.bounds, self.constraints, strict=True)
            for record in bound.records()
        ]

    def table(self) -> tuple[list[str], list[list[str]], int]:
        """The header, the rows with their bounds rounded outward, and the number of columns that are text."""
        labels = ["measure"]
        labels += ["group"] * any(bound.groups for bound in self.bounds)
        labels += ["candidate"] * (len(self.sample.losses) > 1)
        ends = [
            end for end in ("lower", "upper") if any(bound.side in (end, "both") for bound in self.bounds)
        ]
        numbers = [name for name in ("lower", "estimate", "upper") if name in (*ends, "estimate")]
        has_limits, rows = any(constraint is not None for constraint in self.constraints), []
        for record in self.records():
            rounded = format_outward(record["lower"], record["estimate"], record["upper"])
            shown = dict(zip(("lower", "estimate", "upper"), rounded, strict=True))
            names = ["(all)" if record[label] is None else str(record[label]) for label in labels[1:]]
            proved = [{True: "yes", False: "no", None: ""}[record["proved"]]] if has_limits else []
            subject = record.get("constraint") or record["measure"]
            rows.append([subject, *names, f"{record['n']:,}", *(shown[name] for name in numbers), *proved])
        return [*labels, "n", *numbers, *["proved"] * has_limits], rows, len(labels)

    def notes(self) -> list[str]:
        notes = reading_notes(self.sample)
        notes += dict.fromkeys(filter(None, map(_why_trivial, self.bounds)))
        if self.source.delta > 0.5:
            notes.append("--delta is the chance of being wrong. For 95% confidence, pass --delta=0.05.")
        if self.source.bands:
            notes.append(
                "The report's bands share delta with these bounds, which can widen them. "
                "--nobands gives the bounds of a run with no report."
            )
        if self.source.seed is not None:
            notes.append(
                f"This run is random; --seed={self.source.seed} repeats it. "
                "Running it again until a bound pleases voids the guarantee."
            )
        return notes


def reading_notes(sample: Sample) -> list[str]:
    dropped = (
        f"Left out {count(sample.dropped, 'row')} with a missing value; results speak only of complete rows."
    )
    return [dropped] * bool(sample.dropped) + [note for note in sample.origin.notes if note != NO_PROOF]


def _verdict(record: dict[str, Any], constraint: Any) -> dict[str, Any]:
    if constraint is None:
        return {"constraint": None, "proved": None}
    proved = (
        record["upper"] <= constraint.limit
        if constraint.end == "upper"
        else record["lower"] >= constraint.limit
    )
    return {"constraint": str(constraint), "proved": proved}


def _why_trivial(bound: "Bound") -> str | None:
    """For a bound that says no more than the support does, the likeliest reason."""
    end = "lower" if bound.side == "lower" else "upper"
    limit = getattr(bound.trivial, end)
    empty = [record for record in bound.records() if math.isclose(record[end], limit, rel_tol=1e-9)]
    if not empty:
        return None
    groups = list(dict.fromkeys(str(record["group"]) for record in empty if record["group"] is not None))
    where = f" in {listing(groups, 3)}" if groups and len(empty) < bound.lower.size else ""
    if not isinstance(bound.support, str) and math.isinf(bound.support[end == "upper"]):
        reason = (
            f"the support has no {end} end, so a rare, extreme loss cannot be ruled out. "
            "If the loss has a limit, state it with --support"
        )
    elif all(math.isclose(record["estimate"], limit, rel_tol=1e-6) for record in empty):
        reason = "the sample itself is at that limit"
    elif bound.measure.startswith(("atkinson(", "generalized_entropy(")) and _is_ruled_by_zeros(
        bound.measure
    ):
        reason = "any chance of a loss of 0 takes this index to its limit, and no sample can rule that out"
    else:
        reason = (
            f"{count(max(record['n'] for record in empty), 'row')} cannot rule out a population that extreme. "
            "The command jdisp plan estimates how many would"
        )
    return f"{bound.measure} at {'most' if end == 'upper' else 'least'} {limit:.4g}{where} says nothing: {reason}."


def _is_ruled_by_zeros(measure: str) -> bool:
    name, _, rest = measure.partition("(")
    parameter = float(rest.partition(")")[0])
    return parameter >= 1 if name == "atkinson" else parameter <= 0
