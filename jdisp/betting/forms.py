"""Which terms can be bet on, and in what form."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jdisp import measures
from jdisp.betting.distortions import Distortion, hinge
from jdisp.measures.term import Term


class Weighted(NamedTuple):
    """An increasing quantile weight, over the mean if `relative`. A `complement` term is 1 less that."""

    h: Distortion
    relative: bool = False
    complement: bool = False

    @property
    def is_mean(self) -> bool:
        return self.h.corner == 1 and not self.relative


def weighted_form(term: Term) -> Weighted | None:
    match term:
        case measures.Mean() | measures.QuantileWeighted(power=0):
            return Weighted(hinge(1.0, 1.0))
        case measures.CVaR(beta=start) | measures.VaRInterval(lo=start, hi=1):
            return Weighted(hinge(1 - start, 1 / (1 - start)))
        case measures.QuantileWeighted(power=k):
            return Weighted(Distortion(lambda s: 1 - (1 - s) ** (k + 1), lambda s: (k + 1) * (1 - s) ** k))
        case measures.Gini():
            return _gini(2.0)
        case measures.ExtendedGini(nu=nu) if nu > 1:
            return _gini(nu)
        case measures.TopShare(fraction=fraction) if 0 < fraction < 1:
            return Weighted(hinge(fraction, 1.0), relative=True)
        case measures.Lorenz(t=t) if 0 < t < 1:
            return Weighted(hinge(1 - t, 1.0), relative=True, complement=True)
        case measures.MeanRange(k=k):
            return Weighted(
                Distortion(
                    lambda s: 1 - s**k - (1 - s) ** k, lambda s: k * ((1 - s) ** (k - 1) - s ** (k - 1))
                )
            )
        case measures.QuantileIntegral(weight=weight, map=None) if weight and weight.increasing:
            return Weighted(_distortion_of(weight))
    return None


def has_form(term: Term, end: str, support: tuple[float, float]) -> bool:
    """Whether this end of the term has an order-free bound on this support."""
    form = weighted_form(term)
    if form and form.is_mean:
        return bool(np.isfinite(support[end == "upper"]))
    if not np.isfinite(support).all():
        return False
    if isinstance(term, measures.Atkinson):
        return term.eps > 0 and (term.eps < 1 or support[0] > 0)
    return form is not None or isinstance(term, measures.Variance)


def _gini(nu: float) -> Weighted:
    return Weighted(Distortion(lambda s: s - s**nu, lambda s: 1 - nu * s ** (nu - 1)), relative=True)


def _distortion_of(weight: measures.Weight) -> Distortion:
    def value_and_slope(s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with jax.enable_x64():
            p = jnp.append(1 - s, 1.0)
            values, slopes = jax.device_get(jax.jvp(weight.antiderivative, (p,), (jnp.ones_like(p),)))
        return values[-1] - values[:-1], slopes[:-1]

    return Distortion(lambda s: value_and_slope(s)[0], lambda s: value_and_slope(s)[1])
