"""`bounder`: the bounds of `bound`, as a pure function of one sample."""

import warnings
from collections.abc import Hashable, Mapping
from typing import Any, Protocol, overload

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jdisp.base import checks
from jdisp.base.pytree import is_traced
from jdisp.certify.arguments import MeasureLike, MethodLike, Side, one_measure
from jdisp.certify.combining import combine
from jdisp.certify.request import read_method
from jdisp.interval import Interval
from jdisp.levels import check_request
from jdisp.measures.evaluation import check_reads_losses
from jdisp.measures.scope import EACH
from jdisp.methods import Allocation, Question
from jdisp.methods.allocating import allocate
from jdisp.methods.evaluating import evaluate
from jdisp.methods.questions import ends_of, question_for, targets_by_group
from jdisp.methods.traced import TracedSample
from jdisp.runtime.compiling import standard_tracing
from jdisp.sample import Design, Support

_NOT_CERTIFIED = (
    "Only float64 certifies a bound. This one is in float32, and errs wide. Turn on JAX's x64 mode."
)


class OfSample(Protocol):
    def __call__(self, sample: ArrayLike, /) -> Interval: ...


class OfGroups(Protocol):
    """Gives an `Interval` for a measure across groups, and otherwise a dict of them."""

    def __call__(self, sample: Mapping[Any, ArrayLike], /, overall: ArrayLike | None = None) -> Any: ...


@overload
def bounder(
    measure: MeasureLike,
    n: int,
    *,
    support: Support,
    delta: float = ...,
    side: Side = ...,
    method: MethodLike = ...,
    independent: bool = ...,
) -> OfSample: ...
@overload
def bounder(
    measure: MeasureLike,
    n: Mapping[Any, int],
    *,
    support: Support,
    delta: float = ...,
    side: Side = ...,
    method: MethodLike = ...,
    independent: bool = ...,
) -> OfGroups: ...
def bounder(
    measure: MeasureLike,
    n: int | Mapping[Any, int],
    *,
    support: Support,
    delta: float = 0.05,
    side: Side = "both",
    method: MethodLike = "auto",
    independent: bool = False,
) -> OfSample | OfGroups:
    """A pure function from n losses to the `Interval` that `bound` gives for them. It works under jit, vmap and grad.

    P(lower <= the population's value <= upper) >= 1 - delta for each sample of independent draws. Nothing is
    divided among the samples of a batch. The function computes in JAX's precision. Without x64 it errs wide
    and warns, since only float64 certifies. Under `jit`, a loss that is NaN or outside the support gives NaN.

    Args:
      measure: A measure or its text.
      n: The number of losses. With groups, a dict of them, and the function then takes a dict of samples. For a
        measure that uses `Overall`, add the key None, and pass all rows to the function as `overall`.
      support, delta, side: As for `bound`.
      method: "auto", "berk_jones", "truncated_berk_jones", "dkw", or levels such as those of `nn_opt`.
      independent: Whether the groups share no row, which allows tighter bounds across them.

    >>> mean = bounder("mean", n=4, support=(0, 1), side="upper")
    >>> with jax.enable_x64():
    ...     round(float(jax.jit(mean)(jnp.array([0.1, 0.4, 0.2, 0.9])).upper), 4)
    0.7758
    """
    ends, delta, chosen = checks.support(support), checks.delta(delta), read_method(method)
    given = n if isinstance(n, Mapping) else {None: n}
    sizes = {group: check_request(size, delta, "both", exact=False)[0] for group, size in given.items()}
    groups = tuple(group for group in sizes if group is not None)
    question = question_for(one_measure(measure, "A bounder's measure"), ends_of(side), groups, ends[0])
    check_reads_losses(question.measure)
    if "jit" not in chosen.supports:
        raise ValueError(
            f"The method {chosen.name} has no pure form: it shuffles or trains, or does not say that it supports "
            "jit. Use auto, or pass the levels of jdisp.nn_opt."
        )
    if not sizes or targets_by_group([question], groups).keys() - sizes.keys():
        raise ValueError(
            f"{question.measure} reads all rows together. Give their number in n, under the key None."
        )
    by_group = {group: sizes[group] for group in groups}
    design = Design(
        sizes.get(None, 0), ends, isinstance(support, str), groups=by_group, are_independent=independent
    )
    (question,), allocation = allocate([question], design, chosen, delta)

    @jax.jit
    def compiled(samples: list[Array]) -> Interval:
        with standard_tracing():
            return _interval(question, allocation, design, dict(zip(sizes, samples, strict=True)))

    def bound_sample(sample: ArrayLike | Mapping[Any, ArrayLike], /, overall: ArrayLike | None = None) -> Any:
        found = compiled(_checked(sample, overall, sizes, design))
        if question.place != EACH:
            return found
        return {group: Interval(found.lower[i], found.upper[i]) for i, group in enumerate(groups)}

    return bound_sample


def _checked(
    sample: ArrayLike | Mapping[Any, ArrayLike],
    overall: ArrayLike | None,
    sizes: dict[Hashable, int],
    design: Design,
) -> list[Array | np.ndarray]:
    given: dict[Hashable, ArrayLike] = dict(sample) if isinstance(sample, Mapping) else {None: sample}
    given |= {} if overall is None else {None: overall}
    if given.keys() != sizes.keys():
        wanted = "one vector of losses" if list(sizes) == [None] else f"samples for the groups {list(sizes)}"
        raise ValueError(
            f"This function was made for {wanted}, but got {list(given)}. None stands for all rows."
        )
    samples = [checks.sample(given[group], design.support) for group in sizes]
    for (group, size), one in zip(sizes.items(), samples, strict=True):
        if len(one) != size:
            where = "" if group is None else f" in group {group!r}"
            raise ValueError(f"This function was made for n = {size}{where}, but got {len(one)} losses.")
        if design.is_binary and not is_traced(one) and not np.isin(one, (0, 1)).all():
            raise ValueError("A loss is neither 0 nor 1. Use support=(0, 1).")
    return samples


def _interval(
    question: Question, allocation: Allocation, design: Design, samples: dict[Hashable, Array]
) -> Interval:
    if jax.dtypes.canonicalize_dtype(float) != np.float64:
        warnings.warn(_NOT_CERTIFIED, UserWarning, stacklevel=2)
    # With x64 on, narrower losses are as exact in float64 as they were.
    sample = TracedSample({group: one.astype(float) for group, one in samples.items()}, design)
    (lower, _, upper), _ = combine(question, sample, evaluate(allocation.claims, sample))
    is_sound = jnp.stack([jnp.all(_is_possible(one, design)) for one in samples.values()]).all()
    return Interval(jnp.where(is_sound, lower, jnp.nan), jnp.where(is_sound, upper, jnp.nan))


def _is_possible(losses: Array, design: Design) -> Array:
    if design.is_binary:
        return (losses == 0) | (losses == 1)
    return jnp.isfinite(losses) & (losses >= design.support[0]) & (losses <= design.support[1])
