"""Wide files: whole commands on 1,000 and 10,000 columns, against pandas reading the same file."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.benchmarks.timing import Options, figure, race, whole_commands
from experiments.workspace import Workspace

_FORMATS = {"CSV": ("to_csv", pd.read_csv), "Parquet": ("to_parquet", pd.read_parquet)}


def run(workspace: Workspace, options: Options) -> None:
    widths, n, rows = [2] if options.smoke else [10, 1000, 10_000], 20 if options.smoke else 500, []
    with tempfile.TemporaryDirectory() as scratch:
        for kind, (write, read) in _FORMATS.items():
            narrowest = None
            for width in widths:
                table = pd.DataFrame(np.random.default_rng(0).random((n, width)).round(6)).add_prefix("loss_")
                getattr(table, write)(path := Path(scratch) / f"{width}.{kind.lower()}", index=False)
                job = ["bound", str(path), "--support=0,1", "--measure=mean", "--method=dkw", "--json"]
                costs = whole_commands({"one": [*job, "--loss=loss_0"], "all": [*job, "--loss=loss_*"]}, 1)
                narrowest = narrowest or costs["all"].seconds
                rows.append(
                    {
                        "file": f"{kind}, {width:,} columns",
                        "pandas reads it, s": figure(race({"": partial(read, path)}, 0)[""]),
                        "bounding one column, s": figure(costs["one"].seconds),
                        "bounding all, s": figure(costs["all"].seconds),
                        "over the narrowest": figure(costs["all"].seconds / narrowest),
                        "peak memory, GB": figure(costs["all"].gigabytes),
                    }
                )
    workspace.write_table("reading", rows, f"Files of {n:,} rows. The mean by DKW, with no cache.")
