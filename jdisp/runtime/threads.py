"""The host's other cores. XLA and NumPy release the interpreter while they compute, so threads can share them out."""

import contextlib
import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from typing import TypeVar

from jdisp.runtime.progress import track

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_CORES = 8  # With more, the threads would mostly wait for the interpreter.


@functools.cache
def pool(name: str, threads: int) -> Executor:
    """Once the main thread has ended, making or using a pool raises `RuntimeError`. Callers must then do without."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(threads, name)


def in_parallel(fn: Callable[[Item], Result], items: Sequence[Item], description: str) -> list[Result]:
    """`fn` of each item. It must set up any of JAX's or NumPy's contexts itself, since each thread has its own.

    Other threads start from the last item. The caller does whatever they have not begun, so it never waits on a queue.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    offered: dict[int, Future[Result]] = {}
    try:
        with contextlib.suppress(RuntimeError):
            for index in reversed(range(1, len(items) if cores > 1 else 0)):
                offered[index] = pool("jdisp-work", min(cores, _MOST_CORES) - 1).submit(fn, items[index])
        return [
            offered[index].result() if index in offered and not offered[index].cancel() else fn(items[index])
            for index in track(range(len(items)), description)
        ]
    finally:
        for future in offered.values():
            future.cancel()
