"""`bounder`: the bounds of `bound`, as a pure function of one sample."""

import dataclasses
import functools
import math
import numbers
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias, overload

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jdisp.base import checks
from jdisp.certify.arguments import MeasureLike, MethodLike, Side, is_one_measure, named_measures
from jdisp.certify.combining import combine
from jdisp.certify.request import read_method
from jdisp.certify.traced_rows import Batch, by_group
from jdisp.interval import Interval
from jdisp.levels import check_request
from jdisp.measures import Measure, Rate
from jdisp.measures.evaluation import check_reads_losses, terms_of
from jdisp.measures.scope import EACH
from jdisp.methods import Allocation, Question
from jdisp.methods.allocating import allocate
from jdisp.methods.evaluating import evaluate
from jdisp.methods.questions import ends_of, question_for, targets_by_group
from jdisp.methods.traced import TracedSample
from jdisp.runtime.compiling import standard_tracing
from jdisp.runtime.devices import on_each_device
from jdisp.sample import Design, Support

Vectors: TypeAlias = ArrayLike | Mapping[Any, ArrayLike]
Measures: TypeAlias = MeasureLike | Iterable[MeasureLike] | Mapping[Any, MeasureLike]

_NOT_CERTIFIED = (
    "Only float64 certifies a bound. This one is in float32, and errs wide. Turn on JAX's x64 mode."
)


class OfSample(Protocol):
    def __call__(
        self,
        sample: ArrayLike,
        /,
        *,
        where: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        labels: ArrayLike | None = None,
    ) -> Interval: ...


class OfGroups(Protocol):
    """Gives an `Interval`, or a dict of them by group. For several measures, it gives a dict of those."""

    def __call__(
        self,
        sample: Vectors,
        /,
        overall: ArrayLike | None = None,
        *,
        where: Vectors | None = None,
        weights: Vectors | None = None,
        labels: Vectors | None = None,
        groups: ArrayLike | None = None,
    ) -> Any: ...


@overload
def bounder(  # type: ignore[overload-overlap]
    measure: Measure,
    n: int,
    *,
    support: Support,
    delta: float = ...,
    side: Side = ...,
    method: MethodLike = ...,
    independent: bool = ...,
    groups: None = ...,
    max_weight: float = ...,
) -> OfSample: ...
@overload
def bounder(
    measure: Measures,
    n: int | Mapping[Any, int],
    *,
    support: Support,
    delta: float = ...,
    side: Side = ...,
    method: MethodLike = ...,
    independent: bool = ...,
    groups: int | Sequence[Hashable] | None = ...,
    max_weight: float = ...,
) -> OfGroups: ...
def bounder(
    measure: Measures,
    n: int | Mapping[Any, int],
    *,
    support: Support,
    delta: float = 0.05,
    side: Side = "both",
    method: MethodLike = "auto",
    independent: bool = False,
    groups: int | Sequence[Hashable] | None = None,
    max_weight: float = 1.0,
) -> OfSample | OfGroups:
    """A pure function from n losses to the `Interval` that `bound` gives. It works under jit, vmap, grad and sharding.

    P(lower <= the population's value <= upper, for all that one call returns) >= 1 - delta for each sample of
    independent draws. Nothing is divided among the samples of a batch. The function computes in JAX's precision.
    Without x64 it errs wide and warns, since only float64 certifies. Under `jit`, a bad loss, weight, label or
    group id gives NaN.

    The function takes these keywords, each a vector of length n:

    - `where` is a mask of the rows that count. The others may hold anything, and have a gradient of 0.
    - `groups` holds each row's group id, from 0. A group with no rows has the bound that needs no data.
    - `weights` reweights the population, as for `bound`.
    - `labels` is the truth, 0 or 1, for rates such as "fpr". The sample is then each row's decision, or its chance
      of being called positive by a coin. The loss is the chance of an error.

    With any of these, sizes are data, which rules out what is calibrated for one size. Means, rates, counts and
    quantiles lose nothing. CVaR, Gini and other concave weights take the Dirichlet bound (on few rows, a band) in
    place of the averaged band, and other measures a band in closed form in place of Berk-Jones's. Rules across groups
    are chosen as if the groups were of one size. With weights, all but means and counts take the weighted band. Of
    the named methods, only "auto" and "dkw" allow this.

    `cdf`, and any measure with `support="binary"`, count rows, and so have no useful gradient. That of a single
    quantile, or of the least or greatest loss, reaches only one row. For a rate's, pass chances.

    Args:
      measure: A measure or its text; or several, as for `bound`, and the function then gives a dict.
      n: The number of rows. For groups that come apart, a dict of them, and the function then takes dicts by group.
        For a measure that uses `Overall`, add the key None, and pass all rows to the function as `overall`.
      support, delta, side: As for `bound`.
      method: "auto", "berk_jones", "truncated_berk_jones", "dkw", or levels such as those of `nn_opt`.
      independent: Whether the groups in a dict share no row, which allows tighter bounds across them.
      groups: For groups that come as ids: how many there are, or their names in the order of the ids.
      max_weight: The most that a weight can be in the population, which cannot be read from a sample.

    >>> mean = bounder("mean", n=4, support=(0, 1), side="upper")
    >>> with jax.enable_x64():
    ...     round(float(jax.jit(mean)(jnp.array([0.1, 0.4, 0.2, 0.9])).upper), 4)
    0.7758
    """
    ends, delta, chosen = checks.support(support), checks.delta(delta), read_method(method)
    if "jit" not in chosen.supports:
        raise ValueError(
            f"The method {chosen.name} has no pure form: it shuffles or trains, or does not say that it supports "
            "jit. Use auto, or pass the levels of jdisp.nn_opt."
        )
    if not isinstance(max_weight, numbers.Real) or not 0 < float(max_weight) < math.inf:
        raise ValueError(
            f"max_weight is the most that a weight can be, a positive number; got {max_weight!r}."
        )
    given = n if isinstance(n, Mapping) else {None: n}
    sizes = {group: check_request(size, delta, "both", exact=False)[0] for group, size in given.items()}
    has_ids, named = groups is not None, named_measures(measure)
    most = {group: size for group, size in sizes.items() if group is not None}
    if groups is not None:
        most = dict.fromkeys(_names(groups, n), sizes[None])
    asked = [question_for(one, ends_of(side), most, ends[0]) for one in named.values()]
    terms = [term for one in asked for term in terms_of(one.measure)]
    rates = [term for term in terms if isinstance(term, Rate)]
    for term in terms:
        if term not in rates:
            check_reads_losses(term)
    for one in asked:
        if not sizes or targets_by_group([one], most).keys() - {*sizes, *most}:
            raise ValueError(
                f"{one.measure} reads all rows together. Give their number in n, under the key None."
            )
    design = Design(
        sizes.get(None, 0),
        ends,
        isinstance(support, str),
        groups=most,
        are_independent=independent or has_ids,
    )

    @functools.cache
    def planned(is_size_traced: bool, is_weighted: bool) -> tuple[list[Question], Allocation]:
        kind = dataclasses.replace(design, is_size_traced=is_size_traced, is_weighted=is_weighted)
        return allocate(asked, kind, chosen, delta)

    planned(has_ids or bool(rates), False)  # What has no proof is refused at once.

    def intervals(batches: list[Batch]) -> list[Interval]:
        _, *keywords = first = batches[0]
        plan = planned(any(one is not None for one in keywords), first.weights is not None)
        return _intervals(*plan, design, dict(zip(sizes, batches, strict=True)), max_weight)

    @jax.jit
    def compiled(batches: list[Batch]) -> list[Interval]:
        with standard_tracing():
            return on_each_device(intervals, batches)

    def bound_sample(
        sample: Vectors,
        /,
        overall: ArrayLike | None = None,
        *,
        where: Vectors | None = None,
        weights: Vectors | None = None,
        labels: Vectors | None = None,
        groups: ArrayLike | None = None,
    ) -> Any:
        if has_ids != (groups is not None):
            raise ValueError(
                "Give bounder the number of groups, and its function each row's id, both as groups=."
            )
        if rates and labels is None:
            raise ValueError(
                f"{rates[0]} needs the truth. Pass the decisions as the sample, and the truth as labels=."
            )
        if labels is not None and ends != (0, 1):
            raise ValueError(
                "With labels, the sample holds decisions or chances. Use support='binary' or (0, 1)."
            )
        batches = by_group(Batch(sample, where, weights, labels, groups), overall, list(sizes))
        found = compiled(
            [
                Batch.checked(batch, group, size, design, max_weight)
                for batch, (group, size) in zip(batches, sizes.items(), strict=True)
            ]
        )
        results = {
            name: one
            if question.place != EACH
            else {group: Interval(one.lower[i], one.upper[i]) for i, group in enumerate(most)}
            for name, question, one in zip(named, asked, found, strict=True)
        }
        return results.popitem()[1] if is_one_measure(measure) else results

    return bound_sample


def _names(groups: object, n: object) -> list[Hashable]:
    if isinstance(n, Mapping):
        raise ValueError(
            "Groups come either apart, with a dict as n, or as ids, with groups=. Give one of the two."
        )
    names: list[Hashable] = []
    if isinstance(groups, numbers.Integral) and not isinstance(groups, bool):
        names = list(range(groups))
    elif isinstance(groups, Sequence) and not isinstance(groups, str):
        names = list(groups)
    if not names or None in names or len(set(names)) < len(names):
        raise ValueError(
            f"groups is the number of groups, or a list of their distinct names; got {groups!r}. "
            "Each row's id goes to the function that bounder returns."
        )
    return names


def _intervals(
    questions: list[Question],
    allocation: Allocation,
    design: Design,
    batches: dict[Hashable, Batch],
    max_weight: float,
) -> list[Interval]:
    if jax.dtypes.canonicalize_dtype(float) != np.float64:
        warnings.warn(_NOT_CERTIFIED, UserWarning, stacklevel=2)
    rows, is_sound = {}, jnp.array(True)
    for name, batch in batches.items():
        own, ids, is_own_sound = batch.read(design, max_weight)
        rows[name], is_sound = own, is_sound & is_own_sound
        for number, group in enumerate(() if ids is None else design.groups):
            rows[group] = own._replace(where=(ids == number) & (True if own.where is None else own.where))
    sample = TracedSample(rows, design)
    evidence = evaluate(allocation.claims, sample)
    results = (combine(question, sample, evidence)[0] for question in questions)
    return [
        Interval(*(jnp.where(is_sound, end, jnp.nan) for end in (one.lower, one.upper))) for one in results
    ]
