"""The weights that a user gives to groups."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Protocol

import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp.base.pytree import Pytree, is_traced, static
from jdisp.measures import parameters
from jdisp.measures.parameters import Number
from jdisp.measures.scope import index_of


class GroupWeights(Pytree):
    """Weights, by the groups' names or else in the groups' order."""

    values: np.ndarray | Array
    names: tuple[Hashable, ...] | None = static()

    def __str__(self) -> str:
        if self.names is None:
            return parameters.text_of(self.values)
        pairs = zip(self.names, list(self.values), strict=True)
        return (
            "{" + ", ".join(f"{parameters.text_of(name)}: {float(weight):g}" for name, weight in pairs) + "}"
        )


class NamedWeights(Protocol):
    """A pandas Series, whose index names the groups."""

    def to_dict(self) -> dict[Hashable, float]: ...


Weights = (
    Mapping[Hashable, Number]
    | Mapping[str, Number]
    | Mapping[int, Number]
    | Sequence[Number]
    | np.ndarray
    | Array
    | NamedWeights
    | GroupWeights
    | None
)


def group_weights(owner: str, given: Weights) -> GroupWeights | None:
    if given is None or isinstance(given, GroupWeights):
        return given
    if hasattr(given, "to_dict"):
        given = given.to_dict()
    names, values = (tuple(given), list(given.values())) if isinstance(given, Mapping) else (None, given)
    if is_traced(values):
        return GroupWeights(jnp.asarray(values), names)
    array = np.asarray(parameters.checked(owner, "weights", values, parameters.NON_NEGATIVE))
    if array.ndim != 1 or not array.sum() > 0:
        raise ValueError(f"weights must hold one number a group, and not all 0; got {given!r}.")
    return GroupWeights(array, names)


def shares_of(weights: Weights, groups: tuple[Hashable, ...]) -> Array:
    """Each group's share of the weights that `group_weights` has checked."""
    if not isinstance(weights, GroupWeights):
        return jnp.full(len(groups), 1 / len(groups))
    places = (
        range(len(weights.values)) if weights.names is None else [index_of(n, groups) for n in weights.names]
    )
    if sorted(places) != list(range(len(groups))):
        raise ValueError(
            f"There are {len(weights.values)} weights for the groups {list(groups)}. Give one each."
        )
    return jnp.asarray(weights.values)[np.argsort(places)] / jnp.sum(weights.values)
