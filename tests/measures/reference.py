"""Every measure from its definition, in NumPy, for a distribution with sorted values x and masses w."""

import numpy as np
from scipy import special, stats

import jdisp


def edges_of(w):
    return np.clip(np.cumsum(np.r_[0, w]), 0, 1)


def weighted(antiderivative):
    return lambda x, w: np.diff(antiderivative(edges_of(w))) @ x


def quantile(p):
    return lambda x, w: x[np.searchsorted(np.cumsum(w), p - 1e-12)]


def lorenz(t):
    return lambda x, w: np.interp(t, edges_of(w), np.cumsum(np.r_[0, w * x])) / (w @ x)


def extended_gini(nu):
    return lambda x, w: 1 - np.diff(x, prepend=0) @ (1 - edges_of(w)[:-1]) ** nu / (w @ x)


def atkinson(eps):
    return lambda x, w: 1 - stats.pmean(x, 1 - eps, weights=w) / (w @ x)


def entropy(alpha):
    def index(x, w):
        y = x / (w @ x)
        if alpha in (0, 1):
            return w @ (special.xlogy(y, y) if alpha else -np.log(y))
        return (w @ y**alpha - 1) / (alpha * (alpha - 1))

    return index


def cvar(x, w, beta=0.75):
    return min(t + w @ np.maximum(x - t, 0) / (1 - beta) for t in x)


RISKS = [
    (jdisp.Mean(), lambda x, w: w @ x),
    (jdisp.CVaR(0.75), cvar),
    (jdisp.VaRInterval(0.5, 0.9), lambda x, w: (0.5 * cvar(x, w, 0.5) - 0.1 * cvar(x, w, 0.9)) / 0.4),
    (
        jdisp.SmoothedQuantile(0.9, 0.2),
        weighted(stats.truncnorm(-4.5 * 2**0.5, 0.5**0.5, 0.9, 0.2 / 2**0.5).cdf),
    ),
    (jdisp.QuantileWeighted(1), lambda x, w: w @ np.maximum.outer(x, x) @ w),
    (jdisp.Quantile(0.3), quantile(0.3)),
    (jdisp.MaxQuantile(3, 0.5), lambda x, w: x[np.argmax(np.cumsum(w) ** 3 >= 0.5)]),
    (jdisp.MinQuantile(3, 0.5), lambda x, w: x[np.argmax(1 - (1 - np.cumsum(w)) ** 3 >= 0.5)]),
    (jdisp.Cdf(0.4), lambda x, w: w @ (x <= 0.4)),
]
INDICES = [
    (jdisp.Gini(), lambda x, w: w @ np.abs(x - x[:, None]) @ w / (2 * w @ x)),
    *((jdisp.ExtendedGini(nu), extended_gini(nu)) for nu in (0.5, 3)),
    *((jdisp.Atkinson(eps), atkinson(eps)) for eps in (0.5, 1, 2, 30)),
    *((jdisp.GeneralizedEntropy(alpha), entropy(alpha)) for alpha in (-1, 0, 0.5, 1, 2)),
    (jdisp.Hoover(), lambda x, w: np.max(edges_of(w) - lorenz(edges_of(w))(x, w))),
    (jdisp.Lorenz(0.4), lorenz(0.4)),
    (jdisp.TopShare(0.1), lambda x, w: 1 - lorenz(0.9)(x, w)),
]
SPREADS = [
    (jdisp.Variance(), lambda x, w: w @ (x - x[:, None]) ** 2 @ w / 2),
    (jdisp.MeanRange(3), lambda x, w: 1.5 * w @ np.abs(x - x[:, None]) @ w),
]
DISPERSION = INDICES + SPREADS
ALL = RISKS + DISPERSION


def name(value):
    return str(value) if isinstance(value, jdisp.Measure) else ""
