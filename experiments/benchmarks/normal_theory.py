"""The yardsticks that guarantee nothing: normal-theory slack and the bootstrap. Losses come sorted."""

import numpy as np
from scipy import stats

import jdisp

MEASURES = {
    "mean": jdisp.Mean(),
    "CVaR 0.75": jdisp.CVaR(0.75),
    "Gini": jdisp.Gini(),
    "Atkinson 0.5": jdisp.Atkinson(0.5),
}
_RESAMPLES = 200


def value(name: str, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The measure for each row of weights."""
    mean, above = weights @ x, np.cumsum(weights, axis=-1)
    if name == "CVaR 0.75":
        return np.clip(above - 0.75, 0, weights) @ x / 0.25
    with np.errstate(invalid="ignore"):
        if name == "Gini":
            return np.nan_to_num(weights * (2 * above - weights - 1) @ x / mean)
        return mean if name == "mean" else np.nan_to_num(1 - (weights @ np.sqrt(x)) ** 2 / mean)


def truth(name: str, x: np.ndarray) -> float:
    return float(value(name, x, np.full(len(x), 1 / len(x))))


def influence(name: str, x: np.ndarray) -> np.ndarray:
    """The measure's influence function on the population x, up to a constant."""
    size, own = len(x), truth(name, x)
    distances = (x * (2 * np.arange(1, size + 1) - size) - 2 * np.cumsum(x) + x.sum()) / size
    return {
        "mean": x,
        "CVaR 0.75": np.maximum(x - np.quantile(x, 0.75), 0) / 0.25,
        "Gini": (distances - own * x) / x.mean(),
        "Atkinson 0.5": ((1 - own) * x - 2 * np.sqrt(x).mean() * np.sqrt(x)) / x.mean(),
    }[name]


def luck(influences: np.ndarray, rows: np.ndarray) -> float:
    """How far these draws of rows put an estimate above the truth, to first order.

    Its mean is exactly 0, so taking it from a simulated slack removes noise and adds no bias.
    """
    return float(influences[rows].mean() - influences.mean())


def normal_slack(name: str, x: np.ndarray, n: int, delta: float) -> float:
    return stats.norm.isf(delta) * influence(name, x).std() / np.sqrt(n)


def bootstrap_uppers(name: str, draws: np.ndarray, delta: float, rng: np.random.Generator) -> np.ndarray:
    """The percentile bootstrap, for each column of draws."""
    n = len(draws)
    weights = rng.multinomial(n, np.full(n, 1 / n), _RESAMPLES) / n
    return np.array([np.quantile(value(name, x, weights), 1 - delta) for x in np.sort(draws.T)])
