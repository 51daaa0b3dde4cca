"""`Design`: all that may be known of a sample without seeing a loss."""

import dataclasses
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

_MANY_GROUPS = 64


@dataclass(frozen=True)
class Design:
    """The sizes and the kind of a sample. Any choice that rests on these alone leaves a bound valid.

    Attributes:
      n: The number of draws.
      support: The ends between which a draw lies.
      is_binary: Whether every draw that could have been made is 0 or 1.
      is_weighted, is_clustered: Whether draws have weights, and whether each is the mean of a cluster.
      is_size_traced: Whether the sizes are data under `jit`. Then `n` and `groups` give only the most draws.
      groups: The number of draws in each group.
      are_independent: Whether no draw can be in two groups.
      group: The group that `of` narrowed this design to, or None for all rows.
      is_one_of_many: Whether that group has so many others beside it that slow methods are ruled out.
      keep_bands: Whether a band is wanted for pictures.
      keep_curves: Whether bands are wanted for pictures of scores, if any measure reads those.
      is_nested: Whether a failure at one delta must be one at every larger delta too, as Holm's procedure needs.
      seed: For a method that shuffles or splits the draws.
      is_judged: Whether a judge has scored these draws and further ones, and is given some weight.
    """

    n: int
    support: tuple[float, float]
    is_binary: bool = False
    is_weighted: bool = False
    is_clustered: bool = False
    groups: Mapping[Hashable, int] = field(default_factory=dict)
    are_independent: bool = False
    group: Hashable = None
    is_one_of_many: bool = False
    keep_bands: bool = False
    is_nested: bool = False
    seed: int | None = None
    is_size_traced: bool = False
    keep_curves: bool = False
    is_judged: bool = False

    def of(self, group: Hashable) -> "Design":
        """The design of one group, or of all rows. It hides the other sizes, which can tell of this one's losses."""
        return dataclasses.replace(
            self,
            n=self.n if group is None else self.groups[group],
            groups={},
            group=group,
            is_one_of_many=group is not None and len(self.groups) > _MANY_GROUPS,
        )
