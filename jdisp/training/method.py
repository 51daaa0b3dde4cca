"""`NNOpt`: trained levels as a `method`."""

import dataclasses
from collections.abc import Hashable, Sequence, Set
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from jdisp.base import checks
from jdisp.methods import Allocation, Claim, Question
from jdisp.methods.banded import NamedBand, OnBand
from jdisp.methods.method import Fitted
from jdisp.methods.questions import targets_by_group
from jdisp.sample import Design, Sample, read_sample
from jdisp.sample.groups import read_groups
from jdisp.sample.losses import read_losses
from jdisp.training.joint_problems import Pilots, train_levels
from jdisp.training.pilots import fingerprints, is_bounded, warn_of_no_proof
from jdisp.training.recipe import Recipe


@dataclass(frozen=True, eq=False, repr=False)
class NNOpt(Recipe, NamedBand, Fitted):
    """A `method` that trains levels for the measures that are asked for (Deng et al., 2023, section 4.3).

    Attributes:
      train_on: What the levels are fitted to. "reference" (the default) is a uniform shape, and spends no data.
        "pilot" (the default with a pilot) is other rows. "split" is a random half of the rows, and bounds
        on the rest. "same" is the rows that are bounded: that has NO PROOF, and the result says so.
      pilot: Losses on rows that are not in the sample: any number of rows, and one column or one a candidate.
        A `Sample` brings its groups with it.
      pilot_groups: The pilot's groups. A group that has no pilot rows of its own trains on all of them.
      recipe: "default", or "paper" for a warm-up on Berk-Jones and then a fixed penalty, which is far slower.
      steps: The number of training steps: 200 by default, and 10,000 for the paper's recipe.
      warm_up_steps: The length of the paper's warm-up.
      optimizer: Any optax optimiser, in place of the recipe's Adam.
    """

    train_on: str | None = None
    pilot: Any = None
    pilot_groups: Any = None

    name = "nn_opt"
    supports: ClassVar[Set[str]] = {"clusters"}

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.train_on is None:
            object.__setattr__(self, "train_on", "reference" if self.pilot is None else "pilot")
        checks.choice("train_on", self.train_on, ("reference", "pilot", "split", "same"))
        if (self.train_on == "pilot") != (self.pilot is not None):
            raise ValueError("A pilot goes with train_on='pilot', and only with it. Give both or neither.")
        if isinstance(self.pilot, Sample):
            losses, masks = _plain_rows(read_sample(self.pilot, groups=self.pilot_groups))
            object.__setattr__(self, "pilot", losses)
            object.__setattr__(self, "pilot_groups", masks)

    @property
    def is_random(self) -> bool:
        return self.train_on == "split"

    def fit(
        self, questions: Sequence[Question], allocation: Allocation, sample: Sample, design: Design
    ) -> tuple[Allocation, Sample]:
        """Puts trained levels in the place of Berk-Jones's, which training starts from."""
        groups = list(targets_by_group(questions, sample.groups))
        held_out, pilots = self._divide(sample, groups, design.seed)
        is_proved = self.train_on != "same"
        if self.train_on == "pilot":
            seen = [
                *read_losses(self.pilot, sample.support).table.T,
                *(row for one in pilots.values() if one is not None for row in one),
            ]
            is_proved = not is_bounded(fingerprints(seen), sample)
        if not is_proved:
            warn_of_no_proof()
        levels = train_levels(questions, allocation, held_out, pilots, self)

        def trained(claim: Claim) -> Claim:
            return claim._replace(
                method=OnBand(self.name, lambda n, delta, edges: levels[claim.group], is_proved=is_proved)
            )

        claims = tuple(trained(claim) for claim in allocation.claims if held_out.draws(claim.group).n)
        return dataclasses.replace(allocation, claims=claims), held_out

    def _divide(self, sample: Sample, groups: list[Hashable], seed: int | None) -> tuple[Sample, Pilots]:
        """The rows to bound, and the losses to train on."""
        if self.train_on == "pilot":
            return sample, self._read_pilots(sample, groups)
        if self.train_on != "split":
            return sample, {
                group: sample.draws(group).values if self.train_on == "same" else None for group in groups
            }
        searched, held_out = sample.split(seed, 0.5)
        return held_out, {group: searched.draws(group).values for group in groups}

    def _read_pilots(self, sample: Sample, groups: list[Hashable]) -> Pilots:
        try:
            table, names, _ = read_losses(self.pilot, sample.support)
            rows = read_groups(self.pilot_groups, len(table))
        except ValueError as error:
            raise ValueError(f"In the pilot: {error}") from None
        candidates: tuple[Hashable, ...] = sample.candidates or (0,)
        if names and set(candidates) <= set(names):
            table = table[:, [names.index(candidate) for candidate in candidates]]
        if table.shape[1] not in (1, len(candidates)):
            raise ValueError(
                f"The pilot has {table.shape[1]} columns. Give it one, or one for each candidate."
            )
        return {group: table[rows.get(group, slice(None))].T for group in groups}


def _plain_rows(pilot: Sample) -> tuple[object, dict[Hashable, np.ndarray] | None]:
    """A sample's losses by candidate, and a mask for each of its groups."""
    if pilot.baseline is not None or pilot.is_clustered or pilot.is_weighted:
        raise ValueError(
            "A pilot holds plain rows, with no baseline, clusters or weights. Leave it out, or train on a split."
        )
    rows = np.arange(pilot.row_count)
    masks = {group: np.isin(rows, pilot.rows(group)) for group in pilot.groups}
    return dict(zip(pilot.candidates or (0,), pilot.row_losses, strict=True)), masks or None
