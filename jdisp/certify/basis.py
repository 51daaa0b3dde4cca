"""`Basis`: the kind of sample that a result rests on, and so what its guarantee says."""

from collections.abc import Hashable
from dataclasses import dataclass

import jax

from jdisp.base.text import NO_PROOF, confidence
from jdisp.base.wording import advice, count
from jdisp.measures import Measure
from jdisp.measures.groups import OfMeasure
from jdisp.methods import Method
from jdisp.sample import Sample
from jdisp.sample.provenance import Provenance

_ARRAYS = Provenance()


@dataclass(frozen=True, eq=False)
class Basis:
    """What was sampled. All results of one call share one `Basis`.

    Attributes:
      rows: The number of rows that were given.
      support: The range that one loss can take, or "binary".
      clusters: The number of clusters, or None if each row is a draw.
      effective_rows: With weights w, (sum w)^2 / sum w^2.
      against: The baseline whose loss was taken from each candidate's, or None.
      positive: For decisions, the class that counts as positive.
      is_decisions: Whether decisions and their truths were given, in place of losses.
      groups: The number of groups.
      seen_groups_only: Whether groups came from labels, so that a group with no row is not covered.
      clusters_span_groups: Whether a cluster may have rows under two labels.
      own_method: The name of the user's own method, if the bounds rest on its proof.
      every_look: Whether the bounds hold at every sample size at once.
      unlabelled, judge_weight: With a judge, the number of draws that have no true loss, and its weight. `rows`
        and `clusters` then count the labelled ones.
      periods: The number of periods, if each has a population of its own.
      provenance: Where the rows came from.
      has_truth: False for decisions that came with no labels.
    """

    rows: int | None = None
    support: tuple[float, float] | str | None = None
    clusters: int | None = None
    effective_rows: float | None = None
    against: Hashable = None
    positive: Hashable = None
    is_decisions: bool = False
    groups: int = 0
    seen_groups_only: bool = False
    clusters_span_groups: bool = False
    own_method: str | None = None
    provenance: Provenance = _ARRAYS
    unlabelled: int | None = None
    judge_weight: float | None = None
    every_look: bool = False
    periods: int | None = None
    has_truth: bool = True

    @classmethod
    def of(cls, sample: Sample, method: Method | None = None) -> "Basis":
        return cls(
            rows=sample.row_count,
            support=sample.declared_support,
            clusters=sample.size if sample.is_clustered else None,
            effective_rows=sample.effective_size() if sample.is_weighted else None,
            against=sample.baseline,
            positive=sample.positive,
            is_decisions=sample.has_outcomes,
            groups=len(sample.groups),
            seen_groups_only=sample.groups_are_labels,
            clusters_span_groups=sample.clusters_span_groups,
            provenance=sample.provenance,
            unlabelled=sample.judge.rest.size if sample.judge else None,
            judge_weight=sample.judge.weight if sample.judge else None,
            every_look=method is not None and "every_look" in method.supports,
            has_truth=sample.has_truth,
            own_method=None if method is None or method.has_proof else method.name,
        )

    @property
    def unit(self) -> str:
        """What one independent draw is."""
        return "row" if self.clusters is None else "cluster"

    @property
    def draws(self) -> int:
        """The number of those."""
        return self.clusters or self.rows or 0

    def has_nothing_to_compare(self, measure: Measure) -> bool:
        """Whether the measure compares groups and there is only one, which no further rows would mend."""
        return self.groups == 1 and _compares_groups(measure)

    def promise(self, delta: float, guaranteed: bool, claim: str = "all of these bounds hold at once") -> str:
        """The guarantee, in one sentence."""
        if not guaranteed and self.own_method is None:
            return NO_PROOF
        scope = " for the groups seen" if self.seen_groups_only else ""
        scope += " with labels" * bool(scope and self.unlabelled)
        if self.effective_rows is not None:
            scope += " in the weighted population" if scope else " for the weighted population"
        conditions = [
            f"the {self.unit}s are independent draws{' from the population' * (self.effective_rows is None)}"
        ]
        if self.periods is not None:
            conditions = [
                f"each period's {self.unit}s are fresh, independent draws from that period's population",
                "closed periods never change",
            ]
        if self.every_look:
            scope += ", at this look and at every other"
            conditions.append(f"each look adds whole {self.unit}s and changes nothing else")
        if self.unlabelled:
            conditions.append(f"the labelled {self.unit}s are a random part of them")
        if self.clusters is not None and self.seen_groups_only:
            conditions.append("no cluster of the population has rows in two groups")
        if self.clusters_span_groups:
            conditions.append("the population has no group but those seen")
        if self.own_method is not None:
            conditions.append(f"your own method {self.own_method} is valid, which jdisp has not checked")
        return f"With {confidence(delta)} confidence, {claim}{scope}, if {', and '.join(conditions)}."

    def notes(self) -> list[str]:
        """What a reader must know to read the numbers rightly."""
        notes = []
        if self.positive is not None:
            notes.append(f"The positive class is {self.positive!r}.")
        if self.against is not None and self.is_decisions:
            notes.append(
                f"Each loss, rate or measure of scores is the candidate's less that of {self.against!r} on the same "
                "rows, so 0 means no change."
            )
        elif self.against is not None:
            notes.append(
                f"Each loss is the candidate's less that of {self.against!r} on the same row: "
                "below 0 is better than that baseline, and above 0 is worse."
            )
        if self.clusters is not None:
            how = (
                "once, with the mean"
                if self.effective_rows is None
                else "by its total weight, with the weighted mean"
            )
            but = (
                ""
                if self.effective_rows is None
                else " Only a mean or a rate is also that of the weighted rows."
            )
            notes.append(
                f"The {count(self.rows or 0, 'labelled row' if self.unlabelled else 'row')} form "
                f"{count(self.clusters, 'cluster')}, and n counts those. "
                f"Each cluster counts {how} of its rows, so measures describe clusters and not rows.{but}"
            )
        if self.clusters is not None and self.seen_groups_only:
            notes.append(
                advice(
                    "If a cluster can have rows in two groups, however rarely, say so with --clusters_span_groups."
                )
            )
        if self.effective_rows is not None:
            notes.append(
                f"The {self.unit}s are weighted. Their effective number is {self.effective_rows:,.0f}, "
                f"of {self.clusters or self.rows:,}."
            )
        return notes


def _compares_groups(measure: Measure) -> bool:
    nodes = jax.tree.leaves(measure, is_leaf=lambda node: isinstance(node, OfMeasure))
    return any(
        getattr(node, "compares_groups", False) or _compares_groups(node.m)
        for node in nodes
        if isinstance(node, OfMeasure)
    )
