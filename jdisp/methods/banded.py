"""Methods that spend all of delta on one band, from which every term is read. This is the paper's approach."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass
from typing import ClassVar

import jax.numpy as jnp
import numpy as np

from jdisp.bands import Band, band_from_sorted
from jdisp.interval import Interval
from jdisp.levels import Levels, berk_jones, dkw, truncated_berk_jones
from jdisp.levels.truncated import check_quantiles
from jdisp.measures.term import Term
from jdisp.methods.method import Claim, Drawable, Method, Target
from jdisp.methods.released import ReleasedHooks
from jdisp.methods.traced_sizes import TracedBand, dkw_floor
from jdisp.runtime.batching import pad
from jdisp.sample import Design, Draws
from jdisp.sample.draws import Numbers, Padded
from jdisp.sample.sample import LOSS


@dataclass(frozen=True)
class OnBand(Drawable):
    """The extremes of each term over the distributions in one band (Deng et al., 2023, section 4).

    `levels(n, delta, edges=)` are shared by the candidates, or have a row for each. They are not `is_proved` if
    they were trained on the rows that they bound.
    """

    kind: str
    levels: Callable[..., Levels]
    edges: str = "both"
    is_proved: bool = True

    supports: ClassVar[Set[str]] = {"clusters", "holm", "jit"}

    @property
    def name(self) -> str:
        return self.kind

    @property
    def has_proof(self) -> bool:
        return self.is_proved

    def can_bound(self, target: Target, design: Design) -> bool:
        return target.measure.reads == LOSS

    def prepare(self, targets: Sequence[Target], design: Design) -> list[Claim]:
        band = dataclasses.replace(self, edges=edges_for(targets, design.keep_bands))
        return [Claim(tuple(targets), band, 1, is_drawn=design.keep_bands)]

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        if len(deltas) == 1:  # This compiles while the levels calibrate.
            draws.compile_ahead(
                _enclose, (draws.padded(), None), (target.measure, Levels(*np.ones((2, draws.size))))
            )
        return read_bands(
            self, target, draws, deltas, lambda delta: self.levels(draws.n, delta, edges=self.edges)
        )

    def bands(self, draws: Draws, delta: float) -> list[Band]:
        levels = self.levels(draws.n, delta, edges=self.edges)
        return list(
            map(Band, draws.points(), *(np.broadcast_to(edge, draws.values.shape) for edge in levels))
        )


class NamedBand(ReleasedHooks, Method):
    """A method that a user names, and that stands for one kind of band."""

    supports: ClassVar[Set[str]] = {"clusters", "jit"}

    def band(self, targets: Sequence[Target], design: Design) -> OnBand:
        """The band for these targets. By default it is Berk-Jones's, under this method's name."""
        return OnBand(self.name, berk_jones)

    def can_bound(self, target: Target, design: Design) -> bool:
        return target.measure.reads == LOSS

    def prepare(self, targets: Sequence[Target], design: Design) -> list[Claim]:
        return self.band(targets, design).prepare(targets, design)

    def evaluate(self, target: Target, draws: Draws, deltas: np.ndarray) -> Numbers:
        (claim,) = self.prepare([target], Design(draws.n, draws.support))
        return claim.method.evaluate(target, draws, deltas)


class BerkJones(NamedBand):
    """The band in which every order statistic is equally likely to stray (Berk and Jones, 1979)."""

    supports = OnBand.supports


class Dkw(NamedBand):
    """The band of constant width (Dvoretzky, Kiefer and Wolfowitz, 1956, with Massart's constant of 1990)."""

    supports = OnBand.supports | {"traced_sizes"}

    def band(self, targets: Sequence[Target], design: Design) -> OnBand:
        return OnBand(self.name, dkw)

    def prepare(self, targets: Sequence[Target], design: Design) -> list[Claim]:
        if design.is_size_traced:
            return [Claim(tuple(targets), TracedBand(edges_for(targets), dkw_floor), 1)]
        return super().prepare(targets, design)


@dataclass(frozen=True)
class TruncatedBerkJones(NamedBand):
    """A `method` that spends delta on the range `quantiles=(lo, hi)`, and says nothing of the others.

    By default that is the range that the measures look at. It must be chosen without looking at the losses. The
    band is that of Snell et al., "Quantile Risk Control" (2023).

    >>> import jdisp
    >>> tail = TruncatedBerkJones((0.75, 1))
    >>> jdisp.bound("cvar(0.75)", [0.1, 0.3] * 50, support=(0, 1), method=tail).method
    'truncated_berk_jones'
    """

    quantiles: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.quantiles is not None:
            check_quantiles(self.quantiles)

    def band(self, targets: Sequence[Target], design: Design) -> OnBand:
        quantiles = focus_of(targets) if self.quantiles is None else self.quantiles
        return OnBand(self.name, lambda n, delta, edges: truncated_berk_jones(n, delta, quantiles, edges))


def edges_for(targets: Iterable[Target], is_drawn: bool = False) -> str:
    """The edges of a band that these are read from. A band that is to be drawn has both."""
    edges = {edge for term, end in targets for edge in term.edges(end)}
    return "both" if is_drawn or len(edges) > 1 else edges.pop()


def focus_of(targets: Iterable[Target]) -> tuple[float, float]:
    """The least range of quantiles that holds all that matter to them."""
    starts, stops = zip(*(term.focus() for term, _ in targets), strict=True)
    return float(min(starts)), float(max(stops))


def read_bands(
    method: Method, target: Target, draws: Draws, deltas: np.ndarray, levels: Callable[[float], Levels]
) -> Numbers:
    """The target's end on the method's band at each delta. One enclosure serves both ends of a term."""

    def arguments(delta: float) -> tuple[tuple, tuple]:
        padded = Levels(*(pad(edge, draws.size, 1) for edge in levels(delta)))
        own, shared = (padded, None) if padded.floor.ndim == 2 else (None, padded)
        return (draws.padded(), own), (target.measure, shared)

    found = draws.once(
        (method, target.measure, *deltas), lambda: draws.run_rungs(_enclose, arguments, deltas)
    )
    return getattr(found, target.end)


def _enclose(own: tuple[Padded, Levels | None], shared: tuple[Term, Levels | None]) -> Interval:
    (padded, own_levels), (term, shared_levels) = own, shared
    levels = own_levels or shared_levels
    assert levels is not None
    floor, ceiling = map(jnp.asarray, levels)
    return term.bound_on(band_from_sorted(padded.values, floor, ceiling, padded.support))
