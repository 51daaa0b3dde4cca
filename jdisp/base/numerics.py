"""Operations that stay free of NaN, in value and gradient, at zero and at infinity."""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

State = TypeVar("State")

_LONGEST_RUN = 1024  # A batch's sums in float32 were seen to err as much as a run of 500 additions can.


def round_off(value: ArrayLike) -> float:
    """A relative margin that covers the error of a long sum in the precision of `value`."""
    return max(8 * float(jnp.finfo(jnp.result_type(value, float)).eps), 1e-13)


def dot(x: Array, y: Array) -> Array:
    """The sum of x * y along the last axis of x.

    Under `vmap`, a dot product is one quick matrix product. But that adds in sequence, which float32 cannot afford.
    """
    if jnp.result_type(x, y) == jnp.float64:
        return jnp.dot(x, y, precision="highest")
    return jnp.sum(x * jnp.broadcast_to(y, x.shape), axis=-1)


def sum_magnitude(sizes: Array, terms: ArrayLike) -> Array:
    """The magnitude whose `round_off` covers a `dot` or a sum of this many terms, with this sum of their sizes."""
    step = float(jnp.finfo(sizes.dtype).eps) / 2
    in_sequence = terms if sizes.dtype == jnp.float64 else jnp.minimum(terms, _LONGEST_RUN)
    magnitude = sizes * (1 + jnp.asarray(in_sequence, sizes.dtype) * (step / round_off(sizes)))
    return jnp.minimum(magnitude, jnp.finfo(sizes.dtype).max)  # An overflow must not take the margin away.


def finite_or(x: ArrayLike, fill: ArrayLike = 0.0) -> Array:
    return jnp.where(jnp.isinf(x), fill, x)


def times(x: ArrayLike, y: ArrayLike) -> Array:
    """x * y, with 0 * inf = 0."""
    infinite = jnp.isinf(x) | jnp.isinf(y)
    sign = jax.lax.stop_gradient(jnp.sign(x) * jnp.sign(y))
    limit = jnp.where(sign > 0, jnp.inf, jnp.where(sign < 0, -jnp.inf, sign))
    return jnp.where(infinite, limit, finite_or(x) * finite_or(y))


def ratio(x: ArrayLike, y: ArrayLike, default: ArrayLike = 0.0) -> Array:
    """x / y, or `default` where y is 0."""
    zero = jnp.equal(y, 0)
    return jnp.where(zero, default, x / jnp.where(zero, 1, y))


def power(x: ArrayLike, exponent: ArrayLike) -> Array:
    """x ** exponent for x in [0, inf]."""
    extreme = jnp.equal(x, 0) | jnp.isinf(x)
    grows = jnp.greater(x, 1) == jnp.greater(exponent, 0)
    limit = jnp.where(jnp.equal(exponent, 0), 1.0, jnp.where(grows, jnp.inf, 0.0))
    return jnp.where(extreme, limit, jnp.where(extreme, 1.0, x) ** exponent)


def box_cox(x: ArrayLike, exponent: ArrayLike) -> Array:
    """(x ** exponent - 1) / exponent for x in [0, inf], and log x at exponent 0, to full precision near it."""
    extreme = jnp.equal(x, 0) | jnp.isinf(x)
    logs = jnp.log(jnp.where(extreme, 1, x))
    sign = jnp.where(jnp.equal(x, 0), -1.0, 1.0)
    limit = jnp.where(sign * exponent < 0, ratio(-1.0, exponent), sign * jnp.inf)
    return jnp.where(extreme, limit, ratio(jnp.expm1(exponent * logs), exponent, logs))


def inverse_box_cox(y: ArrayLike, exponent: ArrayLike) -> Array:
    """The x whose `box_cox` is y."""
    extreme = jnp.isinf(y) | (times(exponent, y) <= -1)
    inner = jnp.where(extreme, 0, y)
    inverse = jnp.exp(ratio(jnp.log1p(exponent * inner), exponent, inner))
    return jnp.where(extreme, jnp.where(jnp.greater(y, 0), jnp.inf, 0), inverse)


def clamp(x: ArrayLike, low: ArrayLike, high: ArrayLike) -> Array:
    """Like `jnp.clip`, but a value that only touches a limit keeps its whole gradient."""
    return jnp.where(jnp.less(x, low), low, jnp.where(jnp.greater(x, high), high, x))


def sums_before(x: Array) -> Array:
    """Entry i sums `x[:i]`."""
    return jnp.cumsum(jnp.pad(x[:-1], (1, 0)))


def sums_after(x: Array) -> Array:
    """Entry i sums `x[i + 1:]`, without the cancellation of a total less a prefix."""
    return jax.lax.cumsum(jnp.pad(x[1:], (0, 1)), reverse=True)


def while_loop(goes_on: Callable[[State], Array], step: Callable[[State], State], first: State) -> State:
    """`lax.while_loop`, which also works inside a caller's `shard_map`.

    There, a state that will come to differ between devices must be marked so from the start.
    """
    if manual := jax.sharding.get_abstract_mesh().manual_axes:
        read = jax.make_jaxpr(lambda: (goes_on(first), step(first)))().consts
        axes = {axis for one in jax.tree.leaves((read, first)) for axis in jax.typeof(one).mat.varying}

        def marked(one: Array) -> Array:
            missing = axes - jax.typeof(one).mat.varying
            return (
                jax.lax.pcast(one, tuple(filter(missing.__contains__, manual)), to="varying")
                if missing
                else one
            )

        return jax.lax.while_loop(
            goes_on, lambda state: jax.tree.map(marked, step(state)), jax.tree.map(marked, first)
        )
    return jax.lax.while_loop(goes_on, step, first)


def _repeat(times: int, step: Callable[[State], State], first: State) -> State:
    return while_loop(
        lambda state: state[0] < times, lambda state: (state[0] + 1, step(state[1])), (jnp.int32(0), first)
    )[1]


def bisect(is_past: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """The first point of [low, high] that `is_past`, to full precision and from above. No gradient."""

    def halve(ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) / 2
        past = is_past(middle)
        return jnp.where(past, ends[0], middle), jnp.where(past, middle, ends[1])

    start = jax.lax.stop_gradient((low, high))
    return jax.lax.stop_gradient(_repeat(jnp.finfo(low.dtype).nmant + 2, halve, start)[1])


def first_index(is_past: Callable[[Array], Array], last: int) -> Array:
    """The first of 0, 1, ..., last that `is_past`, or else last."""

    def halve(ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) // 2
        past = is_past(middle) | (ends[0] == ends[1])
        return jnp.where(past, ends[0], middle + 1), jnp.where(past, middle, ends[1])

    return _repeat(last.bit_length(), halve, (jnp.int32(0), jnp.int32(last)))[1]
