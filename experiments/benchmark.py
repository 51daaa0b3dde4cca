"""`python -m experiments.benchmark`: the figures in docs/methods/: performance.md, tightness.md, nn_opt.md."""

import importlib
import os
import platform
from collections.abc import Sequence
from pathlib import Path

from absl import app, flags, logging

from experiments.benchmarks.timing import Options
from experiments.workspace import Workspace

PARTS = (
    "kernel",
    "waits",
    "sizes",
    "commands",
    "batches",
    "groups",
    "reading",
    "peers",
    "audit",
    "looks",
    "search",
    "judge",
    "training",
    "tightness",
    "sweep",
    "thresholds",
)


def run(parts: Sequence[str], workdir: Path, options: Options) -> None:
    machine = f"{platform.machine()}, {os.cpu_count()} cores"
    for part in parts:
        source = (
            "as named"
            if part in ("judge", "tightness", "sweep", "thresholds")
            else f"synthetic unless named; timed on {machine}"
        )
        workspace = Workspace(workdir / part, {"seed": 0, "smoke": options.smoke}, source)
        importlib.import_module(f"experiments.benchmarks.{part}").run(workspace, options)


if __name__ == "__main__":
    chosen = flags.DEFINE_multi_enum("part", ["kernel"], [*PARTS, "all"], "What to measure. May be repeated.")
    folder = flags.DEFINE_string("workdir", "runs/benchmark", "Where to write the tables and figures.")
    data_dir = flags.DEFINE_string(
        "data_dir",
        "data",
        "The folder of data sets, for `waits`, `audit`, `search`, `judge` and `tightness`.",
    )
    smoke = flags.DEFINE_bool("smoke", False, "Run tiny cases, only to check that the benchmarks work.")

    def main(_: Sequence[str]) -> None:
        logging.set_verbosity(logging.WARNING)
        run(
            PARTS if "all" in chosen.value else chosen.value,
            Path(folder.value),
            Options(Path(data_dir.value), smoke.value),
        )

    app.run(main)
