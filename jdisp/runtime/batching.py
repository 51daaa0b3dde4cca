"""Running one function over many rows: few shapes, bounded memory, any number of devices."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jdisp.runtime.compiling import compile_ahead, run
from jdisp.runtime.progress import track

# Numbers in one chunk's widest input. Below this, padding is cheaper than another compilation.
_CHUNK_NUMBERS = 2**17
_SMALLEST_COARSE_SIZE = 2048


def padded_size(n: int, batch: int = 1) -> int:
    """The length to which `batch` samples of n points are padded.

    Small jobs share a few coarse sizes, since compiling is what they wait for. Large jobs are
    padded by at most half.
    """
    coarse = _SMALLEST_COARSE_SIZE
    while coarse < n:
        coarse *= 4
    if coarse * batch <= _CHUNK_NUMBERS * (4 if coarse <= 4 * n else 1):
        return coarse
    size = _next_power_of_two(max(n, 32))
    return size * 3 // 4 if n <= size * 3 // 4 else size


def pad(values: np.ndarray, size: int, fill: float) -> np.ndarray:
    """Extends the last axis to `size` with `fill`."""
    padded = np.full((*values.shape[:-1], size), fill, dtype=values.dtype)
    padded[..., : values.shape[-1]] = values
    return padded


def map_rows(
    fn: Callable[[Any, Any], Any],
    rows: Any,
    shared: Any,
    mesh: Mesh | None = None,
    *,
    chunk: int | None = None,
    x64: bool = True,
    heavy: bool = False,
    description: str = "Bounding",
) -> Any:
    """Stacks `fn(row, shared)` over the leading axis of the pytree `rows`, as NumPy arrays.

    Args:
      fn: A pure function at the top level of a module. It keys the caches of compiled code.
      rows: NumPy arrays with one leading length.
      shared: A pytree that every row sees.
      mesh: Devices to spread the rows over. Every process that owns one must make the same call,
        and each gets the whole result.
      chunk: The most rows that one device takes at a time; by default, set by their width.
      x64: Whether JAX's 64-bit mode is on, whatever the caller's setting.
      heavy: Whether a row is much work for its width, and so worth the compiler's time.
      description: The label of the progress bar.
    """
    count, step = _chunking(rows, 1 if mesh is None else mesh.size, chunk)
    parts = []
    with jax.enable_x64(x64):
        shared = _place(shared, mesh, split=False)
        for start in track(range(0, count, step), description):
            part = _take(rows, start, step)
            if mesh is None:
                parts.append(run(_batched(fn), part, shared, heavy=heavy or count > step))
            else:
                parts.append(jax.device_get(_sharded(fn, mesh)(_place(part, mesh, split=True), shared)))
    return jax.tree.map(lambda *pieces: np.concatenate(pieces)[:count], *parts)


def prepare_rows(fn: Callable[[Any, Any], Any], rows: Any, shared: Any, mesh: Mesh | None) -> None:
    """Starts compiling for a `map_rows` that will follow with arguments of these shapes."""
    if mesh is None:
        count, step = _chunking(rows, 1, None)
        with jax.enable_x64():
            compile_ahead(_batched(fn), _take(rows, 0, step), shared, heavy=count > step)


def _chunking(rows: Any, devices: int, chunk: int | None) -> tuple[int, int]:
    """The number of rows, and how many to take at a time."""
    leaves = jax.tree.leaves(rows)
    chunk = chunk or _next_power_of_two(_CHUNK_NUMBERS // (2 * max(leaf[0].size for leaf in leaves)) + 1)
    return len(leaves[0]), devices * min(chunk, _next_power_of_two(-(-len(leaves[0]) // devices)))


def _take(rows: Any, start: int, step: int) -> Any:
    """The last row fills up the last chunk, so that all chunks share one program."""
    return jax.tree.map(lambda leaf: leaf.take(np.arange(start, start + step), axis=0, mode="clip"), rows)


@functools.cache
def _batched(fn: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return jax.vmap(fn, in_axes=(0, None))


@functools.cache
def _sharded(fn: Callable[[Any, Any], Any], mesh: Mesh) -> Callable[[Any, Any], Any]:
    split = PartitionSpec(mesh.axis_names)
    local = jax.shard_map(
        _batched(fn), mesh=mesh, in_specs=(split, PartitionSpec()), out_specs=split, check_vma=False
    )
    return jax.jit(local, out_shardings=NamedSharding(mesh, PartitionSpec()))


def _place(tree: Any, mesh: Mesh | None, *, split: bool) -> Any:
    if mesh is None:
        return tree
    sharding = NamedSharding(mesh, PartitionSpec(mesh.axis_names) if split else PartitionSpec())
    return jax.tree.map(
        lambda leaf: jax.make_array_from_callback(np.shape(leaf), sharding, np.asarray(leaf).__getitem__),
        tree,
    )


def _next_power_of_two(n: int) -> int:
    return 1 << (n - 1).bit_length()
