import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings

import jdisp
from jdisp.measures import boxes
from jdisp.measures.algebra import Larger
from jdisp.measures.scope import Scope
from tests.measures.bands import random_band, random_member, seeds
from tests.measures.reference import cvar

pytestmark = pytest.mark.usefixtures("x64")
MEAN, WEIGHTS = jdisp.Mean(), np.array([0.5, 0.3, 0.2])
NAMED = {"c": 2, "a": 5, "b": 3}


def variance(values, weights):
    return weights @ (values - weights @ values) ** 2


def tail_excess(values, weights):
    return cvar(values, weights, 0.6) - weights @ values


ACROSS = [
    (jdisp.GroupMean(MEAN, NAMED), lambda v: WEIGHTS @ v),
    (jdisp.GroupMax(MEAN), np.max),
    (jdisp.GroupMin(MEAN), np.min),
    (jdisp.Ratio(MEAN, "c", "a"), lambda v: v[2] / v[0]),
    (jdisp.MinRatio(MEAN), lambda v: v.min() / v.max()),
    (Larger(jdisp.GroupMin(MEAN), jdisp.MaxGap(MEAN)), lambda v: max(v.min(), np.ptp(v))),
    (jdisp.MaxGap(MEAN), np.ptp),
    (jdisp.Gap(MEAN, "c", "a"), lambda v: v[2] - v[0]),
    (jdisp.Gap(MEAN, "a", "b") ** 2, lambda v: (v[0] - v[1]) ** 2),
    (jdisp.GroupVariance(MEAN, [5, 3, 2]), lambda v: variance(v, WEIGHTS)),
    (jdisp.CVaRFairness(MEAN, 0.6, NAMED), lambda v: tail_excess(v, WEIGHTS)),
    (jdisp.GroupMax(abs(MEAN - jdisp.GroupMean(MEAN))), lambda v: np.max(np.abs(v - v.mean()))),
]


@pytest.mark.parametrize(
    ("measure", "definition"), ACROSS, ids=lambda value: str(value)[:30].partition(" at")[0]
)
@given(seed=seeds)
def test_estimated_and_enclosed(measure, definition, seed):
    rng = np.random.default_rng(seed)
    bands = {group: random_band(rng) for group in "abc"}
    samples = {group: np.asarray(band.points)[1:-1] for group, band in bands.items()}
    means = np.array([sample.mean() for sample in samples.values()])
    assert float(measure.estimate(samples)) == pytest.approx(definition(means), abs=1e-12)
    lower, upper = map(float, measure.bound(bands))
    for _ in range(6):
        assert (
            lower
            <= definition(np.array([np.dot(*random_member(rng, band)) for band in bands.values()]))
            <= upper
        )


ENCLOSURES = {
    variance: jax.jit(boxes.enclose_variance),
    tail_excess: jax.jit(lambda weights, box: boxes.enclose_excess_of_tail(weights, 0.6, box)),
}


@pytest.mark.parametrize("definition", ENCLOSURES)
@pytest.mark.parametrize("groups", [4, 13])
@settings(max_examples=3)
@given(seed=seeds)
def test_extremes_over_a_box(definition, groups, seed):
    rng = np.random.default_rng(seed)
    low, weights = rng.random(groups), rng.dirichlet(np.ones(groups))
    high = low + rng.random(groups) / 4
    lower, upper = ENCLOSURES[definition](weights, jdisp.Interval(low, high))
    corners = np.array(list(itertools.product([0, 1], repeat=groups)))
    if groups > 4:  # Only the corners that split the groups by value, which are the likely maxima.
        corners = (low + high)[None] > (low + high)[:, None]
    most = max(definition(np.where(corner, high, low), weights) for corner in corners)
    least = min(
        definition(np.clip(c, low, high), weights) for c in np.r_[low, high, np.linspace(0, 1.25, 200)]
    )
    assert most <= upper <= (most + 1e-9 if groups == 4 else 1.5 * most)
    assert (
        least - 1e-4 <= lower <= min(least, *(definition(rng.uniform(low, high), weights) for _ in range(50)))
    )


def test_a_group_is_not_compared_with_itself():
    assert boxes.largest_gap(jdisp.Interval(jnp.array([0.0, 0.4]), jnp.array([1.0, 0.5]))) == (0, 0.6)
    assert boxes.largest_gap(jdisp.Interval(jnp.zeros(1), jnp.ones(1))) == (0, 0)


def test_unbounded_groups_give_an_infinite_upper_end_and_a_useful_lower_one():
    box = jdisp.Interval(jnp.array([-np.inf, 2.0]), jnp.array([0.0, np.inf]))
    assert boxes.enclose_variance(jnp.full(2, 0.5), box) == (pytest.approx(1), np.inf)


def test_a_plain_measure_is_read_in_each_group():
    excess = (MEAN - jdisp.Overall(MEAN)).estimate({"b": [1.0, 3.0], "a": [5.0]}, overall=[1.0, 3.0, 5.0])
    assert excess == {"b": pytest.approx(-1), "a": pytest.approx(2)}


@pytest.mark.parametrize(
    ("measure", "samples", "message"),
    [
        (jdisp.MaxGap(MEAN), [1.0], "compares groups"),
        (jdisp.Gap(MEAN, "poor", "god"), {"poor": [1.0], "good": [2.0]}, "Did you mean 'good'"),
        (jdisp.GroupMean(MEAN, [1, 2, 3]), {"a": [1.0], "b": [2.0]}, "3 weights"),
    ],
)
def test_mistakes_are_named(measure, samples, message):
    with pytest.raises(ValueError, match=message):
        measure.estimate(samples)


def test_a_box_too_wide_to_square_gives_the_trivial_bound():
    assert boxes.enclose_variance(
        jnp.full(3, 1 / 3), jdisp.Interval(jnp.array([0.1, 0.2, 0.3]), jnp.full(3, 1e300))
    ) == (0, np.inf)


@settings(max_examples=100)
@given(seed=seeds)
def test_the_least_ratio_is_enclosed_and_attained(seed):
    rng = np.random.default_rng(seed)
    low, high = np.sort(rng.integers(rng.choice([-3, 0]), 6, (2, 3)), axis=0).astype(float)
    lower, upper = map(float, jax.jit(boxes.least_ratio)(jdisp.Interval(low, high)))
    points = np.array(list(itertools.product(*map(np.arange, low, high + 1))))
    ratios = [point.min() / point.max() for point in points if point.max()]
    assert all(lower - 1e-15 <= ratio <= upper + 1e-15 for ratio in ratios)
    if low.min() >= 0 and low.max() > 0:
        assert (lower, upper) == pytest.approx((min(ratios), max(ratios)))


def test_the_least_ratio_of_zeros_is_undefined_and_proves_nothing():
    assert boxes.least_ratio(jdisp.Interval(jnp.zeros(2), jnp.zeros(2))) == (0, 1)
    for values in ([0.0, 0.0], [-10.0, -1.0]):
        assert np.isnan(jdisp.MinRatio(MEAN).combine(jnp.array(values), ("a", "b")))


@pytest.mark.parametrize("measure", [measure for measure, _ in ACROSS], ids=lambda value: str(value)[:30])
def test_an_undefined_estimate_in_a_group_is_not_passed_over(measure):
    assert np.isnan(measure.estimate_in(Scope(lambda *_: jnp.array([np.nan, 0.2, 0.4]), tuple("abc"))))


ALONE = [
    (jdisp.MaxGap(MEAN), (0, 2)),
    (jdisp.Gap(MEAN, "a", "b"), (-2, 2)),
    (jdisp.Ratio(MEAN, "a", "b"), (0.5, 2)),
    (jdisp.MinRatio(MEAN), (0.5, 1)),
    (jdisp.GroupVariance(MEAN), (0, 1)),
    (jdisp.CVaRFairness(MEAN, 0.75), (0, 1.5)),
    (1 + jdisp.MaxGap(jdisp.Gini() / 2), (1, 1.5)),
]


@pytest.mark.parametrize(("measure", "trivial"), ALONE, ids=[str(measure) for measure, _ in ALONE])
def test_one_group_has_nothing_to_be_compared_with(measure, trivial):
    losses = np.linspace(2.5, 3, 12)
    assert measure.bound({"a": jdisp.band(losses, jdisp.dkw(12, 0.5), (2, 4))}) == trivial
    found = jdisp.bound(measure, losses, support=(2, 4), groups=["a"] * 12, method="dkw")
    assert (found.lower, found.upper) == tuple(found.trivial) == trivial
