"""Chooses the sizes at which `auto` changes methods, by forcing each of its alternatives on skewed and smooth losses.

It writes a `thresholds.py` to copy over jdisp/methods/thresholds.py. Samples are a law's own quantiles, whose slack
is about that of the average draw.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import jax
import numpy as np
from scipy import stats

import jdisp
from experiments.benchmarks.timing import Options
from experiments.workspace import Workspace
from jdisp.measures.tangents import Distortion
from jdisp.measures.term import Term
from jdisp.methods import thresholds
from jdisp.methods.auto import Auto
from jdisp.methods.method import Target, claims_of
from jdisp.methods.thresholds import Shares
from jdisp.sample import Design, Draws

SHAPES = ((2, 5), (5, 2), (2, 30), (0.2, 1), (0.3, 6))  # Of Beta laws.
_DELTA, _SUPPORT = 0.05, (0.0, 1.0)
_WEIGHT = 0.5  # Of each weighted row, over the most that a weight can be.
# What a change of methods costs beside the log slack at one size: outright, and for the square of its log jump.
_STEP_COST, _JUMP_COST = 0.05, 15
_BEYOND = 5  # The last size counts this many times, since it stands for all larger ones.


class Family(NamedTuple):
    """Terms that share thresholds. `rows` gives a term's n at a size. Larger sizes take later `alternatives`."""

    measures: Sequence[Term]
    sizes: Sequence[float]
    rows: Callable[[Term, float], float]
    alternatives: Sequence[Shares]


def _doubling(first: float, last: float, steps: int) -> list[float]:
    """Sizes of two figures, with this many steps to each doubling."""
    count = round(steps * math.log2(last / first)) + 1
    return [float(f"{size:.2g}") for size in np.geomspace(first, last, count)]


def _as_rows(_: Term, size: float) -> float:
    return size


def _of_tail(term: Term, tail: float) -> float:
    below = term.focus()[0]
    return tail**2 * below / (1 - below)


def _of_shorter_side(term: Term, size: float) -> float:
    h = term.tangent()
    assert isinstance(h, Distortion)
    assert h.corner is not None
    return size / min(h.corner, 1 - h.corner)


def _of_width(term: Term, width: float) -> float:
    lo, hi = term.focus()
    return (width / (hi - lo)) ** 2 * (lo + hi) / 2 * (1 - (lo + hi) / 2)


_HINGES, _TAILS, _ROWS = (
    (jdisp.CVaR(0.75), jdisp.CVaR(0.97)),
    _doubling(1, 16, 3),
    [4, 6, *_doubling(8, 512, 2)],
)
_WEIGHTS = (jdisp.VaRInterval(0.5, 0.9), jdisp.VaRInterval(0.45, 0.55), jdisp.SmoothedQuantile(0.5))
_AVERAGED, _TANGENT = Shares(averaged=1), Shares(tangent=1)
_WITH_AVERAGING = [Shares(0.65), _AVERAGED, Shares(0.9, 0.1), Shares(0.5, 0.5), Shares(0.25, 0.75)]
_WITH_BAND = [Shares(tangent=share) for share in (0.1, 0.35, 0.65, 0.8)]
# A curve may be far sharper than these, so averaging keeps a part. So does the band with weights, which may be
# far smaller than these.
FAMILIES = {
    "weight": Family(_WEIGHTS, _doubling(1.5, 12, 3), _of_width, [Shares(averaged=0.5), _AVERAGED]),
    "hinge": Family(
        _HINGES,
        _doubling(1, 16, 5),  # CVaR is asked for most often, so its thresholds are placed most finely.
        _of_tail,
        [Shares(0.5), Shares(0.8), _AVERAGED, Shares(0.5, 0.5), _TANGENT],
    ),
    "hinge, one of many": Family(_HINGES, _TAILS, _of_tail, [Shares(tangent=0.5), _TANGENT]),
    "curve": Family(
        [jdisp.Gini(), jdisp.QuantileWeighted(2)], [*_ROWS, 1000, 2000, 4000, 8000], _as_rows, _WITH_AVERAGING
    ),
    "share": Family(
        [jdisp.TopShare(0.15), jdisp.TopShare(0.6)], _doubling(1, 512, 1), _of_shorter_side, _WITH_AVERAGING
    ),
    "variance": Family([jdisp.Variance()], _ROWS, _as_rows, [*_WITH_BAND, _TANGENT]),
    "power mean": Family([jdisp.Atkinson(0.5)], [*_ROWS, 1000, 2000], _as_rows, [*_WITH_BAND, _TANGENT]),
    "weighted hinge": Family([jdisp.CVaR(0.8)], _TAILS, _of_tail, _WITH_BAND[1::2]),
    "weighted curve": Family([jdisp.Gini()], [*_ROWS, 1000, 2000], _as_rows, _WITH_BAND[1::2]),
    "weighted variance": Family([jdisp.Variance()], _ROWS, _as_rows, _WITH_BAND[1::2]),
    "weighted power mean": Family([jdisp.Atkinson(0.5)], _ROWS, _as_rows, _WITH_BAND[1::2]),
}


def run(workspace: Workspace, options: Options) -> None:
    table, records = dict(thresholds.THRESHOLDS), []
    for name, side in itertools.product(["variance"] if options.smoke else FAMILIES, ("upper", "lower")):
        family = FAMILIES[name]
        # Atkinson's upper end keeps a band, which wins on losses more skewed than these, or at a high aversion.
        allowed = _WITH_BAND if (name, side) == ("power mean", "upper") else family.alternatives
        family = family._replace(
            sizes=family.sizes[: 2 if options.smoke else None], alternatives=[Shares(), *allowed]
        )
        slacks = log_slacks(name, side, family)
        path = cheapest_path(slacks)
        steps = [int(i) for i in np.flatnonzero(np.diff(path, prepend=0))]
        table[name, side] = {family.sizes[i]: family.alternatives[path[i]] for i in steps}
        jumps = [slacks[i, path[i]] - slacks[i, path[i - 1]] for i in steps if i]
        regrets = slacks[np.arange(len(path)), path] - slacks.min(axis=1)
        records.append(
            {
                "family": name,
                "side": side,
                "thresholds": ", ".join(f"{size:g}" for size in table[name, side]),
                "largest fall": f"{abs(np.expm1(np.min(jumps, initial=0))):.0%}",
                "largest rise": f"{np.expm1(np.max(jumps, initial=0)):.0%}",
                "most over the best": f"{np.exp(regrets.max()):.2f}",
            }
        )
    workspace.write_table("thresholds", records, "What one more row does to auto's slack at a threshold.")
    (workspace.folder / "thresholds.py").write_text(_module(table))


def log_slacks(name: str, side: str, family: Family) -> np.ndarray:
    """With axes for the sizes, the alternatives, and every pair of a measure and a law."""

    def forced(size: float, shares: Shares) -> np.ndarray:
        with mock.patch.dict(thresholds.THRESHOLDS, {(name, side): {0: shares}}):
            rows = [max(math.ceil(family.rows(term, size)), 2) for term in family.measures]
            return np.ravel(
                [_slacks(name, Target(term, side), n) for term, n in zip(family.measures, rows, strict=True)]
            )

    return np.log([[forced(size, shares) for shares in family.alternatives] for size in family.sizes])


def cheapest_path(slacks: np.ndarray) -> np.ndarray:
    """An alternative for each size, in order: near the best in the mean and at worst, and with small jumps."""
    regrets = slacks - slacks.min(axis=1, keepdims=True)
    costs = regrets.mean(axis=-1) + regrets.max(axis=-1)
    costs[-1] *= _BEYOND
    jumps = np.abs(slacks[:, :, None] - slacks[:, None]).max(axis=-1)

    def cost(path: Sequence[int]) -> float:
        steps = [(i, *pair) for i, pair in enumerate(itertools.pairwise((0, *path))) if pair[0] != pair[1]]
        return costs[np.arange(len(path)), path].sum() + sum(
            _STEP_COST + _JUMP_COST * jumps[i] ** 2 for i in steps
        )

    return np.array(
        min(itertools.combinations_with_replacement(range(slacks.shape[1]), len(slacks)), key=cost)
    )


def _slacks(name: str, target: Target, n: int) -> np.ndarray:
    losses = np.array([stats.beta.ppf((np.arange(n) + 0.5) / n, *shape) for shape in SHAPES])
    design = Design(
        n, _SUPPORT, is_weighted=name.startswith("weighted"), is_one_of_many=name.endswith("many")
    )
    draws = Draws(losses, _SUPPORT, np.full_like(losses, _WEIGHT) if design.is_weighted else None)
    with jax.enable_x64():
        claims = claims_of(Auto(), [target], design, _DELTA)
        bounds = [claim.method.evaluate(target, draws, np.array([claim.delta]))[:, 0] for claim in claims]
        estimates = jdisp.bound(target.measure, losses.T, support=_SUPPORT, method="dkw").estimate
    return np.min(np.abs(np.array(bounds) - estimates), axis=0)


def _module(table: dict[tuple[str, str], dict[float, Shares]]) -> str:
    def written(shares: Shares) -> str:
        return (
            f"Shares({', '.join(f'{name}={share:g}' for name, share in shares._asdict().items() if share)})"
        )

    rows = [
        f'    ("{name}", "{side}"): {{{", ".join(f"{size:g}: {written(one)}" for size, one in steps.items())}}},\n'
        for (name, side), steps in table.items()
    ]
    start, opening, _ = Path(thresholds.__file__).read_text().partition("Shares]] = {")
    return "".join([start, opening, "\n", *rows, "}\n"])
