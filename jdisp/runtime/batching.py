"""Running one function over many rows: few shapes, bounded memory, any number of devices."""

import functools
import math
from collections.abc import Callable
from contextlib import AbstractContextManager

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from numpy.typing import DTypeLike

from jdisp.runtime.compiling import Leaf, OnHost, compile_ahead, compiled, flatten, standard_tracing
from jdisp.runtime.devices import default_device, has_float64, in_float64
from jdisp.runtime.progress import track
from jdisp.runtime.threads import in_parallel

# Numbers in one chunk's widest input. Below this, padding is cheaper than another compilation.
_CHUNK_NUMBERS = 2**17
_SMALLEST_COARSE_SIZE = 2048
_FINE_FROM = 2**20
_MOST_QUICK_ROWS = 64
_MOST_CHUNK_ROWS = 128  # A chunk's searches all wait for the slowest, however narrow the rows are.
_CACHE_LINE = 64


def padded_size(n: int, batch: int = 1) -> int:
    """The length to which `batch` samples of n points are padded.

    Small jobs share a few coarse sizes, since compiling is what they wait for. Large jobs are padded by at most
    half, batches of millions by a quarter, and samples of over a million by an eighth.
    """
    if n > _FINE_FROM or n * batch > 2 * _FINE_FROM:
        grain = _next_power_of_two(max(n, 256)) // (16 if n > _FINE_FROM else 8)
        return -(-n // grain) * grain
    coarse = _SMALLEST_COARSE_SIZE
    while coarse < n:
        coarse *= 4
    if coarse * batch <= _CHUNK_NUMBERS * (4 if coarse <= 4 * n else 1):
        return coarse
    size = _next_power_of_two(max(n, 32))
    return size * 3 // 4 if n <= size * 3 // 4 else size


def pad(values: np.ndarray, size: int, fill: float) -> np.ndarray:
    """Extends the last axis to `size` with `fill`."""
    padded = aligned((*values.shape[:-1], size), values.dtype)
    padded[..., : values.shape[-1]], padded[..., values.shape[-1] :] = values, fill
    return padded


def aligned(shape: tuple[int, ...], dtype: DTypeLike = float) -> np.ndarray:
    """An empty array that XLA can read where it lies. It copies one that does not start on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    return memory[-memory.ctypes.data % _CACHE_LINE :][:size].view(dtype).reshape(shape)


def map_rows(
    fn: Callable[..., object],
    rows: object,
    shared: object,
    mesh: Mesh | None = None,
    *,
    chunk: int | None = None,
    x64: bool = True,
    heavy: bool = False,
    description: str = "Bounding",
) -> OnHost:
    """Stacks `fn(row, shared)` over the leading axis of the pytree `rows`, as NumPy arrays.

    Args:
      fn: A pure function at the top level of a module. It keys the caches of compiled code.
      rows: NumPy arrays with one leading length. Work on one that is broadcast along it is done once a chunk.
      shared: A pytree that every row sees.
      mesh: Devices to spread the rows over. Every process that owns one must make the same call,
        and each gets the whole result.
      chunk: The most rows that one device takes at a time; by default, set by their width.
      x64: Whether JAX's 64-bit mode is on, whatever the caller's setting. Such work leaves devices that
        have no float64 for the host.
      heavy: Whether a row is much work for its width, and so worth the compiler's time.
      description: The label of the progress bar.
    """
    mesh = _for_float64(mesh) if x64 else mesh
    columns, row_structure = flatten(rows)
    constants, shared_structure = flatten(shared)
    structure = jax.tree_util.treedef_tuple((row_structure, shared_structure))
    count, step = _chunking(columns, 1 if mesh is None else mesh.size, chunk)
    starts, device = range(0, count, step), default_device()

    def precision() -> AbstractContextManager:
        return in_float64(device) if x64 else jax.enable_x64(False)

    def run_chunk(start: int) -> list[np.ndarray]:
        with precision():
            return program(_chunk(columns, start, step) + constants)

    with precision():
        if mesh is None:
            first = _chunk(columns, 0, step) + constants
            program = compiled(_batched(fn), first, structure, heavy or _is_long(count, step))
            # A row that fills a chunk by itself may fill the memory too.
            parts = (
                in_parallel(run_chunk, starts, description)
                if step > 1
                else [*map(run_chunk, track(starts, description))]
            )
            result = program.result
        else:
            shared, parts = _place(shared, mesh, split=False), []
            for start in track(starts, description):
                part = _place(row_structure.unflatten(_take(columns, start, step)), mesh, split=True)
                with standard_tracing():
                    outputs, result = flatten(jax.device_get(_sharded(fn, mesh)(part, shared)))
                parts.append(outputs)
    return result.unflatten([np.concatenate(pieces)[:count] for pieces in zip(*parts, strict=True)])


def prepare_rows(
    fn: Callable[..., object], rows: object, shared: object, mesh: Mesh | None, heavy: bool
) -> None:
    """Starts compiling for a `map_rows` that will follow with arguments of these shapes."""
    if _for_float64(mesh) is None:
        columns, structure = flatten(rows)
        count, step = _chunking(columns, 1, None)
        with in_float64():
            compile_ahead(
                _batched(fn),
                structure.unflatten(_chunk(columns, 0, step)),
                shared,
                heavy=heavy or _is_long(count, step),
            )


def _for_float64(mesh: Mesh | None) -> Mesh | None:
    return mesh if mesh is not None and all(map(has_float64, mesh.devices.flat)) else None


def _chunking(columns: list[np.ndarray], devices: int, chunk: int | None) -> tuple[int, int]:
    """The number of rows, and how many to take at a time."""
    count = len(columns[0])
    width = max([column.size for column in columns]) // count
    chunk = chunk or min(_next_power_of_two(_CHUNK_NUMBERS // (2 * width) + 1), _MOST_CHUNK_ROWS)
    return count, devices * min(chunk, _next_power_of_two(-(-count // devices)))


def _is_long(count: int, step: int) -> bool:
    """Whether a job is worth the compiler's time. A search costs much for each row, however narrow it is."""
    return count > min(step, _MOST_QUICK_ROWS)


def _chunk(columns: list[np.ndarray], start: int, step: int) -> list[Leaf]:
    """As `_take`, but a column that is broadcast keeps only one row. The first sets the length."""
    is_same = [not column.strides[0] and column is not columns[0] for column in columns]
    parts = zip(is_same, columns, _take(columns, start, step), strict=True)
    return [column[:1] if same else part for same, column, part in parts]


def _take(columns: list[np.ndarray], start: int, step: int) -> list[Leaf]:
    """The last row fills up the last chunk, so that all chunks share one program."""
    if start + step <= len(columns[0]):
        return [column[start : start + step] for column in columns]
    return [column.take(np.arange(start, start + step), axis=0, mode="clip") for column in columns]


@functools.cache
def _batched(fn: Callable[..., object]) -> Callable[..., object]:
    @functools.wraps(fn)
    def batched(rows: object, shared: object) -> object:
        axes = jax.tree.map(lambda leaf: 0 if len(leaf) > 1 else None, rows)
        rows = jax.tree.map(lambda leaf: leaf if len(leaf) > 1 else leaf[0], rows)
        if jax.tree.leaves(axes):
            return jax.vmap(fn, in_axes=(axes, None))(rows, shared)
        # Without `vmap`, a lone row's loops are traced and compiled sooner.
        found = fn(rows, shared)
        return jax.tree.map(lambda leaf: jnp.asarray(leaf)[None], found)

    batched.__qualname__ += ".batched"  # Its name keys the cache, where `fn` itself may be too.
    return batched


@functools.cache
def _sharded(fn: Callable[..., object], mesh: Mesh) -> Callable[..., object]:
    split = PartitionSpec(mesh.axis_names)
    local = jax.shard_map(
        _batched(fn), mesh=mesh, in_specs=(split, PartitionSpec()), out_specs=split, check_vma=False
    )
    return jax.jit(local, out_shardings=NamedSharding(mesh, PartitionSpec()))


def _place(tree: object, mesh: Mesh, *, split: bool) -> object:
    sharding = NamedSharding(mesh, PartitionSpec(mesh.axis_names) if split else PartitionSpec())
    return jax.tree.map(
        lambda leaf: jax.make_array_from_callback(np.shape(leaf), sharding, np.asarray(leaf).__getitem__),
        tree,
    )


def _next_power_of_two(n: int) -> int:
    return 1 << (n - 1).bit_length()
