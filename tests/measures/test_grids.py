"""Measures that hold an array."""

import pickle

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jdisp
from jdisp import SpectralRisk
from jdisp.expressions import measures_in
from jdisp.measures.term import Term
from tests.coverage import POPULATIONS, allowed_misses, count_misses

LOSSES = (np.arange(400) + 0.5) / 400
BAND = jdisp.Band(np.r_[0, LOSSES, 1], *jdisp.dkw(400, 0.05))
GRIDS = np.array([[0.0, 0.1, 0.4, 1.0], [0.0, 0.5, 0.6, 1.0]])
KNOTS = np.linspace(0, 1, 4)


class Tabulated(jdisp.Risk):
    totals: jax.Array

    def antiderivative(self, p):
        return jnp.interp(p, np.array(KNOTS), self.totals)


def on_uniform(totals, knots=KNOTS):
    return np.diff(totals) @ (knots[1:] + knots[:-1]) / 2


def stacked(measures):
    return jax.tree.map(lambda *leaves: jnp.stack(leaves), *measures)


class TestStacking(chex.TestCase):
    @chex.variants(with_jit=True, without_jit=True)
    def test_a_users_measures_stack_as_built_in_ones_do(self):
        own, built_in = stacked(map(Tabulated, GRIDS)), stacked(map(SpectralRisk, np.diff(GRIDS)))
        read = self.variant(jax.vmap(lambda measure: (measure.estimate(LOSSES), *measure.bound(BAND))))
        np.testing.assert_allclose(read(own)[0], on_uniform(GRIDS), atol=1e-4)
        np.testing.assert_allclose(read(own), read(built_in), atol=1e-5)


def test_an_array_is_a_batch_where_the_formula_cannot_take_it_whole():
    class Power(jdisp.Risk):
        k: jax.Array

        def antiderivative(self, p):
            return p**self.k

    np.testing.assert_allclose(Power(jnp.array([1.0, 3.0])).estimate(LOSSES), [0.5, 0.75], atol=1e-4)
    np.testing.assert_allclose(Tabulated(GRIDS).estimate(LOSSES), on_uniform(GRIDS), atol=1e-4)
    with pytest.raises(ValueError, match="single numbers"):
        jdisp.bound(Tabulated(GRIDS), LOSSES, support=(0, 1))


def test_any_term_may_hold_a_grid():
    class Largest(Term):
        ps: np.ndarray

        def evaluate(self, steps):
            return steps.quantile(self.ps).max()

        def enclose(self, band):
            return jdisp.Interval(*map(jnp.max, band.quantile(self.ps)))

    both = stacked([Largest(np.array([0.1, 0.301])), Largest(np.array([0.601, 0.2]))])
    np.testing.assert_allclose(jax.vmap(lambda one: one.estimate(LOSSES))(both), [0.3, 0.6], atol=0.002)


def test_gradients_in_the_grid_match_finite_differences_even_at_a_weight_of_zero(x64):
    upper = jax.jit(jax.value_and_grad(lambda measure: measure.bound(BAND).upper))
    weights = np.array([0.0, 1.0, 3.0, 0.0])
    value, gradient = upper(SpectralRisk(weights))
    moved = [upper(SpectralRisk(weights + step))[0] for step in 1e-7 * np.eye(4)]
    np.testing.assert_allclose(gradient.weights, (np.array(moved) - value) / 1e-7, rtol=1e-4)
    own = jax.grad(lambda measure: measure.estimate(LOSSES))(Tabulated(GRIDS[0]))
    np.testing.assert_allclose(own.totals[1:3], -1 / 3, atol=1e-4)


def test_bound_and_select_follow_the_array_and_any_global(monkeypatch):
    totals = GRIDS[0].copy()
    measure, options = Tabulated(totals), {"support": (0, 1), "side": "upper"}
    in_own_jit = jax.jit(lambda one: one.estimate(LOSSES))
    for grid, knots in ((GRIDS[0], KNOTS), (GRIDS[1], KNOTS), (GRIDS[1], KNOTS**3)):
        totals[:] = grid
        monkeypatch.setitem(globals(), "KNOTS", knots)
        found, truth = jdisp.bound(measure, LOSSES, **options), on_uniform(grid, knots)
        assert [found.estimate, in_own_jit(Tabulated(totals))] == pytest.approx([truth] * 2, abs=1e-3)
        assert truth < found.upper < truth + 0.06
    assert jdisp.select(measure, {"a": LOSSES, "b": LOSSES / 2}, support=(0, 1)).best == 1


def test_weights_that_a_step_has_made_invalid_give_no_false_bound():
    for measure in (SpectralRisk([1, 2, 3, 4]), Tabulated(GRIDS[0])):
        broken = jax.tree.map(lambda grid: grid * np.array([1, -1, 1, 1]), measure)
        with pytest.raises(ValueError, match=r"at least 0|must never fall"):
            jdisp.bound(broken, LOSSES, support=(0, 1))
    assert jax.jit(lambda weights: SpectralRisk(weights).bound(BAND))(np.array([2.0, -1.0, 1.0])) == (0, 1)


@pytest.mark.parametrize("weights", ["[0, 0]", "[1, -1]", "equal", "{a: 1}"])
def test_bad_weights_are_refused(weights):
    with pytest.raises(ValueError, match="SpectralRisk"):
        measures_in(f"spectral_risk({weights})")


def test_the_command_reads_a_spectral_risk_and_a_flat_tail_is_cvar(results):
    (measure,) = measures_in("spectral_risk([0, 0, 0, 2])")
    assert str(pickle.loads(pickle.dumps(measure))) == "spectral_risk([0, 0, 0, 2])"
    own, known = (
        results("bound --example --loss=model_trees --support=0,1", f"--measure={one}")["results"][0]
        for one in (measure, "cvar(0.75)")
    )
    for key in ("lower", "estimate", "upper"):
        assert own[key] == pytest.approx(known[key], rel=1e-9)


SQUARE = jdisp.Map.increasing(jnp.square)
COVERED = {"rising": SpectralRisk([0, 1, 2, 6]), "mapped mean": jdisp.QuantileIntegral(map=SQUARE)}


@pytest.mark.parametrize("name", COVERED)
def test_coverage_and_that_the_simulation_catches_a_larger_delta(name):
    def misses(delta):
        return count_misses([COVERED[name]], POPULATIONS["tied"], 200, trials=256, delta=delta)

    assert misses(0.1) <= allowed_misses(256, 0.1) < misses(0.7)


@pytest.mark.parametrize("kind", ["plain", "weights", "clusters"])
def test_the_integral_of_a_map_is_as_tight_as_the_mean_of_the_mapped_draws(kind):
    options = {"weights": 0.5 + LOSSES[::-1] / 2, "max_weight": 1} if kind == "weights" else {}
    draws = LOSSES.reshape(-1, 2).mean(axis=1) if kind == "clusters" else LOSSES
    clusters = np.arange(400) // 2 if kind == "clusters" else None
    found = jdisp.bound(COVERED["mapped mean"], LOSSES, support=(0, 1), clusters=clusters, **options)
    mean = jdisp.bound("mean", draws**2, support=(0, 1), **options)
    assert (found.lower, found.upper) == pytest.approx((mean.lower, mean.upper), rel=1e-6)


def test_one_infinite_image_carries_the_bound_with_it():
    logs = jdisp.QuantileIntegral(map=jdisp.Map.increasing(jnp.log))
    assert jdisp.bound(logs, np.r_[0, LOSSES[1:]], support=(0, 1)).upper < -1e100


def test_the_same_levels_serve_both_precisions():
    floor, ceiling = jdisp.dkw(400, 0.05)
    read = jax.jit(lambda losses: jdisp.band(losses, (floor, ceiling), (0, 1)).floor)
    assert read(LOSSES).dtype == np.float32
    with jax.enable_x64():
        np.testing.assert_array_equal(read(LOSSES), floor)


def test_a_map_that_overflows_is_not_taken_to_be_infinite():
    measure = jdisp.QuantileIntegral(map=jdisp.Map.increasing(jnp.exp))
    found = jdisp.bound(measure, [0.0] * 99 + [710.0], support=(0, np.inf), side="lower")
    assert 1 < found.lower < np.exp(710 - np.log(100))
