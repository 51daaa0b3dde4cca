"""The band: every distribution that agrees with a sample and its levels."""

from collections.abc import Sequence
from typing import Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jdisp.bands.sorting import sort
from jdisp.bands.steps import Steps
from jdisp.bands.thresholds import blurred
from jdisp.base import checks
from jdisp.base.pytree import Pytree, is_traced
from jdisp.interval import Interval

Values = ArrayLike | Sequence[float]
Ends = Sequence[ArrayLike] | Array | np.ndarray


class Band(Pytree):
    """An envelope of quantile functions, made by `jdisp.band`.

    Attributes:
      points: The support's lower end, the n sorted losses, and the support's upper end.
      floor: n probabilities; the quantile is at most the i-th loss up to `floor[i]`.
      ceiling: n probabilities; the quantile is at least the i-th loss beyond `ceiling[i]`.

    >>> envelope = band([0.3, 0.1, 0.2], ([0.1, 0.3, 0.6], [0.4, 0.7, 0.9]), support=(0, 1))
    >>> [round(float(end), 2) for end in envelope.quantile(0.5)]
    [0.1, 0.3]
    """

    points: Array | np.ndarray
    floor: Array | np.ndarray
    ceiling: Array | np.ndarray

    @property
    def support(self) -> Interval:
        return Interval(self.points[0], self.points[-1])

    @property
    def lowest(self) -> Steps:
        """The least quantile function in the band."""
        return Steps(jnp.pad(self.ceiling, 1, constant_values=(0, 1)), jnp.asarray(self.points[:-1]))

    @property
    def highest(self) -> Steps:
        """The greatest quantile function in the band."""
        return Steps(jnp.pad(self.floor, 1, constant_values=(0, 1)), jnp.asarray(self.points[1:]))

    @property
    def cdf_steps(self) -> Interval[Array]:
        """Bounds on the CDF before the first point, and from each point to the next."""
        return Interval(jnp.pad(self.highest.edges, (1, 0)), jnp.pad(self.lowest.edges, (0, 1), "edge"))

    def cells(self, *cuts: Array) -> tuple[Steps, Steps]:
        """`lowest` and `highest` on one grid, which also has an edge at each of `cuts`."""
        levels = jnp.concatenate([self.floor, self.ceiling, *cuts])
        # Without the barrier, XLA sorts constant levels as it compiles, which takes it seconds.
        order, n = jnp.argsort(jax.lax.optimization_barrier(jax.lax.stop_gradient(levels))), len(self.floor)
        edges = jnp.pad(levels[order], 1, constant_values=(0, 1))
        floors, ceilings = (
            jnp.cumsum(jnp.pad(kind, (1, 0))) for kind in (order < n, (n <= order) & (order < 2 * n))
        )
        points = jnp.asarray(self.points)
        return Steps(edges, points[ceilings]), Steps(edges, points[floors + 1])

    def quantile(self, p: ArrayLike) -> Interval[Array]:
        """Bounds on the p-quantile, for any shape of p."""
        return Interval(self.lowest.quantile(p), self.highest.quantile(p))

    def cdf(self, x: ArrayLike) -> Interval[Array]:
        """Bounds on the probability of a loss of at most x, for any shape of x.

        A loss within round-off of x counts on whichever side widens each end.
        """
        points, x = jnp.asarray(self.points), jnp.asarray(x)
        surely, perhaps = blurred(points[1:-1]).count_at_most(x)
        lower, upper = self.cdf_steps
        # The support's ends are declared, not computed.
        is_below, is_above = (x < points[0]) & (perhaps == 0), x >= points[-1]
        return Interval(
            jnp.where(is_above, 1, lower[surely + 1]),
            jnp.where(is_below, 0, jnp.where(is_above, 1, upper[perhaps + 1])),
        )


def band(sample: Values, levels: tuple[Values, Values | None], support: Ends | Literal["binary"]) -> Band:
    """The band of one sample. It holds the true distribution whenever the levels hold.

    Works under `jit`, `vmap` and `grad`, in the caller's precision: turn on JAX's x64 mode, or
    use `jdisp.bound`, for a result that is exact to float64.

    Args:
      sample: n independent losses, in any order.
      levels: `Levels` for n points, chosen without looking at this sample.
      support: The least and greatest loss that can occur; either may be infinite.

    Raises:
      ValueError: If a loss is NaN or outside the support. Under `jit` the bounds are NaN instead.

    >>> import jdisp
    >>> envelope = band([0.1, 0.4, 0.2], jdisp.berk_jones(3, 0.1), (0, 1))
    >>> [round(float(end), 2) for end in envelope.cdf(0.3)]
    [0.08, 0.99]
    """
    floor, ceiling = levels
    ends = None if is_traced(support) else checks.support(support)
    sample = checks.sample(sample, ends)
    floor = checks.as_array(floor)
    ceiling = np.ones(floor.shape) if ceiling is None else checks.as_array(ceiling)
    if not floor.shape == ceiling.shape == sample.shape:
        raise ValueError(
            f"The sample has {sample.shape[0]} losses, but the floor and ceiling have shapes "
            f"{floor.shape} and {ceiling.shape}. Make levels for n = {sample.shape[0]}."
        )
    for name, edge in (("floor", floor), ("ceiling", ceiling)):
        if not is_traced(edge) and not np.all(np.diff(np.asarray(edge), prepend=0, append=1) >= 0):
            raise ValueError(f"The {name} must be non-decreasing and within [0, 1].")
    # jax 0.10 fails on one NumPy array in two precisions, and levels are often reused.
    copies = (one.copy() if isinstance(one, np.ndarray) else one for one in (sample, floor, ceiling))
    return _sort_into_band(*copies, ends or support)


def band_from_sorted(ordered: Array, floor: Array, ceiling: Array, support: Ends) -> Band:
    """`band` without sorting or checks.

    Padding the sample with the support's upper end, and both levels with 1, changes no bound.
    """
    dtype = jnp.result_type(ordered, float)
    low, high = (jnp.asarray(end, dtype)[None] for end in support)
    return Band(jnp.concatenate([low, ordered, high]), jnp.asarray(floor, dtype), jnp.asarray(ceiling, dtype))


@jax.jit
def _sort_into_band(sample: Array, floor: Array, ceiling: Array, support: Ends) -> Band:
    ordered = sort(sample).astype(jnp.result_type(sample, floor, float))
    made = band_from_sorted(ordered, floor, ceiling, support)
    inside = (ordered[0] >= made.points[0]) & (ordered[-1] <= made.points[-1])
    return Band(jnp.where(inside, made.points, jnp.nan), made.floor, made.ceiling)
