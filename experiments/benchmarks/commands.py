"""How the time and memory of each command grow with ten times the rows."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.benchmarks.timing import Options, figure, whole_commands
from experiments.workspace import Workspace

_DECISIONS = ["--score=p", "--label=y", "--thresholds=0.5"]
_JOBS = {
    "an audit of fpr by two attributes": ["audit", *_DECISIONS, "--group_by=a,b", "--require=fpr <= 0.9"],
    "the worst groups among three columns": ["worst_groups", *_DECISIONS, "--among=a,b,age", "--seed=0"],
    "a monitor of fpr over 36 periods": ["monitor", *_DECISIONS, "--time=period", "--require=fpr <= 0.9"],
    "auc and calibration": ["bound", "--score=p", "--label=y", "--measure=auc, calibration_error(10)"],
    "a mean with a judge": ["bound", "--loss=checked", "--judge=p", "--support=0,1", "--measure=mean"],
}


def run(workspace: Workspace, options: Options) -> None:
    sizes = [400] if options.smoke else [50_000, 500_000]
    jobs = dict(list(_JOBS.items())[: 1 if options.smoke else None])
    records = []
    with tempfile.TemporaryDirectory() as scratch:
        paths = {f"{n:,} rows": _table(Path(scratch), n) for n in sizes}
        for name, (command, *flags) in jobs.items():
            costs = whole_commands({size: [command, path, *flags] for size, path in paths.items()}, 1)
            shown = {size: f"{figure(one.seconds)} s, {one.gigabytes:.2f} GB" for size, one in costs.items()}
            records.append({"job": name, **shown})
    workspace.write_table("commands", records, "Whole commands on a Parquet file, with no cache.")


def _table(scratch: Path, n: int) -> str:
    rng = np.random.default_rng(0)
    p = rng.random(n)
    y = (rng.random(n) < p).astype(int)
    columns = {
        name: rng.integers(count, size=n) for name, count in {"a": 4, "b": 2, "age": 60, "period": 36}.items()
    }
    table = pd.DataFrame({"p": p, "y": y, "checked": np.where(rng.random(n) < 0.1, y, np.nan), **columns})
    table.to_parquet(path := scratch / f"{n}.parquet")
    return str(path)
