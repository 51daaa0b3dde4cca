"""The one way in which jdisp declares an immutable pytree."""

import dataclasses
from collections.abc import Hashable, Iterable
from typing import Any, ClassVar, dataclass_transform

import jax

IDENTITY = "_identity"


def static(*, default: Hashable = dataclasses.MISSING, init: bool = True, repr: bool = True) -> Any:
    """A field that belongs to the tree's structure, not its leaves. Its value must be hashable."""
    return dataclasses.field(default=default, init=init, repr=repr, metadata={"static": True})


def is_traced(*values: object) -> bool:
    """Whether any of the values is unknown until run time, and so cannot be checked now."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))


def is_built_in(cls: type) -> bool:
    return cls.__module__.startswith("jdisp.")


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(static,))
class Pytree:
    """Subclasses become frozen dataclasses and pytrees.

    The structure of an object of a user's subclass includes its `_fingerprint`. Its methods may read a global that
    has changed, so it must not be given code that was compiled for an earlier one.

    `jax.tree_util.register_dataclass` is avoided on purpose: in jax 0.10 it gives equal structures to
    classes with the same fields, and `jit` then runs one in place of another.
    """

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[object]]]

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True, eq=False)(cls)
        fields = dataclasses.fields(cls)
        fixed = [field.name for field in fields if field.metadata.get("static")]
        leaves = [field.name for field in fields if field.name not in fixed]
        if not is_built_in(cls):
            fixed.append(IDENTITY)

        def flatten(node: Pytree) -> tuple[list[object], tuple[Hashable, ...]]:
            if IDENTITY in fixed and IDENTITY not in vars(node):
                node._store(IDENTITY, object())  # Taking the fingerprint flattens the node too.
                node._store(IDENTITY, node._fingerprint())
            return [getattr(node, name) for name in leaves], tuple(getattr(node, name) for name in fixed)

        def unflatten(structure: tuple[Hashable, ...], children: Iterable[object]) -> Pytree:
            # Skips __post_init__: JAX rebuilds trees around gradients and placeholders.
            node = object.__new__(cls)
            node.__dict__.update(zip([*fixed, *leaves], [*structure, *children], strict=True))
            return node

        jax.tree_util.register_pytree_node(cls, flatten, unflatten)

    def _fingerprint(self) -> Hashable:
        """What objects must share to share compiled code, and to be stacked. By default, no two do."""
        return object()

    def _store(self, name: str, value: object) -> None:
        """Replaces a field with its checked form, during construction."""
        object.__setattr__(self, name, value)
