"""Many groups: what they cost in time, and a measure across groups against the groups' own intervals."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import jdisp
from experiments.benchmarks.timing import Options, figure, race, whole_commands
from experiments.workspace import Records, Workspace


def run(workspace: Workspace, options: Options) -> None:
    workspace.write_table(
        "group_times",
        _times([3], 1) if options.smoke else _times([600, 1000], 2),
        "Whole commands with no cache, on groups that all differ in size, over DKW on the same rows ungrouped.",
    )
    cases, draws = ([(2, 20)], 1) if options.smoke else ([(2, 100), (2, 2500), (200, 100)], 10)
    workspace.write_table(
        "group_widths",
        [row for groups, n in cases for row in _widths(groups, n, draws)],
        f"The mean width over {draws} draws of Beta(2, 5) losses: the measure bounded as a whole, and worked out "
        "from simultaneous intervals on each group's mean. Times are of the two calls, once compiled.",
    )


def _times(counts: list[int], rounds: int) -> Records:
    rng, rows = np.random.default_rng(0), Records()
    with tempfile.TemporaryDirectory() as scratch:
        for count in counts:
            labels = rng.permutation(np.repeat(np.arange(count), 20 + np.arange(count)))
            table = pd.DataFrame({"loss": rng.beta(2, 5, len(labels)), "group": labels})
            table.to_parquet(path := Path(scratch) / f"{count}.parquet")
            job = ["bound", str(path), "--loss=loss", "--support=0,1"]
            costs = whole_commands(
                {"groups": [*job, "--group_by=group"], "dkw": [*job, "--method=dkw"]}, rounds
            )
            rows.append(
                {
                    "groups": f"{count:,}",
                    "rows": f"{len(table):,}",
                    "seconds": figure(costs["groups"].seconds),
                    "over DKW": figure(costs["groups"].seconds / costs["dkw"].seconds),
                }
            )
    return rows


def _widths(groups: int, n: int, draws: int) -> Records:
    labels, mean = np.repeat(np.arange(groups), n), jdisp.Mean()
    widths: dict[jdisp.Measure, list[tuple[float, float]]] = {
        jdisp.GroupMean(mean): [],
        jdisp.MaxGap(mean): [],
    }
    for losses in np.random.default_rng(0).beta(2, 5, (draws, len(labels))):
        own = jdisp.bound(mean, losses, support=(0, 1), groups=labels)
        lower, upper = np.asarray(own.lower), np.asarray(own.upper)
        gaps = (upper[:, None] - lower)[~np.eye(groups, dtype=bool)]
        by_hand = np.mean(upper - lower), gaps.max() - max(-gaps.min(), 0)
        for measure, width in zip(widths, by_hand, strict=True):
            found = jdisp.bound(measure, losses, support=(0, 1), groups=labels)
            widths[measure].append((float(found.upper - found.lower), width))
    calls = {
        str(one): partial(jdisp.bound, one, losses, support=(0, 1), groups=labels) for one in (mean, *widths)
    }
    times = race(dict(calls), 1)
    return [
        {
            "measure": str(measure),
            "groups": f"{groups} of {n:,} rows",
            "as a whole": figure(whole),
            "from the groups' own": figure(parts),
            "ratio": figure(whole / parts),
            "time, over theirs": figure(times[str(measure)] / times["mean"]),
        }
        for measure, pairs in widths.items()
        for whole, parts in [np.mean(pairs, axis=0)]
    ]
