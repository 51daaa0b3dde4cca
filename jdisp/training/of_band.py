"""A user's function of a band, as a term that can be trained for."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

from jdisp.bands import Band, band_from_sorted
from jdisp.base.pytree import static
from jdisp.interval import Interval
from jdisp.measures.functions import function_name
from jdisp.measures.term import Term
from jdisp.runtime.devices import in_float64
from jdisp.training.pilots import guess_quantiles


class OfBand(Term):
    """It only guides training, and is never a bound, so nothing about the function needs to be trusted."""

    function: Callable[[Band], Any] = static()
    n: int = static()
    label: str = static()
    read: tuple[tuple[str, str], ...] = static()  # Each end, with each edge that moves it.

    def enclose(self, band: Band) -> Interval:
        # The function may read the arrays themselves, so it must not see their padding.
        return _ends(
            self.function(type(band)(band.points[: self.n + 2], band.floor[: self.n], band.ceiling[: self.n]))
        )

    def edges(self, end: str) -> set[str]:
        return {edge for own, edge in self.read if own == end}

    def __str__(self) -> str:
        return self.label


def of_band(function: Callable[[Band], Any], n: int, support: tuple[float, float], side: str) -> OfBand:
    """Tries the function with each edge tight and absent, so that an edge which it ignores is not paid for."""
    steps = np.arange(n + 1) / n
    with in_float64():
        pilot = jnp.asarray(guess_quantiles(None, n, support))
        found = [
            function(band_from_sorted(pilot, floor, ceiling, support))
            for floor, ceiling in itertools.product(
                jnp.array([steps[1:], np.zeros(n)]), jnp.array([steps[:-1], np.ones(n)])
            )
        ]
        values = np.reshape([_ends(one) for one in found], (2, 2, 2))
    if side != "upper" and not isinstance(found[0], Interval):
        raise ValueError(
            "A function's number is minimised, so it has no side. Negate it, or return an Interval."
        )
    read = tuple(
        (end, edge)
        for place, end in enumerate(Interval._fields)
        for axis, edge in enumerate(("floor", "ceiling"))
        if side in (end, "both")
        and not np.array_equal(values[..., place], np.flip(values[..., place], axis), equal_nan=True)
    )
    if not read:
        raise ValueError("The function does not depend on the band's levels, so there is nothing to train.")
    # A new object each time, since JAX finds code by a function's identity, and what it reads may have changed.
    return OfBand(functools.partial(function), n, function_name(function, "a function of a band"), read)


def _ends(value: Any) -> Interval:
    ends = value if isinstance(value, Interval) else Interval(value, value)
    if any(end is None or np.shape(end) for end in ends):
        raise ValueError(
            f"A function of a band must return one number, or an Interval of two; got {value!r}."
        )
    return Interval(*(jnp.asarray(end, float) for end in ends))
