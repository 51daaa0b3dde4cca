import itertools
import math

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jdisp
from jdisp.certify.basis import Basis
from jdisp.certify.plain import Words, words_for
from jdisp.certify.relative import _over_highest
from jdisp.certify.verdicts import verdict_on, worst_of

numbers = st.floats(-1e6, 1e6) | st.floats(0.79, 0.81)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(numbers, numbers, numbers, st.sampled_from(["", "%"]))
def test_printed_ends_hold_the_interval_and_give_its_verdict(first, second, limit, unit):
    lower, upper = sorted([first, second])
    texts = Words("", unit).numbers(lower, math.nan, upper, [limit])
    least, most = (float(text.replace(",", "") + "e-2" * bool(unit)) for text in texts[::2])
    assert least <= lower <= upper <= most
    assert (most <= limit, least >= limit) == (upper <= limit, lower >= limit)
    assert (most < limit, least > limit) == (upper < limit, lower > limit)


@pytest.mark.parametrize(
    ("ends", "text"),
    [
        ((-0.247, -0.183), "18 to 25 points less common"),
        ((-0.031, 0.12), "anywhere from 4 points less common to 12 points more common"),
        ((0.0004, 0.3), "0.04 to 30 points more common"),
    ],
)
def test_a_gap_is_worded_by_its_sign(ends, text):
    assert (
        words_for("fpr", Basis()).compared(*ends, "A", "B") == f"false positives are {text} for A than for B"
    )


def test_a_measure_with_no_plain_name_keeps_its_expression():
    for text in ("mean + 0.2 * gini", "group_variance(mean, weights={'a': 0.5, 'b': 0.5})", "not a measure"):
        assert words_for(text, Basis()).noun.startswith(text[:15])


def test_an_undefined_interval_or_nothing_judged_is_undecided():
    assert verdict_on(jdisp.Mean() <= 1, math.nan, math.nan) == worst_of([]) == "undecided"


def test_the_range_over_the_highest_is_that_of_the_boxs_corners():
    lower, upper = np.sort(np.random.default_rng(0).random((2, 5)), axis=0)
    corners = np.array([*itertools.product(*zip(lower, upper, strict=True))])
    ratios = corners / corners.max(axis=1, keepdims=True)
    with jax.enable_x64():
        found = np.array(jax.jit(_over_highest)(jdisp.Interval(lower, upper)))
    np.testing.assert_allclose(found, [ratios.min(axis=0), ratios.max(axis=0)])
