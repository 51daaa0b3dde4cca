"""`Sample`: rows, clusters, pairs and weights as one kind of thing, independent draws."""

import functools
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from jdisp.sample.columns import Support
from jdisp.sample.decimals import nearest_decimal
from jdisp.sample.decisions import Cell, is_among
from jdisp.sample.groups import Grouping, UnseenGroups


class Draws(NamedTuple):
    """Independent draws. The population meant is the one that is reweighted by `weights`.

    The arrays may be views of the sample's own, and must not be written to.

    Attributes:
      values: float64, with shape (candidates, n). A draw of weight 0 has some value inside the support.
      weights: None, or float64 of the same shape, divided by their limit and so from 0 to 1.
      rows: With shape (n,) and rising, the place of each among all the sample's draws.
    """

    values: np.ndarray
    weights: np.ndarray | None
    rows: np.ndarray


class Share(Protocol):
    """Among the rows in some cells of the confusion matrix, those in some of these cells."""

    @property
    def numerator(self) -> frozenset[Cell]: ...

    @property
    def denominator(self) -> frozenset[Cell]: ...


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """All that a user said about the data, checked. The bounds see it through `draws`.

    Attributes:
      row_losses: With shape (candidates, rows), less the baseline's if there is one.
      candidates: Their names, or None if the losses came as one vector. The baseline is not among them.
      support: The ends between which the draws lie.
      declared_support: The support of one loss, as it was given.
      grouping: The rows of each group.
      row_cells: For outcomes, each row's `Cell`, in the shape of `row_losses`.
      row_clusters: Each row's cluster, numbered from 0 without gaps.
      row_weights: Each row's weight over the limit.
      positive: The positive class of outcomes.
      baseline: The candidate that the others are compared with.
      notes: What a reader of the results should know.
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
        return self.row_cells is not None

    @property
    def candidate_count(self) -> int:
        return len(self.row_losses)

    @property
    def row_count(self) -> int:
        return self.row_losses.shape[1]

    @functools.cached_property
    def size(self) -> int:
        """The number of draws: clusters if there are any, and otherwise rows."""
        return self.row_count if self.row_clusters is None else int(self.row_clusters.max()) + 1

    def rows(self, group: Hashable = None) -> np.ndarray:
        """The `rows` of the group's draws, without the work of finding their values."""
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

    def draws(self, group: Hashable = None, rate: Share | None = None) -> Draws:
        """The draws of one group, or of all rows: their losses, or with a `rate` their part in it.

        A cluster's value is the weighted mean of its rows in the group. For a rate, a draw's value is its
        numerator over its denominator, and its weight is the size of that denominator.
        """
        members = self._members(group)
        weights = None if self.row_weights is None else self.row_weights[None, members]
        if rate is None:
            values = self.row_losses[:, members]
        else:
            self.check_rate(rate)
            assert self.row_cells is not None
            cells = self.row_cells[:, members]
            values, counted = is_among(cells, rate.numerator), is_among(cells, rate.denominator)
            weights = counted if weights is None else counted * weights
        if self.row_clusters is None:
            rows = self.rows(group)
        else:
            values, weights, rows = self._by_cluster(values, weights, self.row_clusters[members])
        values = np.ascontiguousarray(values)
        return Draws(values, None if weights is None else np.broadcast_to(weights, values.shape), rows)

    def check_rate(self, rate: Share) -> None:
        """Refuses a rate that this sample cannot give."""
        if self.baseline is not None:
            raise ValueError(
                f"{rate} has no value for each row, so it cannot be taken against a baseline. Bound it for each "
                "candidate, or compare their error rates with mean."
            )
        if not self.has_outcomes:
            raise ValueError(
                f"{rate} needs decisions and the truth, not losses. Pass jdisp.outcomes(predictions, labels) "
                "in their place (in the command, --score and --label with no --loss_fn)."
            )

    def _members(self, group: Hashable) -> np.ndarray | slice:
        return slice(None) if group is None else self.grouping.rows[group]

    def _by_cluster(self, values: np.ndarray, weights: np.ndarray | None, clusters: np.ndarray) -> Draws:
        # A stable argsort, as one sort of integers, which is several times faster.
        clusters, order = np.divmod(
            np.sort(clusters * len(clusters) + np.arange(len(clusters))), len(clusters)
        )
        starts = np.flatnonzero(np.diff(clusters, prepend=-1))
        sizes = np.diff(starts, append=len(order))
        values = values[:, order]
        if weights is None:
            means = np.add.reduceat(values, starts, axis=1) / sizes
        else:
            weights = weights[:, order]
            sums = np.add.reduceat(values * weights, starts, axis=1)
            totals = np.add.reduceat(weights, starts, axis=1)
            means = np.divide(sums, totals, out=values[:, starts], where=totals > 0)
            weights = np.minimum(totals, 1) if self.is_weighted else totals / sizes
        least, most = (extreme.reduceat(values, starts, axis=1) for extreme in (np.minimum, np.maximum))
        ulps = np.finfo(float).eps * (2 + np.log2(sizes))
        means = nearest_decimal(means, ulps * np.maximum(-least, most))
        # Round-off must not carry a mean past its rows, and so perhaps past the support.
        return Draws(np.clip(means, least, most), weights, clusters[starts])
