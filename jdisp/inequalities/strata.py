"""A bound on a weighted mean of many groups' means, by betting on all their rows at once."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import logsumexp

from jdisp.base import numerics

_STAKES = 10
_MOST_AT_RISK = 0.9


def strata_upper(
    means: Array, variances: Array, sizes: Array, shares: Array, top: Array, log_delta: Array
) -> Array:
    """A bound on the sum of shares * true means, for independent groups whose losses are at most `top`.

    Each row multiplies a gambler's wealth by 1 + stake * (share / size) * (g - loss). That wealth rises with g,
    and a quadratic below its logarithm needs only each group's mean and variance.
    """
    per_row = shares / sizes / jnp.max(shares / sizes)
    least = jnp.minimum(0.5 / jnp.sqrt(jnp.sum(sizes * per_row**2)), 0.5)
    risks = least * (_MOST_AT_RISK / least) ** np.linspace(0, 1, _STAKES)
    curvatures = (jnp.log1p(-risks) + risks) / risks**2

    def log_wealth(g: Array, means: Array, variances: Array) -> Array:
        gains = per_row * (g - means) / (top - g)
        first = jnp.sum(sizes * gains)
        second = jnp.sum(sizes * (gains**2 + variances * (per_row / (top - g)) ** 2))
        return logsumexp(risks * first + curvatures * risks**2 * second) - np.log(_STAKES)

    known = lax.stop_gradient((means, variances))
    estimate = jnp.sum(shares * known[0])
    # The quadratic fails near the top, so the search closes in from the estimate.
    trials = estimate + (top - estimate) * 0.5 ** np.arange(40, 0, -0.5)
    wins = lax.map(lambda g: log_wealth(g, *known), trials) >= -log_delta
    is_found = jnp.any(wins) & jnp.isfinite(top)
    root = numerics.bisect(lambda g: log_wealth(g, *known) >= -log_delta, estimate, trials[jnp.argmax(wins)])
    root += numerics.round_off(root) * (jnp.abs(root) + jnp.max(jnp.abs(known[0])))
    slope = lax.stop_gradient(jax.grad(log_wealth)(root, *known))
    pull = jnp.nan_to_num(-log_wealth(root, means, variances) / slope)
    return jnp.where(is_found, root + (pull - lax.stop_gradient(pull)), top)
