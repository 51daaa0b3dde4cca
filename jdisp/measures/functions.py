"""A user's function of one number, fixed as it was when it was handed over.

JAX finds compiled code by a function's identity, and reads the function's globals whenever it traces. Left alone, a
function would mean one thing when it is checked and another when it is used, or run as an earlier object's code.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import ClosedJaxpr, jaxpr_as_fun
from jax.typing import ArrayLike, DTypeLike

from jdisp.base.pytree import is_traced

Function = Callable[[Array], ArrayLike]


class _Program(NamedTuple):
    jaxpr: ClosedJaxpr
    shape: tuple[int, ...]
    dtype: DTypeLike


class Frozen:
    """The function's operations and constants, traced at once in both precisions. It equals only itself.

    It acts on each entry of an array, and gives floats. A pickle holds the function, and traces it when opened.
    """

    def __init__(self, function: Function) -> None:
        self._function = function
        self.__name__ = getattr(function, "__name__", "")
        own = _traced(function, jnp.result_type(float))
        self._single = self._double = own
        if is_traced(own.jaxpr.consts):  # It closes over a caller's tracer, which has one precision.
            return
        with jax.enable_x64(own.dtype == np.float32):
            other = _traced(function, jnp.result_type(float))
        self._single, self._double = (own, other) if own.dtype == np.float32 else (other, own)

    def __call__(self, x: ArrayLike) -> Array:
        values = jnp.asarray(x, jnp.result_type(jnp.asarray(x), float))
        jaxpr, shape, dtype = self._double if values.dtype == np.float64 else self._single
        (found,) = jax.vmap(jaxpr_as_fun(jaxpr))(values.astype(dtype).reshape(values.size, *shape))
        return found.reshape(values.shape).astype(values.dtype)

    def __reduce__(self) -> tuple[type["Frozen"], tuple[Function]]:
        return Frozen, (self._function,)

    def __deepcopy__(self, memo: object) -> "Frozen":
        return self

    def __repr__(self) -> str:
        return repr(self._function)


def frozen(function: Function) -> Frozen:
    if not callable(function):
        raise ValueError(f"Expected a function of one number, such as jax.numpy.exp, not {function!r}.")
    return function if isinstance(function, Frozen) else Frozen(function)


def function_name(function: object, default: str) -> str:
    name = getattr(function, "__name__", "")
    return name if name.isidentifier() and name != "function" else default


def _traced(function: Function, dtype: DTypeLike) -> _Program:
    def on(shape: tuple[int, ...]) -> _Program:
        # A new lambda each time, or JAX would hand back its last trace of this function.
        trace = jax.make_jaxpr(lambda x: jnp.broadcast_to(jnp.asarray(function(x), dtype), shape))
        found = trace(jax.ShapeDtypeStruct(shape, dtype))
        constants = [one if isinstance(one, Array) else np.array(one) for one in found.consts]
        return _Program(ClosedJaxpr(found.jaxpr, constants), shape, dtype)

    try:
        return on(())
    except jax.errors.JAXTypeError as error:
        raise ValueError(
            f"JAX cannot trace {function_name(function, 'this function')}. "
            "Write it with jax.numpy, not NumPy or math, and with jnp.where in place of `if`."
        ) from error
    except (IndexError, TypeError, ValueError):
        return on((1,))  # It may be written for vectors only.
