"""`Sample`: a user's rows, checked, from which each group's independent draws are read."""

import dataclasses
import functools
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from jax.sharding import Mesh

from jdisp.base.wording import count
from jdisp.sample.columns import Support, with_index
from jdisp.sample.decimals import nearest_simple
from jdisp.sample.design import Design
from jdisp.sample.draws import Draws, JudgeDraws
from jdisp.sample.groups import Grouping, UnseenGroups
from jdisp.sample.provenance import Provenance
from jdisp.sample.thresholds import Thresholds

_MOST_QUICK_GROUPS = 256  # With more, optimised code repays its compiling.
LOSS = "loss"


class Variable(NamedTuple):
    """A number on each row, such as its loss, or whether it is a false positive.

    Attributes:
      values: With shape (candidates, rows).
      support: The ends between which they lie.
      counted: For a variable that only some rows have, as only negatives can be false positives: which rows.
      round_off: The most that each value may be from the number that was meant, if that is known.
      labels: For scores, a mask of the rows that are truly positive.
    """

    values: np.ndarray
    support: tuple[float, float]
    counted: np.ndarray | None = None
    round_off: np.ndarray | None = None
    labels: np.ndarray | None = None


class Reader(Protocol):
    """What a sample needs to know of a term: the name of the variable that it reads, and how to make that."""

    @property
    def reads(self) -> Hashable: ...

    def variable(self, sample: "Sample") -> Variable: ...


class Judge(NamedTuple):
    """Beside a sample's labelled draws: the `rest`, with the judge's losses as theirs, and the `whole` of both."""

    rest: "Sample"
    weight: float
    whole: "Sample | None" = None


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """All that a user said about the data, checked. Methods see its `design` first, and then its `draws`.

    Attributes:
      row_losses: With shape (candidates, rows), less the baseline's if there is one.
      candidates: Their names, or None if the losses came as one vector. The baseline is not among them.
      support: The ends between which the draws lie.
      declared_support: The support of one loss, as it was given.
      grouping: The rows of each group.
      row_cells: For outcomes, each row's `Cell`, in the shape of `row_losses`.
      row_scores, row_labels: For outcomes with scores: those, in that shape, and which rows are truly positive.
        With no threshold there are no cells, and `row_losses` gives only the shape.
      row_baseline_cells, row_baseline_scores: Those of each candidate's baseline.
      thresholds: For decisions that were made from scores, each candidate's rule.
      row_judged, judge_weight: A judge's losses, and its weight if one was given. `row_losses` may then have NaN.
      judge: In a call, which keeps only the labelled rows: the others.
      row_clusters: Each row's cluster, numbered from 0 without gaps.
      row_periods: Each row's period, if it was loaded with one. Only `monitor` reads it.
      row_weights: Each row's weight over the limit.
      row_round_off: The most that each loss may be from the number that was meant. Clusters need it.
      clusters_span_groups: Whether labels name the groups though a cluster may have rows in several.
      clusters_may_span: Whether the user said that one may, which also holds for labels that are added later.
      mesh: The devices that a call spreads the candidates over.
      positive: The positive class of outcomes.
      baseline: The candidate that the others are compared with.
      notes: What a reader of the results should know.
      row_columns: Further columns by name, each with the rows along its last axis.
      has_truth: False for decisions with no labels, whose cells then stand for the decisions alone.
      provenance: Where the rows came from.
      index: The rows' pandas index, if they were loaded with one. Groups, clusters and weights must share it.
    """

    row_losses: np.ndarray
    candidates: tuple[Hashable, ...] | None
    support: tuple[float, float]
    declared_support: Support
    grouping: Grouping = field(default_factory=lambda: Grouping({}))
    row_cells: np.ndarray | None = None
    row_clusters: np.ndarray | None = None
    row_weights: np.ndarray | None = None
    positive: Hashable = None
    baseline: Hashable = None
    notes: tuple[str, ...] = ()
    row_round_off: np.ndarray | None = None
    clusters_span_groups: bool = False
    mesh: Mesh | None = None
    clusters_may_span: bool = False
    row_columns: Mapping[str, np.ndarray] = field(default_factory=dict)
    provenance: Provenance = field(default_factory=Provenance)
    index: Any = None
    row_scores: np.ndarray | None = None
    row_labels: np.ndarray | None = None
    row_baseline_cells: np.ndarray | None = None
    row_baseline_scores: np.ndarray | None = None
    thresholds: Thresholds | None = None
    has_truth: bool = True
    row_judged: np.ndarray | None = None
    judge_weight: float | None = None
    judge: Judge | None = None
    row_periods: np.ndarray | None = None
    _variables: dict[Hashable, Variable] = field(default_factory=dict, init=False)
    _draws: dict[Hashable, Draws] = field(default_factory=dict, init=False)

    def __repr__(self) -> str:
        parts = [count(self.row_count, "row") + f" in {count(self.size, 'cluster')}" * self.is_clustered]
        parts += [
            count(self.candidate_count, "candidate")
            + f" against {self.baseline!r}" * (self.baseline is not None)
        ]
        parts += [count(len(self.groups), "group")] * bool(self.groups) + ["weighted"] * self.is_weighted
        parts += ["with a judge"] * (self.row_judged is not None)
        parts += [f"from {self.provenance.name!r}"] * bool(self.provenance.sha256)
        parts += [count(len(self.notes), "note")] * bool(self.notes)
        return f"Sample({', '.join(parts)})"

    @property
    def columns(self) -> dict[str, np.ndarray]:
        """The further columns that `load` read. They, and arithmetic on them, are known to line up with the rows."""
        return {name: with_index(values, self.provenance) for name, values in self.row_columns.items()}

    @functools.cached_property
    def design(self) -> Design:
        """The sizes and the kind of the sample, which tell nothing of its losses."""
        sizes = {group: len(self.rows(group)) for group in self.groups}
        kind = (self.is_binary, self.is_weighted, self.is_clustered)
        is_judged = bool(self.judge and self.judge.weight and self.judge.rest.size)
        return Design(self.size, self.support, *kind, sizes, self.groups_are_labels, is_judged=is_judged)

    @functools.cached_property
    def groups(self) -> tuple[Hashable, ...]:
        return tuple(self.grouping.rows)

    @property
    def groups_are_labels(self) -> bool:
        """Then they share no draw, but which of them are seen is a matter of chance."""
        return self.grouping.are_labels

    @property
    def unseen_groups(self) -> UnseenGroups:
        return self.grouping.unseen

    @property
    def is_binary(self) -> bool:
        """Whether every draw that could have been made is 0 or 1."""
        return self.declared_support == "binary" and self.baseline is None and not self.is_clustered

    @property
    def is_weighted(self) -> bool:
        return self.row_weights is not None

    @property
    def is_clustered(self) -> bool:
        return self.row_clusters is not None

    @property
    def has_outcomes(self) -> bool:
        return self.row_cells is not None or self.row_scores is not None

    def check_decided(self, what: object) -> None:
        """Refuses something that needs decisions, if there are only scores."""
        if self.has_outcomes and self.row_cells is None:
            raise ValueError(
                f"{what} needs decisions, but these are scores with no threshold. Pass thresholds=0.5 or the like "
                "to jdisp.outcomes (in the command, --thresholds). auc, brier and calibration_error need none."
            )

    @property
    def candidate_count(self) -> int:
        return len(self.row_losses)

    @property
    def row_count(self) -> int:
        return self.row_losses.shape[1]

    @functools.cached_property
    def size(self) -> int:
        """The number of draws: clusters if there are any, and otherwise rows."""
        return self.row_count if self.row_clusters is None else int(self.row_clusters.max(initial=-1)) + 1

    def rows(self, group: Hashable = None) -> np.ndarray:
        """The place of each of the group's draws among all the sample's, in rising order."""
        if group is None:
            return np.arange(self.size)
        members = self.grouping.rows[group]
        return members if self.row_clusters is None else np.unique(self.row_clusters[members])

    def effective_size(self, group: Hashable = None) -> float:
        """(sum of w)^2 / (sum of w^2) over the group's draws, which is their number if there are no weights."""
        if self.row_weights is None:
            return float(len(self.rows(group)))
        members = self._members(group)
        weights = self.row_weights[members]
        if self.row_clusters is not None:
            weights = np.bincount(np.unique(self.row_clusters[members], return_inverse=True)[1], weights)
        if not weights.any():
            return 0.0
        weights = weights / weights.max()
        return float(weights.sum() ** 2 / (weights @ weights))

    def variable(self, term: Reader | None = None) -> Variable:
        """What the term reads on each row, which by default is the loss. A term that cannot be read raises."""
        if not self.has_truth and term is not None and getattr(term, "needs_truth", True):
            raise ValueError(
                f"{term} needs the truth, and these decisions have none. Give their labels (in the command, "
                "--label), or ask only for selection_rate or impact_ratio."
            )
        if self.row_judged is not None and np.isnan(self.row_losses[0]).any():
            raise ValueError(
                "Only bound, select, audit and plan can use a judge. Leave it out, with the rows with no true loss."
            )
        if term is None or term.reads == LOSS:
            if term is not None:
                self.check_decided(term)
            return Variable(self.row_losses, self.support, round_off=self.row_round_off)
        if term.reads not in self._variables:
            self._variables[term.reads] = term.variable(self)
        return self._variables[term.reads]

    def draws(self, group: Hashable = None, term: Reader | None = None) -> Draws:
        """The draws of that variable in one group, or in all rows.

        A cluster's value is the weighted mean of its rows in the group. If only some rows are counted, its weight
        is the share of them.
        """
        key = (group, LOSS if term is None else term.reads)
        if key not in self._draws:
            self._draws[key] = self._read(self._members(group), self.variable(term))
            if self.judge and key[1] == LOSS:
                self._draws[key].judge = self._judge_draws(self.judge, group)
        return self._draws[key]

    def as_judged(self) -> "Sample":
        """The same rows, with the judge's losses in place of the true ones."""
        assert self.row_judged is not None
        return dataclasses.replace(
            self, row_losses=self.row_judged, row_judged=None, row_round_off=None, judge=None
        )

    def part(self, is_kept: np.ndarray) -> "Sample":
        """The sample of the draws that a mask keeps, so that clusters stay whole. A group may be left empty."""
        kept = is_kept if self.row_clusters is None else is_kept[self.row_clusters]
        places = np.cumsum(kept) - 1
        by_row: dict[str, Any] = {
            name: values[..., kept]
            for name, values in vars(self).items()
            if name.startswith("row_") and isinstance(values, np.ndarray)
        }
        if self.row_clusters is not None:
            by_row["row_clusters"] = (np.cumsum(is_kept) - 1)[by_row["row_clusters"]]
        by_row["row_columns"] = {name: values[..., kept] for name, values in self.row_columns.items()}
        by_row["index"] = None if self.index is None else self.index[kept]
        by_row["judge"] = None  # No mask says which of the unlabelled rows would belong.
        members = {group: places[rows[kept[rows]]] for group, rows in self.grouping.rows.items()}
        return dataclasses.replace(self, grouping=self.grouping._replace(rows=members), **by_row)

    def split(self, seed: int | Sequence[int] | None, share: float) -> tuple["Sample", "Sample"]:
        """A random `share` of the draws, to be searched or trained on, and the rest, which are independent of them.

        One split serves all groups, or those that overlap would leak into each other's search.
        """
        is_held_out = np.random.default_rng(seed).permutation(self.size) >= int(share * self.size)
        first, second = self.part(~is_held_out), self.part(is_held_out)
        if self.judge is None:
            return first, second
        rests = self.judge.rest.split(None if seed is None else [*np.ravel(seed), 2], share)
        judges = [Judge(rest, self.judge.weight) for rest in rests]
        return dataclasses.replace(first, judge=judges[0]), dataclasses.replace(second, judge=judges[1])

    def _judge_draws(self, judge: Judge, group: Hashable) -> JudgeDraws:
        """The weight is at most the unlabelled draws for each labelled one, so that a few cannot spoil a bound."""
        scores = self.as_judged().draws(group).values
        rest = judge.rest.draws(group).values if len(judge.rest.rows(group)) else scores[:, :0]
        return JudgeDraws(scores, rest, min(judge.weight, rest.size / max(scores.size, 1)), self.is_binary)

    def _members(self, group: Hashable) -> np.ndarray | slice:
        return slice(None) if group is None else self.grouping.rows[group]

    def _read(self, members: np.ndarray | slice, variable: Variable) -> Draws:
        values, weights = variable.values[:, members], None
        if variable.counted is not None:
            weights = variable.counted[:, members]
        if self.row_weights is not None:
            weights = self.row_weights[None, members] * (1 if weights is None else weights)
        if self.row_clusters is not None:
            errors = None if variable.round_off is None else variable.round_off[:, members]
            values, weights = self._by_cluster(values, weights, errors, self.row_clusters[members])
        weights = None if weights is None else np.broadcast_to(weights, values.shape)
        labels = None if variable.labels is None else variable.labels[members]
        values, is_heavy = np.ascontiguousarray(values), len(self.grouping.rows) > _MOST_QUICK_GROUPS
        return Draws(values, variable.support, weights, self.mesh, labels, is_heavy=is_heavy)

    def _by_cluster(
        self, values: np.ndarray, weights: np.ndarray | None, errors: np.ndarray | None, clusters: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | None]:
        # A stable argsort, as one sort of integers, which is several times faster.
        clusters, order = np.divmod(
            np.sort(clusters * len(clusters) + np.arange(len(clusters))), len(clusters)
        )
        starts = np.flatnonzero(np.diff(clusters, prepend=-1))
        sizes = np.diff(starts, append=len(order))
        values = np.asarray(values[:, order], float)
        if weights is None:
            means = np.add.reduceat(values, starts, axis=1) / sizes
        else:
            weights = np.asarray(weights[:, order], float)
            sums = np.add.reduceat(values * weights, starts, axis=1)
            totals = np.add.reduceat(weights, starts, axis=1)
            means = np.divide(sums, totals, out=values[:, starts], where=totals > 0)
            weights = np.minimum(totals, 1) if self.is_weighted else totals / sizes
        least, most = (extreme.reduceat(values, starts, axis=1) for extreme in (np.minimum, np.maximum))
        # A mean has its rows' round-off as well as its own. A tie that this hides would count as a win or a loss.
        error = np.finfo(float).eps * (2 + np.log2(sizes)) * np.maximum(-least, most)
        if errors is not None:
            error += np.maximum.reduceat(errors[:, order], starts, axis=1)
        # Round-off must not carry a mean past its rows, and so perhaps past the support.
        return np.clip(nearest_simple(means, error), least, most), weights
