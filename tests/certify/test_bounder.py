import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jdisp

UNIT = (0, 1)
SAMPLES = np.random.default_rng(0).beta(2, 5, (3, 200))


@pytest.mark.parametrize(
    ("measure", "options"),
    [
        ("mean + 0.2*gini", {}),
        ("cvar(0.75)", {"side": "upper", "delta": 0.01}),
        ("variance", {"side": "lower"}),
        ("quantile(0.5) + cdf(0.3) + hoover", {}),
        ("gini", {"method": "berk_jones"}),
    ],
)
def test_it_gives_the_numbers_of_bound_under_jit_and_vmap(x64, measure, options):
    found = jax.jit(jax.vmap(jdisp.bounder(measure, n=200, support=UNIT, **options)))(SAMPLES)
    expected = [jdisp.bound(measure, sample, support=UNIT, **options) for sample in SAMPLES]
    np.testing.assert_allclose(np.transpose(found), [(one.lower, one.upper) for one in expected], rtol=1e-5)


@pytest.mark.parametrize("measure", ["max_gap(mean)", "group_mean(mean)"])
@pytest.mark.parametrize("support", [UNIT, "binary"])
def test_groups_overlap_unless_they_are_said_to_be_independent(x64, measure, support):
    samples, labels = SAMPLES if support == UNIT else (SAMPLES > 0.3) * 1.0, np.repeat(list("abc"), 200)
    widths = []
    for independent, groups in ((True, labels), (False, {name: labels == name for name in "abc"})):
        pure = jdisp.bounder(measure, dict.fromkeys("abc", 200), support=support, independent=independent)
        expected = jdisp.bound(measure, samples.ravel(), support=support, groups=groups)
        found = pure(dict(zip("abc", samples, strict=True)))
        np.testing.assert_allclose(found, (expected.lower, expected.upper), rtol=1e-5)
        widths.append(found.upper - found.lower)
    assert widths[0] < widths[1]


@pytest.mark.parametrize("measure", ["mean", "cvar(0.75)", "gini", "variance"])
def test_the_gradient_is_the_slope(x64, measure):
    pure = jdisp.bounder(measure, n=200, support=UNIT, side="upper")
    direction, step = SAMPLES[0] * (0.4 - SAMPLES[0]), 0.01
    upper = jax.jit(jax.value_and_grad(lambda sample: pure(sample).upper))
    (ahead, _), (behind, _), (_, gradient) = (upper(SAMPLES[0] + by * direction) for by in (step, -step, 0))
    assert gradient @ direction == pytest.approx(float(ahead - behind) / (2 * step), rel=0.02)


@pytest.mark.parametrize("measure", ["mean", "cvar(0.75)", "gini"])
def test_float32_errs_wide_and_says_so(measure):
    samples = SAMPLES.astype(np.float32)
    with pytest.warns(UserWarning, match="Only float64 certifies"):
        lower, upper = jax.vmap(jdisp.bounder(measure, n=200, support=UNIT))(samples)
    exact = jdisp.bound(measure, samples.T.astype(float), support=UNIT, delta=0.15)
    assert np.all((lower <= exact.lower) & (exact.upper <= upper))
    assert np.all(upper - lower < 1.02 * (exact.upper - exact.lower))


def test_a_float32_atom_stays_on_its_side_of_a_threshold(x64):
    losses = np.tile(np.arange(11, dtype=np.float32) / 10, 100)
    lower, upper = jdisp.bounder("cdf(0.3)", n=1100, support=UNIT)(losses)
    assert 0.33 < lower < 4 / 11 < upper < 0.4


def test_it_lowers_for_cuda_with_no_call_to_the_host(x64):
    pure = jdisp.bounder("mean + 0.2*gini + variance", n=200, support=UNIT, side="upper")
    step = jax.jit(jax.vmap(jax.value_and_grad(lambda sample: pure(sample).upper)))
    code = jax.export.export(step, platforms=["cuda"])(SAMPLES).mlir_module()
    assert "while" in code
    assert "callback" not in code


def test_jaxs_debugging_switches_change_nothing(x64):
    losses, options = SAMPLES[0, :20], {"support": UNIT, "side": "upper"}
    expected = jdisp.bound("mean + 0.2*gini", losses, **options).upper
    with jax.disable_jit(), jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        assert jdisp.bound("mean + 0.2*gini", losses, **options).upper == expected
        assert jdisp.bounder("mean + 0.2*gini", n=20, **options)(losses).upper == pytest.approx(expected)


def test_a_bad_loss_raises_or_under_jit_gives_nan(x64):
    pure, bad = jdisp.bounder("mean", n=2, support=UNIT), jnp.array([0.5, 1.5])
    with pytest.raises(ValueError, match="outside the support"):
        pure(bad)
    with pytest.raises(ValueError, match="made for n = 2"):
        pure(jnp.zeros(3))
    assert np.isnan(jax.jit(pure)(bad)).all()


@pytest.mark.parametrize(
    ("measure", "method", "message"), [("regret", "auto", "jdisp.bound"), ("mean", "betting", "no pure form")]
)
def test_what_has_no_pure_form_is_refused(measure, method, message):
    with pytest.raises(ValueError, match=message):
        jdisp.bounder(measure, n=10, support=UNIT, method=method)


@pytest.mark.parametrize("n", [10**4, 10**5])
def test_a_batch_of_long_sums_far_from_zero_stays_enclosed_in_float32(n):
    losses, levels = np.full((4, n), 1000.1, np.float32), jdisp.dkw(n, 0.05)
    lower, upper = jax.jit(jax.vmap(lambda x: jdisp.Mean().bound(jdisp.band(x, levels, (1000, 1001)))))(
        losses
    )
    assert np.all((lower <= losses[0, 0]) & (losses[0, 0] <= upper) & (upper - lower < 0.2))


@pytest.mark.filterwarnings("ignore:Only float64 certifies")
def test_one_function_serves_both_precisions_in_turn():
    pure, kept = jdisp.bounder("gini", n=200, support=UNIT, side="upper"), []
    for x64, name in ((False, "f32"), (True, "f64")):
        with jax.enable_x64(x64):
            kept.append(jax.jit(jax.vmap(pure)).lower(jnp.asarray(SAMPLES)))
        assert f"tensor<3x{name}>" in kept[-1].as_text()
