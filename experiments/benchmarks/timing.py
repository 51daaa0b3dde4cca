"""What the benchmarks share: their options, and ways to time things fairly on a busy machine."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import jax


class Options(NamedTuple):
    data_dir: Path
    smoke: bool


def seconds(task: Callable[[], Any]) -> float:
    start = time.perf_counter()
    jax.block_until_ready(task())
    return time.perf_counter() - start


def race(tasks: dict[str, Callable[[], Any]], budget: float) -> dict[str, float]:
    """Each task's best time. They take turns, so that a slow spell of the machine hits them all."""
    best, rounds, start = dict.fromkeys(tasks, float("inf")), 0, time.perf_counter()
    while rounds < 2 or time.perf_counter() - start < budget:
        for name, task in tasks.items():
            best[name] = min(best[name], seconds(task))
        rounds += 1
    return best


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The function's result, with nothing compiled or calibrated before, and the process's peak memory in GB."""
    script = (
        f"import json; from {function.__module__} import {function.__name__} as task;"
        f"from {__name__} import peak_gigabytes;"
        f"print(json.dumps([task(*{arguments!r}), peak_gigabytes()]))"
    )
    output = subprocess.run([sys.executable, "-c", script], check=True, stdout=subprocess.PIPE).stdout
    result, gigabytes = json.loads(output.splitlines()[-1])
    return result, gigabytes


def peak_gigabytes() -> float:
    """NaN except on Linux. `getrusage` would not do: it counts what the parent held at the fork."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 2**20 for line in lines if line.startswith("VmHWM")), float("nan"))
