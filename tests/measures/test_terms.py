"""What every measure of one distribution must do."""

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from scipy import optimize

import jdisp
from tests.measures.bands import SUPPORT, N, grid, random_band, random_member, seeds
from tests.measures.reference import ALL, DISPERSION, INDICES, name

pytestmark = pytest.mark.usefixtures("x64")
PLUG_INS = [(measure.plug_in(), definition) for measure, definition in DISPERSION]


@pytest.mark.parametrize(("measure", "definition"), ALL, ids=name)
@given(seed=seeds)
def test_estimate_is_the_definition(measure, definition, seed):
    sample = np.random.default_rng(seed).uniform(0.06, 1, N).round(1)
    expected = definition(np.sort(sample), np.full(N, 1 / N))
    assert float(measure.estimate(sample)) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(("measure", "definition"), ALL + PLUG_INS, ids=name)
@given(seed=seeds)
def test_every_distribution_in_the_band_is_within_the_bounds(measure, definition, seed):
    rng = np.random.default_rng(seed)
    band = random_band(rng)
    lower, upper = map(float, measure.bound(band))
    values = [definition(*random_member(rng, band)) for _ in range(6)]
    assert lower - 1e-12 <= min(values)
    assert max(values) <= upper + 1e-12


@pytest.mark.parametrize(("measure", "definition"), DISPERSION, ids=name)
@settings(max_examples=4)
@given(seed=seeds)
def test_bounds_are_attained(measure, definition, seed):
    band = random_band(np.random.default_rng(seed))

    def split(position):
        masses, lowest, highest = grid(band, position)
        return definition(np.where(np.cumsum(masses) - masses / 2 > position, highest, lowest), masses)

    def clipped(constant):
        masses, lowest, highest = grid(band)
        return definition(np.clip(constant, lowest, highest), masses)

    values = []
    for family, span in ((split, (0, 1)), (clipped, SUPPORT)):
        points = np.linspace(*span, 200)
        coarse = np.array([family(point) for point in points])
        for sign in (1, -1):
            best = np.argmin(sign * coarse)
            near = points[max(best - 1, 0)], points[min(best + 1, 199)]
            options = {"xatol": 1e-10}
            found = optimize.minimize_scalar(
                lambda x, f=family, s=sign: s * f(x), bounds=near, options=options
            )
            values += [coarse[best], sign * found.fun]
    lower, upper = map(float, measure.bound(band))
    assert lower - 1e-12 <= min(values) <= lower + 1e-5
    assert upper - 1e-5 <= max(values) <= upper + 1e-12


@pytest.mark.parametrize(("measure", "definition"), ALL, ids=name)
def test_bounds_close_on_the_estimate_as_the_band_narrows(measure, definition):
    sample, steps = np.linspace(0.1, 0.9, N), np.arange(N + 1) / N
    widths = []
    for distance in (0.1, 0.01, 0):
        levels = np.maximum(steps[1:] - distance, 0), np.minimum(steps[:-1] + distance, 1)
        lower, upper = measure.bound(jdisp.band(sample, levels, SUPPORT))
        assert lower - 1e-12 <= measure.estimate(sample) <= upper + 1e-12
        widths.append(upper - lower)
    assert widths[0] >= widths[1] >= widths[2]
    assert widths[2] < 1e-7


@pytest.mark.parametrize(("measure", "definition"), INDICES, ids=name)
@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_indices_are_scale_free(measure, definition, scale):
    band = random_band(np.random.default_rng(1))
    scaled = jdisp.Band(band.points * scale, band.floor, band.ceiling)
    np.testing.assert_allclose(measure.bound(scaled), measure.bound(band), rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize(("measure", "definition"), ALL + PLUG_INS, ids=name)
def test_zeros_and_infinite_supports_widen_and_give_no_nan(measure, definition):
    levels = jdisp.berk_jones(N, 0.3)
    for sample in (np.zeros(N), np.ones(N), np.r_[np.zeros(N - 1), 1], np.linspace(0, 1, N)):
        near, far = (measure.bound(jdisp.band(sample, levels, (0, top))) for top in (1, np.inf))
        assert far.lower - 1e-7 <= near.lower <= measure.estimate(sample) <= near.upper <= far.upper + 1e-7


@pytest.mark.parametrize(
    "measure",
    [jdisp.CVaR(0.5), jdisp.Gini(), jdisp.ExtendedGini(0.5), jdisp.Atkinson(1), jdisp.GeneralizedEntropy(1)]
    + [
        jdisp.Hoover(),
        jdisp.Lorenz(0.4),
        jdisp.Variance(),
        jdisp.MeanRange(3),
        jdisp.Atkinson(0.5).plug_in(),
    ],
    ids=name,
)
def test_gradient_in_levels_and_losses_matches_finite_differences(measure):
    rng = np.random.default_rng(2)
    levels = jdisp.berk_jones(N, 0.9).floor, jdisp.berk_jones(N, 0.8).ceiling  # Symmetry would make a kink.
    band = jdisp.band(rng.uniform(0.02, 1, N) ** 1.1, levels, SUPPORT)
    direction = jax.tree.map(lambda leaf: leaf * (1 - leaf) * rng.normal(size=len(leaf)), band)

    def total(step):
        lower, upper = measure.bound(jax.tree.map(lambda leaf, move: leaf + step * move, band, direction))
        return lower + 2 * upper

    assert jax.jit(jax.grad(total))(0.0) == pytest.approx(float(total(1e-6) - total(-1e-6)) / 2e-6, rel=1e-5)


@pytest.mark.parametrize(("measure", "definition"), DISPERSION, ids=name)
def test_a_wider_support_never_narrows_a_bound(measure, definition):
    sample, levels = np.linspace(1, 2, N), jdisp.berk_jones(N, 0.3)
    lower, upper = np.transpose(
        [
            measure.bound(jdisp.band(sample, levels, (1, 2 * 10.0**power)))
            for power in (0, 4, 8, 12, 17, 33, 200)
        ]
    )
    assert np.all(lower[1:] <= lower[:-1] + 1e-7)
    assert np.all(upper[1:] >= upper[:-1] - 1e-7)
