"""Looking again: how soon `monitor` raises an alarm, beside MAPIE; how long it takes; and how wide `anytime` is."""

import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import jdisp
from experiments.benchmarks.timing import Options, figure
from experiments.workspace import Record, Records, Workspace

_LIMIT, _DELTA, _CALM, _CALM_RATE = 0.2, 0.05, 24, 0.18
# Rows a period, the rate after the change, and how many periods follow it.
_CHANGES = ((500, 0.23, 60), (500, 0.26, 30), (100, 0.26, 70))
_RUNS_AT_ONCE = 100


def run(workspace: Workspace, options: Options) -> None:
    runs, peer_runs = (2, 1) if options.smoke else (400, 12)
    changes = [(20, 0.9, 3)] if options.smoke else _CHANGES
    has_peer = importlib.util.find_spec("mapie") is not None
    workspace.write_table(
        "delays",
        [_delays(*change, runs, peer_runs * has_peer) for change in changes],
        f"Mean periods from a change to the alarm, after {_CALM} periods at {_CALM_RATE}, for a limit of {_LIMIT}. "
        + (
            "MAPIE's RiskMonitoring reads the first of the same streams."
            if has_peer
            else "MAPIE is not installed."
        ),
    )
    periods = 3 if options.smoke else 240
    at_limit = _alarms(_streams([_LIMIT] * periods, 100, runs), 100) < periods
    workspace.write_table(
        "false_alarms",
        [{"periods": periods, "runs": runs, "raised an alarm": int(at_limit.sum())}],
        "100 rows a period, with the rate exactly at its limit.",
    )
    workspace.write_table(
        "widths", _widths(options.smoke), "The width of anytime over that of normal theory."
    )
    if not options.smoke:
        workspace.write_table(
            "waits", _waits(), "CPU time of whole commands on 365 days of about 1,000 rows."
        )


def _streams(rates: list[float], n: int, runs: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    return np.array([rng.random(n * len(rates)) < np.repeat(rates, n) for _ in range(runs)])


def _alarms(streams: np.ndarray, n: int) -> np.ndarray:
    """The period of each stream's alarm, from 0, or the number of periods if it has none.

    Streams are passed as candidates, which only divide the weights. So each one's own evidence is a multiple.
    """
    periods, found = np.arange(streams.shape[1]) // n, []
    for batch in np.array_split(streams, -(-len(streams) // _RUNS_AT_ONCE)):
        watched = jdisp.monitor(f"mean <= {_LIMIT}", batch.T, support="binary", periods=periods, delta=_DELTA)
        found += [_first(one.evidence * len(batch) >= 1 / _DELTA) for one in watched.series]
    return np.array(found)


def _by_mapie(stream: np.ndarray, n: int) -> int:
    """MAPIE keeps half of its level for a reference even if it is given the limit, so it gets twice delta."""
    from mapie.exchangeability_testing import RiskMonitoring

    peer = RiskMonitoring("accuracy", test_level=2 * _DELTA, threshold=_LIMIT, warn=False)
    peer.update(np.zeros(len(stream), int), stream.astype(int))
    return _first(peer.online_risk_lower_bound_sequence_history[n - 1 :: n] > _LIMIT)


def _first(is_raised: np.ndarray) -> int:
    return int(np.argmax([*is_raised, True]))


def _delays(n: int, rate: float, after: int, runs: int, peer_runs: int) -> Record:
    streams = _streams([_CALM_RATE] * _CALM + [rate] * after, n, runs)
    own = _alarms(streams, n) - _CALM + 1
    peer = np.array([_by_mapie(stream, n) for stream in streams[:peer_runs]]) - _CALM + 1

    def mean(delays: np.ndarray) -> str:
        if not len(delays):
            return ""
        error = figure(delays.std() / np.sqrt(len(delays)))
        return "over " * int(delays.max() > after) + f"{figure(delays.mean())} ± {error}"

    return {
        "rows a period": n,
        "new rate": rate,
        f"jdisp, {runs} runs": mean(own),
        "jdisp, MAPIE's runs": mean(own[:peer_runs]),
        f"MAPIE, {peer_runs} runs": mean(peer),
    }


def _widths(smoke: bool) -> Records:
    def width(rate: float, n: int) -> str:
        found = jdisp.bound("mean", np.arange(n) < round(rate * n), support="binary", method="anytime")
        normal = 2 * stats.norm.isf(_DELTA / 2) * np.sqrt(rate * (1 - rate) / n)
        return figure(float(found.upper - found.lower) / normal)

    sizes = [100] if smoke else [100, 1000, 10_000, 100_000]
    return [
        {"rate": rate} | {f"{n:,} rows": width(rate, n) for n in sizes} for rate in (0.01, 0.05, 0.3, 0.5)
    ]


def _waits() -> Records:
    def cpu_seconds(*arguments: str) -> float:
        before = os.times()
        if (
            subprocess.run([sys.executable, *arguments], check=False, stdout=subprocess.DEVNULL).returncode
            > 1
        ):
            raise RuntimeError(f"{arguments} failed.")
        after = os.times()
        return after.children_user + after.children_system - before.children_user - before.children_system

    rng, rows = np.random.default_rng(0), 365_000
    table = {
        "day": np.datetime64("2023-01-01") + rng.integers(0, 365, rows),
        "wrong": (rng.random(rows) < _LIMIT).astype(int),
        "loss": rng.beta(2, 5, rows).round(6),
        "site": rng.choice(["North", "South"], rows),
    }
    binary, real = ["--loss=wrong", "--support=binary"], ["--loss=loss", "--support=0,1"]
    jobs = {
        "a rate at its limit": [*binary, "--require=mean <= 0.2"],
        "a mean at its limit": [*real, "--require=mean <= 0.2857"],
        "a gap of 0, with a limit of 0.02": [*binary, "--require=max_gap(mean) <= 0.02", "--group_by=site"],
        "a Gini of 0.315, with a limit of 0.33": [*real, "--require=gini <= 0.33"],
        "a Gini at its limit": [*real, "--require=gini <= 0.315"],
    }
    importing = min(cpu_seconds("-c", "import jax, pandas") for _ in range(3))
    with tempfile.TemporaryDirectory() as scratch:
        pd.DataFrame(table).to_csv(path := Path(scratch) / "log.csv", index=False)
        command = ["-m", "jdisp", "monitor", str(path), "--time=day", "--through=2023-12", "--nocache"]
        costs = {name: cpu_seconds(*command, *flags) for name, flags in jobs.items()}
    return [
        {"watched": name, "seconds": figure(cost), "over importing JAX and pandas": figure(cost / importing)}
        for name, cost in costs.items()
    ]
