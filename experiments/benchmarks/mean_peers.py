"""Other betting bounds on the mean of losses in [0, 1], for each column of draws."""

import numpy as np

try:
    from mapie.risk_control.methods import get_r_hat_plus
except ImportError:
    get_r_hat_plus = None

HAS_MAPIE = get_r_hat_plus is not None
MAPIE_GRID = 64


def peer_uppers(draws: np.ndarray, delta: float) -> dict[str, np.ndarray]:
    return {"WSR": _waudby_smith_ramdas(draws, delta)} | (
        {"MAPIE": _mapie(draws, delta)} if HAS_MAPIE else {}
    )


def _mapie(draws: np.ndarray, delta: float) -> np.ndarray:
    """MAPIE searches a grid with as many points as there are columns. It is credited with half a step."""
    means, error = draws.mean(axis=0), draws.std() / np.sqrt(len(draws))
    top = min(means.max() + 4 * error + 6 / len(draws), 1)
    grid, step = np.linspace(means.min() - error, top, MAPIE_GRID, retstep=True)
    parts = np.split(draws, draws.shape[1] // MAPIE_GRID, axis=1)
    return (
        np.concatenate([get_r_hat_plus(part, grid, "rcps", "wsr", delta, 0.25)[1] for part in parts])
        - step / 2
    )


def _waudby_smith_ramdas(draws: np.ndarray, delta: float) -> np.ndarray:
    """The bound that MAPIE's is named for: the same stakes, with one running product over all the rows."""
    counts = np.arange(2, len(draws) + 2)[:, None]
    means = (0.5 + np.cumsum(draws, axis=0)) / counts
    variances = (0.25 + np.cumsum((draws - means) ** 2, axis=0)) / counts
    earlier = np.insert(variances[:-1], 0, 0.25, axis=0)
    stakes = np.minimum(np.sqrt(-2 * np.log(delta) / (len(draws) * earlier)), 1)
    low, high = np.zeros(draws.shape[1]), np.ones(draws.shape[1])
    for _ in range(24):
        middle = (low + high) / 2
        wins = np.cumsum(np.log1p(stakes * (middle - draws)), axis=0).max(axis=0) > -np.log(delta)
        low, high = np.where(wins, low, middle), np.where(wins, middle, high)
    return high
