"""The arguments of a pure function's call, checked. What raises on known values gives NaN on traced ones."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp.base import checks, numerics
from jdisp.base.pytree import is_traced
from jdisp.methods.traced import Rows
from jdisp.sample import Design


class Batch(NamedTuple):
    """One sample's vectors as the caller gave them, under the names of the call's keywords."""

    sample: Any
    where: Any
    weights: Any
    labels: Any
    groups: Any

    @classmethod
    def checked(cls, given: "Batch", name: Hashable, size: int, design: Design, max_weight: float) -> "Batch":
        import chex  # It is slow to load, and the command never needs it.

        where = given.where if given.where is None or is_traced(given.where) else np.asarray(given.where)
        batch = cls(*(None if one is None else checks.as_array(one) for one in given))._replace(where=where)
        place = "" if name is None else f" in group {name!r}"
        for keyword, vector in batch._asdict().items():
            if vector is not None:
                advice = (
                    f"This function was made for n = {size}{place}, but {keyword} has shape {vector.shape}. "
                    "Pad a short one and pass where=, or batch with jax.vmap."
                )
                chex.assert_shape(
                    vector,
                    (size,),
                    custom_message=advice,
                    include_default_message=False,
                    exception_type=ValueError,
                )
        if where is not None:
            advice = "where is a mask of booleans. For numbers, pass where=mask > 0, or weights=."
            chex.assert_type(where, bool, custom_message=advice, exception_type=ValueError)
        if not is_traced(batch):
            known = cls(*(None if one is None else np.asarray(one) for one in batch))._blanked(design, np)
            checks.losses(known.sample[:, None], design.support)
            for is_sound, values, fault in known._rules(design, max_weight, np):
                if not is_sound.all():
                    row = is_sound.argmin()
                    raise ValueError(fault.format(f"{values[row]:g} at row {row}{place} (rows count from 0)"))
        return batch

    def read(self, design: Design, max_weight: float) -> tuple[Rows, Array | None, Array]:
        """The rows for the engine, any group ids, and whether all that is not masked is sound."""
        # With x64 on, narrower losses are as exact in float64 as they were.
        batch = self._replace(sample=self.sample.astype(float))._blanked(design, jnp)
        is_sound = jnp.stack([rule[0] for rule in batch._rules(design, max_weight, jnp)]).all()
        weights = batch.weights
        if weights is not None:
            weights = numerics.clamp(weights.astype(float) / max_weight, 0, 1)
        return Rows(batch.sample, batch.where, weights, batch.labels), batch.groups, is_sound

    def _blanked(self, design: Design, xp: Any) -> "Batch":
        """Masked rows get harmless values, so that whatever they held reaches no bound and no gradient."""
        if self.where is None:
            return self
        sample = self.sample if xp is jnp else self.sample.astype(float)
        weights, labels, groups = (None if one is None else xp.where(self.where, one, 0) for one in self[2:])
        inside = float(np.clip(0, *design.support))
        return Batch(xp.where(self.where, sample, inside), self.where, weights, labels, groups)

    def _rules(self, design: Design, max_weight: float, xp: Any) -> Iterator[tuple[Any, Any, str]]:
        """Which rows keep each rule, the values that it is about, and what to say of one that breaks it."""
        (low, high), (losses, _, weights, labels, ids), count = design.support, self, len(design.groups)
        yield (
            xp.isfinite(losses) & (losses >= low) & (losses <= high),
            losses,
            "The loss {} is outside the support.",
        )
        if design.is_binary:
            yield (losses == 0) | (losses == 1), losses, "The loss {} is neither 0 nor 1. Use support=(0, 1)."
        if weights is not None:
            remedy = "Give bounder a max_weight that holds for every weight that can occur."
            yield (
                (weights >= 0) & (weights <= max_weight),
                weights,
                f"The weight {{}} is not from 0 to {max_weight:g}. {remedy}",
            )
        if labels is not None:
            yield (
                (labels == 0) | (labels == 1),
                labels,
                "The label {} is neither 0 nor 1. Pass labels == positive.",
            )
        if ids is not None:
            remedy = "To leave a row out, pass where=."
            is_id = (ids >= 0) & (ids < count) & (ids % 1 == 0)
            yield is_id, ids, f"The group id {{}} is not a whole number from 0 to {count - 1}. {remedy}"


def by_group(given: Batch, overall: Any, names: list[Hashable]) -> list[Batch]:
    """The batch of each named group. A dict holds a vector for each, and None stands for all rows."""
    columns: dict[str, dict[Any, Any]] = {
        keyword: dict(one) if isinstance(one, Mapping) else {None: one}
        for keyword, one in given._asdict().items()
        if one is not None or keyword == "sample"
    }
    columns["sample"] |= {} if overall is None else {None: overall}
    for keyword, column in columns.items():
        if column.keys() != set(names):
            wanted = "one vector of losses" if names == [None] else f"samples for the groups {names}"
            raise ValueError(
                f"This function was made for {wanted}, but {keyword} has {list(column)}. None stands for all rows."
            )
    return [Batch(*(columns.get(keyword, {}).get(name) for keyword in Batch._fields)) for name in names]
