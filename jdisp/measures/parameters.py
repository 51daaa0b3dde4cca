"""Checking and printing the numbers that define a measure."""

import re
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from jdisp.base.pytree import is_traced

Number = float | np.ndarray | Array
Requirement = tuple[str, Callable[[np.ndarray], np.ndarray]]

FINITE: Requirement = ("a finite number", np.isfinite)
POSITIVE: Requirement = ("a positive number", lambda x: x > 0)
NON_NEGATIVE: Requirement = ("a number of at least 0", lambda x: x >= 0)
SHARE: Requirement = ("a number from 0 to 1", lambda x: (x >= 0) & (x <= 1))
PROBABILITY: Requirement = ("a number strictly between 0 and 1", lambda x: (x > 0) & (x < 1))
TAIL_START: Requirement = ("a number from 0 up to, but not including, 1", lambda x: (x >= 0) & (x < 1))
COUNT: Requirement = ("a whole number of at least 1", lambda x: (x >= 1) & (x == np.floor(x)))

_SPELLINGS = {"CVaR": "Cvar", "VaR": "Var"}


def checked(owner: str, name: str, value: object, rule: Requirement) -> Number:
    """The parameter as a float, or a read-only array of them. A traced one passes unchecked."""
    if is_traced(value):
        return jnp.asarray(value)
    wanted, holds = rule
    try:
        array = np.array(np.nan if isinstance(value, str) else value, float)
    except (TypeError, ValueError, OverflowError):
        array = np.array(np.nan)
    if not (np.all(np.isfinite(array)) and np.all(holds(array))):
        raise ValueError(f"{owner}'s {name} must be {wanted}, not {value!r}.")
    array.flags.writeable = False
    return array if array.ndim else float(array)


def snake_case(name: str) -> str:
    for written, plain in _SPELLINGS.items():
        name = name.replace(written, plain)
    return re.sub(r"(?<!^)(?=[A-Z])", "_", name).lower()


def text_of(value: object) -> str:
    """An argument as the command line's expressions write it."""
    if isinstance(value, Array) and not is_traced(value):
        value = value.tolist()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, np.ndarray | tuple | list):
        return f"[{', '.join(map(text_of, value.tolist() if isinstance(value, np.ndarray) else value))}]"
    return repr(value) if isinstance(value, str) else str(value)
