import jax
import numpy as np
import pytest
from scipy import stats

import jdisp
from jdisp.levels import achieved_delta, calibration, focused_berk_jones
from tests.crossing.exact import exact_crossing


def local_level(levels):
    return stats.beta.cdf(levels.floor[0], 1, len(levels.floor))


@pytest.mark.parametrize(
    ("delta", "expected"),
    [(0.05, 0.00246093489), (0.01, 3.86956176e-4), (0.00025, 7.09059693e-6), (1e-12, 1.63554561e-14)],
)
def test_one_sided_local_levels(delta, expected):
    assert local_level(jdisp.berk_jones(100, delta, "floor")) == pytest.approx(expected, rel=2e-6, abs=0)


def test_one_sided_middle_level():
    assert jdisp.berk_jones(100, 0.05, "floor").floor[49] == pytest.approx(0.357741397, rel=1e-7)


@pytest.mark.parametrize(
    ("n", "expected"),
    [
        (10, 7.384989e-3),
        (100, 2.195272e-3),
        (1_000, 1.071111e-3),
        (10_000, 6.707376e-4),
        (100_000, 4.781731e-4),
    ],
)
def test_two_sided_local_levels_match_qqconf_in_few_evaluations(n, expected, monkeypatch):
    evaluations = []
    monkeypatch.setattr(
        calibration, "achieved_delta", lambda levels: evaluations.append(1) or achieved_delta(levels)
    )
    levels = jdisp.berk_jones(n, 0.05 - 1e-12)  # Not remembered from another test.
    ranks = np.arange(1, n + 1)
    np.testing.assert_allclose(2 * stats.beta.cdf(levels.floor, ranks, n + 1 - ranks), expected, rtol=2e-5)
    assert 1 <= len(evaluations) <= 6


@pytest.mark.parametrize("n", [1, 2, 25, 150])
@pytest.mark.parametrize("edges", ["floor", "ceiling", "both"])
@pytest.mark.parametrize("delta", [0.9, 0.05, 1e-7])
def test_no_levels_spend_more_than_delta(n, edges, delta):
    assert delta * (1 - 1e-6) <= exact_crossing(*jdisp.berk_jones(n, delta, edges)) <= delta
    assert exact_crossing(*jdisp.truncated_berk_jones(n, delta, (0.4, 0.8), edges)) <= delta
    assert exact_crossing(*focused_berk_jones(n, delta, (0.4, 0.8), edges)) <= delta
    assert exact_crossing(*jdisp.dkw(n, delta, edges)) <= delta


def test_a_ceiling_that_rounds_to_one_stays_safe():
    assert 1e-31 < exact_crossing(*jdisp.berk_jones(50, 1e-30)) <= 1e-30


def test_truncated_known_answers():
    tail = jdisp.truncated_berk_jones(100, 0.01, (0.75, 1), "floor").floor
    assert (np.sum(tail == 0), tail[87]) == (87, pytest.approx(0.759186805, rel=1e-7))
    middle = jdisp.truncated_berk_jones(100, 0.01, (0.5, 0.9), "floor").floor
    assert (np.sum(middle == 0), middle[65]) == (65, pytest.approx(0.504703553, rel=1e-7))
    assert middle[97] < middle[98] == middle[99] == pytest.approx(0.913435683, rel=1e-7)


def test_a_truncated_ceiling_mirrors_the_mirrored_range():
    ceiling = jdisp.truncated_berk_jones(100, 0.01, (0, 0.25), "ceiling").ceiling
    np.testing.assert_allclose(
        1 - ceiling[::-1], jdisp.truncated_berk_jones(100, 0.01, (0.75, 1), "floor").floor, atol=1e-7
    )


def test_an_unreachable_range_keeps_the_last_level():
    floor = jdisp.truncated_berk_jones(10, 0.05, (0.99, 1), "floor").floor
    np.testing.assert_allclose(floor, [0] * 9 + [0.05**0.1], rtol=1e-6)


@pytest.mark.parametrize(
    ("make", "is_nested"),
    [(focused_berk_jones, True), (jdisp.truncated_berk_jones, False)],
    ids=["focused", "cut"],
)
def test_only_focused_levels_never_narrow_as_delta_falls(make, is_nested):
    floors, ceilings = zip(
        *(make(40, delta, (0.45, 0.6), "both") for delta in 0.1 / np.arange(1, 30)), strict=True
    )
    assert (np.all(np.diff(floors, axis=0) <= 0) and np.all(np.diff(ceilings, axis=0) >= 0)) == is_nested


def test_the_papers_bands_miss_as_often_as_the_docs_say():
    floor = jdisp.berk_jones(100, 0.05, "floor").floor
    assert exact_crossing(floor, 1 - floor[::-1]) == pytest.approx(0.0993, abs=5e-5)
    one_rank_off = np.append(1 - floor[-1], 1 - floor[::-1][:-1])
    assert exact_crossing(np.zeros(100), one_rank_off) == pytest.approx(0.177, abs=5e-4)


def test_levels_are_reused_and_read_only():
    levels = jdisp.berk_jones(30, 0.05)
    assert jdisp.berk_jones(np.int64(30), 0.05, edges="both") is levels
    with pytest.raises(ValueError, match="read-only"):
        levels.floor[0] = 0.5


def test_levels_can_be_made_inside_jit_and_grad():
    slope = jax.jit(jax.grad(lambda x: x * jdisp.berk_jones(7, 0.0123).floor[3]))(1.0)
    assert slope == pytest.approx(jdisp.berk_jones(7, 0.0123).floor[3])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 0.05), "at least 1"),
        ((2.5, 0.05), "whole"),
        ((5, 1), "delta"),
        ((5, 0.05, "flor"), "'floor'"),
        ((10**6 + 1, 0.05), "dkw"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(ValueError, match=message):
        jdisp.berk_jones(*arguments)
