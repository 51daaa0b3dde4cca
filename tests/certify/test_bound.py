import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jdisp
from jdisp.runtime import compiling

MEAN, UNIT = jdisp.Mean(), (0, 1)
RNG = np.random.default_rng(0)
LOSSES = RNG.beta(2, 5, (300, 2)).astype(np.float32).astype(float)
SEX, AGE = RNG.choice(["m", "f"], 300), RNG.choice([10, 9], 300)


def ends(bound):
    return np.array([bound.lower, bound.estimate, bound.upper])


def test_axes_are_group_then_candidate():
    bound = jdisp.bound(MEAN, pd.DataFrame(LOSSES, columns=["x", "y"]), support=UNIT, groups=SEX)
    assert (bound.groups, bound.candidates, bound.upper.dtype) == (("f", "m"), ("x", "y"), np.float64)
    np.testing.assert_allclose(bound.estimate, [LOSSES[SEX == sex].mean(axis=0) for sex in "fm"])
    row = bound.to_frame().set_index(["group", "candidate"]).loc["m", "x"]
    assert (row.upper, row.n) == (bound.upper[1, 0], np.sum(SEX == "m"))
    assert np.shape(jdisp.bound(MEAN, LOSSES[:, 0], support=UNIT).upper) == ()
    assert jdisp.bound(jdisp.MaxGap(MEAN), LOSSES, support=UNIT, groups=SEX).upper.shape == (2,)
    assert "95% confidence" in repr(bound)


def test_the_three_forms_of_groups_agree():
    masks = {f"{sex} & {age}": (SEX == sex) & (AGE == age) for sex in "fm" for age in (9, 10)}
    expected = jdisp.bound(MEAN, LOSSES, support=UNIT, groups=masks)
    for groups in ([SEX, AGE], pd.DataFrame({"sex": SEX, "age": AGE}), list(zip(SEX, AGE, strict=True))):
        found = jdisp.bound(MEAN, LOSSES, support=UNIT, groups=groups)
        assert found.groups == expected.groups
        np.testing.assert_array_equal(ends(found), ends(expected))


def test_delta_is_divided_over_candidates_and_groups():
    whole = jdisp.bound(MEAN, LOSSES, support=UNIT, groups=SEX, method="dkw", side="upper")
    women = LOSSES[SEX == "f", 1]
    assert whole.upper[0, 1] == pytest.approx(
        jdisp.bound(MEAN, women, support=UNIT, delta=0.05 / 4, method="dkw", side="upper").upper
    )
    assert np.all(whole.lower == 0)


@pytest.mark.parametrize("groups", [1, 2, 10])
def test_all_rows_get_half_of_delta_however_many_groups_are_seen(groups):
    options, labels = {"support": UNIT, "method": "dkw"}, np.arange(300) % groups
    both = jdisp.bound({"each": MEAN, "all": jdisp.Overall(MEAN)}, LOSSES[:, 0], groups=labels, **options)
    assert both["all"].upper == pytest.approx(jdisp.bound(MEAN, LOSSES[:, 0], delta=0.025, **options).upper)
    assert both["each"].upper == pytest.approx(
        jdisp.bound(MEAN, LOSSES[:, 0], groups=labels, delta=0.025, **options).upper
    )


def test_a_gap_between_masks_pays_for_one_side_of_two_groups():
    masks = {sex: (sex == SEX) & (AGE == 9) for sex in "fm"} | {"older": AGE == 10}
    gap = jdisp.bound(jdisp.Gap(MEAN, "f", "m"), LOSSES[:, 0], support=UNIT, groups=masks, side="upper")
    high, low = (
        jdisp.bound(MEAN, LOSSES[masks[sex], 0], support=UNIT, delta=0.025, side=side)
        for sex, side in (("f", "upper"), ("m", "lower"))
    )
    assert (gap.upper, gap.lower, gap.n) == (pytest.approx(high.upper - low.lower), -1, np.sum(AGE == 9))


def test_measures_share_a_band_and_one_side_pays_for_one_edge():
    options = {"support": UNIT, "method": "berk_jones"}
    together = jdisp.bound({"mean": MEAN, "gini": jdisp.Gini()}, LOSSES[:, 0], **options)
    assert together["mean"].upper == jdisp.bound(MEAN, LOSSES[:, 0], **options).upper
    floor = jdisp.berk_jones(300, 0.05, "floor").floor
    by_hand = np.diff(floor, prepend=0, append=1) @ np.append(np.sort(LOSSES[:, 0]), 1)
    assert jdisp.bound(MEAN, LOSSES[:, 0], side="upper", **options).upper == pytest.approx(by_hand)
    assert by_hand < together["mean"].upper


def test_a_repeated_term_is_paid_for_once():
    twice = jdisp.bound(jdisp.Mean() + jdisp.Mean(), LOSSES[:, 0], support=UNIT)
    np.testing.assert_allclose(ends(twice), 2 * ends(jdisp.bound(MEAN, LOSSES[:, 0], support=UNIT)))
    weightless = jdisp.bound(MEAN + 0 * jdisp.Gini(), LOSSES[:, 0], support=UNIT)
    np.testing.assert_allclose(2 * ends(weightless), ends(twice))


def test_precision_container_and_order_change_nothing():
    measure, given = MEAN + 0.2 * jdisp.Gini(), LOSSES[:, 0].copy()
    expected = ends(jdisp.bound(measure, given, support=UNIT))
    np.testing.assert_array_equal(given, LOSSES[:, 0])
    for losses in (
        given.astype(np.float32),
        jnp.asarray(given),
        given.tolist(),
        pd.Series(given),
        np.sort(given),
    ):
        np.testing.assert_array_equal(ends(jdisp.bound(measure, losses, support=UNIT)), expected)
    with jax.enable_x64():
        np.testing.assert_array_equal(ends(jdisp.bound(measure, given, support=UNIT)), expected)


def test_a_float32_loss_at_the_end_of_the_support_is_inside_it():
    assert jdisp.bound(MEAN, np.float32([0.1, 0.05]), support=(0, 0.1)).upper == pytest.approx(0.1, abs=0.01)


def test_twenty_sizes_of_group_share_a_few_programs(monkeypatch):
    monkeypatch.setattr(compiling, "_programs", {})
    labels = np.repeat(np.arange(20), np.arange(20) * 17 + 3)
    jdisp.bound(MEAN, RNG.random(len(labels)), support=UNIT, groups=labels, method="berk_jones")
    assert 3 <= len(compiling._programs) <= 5


@pytest.mark.parametrize(("p", "rank"), [(0.5, 59), (0.9, 96)])
def test_a_quantile_takes_the_exact_order_statistic(p, rank):
    bound = jdisp.bound(jdisp.Quantile(p), np.arange(1, 101), support=(0, np.inf), side="upper")
    assert (bound.upper, bound.method) == (rank, "binomial")


def test_too_few_rows_leave_only_the_support():
    uppers = [
        jdisp.bound(jdisp.Quantile(0.9), np.ones(n), support=(0, 5), side="upper").upper for n in (28, 29)
    ]
    assert uppers == [5, 1]
    single = jdisp.bound(MEAN, [0.4, 0.1, 0.2], support=UNIT, groups=["alone", "b", "b"])
    assert (single.lower[0], single.upper[0]) == pytest.approx((0.4 * 0.0125, 1 - 0.6 * 0.0125), abs=1e-6)


@pytest.mark.parametrize("errors", [0, 7, 50])
def test_binary_losses_get_clopper_pearson(errors):
    bounds = jdisp.bound(
        {"mean": MEAN, "variance": jdisp.Variance()}, np.arange(50) < errors, support="binary"
    )
    low, high = stats.binomtest(errors, 50).proportion_ci(method="exact")
    assert (bounds["mean"].lower, bounds["mean"].upper) == pytest.approx((low, high), abs=1e-8)
    assert bounds["variance"].lower == pytest.approx(min(low * (1 - low), high * (1 - high)), abs=1e-8)


def test_beyond_a_million_rows_auto_calibrates_no_levels():
    bound = jdisp.bound(jdisp.VaRInterval(0.2, 0.8), np.linspace(0, 1, 1_000_001), support=UNIT)
    assert bound.method == "averaged_band"
    assert 0.4988 < bound.lower < 0.5 < bound.upper < 0.5012


def test_many_rows_need_no_quadratic_memory():
    bound = jdisp.bound(jdisp.Gini(), np.linspace(0, 1, 300_000), support=UNIT, method="dkw")
    assert 0.32 < bound.lower < 1 / 3 < bound.upper < 0.34


def test_an_infinite_support_bounds_what_it_can():
    bound = jdisp.bound(MEAN, LOSSES[:, 0], support=(0, np.inf))
    assert 0.2 < bound.lower < bound.estimate < bound.upper == np.inf


@pytest.mark.parametrize(
    ("losses", "options", "message"),
    [
        ([], {}, "no losses"),
        ({"a": [0.1, 0.2], "b": [0.3, None]}, {}, "row 1, column 'b'.*missing"),
        (pd.Series([0.1, pd.NA], dtype="Float64"), {}, "row 1.*missing"),
        (np.ma.array([0.1, 0.2], mask=[0, 1]), {}, "row 1.*missing"),
        ([0.5, 1.5], {}, r"1\.5 at row 1.*outside the support"),
        (["0.5"], {}, "not a real number"),
        ([[0.1], [0.1, 0.2]], {}, "differ in length"),
        ([0.5], {"support": "binary"}, "neither 0 nor 1"),
        ([0.5], {"support": (1, 0)}, "low < high"),
        ([0.5], {"support": (-1, 1)}, "cannot be negative"),
        ([0.0], {"support": (0, 1e-306)}, "too narrow"),
        ([0.5], {"delta": 1}, "delta must"),
        ([0.5], {"side": "uper"}, "Did you mean 'upper'"),
        ([0.5], {"method": "berk-jones"}, "Did you mean 'berk_jones'"),
        ([0.5, 0.5], {"groups": ["a", None]}, "label at row 1"),
        ([0.5, 0.5], {"groups": ["a", float("nan")]}, "label at row 1"),
        ([0.5, 0.5], {"groups": pd.Series(["a", pd.NA], dtype="string")}, "label at row 1"),
        ([0.5, 0.5], {"groups": ["a"]}, "one label for each"),
        ([0.5, 0.5], {"groups": [1, "1"]}, "one name"),
        ([0.5, 0.5], {"groups": {"nobody": [False, False]}}, "'nobody' is empty"),
        ([0.5, 0.5], {"groups": {"sex": ["f", "m"]}}, "not only True and False"),
        (pd.Series([0.1, 0.2], [1, 0]), {"groups": pd.Series(["a", "b"])}, "different indices"),
    ],
)
def test_bad_input_is_named(losses, options, message):
    with pytest.raises(ValueError, match=message):
        jdisp.bound(jdisp.Gini(), losses, **{"support": UNIT, **options})


def test_a_bound_loads_no_heavy_library_and_sets_no_flag():
    script = (
        "import sys, jdisp; assert 'jax' not in sys.modules;"
        "jdisp.bound(jdisp.Mean(), [0.5], support=(0, 1)); import jax;"
        "print(jax.config.jax_enable_x64, {'flax', 'matplotlib', 'pandas'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
        == "False set()\n"
    )
