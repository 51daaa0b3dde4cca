"""All that a run found, in the words that every output shares."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from jdisp.cli.flags import Request
from jdisp.cli.sample import Sample
from jdisp.cli.wording import count, listing
from jdisp.rounding import format_outward
from jdisp.text import NO_PROOF, guarantee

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

    def records(self) -> list[dict[str, Any]]:
        return [record for bound in self.bounds for record in bound.records()]

    def table(self) -> tuple[list[str], list[list[str]], int]:
        """The header, the rows with their bounds rounded outward, and the number of columns that are text."""
        labels = ["measure"]
        labels += ["group"] * any(bound.groups for bound in self.bounds)
        labels += ["candidate"] * (len(self.sample.losses) > 1)
        ends = [
            end for end in ("lower", "upper") if any(bound.side in (end, "both") for bound in self.bounds)
        ]
        numbers = [name for name in ("lower", "estimate", "upper") if name in (*ends, "estimate")]
        rows = []
        for record in self.records():
            rounded = format_outward(record["lower"], record["estimate"], record["upper"])
            shown = dict(zip(("lower", "estimate", "upper"), rounded, strict=True))
            names = ["(all)" if record[label] is None else str(record[label]) for label in labels]
            rows.append([*names, f"{record['n']:,}", *(shown[name] for name in numbers)])
        return [*labels, "n", *numbers], rows, len(labels)

    def notes(self) -> list[str]:
        notes = reading_notes(self.sample)
        notes += dict.fromkeys(filter(None, map(_why_trivial, self.bounds)))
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
        reason = f"the support has no {end} end, so a rare, extreme loss cannot be ruled out. Cap the loss if you can"
    elif all(math.isclose(record["estimate"], limit, rel_tol=1e-6) for record in empty):
        reason = "the sample itself is at that limit"
    elif bound.measure.startswith(("atkinson(", "generalized_entropy(")) and _is_ruled_by_zeros(
        bound.measure
    ):
        reason = "any chance of a loss of 0 takes this index to its limit, and no sample can rule that out"
    else:
        reason = (
            f"{count(max(record['n'] for record in empty), 'row')} cannot rule out a population that extreme. "
            "`jdisp plan` estimates how many would"
        )
    return f"{bound.measure} at {'most' if end == 'upper' else 'least'} {limit:.4g}{where} says nothing: {reason}."


def _is_ruled_by_zeros(measure: str) -> bool:
    name, _, rest = measure.partition("(")
    parameter = float(rest.partition(")")[0])
    return parameter >= 1 if name == "atkinson" else parameter <= 0
