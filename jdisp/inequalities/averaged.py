"""The averaged band: a score for each count of losses above y, whose integral over y bounds that of H(S(y)).

Scores are valid if, at every chance s, the mean of their lowest delta under Binomial(n, s) is at least H(s).
They are searched for freely, and then `_shortfalls` checks that for all s. See docs/methods/proofs_bands.md.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp.base import numerics
from jdisp.inequalities.knots import Knots
from jdisp.levels.beta import order_statistic_quantile
from jdisp.levels.closed_form import closed_form_floor, spaced_counts
from jdisp.measures.tangents import Distortion

_SPACING = 0.16  # Of blocks of counts, and of cells of chances, in standard deviations.
_MOST_FOR_FINE_RATIOS = 50_000  # With more rows these scores take seconds, and are rarely the best bound.
_SUBCELLS = 24
_STRAYING = 0.02  # The part of delta for counts so far from n s that they are left out of the check.
_HEAVY = 0.5  # Of delta. The other counts cannot make up for an end's count that is likelier than this.
# The values of a relative term that get scores of their own.
_RATIOS = np.sin(np.linspace(0, np.pi / 2, 9)) ** 2


class Scores(NamedTuple):
    """For H = sign * (h - g s), at each of the `ratios` g: H(1), and a score for each block of counts.

    Block i holds the counts from `edges[i]` up to `edges[i + 1]`. The counts 0 and n have blocks to themselves.
    """

    edges: np.ndarray
    scores: np.ndarray
    totals: np.ndarray
    ratios: np.ndarray


class _Cells(NamedTuple):
    """Cells of chances. Each has a window of blocks, and each block's mass at both ends of the cell, over delta."""

    log_odds: np.ndarray
    blocks: np.ndarray
    masses: np.ndarray


class _Target(NamedTuple):
    """By ratio: the ends of a line above H on each cell, H's supremum there, and that on the two outer stubs."""

    line: np.ndarray
    highest: np.ndarray
    stubs: np.ndarray


def make_scores(h: Distortion, sign: int, n: int, delta: float) -> Scores:
    spacing = _SPACING * (2 if h.relative and n > _MOST_FOR_FINE_RATIOS else 1)
    edges = np.unique(np.r_[spaced_counts(n, spacing), 1, n + 1])
    cells, ratios = _cells(n, edges, delta, spacing), _RATIOS if h.relative else np.zeros(1)
    target, ends = _target(h, sign, ratios, cells.log_odds), sign * np.c_[0 * ratios, h.total - ratios]
    scores = _corrected(_first_scores(target, cells.log_odds, n, edges, delta), cells, target)
    scores, cutoffs, line = _finished(scores, cells, target, ends)

    # Only this step is relied on. Raising a window's scores and its cutoff together removes its shortfall.
    lifts = np.maximum(_shortfalls(scores, cutoffs, cells, line), 0)
    scores += _most_by_block(np.where(cells.masses[0] > 0, lifts[..., None], 0), cells, len(edges) - 1, 0)
    scores[:, [0, -1]] = np.maximum(scores[:, [0, -1]], target.stubs)
    return Scores(edges, scores, ends[:, 1], ratios)


def averaged_upper(knots: Knots, table: Scores, sign: Array) -> Array:
    """The bound on sign times the term. For a relative one, the outermost ratio that its scores do not reject.

    The knots must be finite.
    """
    edges, scores, totals, ratios = map(jnp.asarray, table)
    finite = knots.points
    inner = -jnp.diff(finite[knots.n + 1 - jnp.clip(edges, 1, knots.n)])
    last = jnp.sum(edges < knots.n)
    integrals = totals * finite[1] + numerics.dot(scores, inner)
    size = (jnp.abs(totals) + jnp.max(jnp.abs(scores), axis=1)) * (
        jnp.abs(finite[1]) + jnp.abs(finite[knots.n])
    )
    for score, width in zip((scores[:, last] - totals, scores[:, 0]), knots.overhangs, strict=True):
        outer = numerics.times(jnp.maximum(score, 0), width)
        integrals, size = integrals + outer, size + numerics.finite_or(outer)
    integrals += numerics.round_off(integrals) * size
    if len(ratios) == 1:
        return integrals[0]
    integrals, values = (jnp.where(sign > 0, part, part[::-1]) for part in (integrals, sign * ratios))
    standing = jnp.max(jnp.where(integrals < 0, 0, np.arange(len(ratios))))
    beyond = jnp.minimum(standing + 1, len(ratios) - 1)
    here = jnp.maximum(numerics.finite_or(integrals[standing]), 0)
    share = numerics.ratio(here, here - numerics.finite_or(jnp.minimum(integrals[beyond], 0)))
    share = jnp.where(jnp.isinf(integrals[standing]), 1, share)
    return values[standing] + share * (values[beyond] - values[standing])


def _cells(n: int, edges: np.ndarray, delta: float, spacing: float) -> _Cells:
    """The windows hold every count that a wide band allows. Beyond the cells, that is 0 or n alone."""
    least, most = (
        closed_form_floor(n, delta * _STRAYING / 2, counts) for counts in (edges[:-1], n + 1 - edges[:0:-1])
    )
    log_odds = _log_odds(n, min(least[1], most[1]), spacing)
    chances = 1 / (1 + np.exp(-log_odds))
    first = len(most) - np.searchsorted(most, 1 / (1 + np.exp(log_odds[:-1])) * (1 + 1e-12), side="right")
    stop = np.searchsorted(least, chances[1:] * (1 + 1e-12), side="right")
    window = first[:, None] + np.arange(np.max(stop - first))
    blocks = np.minimum(window, stop[:, None] - 1)
    masses = np.exp([_log_masses(n, edges, blocks, odds[:, None]) for odds in (log_odds[:-1], log_odds[1:])])
    # A sum of masses is log-convex in the log odds, but for a normaliser that bends by at most this.
    nearest_half = np.clip(0.5, chances[:-1], chances[1:])
    bend = n * (nearest_half * (1 - nearest_half) + 1e-16) * np.diff(log_odds) ** 2 / 8
    masses = np.maximum(masses * np.exp(bend + 1e-5)[:, None] / (delta * (1 - _STRAYING)), 1e-300)
    return _Cells(log_odds, blocks, np.where(window < stop[:, None], masses, 0))


def _log_odds(n: int, least_chance: float, spacing: float) -> np.ndarray:
    """A symmetric grid, at most `spacing` apart both in standard deviations and in log odds."""
    start = math.asin(math.sqrt(min(1 / n, 0.4)))
    angles = np.linspace(
        start, math.pi / 4, math.ceil(2 * (math.pi / 4 - start) * math.sqrt(n) / spacing) + 1
    )
    middle, outermost = 2 * np.log(np.tan(angles[:-1])), math.log(least_chance) - 1e-9
    outer = np.linspace(outermost, middle[0], math.ceil((middle[0] - outermost) / spacing) + 1)[:-1]
    return np.r_[outer, middle, 0, -middle[::-1], -outer[::-1]]


def _log_masses(n: int, edges: np.ndarray, blocks: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
    """At least each block's. The log of a binomial mass is concave, so it lies below its tangent at the middle."""
    widths = np.diff(edges)
    middles = edges[:-1] + (widths - 1) // 2
    log_choices = math.lgamma(n + 1) - np.array(
        [math.lgamma(k + 1) + math.lgamma(n + 1 - k) for k in middles]
    )
    k, width = middles[blocks], widths[blocks]
    at_middle = log_choices[blocks] - k * np.logaddexp(0, -log_odds) - (n - k) * np.logaddexp(0, log_odds)
    slope = np.log(np.maximum(n - middles, 1) / (middles + 1))[blocks] + log_odds
    half = np.maximum(np.abs(slope) / 2, 1e-9)
    return (
        at_middle
        + slope * ((width - 1) / 2 - (width - 1) // 2)
        + np.log(np.sinh(width * half) / np.sinh(half))
    )


def _target(h: Distortion, sign: int, ratios: np.ndarray, log_odds: np.ndarray) -> _Target:
    steps = np.linspace(0, 1, _SUBCELLS + 1)
    fine = 1 / (1 + np.exp(-log_odds[:-1, None] - np.diff(log_odds)[:, None] * steps))
    fine = np.vstack([fine[0, 0] * steps, fine, 1 - (1 - fine[-1, -1]) * steps[::-1]])
    heights = sign * h.value(fine)
    values = heights - sign * ratios[:, None, None] * fine
    tops = np.maximum(values[..., :-1], values[..., 1:])
    if h.slope is not None and sign > 0:
        # Where a concave function peaks, it rises above its chord by at most a quarter of its change of slope.
        slopes = h.slope(fine) - ratios[:, None, None]
        peaks = (slopes[..., :-1] > 0) & (slopes[..., 1:] < 0)
        tops = tops - np.where(peaks, np.diff(slopes), 0) * np.diff(fine) / 4
    for turn in () if h.slope else h.turns:
        holds_turn = (fine[:, :-1] <= turn) & (turn <= fine[:, 1:])
        tops = np.where(holds_turn, np.maximum(tops, sign * h.value(np.array([turn]))), tops)
    chord = values[..., :1] + (values[..., -1:] - values[..., :1]) * steps
    excess = np.max(tops - np.minimum(chord[..., :-1], chord[..., 1:]), axis=-1)
    line, highest = np.array([values[..., 0], values[..., -1]]) + excess, tops.max(axis=-1)
    return _Target(line[..., 1:-1], highest[:, 1:-1], highest[:, [0, -1]])


def _first_scores(
    target: _Target, log_odds: np.ndarray, n: int, edges: np.ndarray, delta: float
) -> np.ndarray:
    """The most that H is on each count's Clopper-Pearson interval, as wide as the mean of a normal's lowest delta."""
    normal, counts = NormalDist(), (edges[:-1] + edges[1:] - 1) / 2
    chance = math.erfc(normal.pdf(normal.inv_cdf(delta)) / delta / math.sqrt(2)) / 2
    limits = order_statistic_quantile(n, np.array([counts, n - counts]), chance)
    with np.errstate(divide="ignore"):
        ends = np.log(limits / (1 - limits)) * [[1], [-1]]
    nodes = np.c_[target.line[0], target.line[1][:, -1]]
    scores = np.array([np.interp(ends, log_odds, row).max(axis=0) for row in nodes])
    peaks = log_odds[nodes.argmax(axis=1), None]
    return np.where((ends[0] <= peaks) & (peaks <= ends[1]), nodes.max(axis=1)[:, None], scores)


def _lowest_part(scores: np.ndarray, cells: _Cells) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In each cell: the blocks by rising score, each one's part in the lowest delta, and the cutoff."""
    rows, order = np.arange(len(cells.blocks))[:, None], np.argsort(scores[:, cells.blocks], axis=-1)
    blocks, masses = cells.blocks[rows, order], cells.masses.mean(axis=0)[rows, order]
    reached = np.minimum(np.cumsum(masses, axis=-1), 1)
    last = np.take_along_axis(blocks, np.argmax(reached, axis=-1)[..., None], axis=-1)[..., 0]
    return blocks, np.diff(reached, prepend=0), np.take_along_axis(scores, last, axis=1)


def _shortfalls(scores: np.ndarray, cutoffs: np.ndarray, cells: _Cells, line: np.ndarray) -> np.ndarray:
    """At least how far the mean of the lowest delta is below H, anywhere in each cell. Any cutoffs will do."""
    return np.max(line - cutoffs + _deficits(scores, cutoffs, cells), axis=0)


def _deficits(scores: np.ndarray, cutoffs: np.ndarray, cells: _Cells) -> np.ndarray:
    below = np.maximum(cutoffs[..., None] - scores[:, cells.blocks], 0)
    return np.einsum("gjw,ejw->egj", below, cells.masses)


def _corrected(scores: np.ndarray, cells: _Cells, target: _Target) -> np.ndarray:
    """Each score moves by the mean shortfall of the cells in whose lowest delta it lies."""
    blocks, parts, cutoffs = _lowest_part(scores, cells)
    shortfalls = _shortfalls(scores, cutoffs, cells, target.line)
    places = (blocks + scores.shape[1] * np.arange(len(scores))[:, None, None]).ravel()
    moves, weights = (
        np.bincount(places, part.ravel(), scores.size) for part in (parts * shortfalls[..., None], parts)
    )
    return scores + (moves / (weights + 1e-3)).reshape(scores.shape)


def _finished(
    scores: np.ndarray, cells: _Cells, target: _Target, ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Scores that should fall short nowhere, with the cutoffs and the lines above H that show it.

    The scores of 0 and n multiply the distances to the support's ends, which may be huge or infinite. Each is
    pinned to H there, if H is no higher wherever that count is likely.
    """
    count = scores.shape[1]
    end_masses = np.array(
        [np.sum(cells.masses.max(axis=0) * (cells.blocks == b), axis=1) for b in (0, count - 1)]
    )
    is_heavy = end_masses[None] >= _HEAVY
    is_pinned = np.all(~is_heavy | (target.highest[:, None] <= ends[..., None]), axis=-1) & (
        target.stubs <= ends
    )
    scores = scores.copy()
    scores[:, [0, -1]] = np.where(is_pinned, ends, np.maximum(scores[:, [0, -1]], target.stubs))
    cap = np.min(np.where(is_pinned[..., None] & is_heavy, ends[..., None], np.inf), axis=1)
    line = np.where(target.line.max(axis=0) <= cap, target.line, target.highest)
    cutoffs = np.minimum(_lowest_part(scores, cells)[2], cap)
    deficits = _deficits(scores, cutoffs, cells)

    pinned_mass = np.minimum(np.sum(is_pinned[..., None] * ~is_heavy * end_masses[None], axis=1), 0.9)
    needed = np.maximum(np.max(line - cutoffs + deficits, axis=0), 0) * (1 + 1e-6)
    needed += 1e-15 * (needed > 0) * (np.abs(cutoffs) + needed)
    raised = np.minimum(cutoffs + needed / (1 - pinned_mass), cap)
    # Where the cap stops the cutoff from rising, the deficits below it shrink instead.
    with np.errstate(divide="ignore", invalid="ignore"):
        kept = np.fmin(np.fmin.reduce((raised - line) / deficits, axis=0) * (1 - 1e-6), 1)
    depths = np.maximum(cutoffs[..., None] - scores[:, cells.blocks], 0)
    wanted = raised[..., None] - np.where(raised < cap, 1, np.maximum(kept, 0))[..., None] * depths
    finished = np.maximum(scores, _most_by_block(wanted, cells, count, -np.inf))
    finished[:, [0, -1]] = np.where(is_pinned, ends, finished[:, [0, -1]])
    return finished, raised, line


def _most_by_block(values: np.ndarray, cells: _Cells, count: int, default: float) -> np.ndarray:
    most = np.full((len(values), count), default, float)
    for row, own in zip(most, values, strict=True):
        np.maximum.at(row, cells.blocks.ravel(), own.ravel())
    return most
