"""Running a pure function compiled, with the compiled code kept in the cache if that is on."""

import contextlib
import functools
import os
import pickle
import platform
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jaxlib.version
import numpy as np
from jax.experimental import serialize_executable

from jdisp import cache

_MOST_FOR_QUICK = 2**15  # With no more numbers than this, a user waits for the compiler and not for the code.
_MOST_PROGRAMS = 256  # Each new function of a user's makes new programs, so the least recently used must go.


class _Signature(NamedTuple):
    fn: Callable[..., Any]
    structure: Any
    shapes: tuple[Any, ...]
    x64: bool
    quick: bool


_programs: dict[_Signature, Any] = {}
_ahead: dict[_Signature, Future[Any]] = {}
_compiler = ThreadPoolExecutor(1, "jdisp-compiler")


def run(fn: Callable[..., Any], *arguments: Any, heavy: bool = False) -> Any:
    """`jax.jit(fn)(*arguments)` as NumPy arrays. `fn` is one of jdisp's own, and its name identifies it.

    A `heavy` function is worth optimising however small its arguments are.
    """
    signature = _signature(fn, arguments, heavy)
    program = _programs.pop(signature, None)
    # What the other thread has not begun is better done here.
    if (pending := _ahead.pop(signature, None)) and not pending.cancel():
        program = pending.result()
    _programs[signature] = program = program or _program(signature, arguments)
    for unused in list(_programs)[:-_MOST_PROGRAMS]:
        _programs.pop(unused, None)
    return jax.device_get(program(*arguments))


def compile_ahead(fn: Callable[..., Any], *arguments: Any, heavy: bool = False) -> None:
    """Starts on the program that `run` will need for arguments of these shapes, on another core."""
    signature = _signature(fn, arguments, heavy)
    if signature not in _programs and signature not in _ahead:
        _ahead[signature] = _compiler.submit(_program, signature, arguments)


def _signature(fn: Callable[..., Any], arguments: tuple[Any, ...], heavy: bool) -> _Signature:
    leaves, structure = jax.tree.flatten(arguments)
    shapes = tuple((np.shape(leaf), getattr(leaf, "dtype", type(leaf))) for leaf in leaves)
    quick = not heavy and sum(map(np.size, leaves)) <= _MOST_FOR_QUICK and jax.default_backend() == "cpu"
    return _Signature(fn, structure, shapes, jax.dtypes.canonicalize_dtype(float) == np.float64, quick)


def _compile(signature: _Signature, arguments: tuple[Any, ...]) -> Any:
    options: dict[str, Any] = {"xla_backend_optimization_level": 0}
    if jaxlib.version.__version_info__ < (0, 11):  # Later releases have only the slower code generator.
        options["xla_cpu_use_fusion_emitters"] = False
    with jax.enable_x64(signature.x64):
        return jax.jit(signature.fn).lower(*arguments).compile(options if signature.quick else None)


def _program(signature: _Signature, arguments: tuple[Any, ...]) -> Any:
    """Loads whole programs, where JAX's own cache would trace and lower each again to find its key."""
    if not (cache.is_enabled() and jax.default_backend() == "cpu" and _is_ours(arguments)):
        return _compile(signature, arguments)
    key = f"{signature.fn.__module__}.{signature.fn.__qualname__}{signature[1:]}{_machine()}"
    inputs = jax.tree.structure((arguments, {}))
    if content := cache.load(key):
        with (
            contextlib.suppress(Exception),
            jax.enable_x64(signature.x64),
        ):  # Whatever goes wrong, compiling again puts it right.
            code, outputs = pickle.loads(content)
            return serialize_executable.deserialize_and_load(
                code, inputs, jax.tree.structure(outputs), execution_devices=jax.local_devices()[:1]
            )
    program = _compile(signature, arguments)
    with contextlib.suppress(Exception):
        code, _, outputs = serialize_executable.serialize(program)
        cache.store(key, pickle.dumps((code, outputs.unflatten([0] * outputs.num_leaves))))
    return program


def _is_ours(tree: Any) -> bool:
    """Whether the tree holds no user's code, which could change between runs without changing its key."""

    def is_plain(value: Any) -> bool:
        if isinstance(value, tuple | list):
            return all(map(is_plain, value))
        if isinstance(value, type):
            return value.__module__.partition(".")[0] in ("jdisp", "builtins")
        return isinstance(value, str | int | float | None)

    def visit(structure: Any) -> bool:
        return is_plain(structure.node_data()) and all(map(visit, structure.children()))

    return visit(jax.tree.structure(tree))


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
