"""Running a pure function compiled, with the compiled code kept in the cache if that is on."""

import contextlib
import functools
import math
import os
import pickle
import platform
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import jax
import jaxlib.version
import numpy as np
from jax.experimental import serialize_executable

from jdisp import cache
from jdisp.runtime.devices import default_device
from jdisp.runtime.progress import working
from jdisp.runtime.threads import pool

Leaf: TypeAlias = np.ndarray | np.generic | jax.Array | float
Structure: TypeAlias = Any  # JAX's PyTreeDef, which type checkers cannot see.
OnHost: TypeAlias = Any  # A function's result with NumPy's arrays for JAX's, which no type can say.

_MOST_FOR_QUICK = 2**15  # With no more numbers than this, a user waits for the compiler and not for the code.
_MOST_PROGRAMS = 256  # Each new function of a user's makes new programs, so the least recently used must go.


class _Signature(NamedTuple):
    fn: Callable[..., object]
    structure: Structure
    shapes: tuple[tuple[tuple[int, ...], object], ...]
    x64: bool
    heavy: bool
    device: Any


class _Program(NamedTuple):
    """Code from leaves to leaves, so that a call walks no tree twice, and the structure of its result."""

    code: jax.stages.Compiled
    result: Structure

    def __call__(self, leaves: list[Leaf]) -> list[np.ndarray]:
        with jax.disable_jit(False):
            return [np.asarray(leaf) for leaf in self.code(*leaves)]


_programs: dict[_Signature, _Program] = {}
_ahead: dict[_Signature, Future[_Program]] = {}


def run(fn: Callable[..., object], *arguments: object, heavy: bool = False) -> OnHost:
    """`jax.jit(fn)(*arguments)` as NumPy arrays. `fn` is one of jdisp's own, and its name identifies it.

    A `heavy` function is worth optimising however small its arguments are.
    """
    leaves, structure = flatten(arguments)
    program = compiled(fn, leaves, structure, heavy)
    return program.result.unflatten(program(leaves))


def compiled(fn: Callable[..., object], leaves: list[Leaf], structure: Structure, heavy: bool) -> _Program:
    """The program that `run` uses for a flattened tuple of arguments."""
    signature = _signature(fn, leaves, structure, heavy)
    _programs[signature] = program = _programs.pop(signature, None) or _await_program(signature, leaves)
    return program


def compile_ahead(fn: Callable[..., object], *arguments: object, heavy: bool = False) -> None:
    """Starts on the program that `run` will need for arguments of these shapes, on another core."""
    leaves, structure = flatten(arguments)
    signature = _signature(fn, leaves, structure, heavy)
    if signature not in _programs and signature not in _ahead:
        with contextlib.suppress(RuntimeError):
            _ahead[signature] = pool("jdisp-ahead", 1).submit(_program, signature, leaves)


def flatten(tree: object) -> tuple[list[Any], Structure]:
    return jax.tree.flatten(tree)


@contextlib.contextmanager
def standard_tracing() -> Iterator[None]:
    """JAX's defaults, so that a program is the same whatever the caller has switched on to debug their own."""
    with jax.disable_jit(False), jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        yield


def _signature(
    fn: Callable[..., object], leaves: list[Leaf], structure: Structure, heavy: bool
) -> _Signature:
    shapes = [(getattr(leaf, "shape", ()), getattr(leaf, "dtype", type(leaf))) for leaf in leaves]
    heavy = heavy or sum(math.prod(shape) for shape, _ in shapes) > _MOST_FOR_QUICK
    return _Signature(fn, structure, tuple(shapes), jax.enable_x64.value, heavy, default_device())


def _await_program(signature: _Signature, leaves: list[Leaf]) -> _Program:
    for unused in list(_programs)[: 1 - _MOST_PROGRAMS]:
        _programs.pop(unused, None)
    with working("Compiling"):
        # What the other thread has not begun is better done here.
        if (pending := _ahead.pop(signature, None)) and not pending.cancel():
            return pending.result()
        return _program(signature, leaves)


def _program(signature: _Signature, leaves: list[Leaf]) -> _Program:
    """Loads whole programs, where JAX's own cache would trace and lower each again to find its key."""
    name = f"{signature.fn.__module__}.{signature.fn.__qualname__}"
    is_named = "<" not in name  # Closures and lambdas share their names.
    if not (
        cache.is_enabled()
        and signature.device.platform == "cpu"
        and is_named
        and is_ours(signature.structure)
    ):
        return _compile(signature, leaves)
    key = f"{name}{signature[1:]}{_machine()}"
    if content := cache.load(key):
        # Whatever goes wrong, compiling again puts it right.
        with contextlib.suppress(Exception), jax.enable_x64(signature.x64):
            code, example = pickle.loads(content)
            outputs, result = flatten(example)
            takes, gives = map(jax.tree.structure, ((tuple(leaves), {}), outputs))
            return _Program(
                serialize_executable.deserialize_and_load(
                    code, takes, gives, execution_devices=[signature.device]
                ),
                result,
            )
    program = _compile(signature, leaves)
    # A program that JAX took from its own cache serialises and loads again, but then fails when it is run. JAX does
    # not say which programs it took.
    if jax.config.values["jax_compilation_cache_dir"] and jax.config.values["jax_enable_compilation_cache"]:
        return program
    with contextlib.suppress(Exception):
        example = program.result.unflatten([0] * program.result.num_leaves)
        cache.store(key, pickle.dumps((serialize_executable.serialize(program.code)[0], example)))
    return program


def _compile(signature: _Signature, leaves: list[Leaf]) -> _Program:
    results = []

    def flat(*inputs: jax.Array) -> list[jax.Array]:
        outputs, result = flatten(signature.fn(*signature.structure.unflatten(inputs)))
        results.append(result)
        return outputs

    options: dict[str, Any] = {}
    if signature.device.platform == "cpu":
        options["xla_backend_optimization_level"] = 3 if signature.heavy else 0
        if not signature.heavy:  # Splitting plain code among threads costs more than it saves.
            options["xla_cpu_parallel_codegen_split_count"] = 1
        options["xla_cpu_prefer_vector_width"] = 512  # Where the processor has them. XLA's default is 256.
        if jaxlib.version.__version_info__ < (0, 11):  # Later releases have only the slower code generator.
            options["xla_cpu_use_fusion_emitters"] = False
    with jax.enable_x64(signature.x64), jax.default_device(signature.device), standard_tracing():
        lowered = jax.jit(flat).lower(*leaves)

    def finish() -> jax.stages.Compiled:
        with jax.enable_x64(signature.x64):
            return lowered.compile(options or None)

    try:  # XLA is deaf to Ctrl-C, but a wait for its thread is not.
        wait = pool("jdisp-compiler", 2).submit(finish).result
    except RuntimeError:
        return _Program(finish(), results[0])
    return _Program(wait(), results[0])


def is_ours(structure: Structure) -> bool:
    """Whether a tree holds no user's code, which could change between runs without changing its key."""

    def is_plain(value: object) -> bool:
        if isinstance(value, tuple | list):
            return all(map(is_plain, value))
        if isinstance(value, type):
            return value.__module__.partition(".")[0] in ("jdisp", "builtins")
        return isinstance(value, str | int | float | None)

    return is_plain(structure.node_data()) and all(map(is_ours, structure.children()))


@functools.cache
def _machine() -> str:
    """All that compiled code depends on beyond its source: a home folder may be shared between machines."""
    features = platform.node()
    with contextlib.suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        features = next(line for line in lines if line.startswith(("flags", "Features")))
    settings = sorted(item for item in os.environ.items() if item[0].startswith(("XLA_", "JAX_")))
    return repr(
        (sys.version, jax.__version__, jaxlib.version.__version__, platform.machine(), features, settings)
    )
