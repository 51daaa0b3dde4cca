"""What the benchmarks share: their options, and ways to time things fairly on a busy machine."""

import json
import math
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple, TypeVar

T = TypeVar("T")
Task = Callable[[], object]


class Options(NamedTuple):
    data_dir: Path
    smoke: bool


class Cost(NamedTuple):
    seconds: float
    gigabytes: float


def seconds(task: Task) -> float:
    start = time.perf_counter()
    result = task()
    if jax := sys.modules.get("jax"):  # A peer's process is not charged for loading it.
        jax.block_until_ready(result)
    return time.perf_counter() - start


def race(tasks: Mapping[str, Task], budget: float) -> dict[str, float]:
    """Each task's best time. They take turns, so that a slow spell of the machine hits them all."""
    best, rounds, start = dict.fromkeys(tasks, float("inf")), 0, time.perf_counter()
    while rounds < 2 or time.perf_counter() - start < budget:
        for name, task in tasks.items():
            best[name] = min(best[name], seconds(task))
        rounds += 1
    return best


def in_fresh_process(function: Callable[..., T], *arguments: object) -> tuple[T, float]:
    """The function's result, with nothing compiled or calibrated before, and the process's peak memory in GB."""
    script = (
        f"import json; from {function.__module__} import {function.__name__} as task;"
        f"from {__name__} import peak_gigabytes;"
        f"print(json.dumps([task(*{arguments!r}), peak_gigabytes()]))"
    )
    output = subprocess.run([sys.executable, "-c", script], check=True, stdout=subprocess.PIPE).stdout
    result, gigabytes = json.loads(output.splitlines()[-1])
    return result, gigabytes


def whole_commands(commands: Mapping[str, list[str]], rounds: int) -> dict[str, Cost]:
    """The best cost of each jdisp command, as a process of its own with no cache. They take turns."""

    def cost(arguments: list[str]) -> Cost:
        start = time.perf_counter()
        _, gigabytes = in_fresh_process(_command, *arguments)
        return Cost(time.perf_counter() - start, gigabytes)

    costs = [{name: cost(arguments) for name, arguments in commands.items()} for _ in range(rounds)]
    return {name: min(turn[name] for turn in costs) for name in commands}


def _command(*arguments: str) -> None:
    from jdisp.cli import main

    if main([*arguments, "--nocache"]):
        raise RuntimeError(f"jdisp {' '.join(arguments)} failed.")


def figure(value: float) -> str:
    """Three digits, or a blank for what was not measured."""
    return "" if math.isnan(value) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def peak_gigabytes() -> float:
    """NaN except on Linux. `getrusage` would not do: it counts what the parent held at the fork."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 2**20 for line in lines if line.startswith("VmHWM")), float("nan"))
