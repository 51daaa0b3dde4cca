"""Where work runs: float64 on a device that has it, and a pure function on each device of a caller's mesh."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import jax
from jax.sharding import AbstractMesh, PartitionSpec

_NO_MESH = AbstractMesh((), ())


def has_float64(device: Any) -> bool:
    """Other platforms, such as TPUs and Apple's Metal, lack float64 or emulate it with less range and precision."""
    return device.platform in ("cpu", "gpu", "cuda", "rocm")


def default_device() -> Any:
    chosen = jax.default_device.value
    return jax.local_devices(backend=chosen)[0] if isinstance(chosen, str | None) else chosen


def host() -> Any:
    """The first of the host's CPU devices that has float64."""
    try:
        return next(filter(has_float64, jax.local_devices(backend="cpu")))
    except RuntimeError:
        raise RuntimeError(
            "jdisp certifies in float64 on the host's CPU, which JAX was told not to use. "
            "Add cpu to JAX_PLATFORMS, as in JAX_PLATFORMS=tpu,cpu."
        ) from None


@contextlib.contextmanager
def in_float64(device: Any = None) -> Iterator[None]:
    """Computes at once and in float64, even while a caller traces a function or has a mesh.

    The default device does the work if it has float64, and otherwise the host.
    """
    device = device or default_device()
    with (
        jax.enable_x64(),
        jax.default_device(device if has_float64(device) else host()),
        jax.core.eval_context(),
        jax.sharding.use_abstract_mesh(_NO_MESH),
    ):
        yield


def on_each_device(fn: Callable[[Any], Any], tree: Any) -> Any:
    """`fn(tree)`, for arrays that may be sharded, and a function that was written with no thought of meshes.

    Under a mesh's explicit axes, every gather and sort must state its sharding. So those axes are left to the
    compiler, and each device sees the whole of each array. A caller's `vmap` over a sharded axis stays sharded.
    """
    meshes = [
        jax.sharding.get_abstract_mesh(),
        *(jax.typeof(leaf).sharding.mesh for leaf in jax.tree.leaves(tree)),
    ]
    mesh, whole = next((mesh for mesh in meshes if not mesh.empty), _NO_MESH), PartitionSpec()
    if not mesh.explicit_axes:
        return fn(tree)
    with jax.sharding.use_abstract_mesh(mesh):
        return jax.sharding.auto_axes(fn, axes=mesh.explicit_axes, out_sharding=whole)(
            jax.reshard(tree, whole)
        )
