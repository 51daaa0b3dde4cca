"""Arithmetic that gives the decimal that was meant: 1.1 - 1.0 is 0.1, and not 0.10000000000000009.

A loss that lands beside a threshold, and not on it, moves a whole atom of the population to the wrong side.
Only the code that still has the operands knows how large that round-off can be. Each result here depends on its
own row alone, and differs from plain arithmetic by no more than that round-off.
"""

from typing import TypeAlias, overload

import jax
import jax.numpy as jnp
import numpy as np

Floats: TypeAlias = np.ndarray | jax.Array

_SPACING = 8  # The decimals tried lie at least this many errors apart, so at most one is in reach.
_POWERS_OF_TEN = np.array([float(10**digits) for digits in range(23)])  # All that float64 holds exactly.
# Of a loss: the round-off of operands that are 64 times as large in float32, or 256 times in float64.
_MOST_TRACED = {np.dtype(np.float32): 2.0**-17, np.dtype(np.float64): 2.0**-44}
_COINCIDENCE, _GREATEST_DENOMINATOR = (
    1e-3,
    1000,
)  # The first is about the chance that any number passes for a fraction.
_CHUNK = 1 << 16  # Temporaries of this many numbers stay in the processor's cache.


@overload
def nearest_decimal(values: np.ndarray, error: np.ndarray) -> np.ndarray: ...
@overload
def nearest_decimal(values: Floats, error: Floats) -> Floats: ...
def nearest_decimal(values: Floats, error: Floats) -> Floats:
    """Each value, or the short decimal that lies within `error` of it if there is one."""
    if isinstance(values, jax.Array):
        fixed, error = jax.lax.stop_gradient((values, error))
        powers = jnp.asarray(_POWERS_OF_TEN[: None if values.dtype == np.float64 else 11], values.dtype)
        digits = jnp.clip(jnp.nan_to_num(-jnp.log10(_SPACING * error)), 0, len(powers) - 1).astype(int)
        # The barrier keeps XLA from multiplying by a rounded reciprocal.
        scale = jax.lax.optimization_barrier(powers[digits])
        move = jnp.rint(fixed * scale) / scale - fixed
        return values + jnp.where(abs(move) <= error, move, 0)
    flat, errors = np.ravel(values), np.ravel(error)
    found = np.empty(flat.shape)
    for start in range(0, len(flat), _CHUNK):
        part = slice(start, start + _CHUNK)
        found[part] = _nearest(flat[part], errors[part])
    return found.reshape(np.shape(values))[()]


def _nearest(values: np.ndarray, error: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        digits = np.fmin(np.fmax(-np.log10(_SPACING * error), 0), len(_POWERS_OF_TEN) - 1)
        scale = _POWERS_OF_TEN[digits.astype(np.intp)]
        decimal = np.rint(values * scale) / scale + 0.0
        return np.where(abs(decimal - values) <= error, decimal, values)


def nearest_fraction(values: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Each value, or the fraction within `error` of it whose denominator is too small for that to be chance.

    >>> nearest_fraction(np.array([0.33333334, 0.3333]), np.array(1e-7)).tolist() == [1 / 3, 0.3333]
    True
    """
    found, errors = np.array(values, float).ravel(), np.broadcast_to(error, np.shape(values)).ravel()
    places = np.flatnonzero(errors > 0)
    # The convergents of each continued fraction, as far as they are simple enough.
    rest, fractions = found[places], np.array([[0.0, 1], [1, 0]])[..., None].repeat(len(places), axis=-1)
    with np.errstate(all="ignore"):
        while len(places):
            whole = np.rint(rest)
            fractions = np.stack([fractions[1], whole * fractions[1] + fractions[0]])
            fraction, size = fractions[1, 0] / fractions[1, 1] + 0.0, abs(fractions[1, 1])
            is_simple = (size**2 * errors[places] <= _COINCIDENCE) & (size <= _GREATEST_DENOMINATOR)
            is_meant = is_simple & (abs(fraction - found[places]) <= errors[places])
            found[places[is_meant]] = fraction[is_meant]
            is_open = is_simple & ~is_meant
            places, rest, fractions = places[is_open], 1 / (rest - whole)[is_open], fractions[..., is_open]
    return found.reshape(np.shape(values))


def nearest_simple(values: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Each value, or the simple fraction or else the short decimal that lies within `error` of it."""
    fractions = nearest_fraction(values, error)
    return np.where(fractions != values, fractions, nearest_decimal(values, error))


def round_off_of(values: np.ndarray) -> np.ndarray:
    """The most that each value, or what `as_operands` makes of it, may be from the number that was meant."""
    floats = values if values.dtype in (np.float16, np.float32) else np.asarray(values, float)
    with np.errstate(all="ignore"):
        last_bit = np.where(
            _is_single(floats), np.spacing(abs(floats).astype(np.float32)), np.spacing(abs(floats))
        )
        # A difference may move by the last bits of its operands in float64, too.
        moves = abs(as_operands(floats) - floats) + 2 * np.spacing(abs(floats).astype(float))
        return np.nan_to_num(last_bit + moves)


def _is_single(values: np.ndarray) -> np.ndarray:
    """Which values are float32's rounded numbers, whatever holds them now. A short binary fraction is none."""
    with np.errstate(all="ignore"):
        return (
            (values.astype(np.float32) == values)
            & (np.frexp(values.astype(float))[0] * 2.0**16 % 1 != 0)
            & (values % (1 / 16) != 0)
        )


def magnitude(values: Floats) -> Floats:
    return jnp.abs(values) if isinstance(values, jax.Array) else np.abs(values)


def widened(values: np.ndarray) -> np.ndarray:
    """In float64, where a float32 that stands for 0.1 becomes 0.1, and not 0.10000000149."""
    wide = values.astype(np.float64, copy=False)
    if values.dtype not in (np.float16, np.float32):
        return wide
    with np.errstate(all="ignore"):
        return nearest_decimal(wide, np.spacing(abs(values)).astype(np.float64) / 2)


def as_operands(values: np.ndarray) -> np.ndarray:
    """`widened`, for losses that may be differences themselves. More arithmetic would erase the trace of that.

    >>> as_operands(np.array([1.1 - 1.0, 0.3 - 0.2, 1 / 1024])).tolist()
    [0.1, 0.1, 0.0009765625]
    """
    wide = values.astype(np.float64, copy=False)
    if values.dtype not in _MOST_TRACED:
        return widened(values)
    with np.errstate(all="ignore"):
        # A difference is a multiple of its operands' last bit, so its own lowest set bit bounds its error.
        fraction, exponent = np.frexp(wide)
        bits = (fraction * 2.0**53).astype(np.int64)
        last_bit = np.ldexp((bits & -bits).astype(float), exponent - 53)
        error = np.where(
            last_bit < 1 / 16, np.minimum(2 * last_bit, _MOST_TRACED[values.dtype] * abs(wide)), 0
        )
    meant = nearest_decimal(wide, error)
    meant = np.where(meant != wide, meant, widened(values))
    if values.dtype == np.float64:
        is_single = _is_single(values)
        meant[is_single] = as_operands(values[is_single].astype(np.float32))
    return _with_fractions(meant)


def _with_fractions(values: np.ndarray) -> np.ndarray:
    """A float32's 0.33333334 becomes 1/3, even once it is held as a float64 or has been through a text file.

    As decimals, three such thirds would add up to more than 1. Numbers of up to six digits, or of over nine, and
    fractions that are decimals themselves, were written by no float32's rounding, and stay.
    """
    with np.errstate(all="ignore"):
        single = values.astype(np.float32)
        scale = 10.0 ** (5 - np.floor(np.log10(abs(values))))
        is_short, has_nine = (abs(values * s - np.rint(values * s)) < 1e-6 for s in (scale, 1000 * scale))
        error = np.where(
            ~is_short & (has_nine | (single == values)), 2.0 * np.spacing(abs(single)).astype(float), 0
        )
        fractions = nearest_fraction(values, error)
        return np.where(abs(fractions * scale - np.rint(fractions * scale)) < 1e-6, values, fractions)


@overload
def difference(first: np.ndarray, second: np.ndarray) -> np.ndarray: ...
@overload
def difference(first: Floats, second: Floats) -> Floats: ...
def difference(first: Floats, second: Floats) -> Floats:
    """first - second, for floats.

    >>> difference(np.array([1.1, 1000000.3]), np.array([1.0, 1000000.2])).tolist()
    [0.1, 0.1]
    """
    plain = first - second
    eps = float(jnp.finfo(plain.dtype).eps)
    return nearest_decimal(plain, eps * magnitude(first) + eps * magnitude(second))


def square(values: Floats) -> Floats:
    """values ** 2, for floats.

    >>> square(np.array([0.1])).tolist()
    [0.01]
    """
    plain = values * values
    return nearest_decimal(plain, 2 * float(jnp.finfo(plain.dtype).eps) * plain)
