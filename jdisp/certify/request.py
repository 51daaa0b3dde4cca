"""The arguments that `bound` and `select` share, checked."""

import numbers
import secrets
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh

from jdisp import methods
from jdisp.base import checks
from jdisp.levels import Levels
from jdisp.sample.groups import read_groups
from jdisp.sample.losses import Losses, check_aligned, read_losses

_METHODS = {
    "auto": methods.Auto,
    "berk_jones": methods.BerkJones,
    "truncated_berk_jones": methods.TruncatedBerkJones,
    "dkw": methods.Dkw,
    "betting": methods.Betting,
}


@dataclass(frozen=True)
class Request:
    losses: Losses
    groups: dict[Hashable, np.ndarray]
    groups_are_labels: bool  # Then they cannot overlap, but which of them are seen is a matter of chance.
    support: tuple[float, float] | str
    delta: float
    method: methods.Method
    seed: int | None
    keep_bands: bool
    mesh: Mesh | None


def read_request(
    losses: Any,
    support: Any,
    delta: Any,
    groups: Any,
    method: Any,
    seed: Any,
    keep_bands: bool,
    mesh: Mesh | None,
) -> Request:
    delta, chosen = checks.delta(delta), _method(method)
    if seed is not None and (not isinstance(seed, numbers.Integral) or int(seed) < 0):
        raise ValueError(
            f"seed must be None, or the whole number that an earlier result recorded; got {seed!r}."
        )
    if not isinstance(mesh, Mesh | None):
        raise ValueError(f"mesh must be a jax.sharding.Mesh or None, not {mesh!r}.")
    table = read_losses(losses, support)
    check_aligned(losses, groups)
    return Request(
        losses=table,
        groups=read_groups(groups, len(table.table)),
        groups_are_labels=not isinstance(groups, Mapping | None),
        support=support if isinstance(support, str) else checks.support(support),
        delta=delta,
        method=chosen,
        seed=None if not chosen.is_random else _fresh_seed(mesh) if seed is None else int(seed),
        keep_bands=keep_bands,
        mesh=mesh,
    )


def _method(method: Any) -> methods.Method:
    if isinstance(method, methods.Method):
        return method
    if isinstance(method, Levels | Mapping):
        from jdisp.training.given_levels import GivenLevels

        return GivenLevels(method)
    if checks.choice("method", method, [*_METHODS, "nn_opt"]) == "nn_opt":
        from jdisp.training import NNOpt

        return NNOpt()
    return _METHODS[method]()


def _fresh_seed(mesh: Mesh | None) -> int:
    """From the system, never from the data. It fits a JSON number, and all processes of a mesh share it."""
    halves = np.array([secrets.randbits(24), secrets.randbits(24)], np.int32)
    if mesh is not None and jax.process_count() > 1:
        from jax.experimental import multihost_utils

        halves = multihost_utils.broadcast_one_to_all(halves)
    return int(halves[0]) << 24 | int(halves[1])
