"""Methods that spend all of delta on one band, from which every term is read."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from jdisp.bands import Band, band_from_sorted
from jdisp.interval import Interval
from jdisp.levels import Levels, berk_jones, dkw, truncated_berk_jones
from jdisp.levels.truncated import check_quantiles
from jdisp.methods.task import Found, Method, Population, Task, edges_for, focus_of
from jdisp.runtime.batching import map_rows, pad, prepare_rows


class BerkJones(Method):
    is_nested: ClassVar[bool] = True

    def find_one(self, task: Task, population: Population, found: Found) -> None:
        prepare_band(task, population)
        levels = berk_jones(population.n, population.delta, edges_for(population.wants, task.keep_bands))
        read_band(task, population, levels, "berk_jones", found)


class Dkw(Method):
    is_nested: ClassVar[bool] = True

    def find_one(self, task: Task, population: Population, found: Found) -> None:
        levels = dkw(population.n, population.delta, edges_for(population.wants, task.keep_bands))
        read_band(task, population, levels, "dkw", found)


@dataclass(frozen=True)
class TruncatedBerkJones(Method):
    """A `method` for the range `quantiles=(lo, hi)`. By default, the range that the measures look at."""

    quantiles: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.quantiles is not None:
            check_quantiles(self.quantiles)

    def find_one(self, task: Task, population: Population, found: Found) -> None:
        quantiles = focus_of(population.wants) if self.quantiles is None else self.quantiles
        edges = edges_for(population.wants, task.keep_bands)
        levels = truncated_berk_jones(population.n, population.delta, quantiles, edges)
        read_band(task, population, levels, "truncated_berk_jones", found)


def prepare_band(task: Task, population: Population) -> None:
    """Lets the programs that `read_band` needs compile while the levels are calibrated."""
    rows, levels = (population.padded(task.support[1]), None), Levels(*np.ones((2, population.size)))
    for term in dict.fromkeys(want.term for want in population.wants):
        prepare_rows(_enclose, rows, (term, levels, task.support), task.mesh)


def read_band(task: Task, population: Population, levels: Levels, method: str, found: Found) -> None:
    """Offers every want's bound on the band. The levels are shared, or have a row for each candidate."""
    padded = Levels(*(pad(edge, population.size, 1) for edge in levels))
    own, shared = (padded, None) if padded.floor.ndim == 2 else (None, padded)
    rows = (population.padded(task.support[1]), own)
    for term in dict.fromkeys(want.term for want in population.wants):
        ends = map_rows(_enclose, rows, (term, shared, task.support), task.mesh)
        for want in population.wants:
            if want.term is term:
                found.offer(want, getattr(ends, want.end), method)
    if task.keep_bands:
        edges = (np.broadcast_to(edge, population.losses.shape) for edge in levels)
        found.bands = list(map(Band, population.points(task.support), *edges))


def _enclose(row: Any, shared: Any) -> Interval:
    (ordered, own_levels), (term, shared_levels, support) = row, shared
    floor, ceiling = own_levels or shared_levels
    return term.bound_on(band_from_sorted(ordered, floor, ceiling, support))
