"""A user's own classes and functions."""

import copy
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jdisp
from jdisp import Map, QuantileIntegral, Weight
from jdisp.expressions import catalogue, measures_in
from jdisp.measures.algebra import CATALOGUE

LOSSES = (np.arange(400) + 0.5) / 400
POWER = 2


def power(p):
    return p**POWER


def bound(measure, method="dkw"):
    return jdisp.bound(measure, LOSSES, support=(0, 1), method=method)


@pytest.fixture
def spectral():
    class Spectral(jdisp.Risk):
        """The mean of the quantiles under a weight that grows as exp(aversion * p)."""

        summary = "An average that weighs worse losses exponentially more."
        aversion: float = 5.0

        def antiderivative(self, p):
            return jnp.expm1(self.aversion * p) / jnp.expm1(self.aversion)

    yield Spectral
    del CATALOGUE["spectral"]


def test_one_class_makes_a_measure_that_parses_and_is_listed(spectral, command):
    plain, other = measures_in("spectral, max_gap(spectral(aversion=3))")
    assert (type(plain), str(plain), str(other)) == (spectral, "spectral", "max_gap(spectral(3))")
    assert "spectral(aversion=5)" in [entry.signature for entry in catalogue()]
    assert spectral.summary in " ".join(command("measures")[1].split())
    assert bound("spectral(3)").estimate == pytest.approx(1 / -np.expm1(-3) - 1 / 3, abs=1e-5)


def test_one_class_makes_a_measure_that_gets_the_tight_bounds(spectral):
    tight, band = (bound("spectral", method) for method in ("auto", "berk_jones"))
    assert band.lower < tight.lower < 1 / -np.expm1(-5) - 1 / 5 < tight.upper < band.upper


def test_a_built_in_name_cannot_be_taken():
    with pytest.raises(ValueError, match="called mean already"):

        class Mean(jdisp.Risk):
            summary = "Not the mean."

    assert type(measures_in("mean")[0]) is jdisp.Mean


def test_a_name_that_was_free_in_a_release_stays_free(monkeypatch):
    monkeypatch.setitem(CATALOGUE, "brier", CATALOGUE["brier"])

    class Brier(jdisp.CVaR):
        summary = "A program's own."

    assert type(measures_in("brier(0.5)")[0]) is Brier


def test_a_subclass_is_described_by_its_own_formula():
    class Gentle(jdisp.CVaR):
        low: float = 0.0
        k: int = 2

        def antiderivative(self, p):
            return p**self.k

    measure, s = Gentle(0.9, k=3), np.linspace(0, 1, 5)
    assert str(measure) == "gentle(0.9, k=3)"
    assert "gentle" not in CATALOGUE
    np.testing.assert_allclose(measure.tangent().value(s), 1 - (1 - s) ** 3, atol=1e-12)
    assert measure.estimate(LOSSES) == pytest.approx(0.75, abs=1e-4)


@pytest.mark.parametrize(
    ("parent", "method"),
    [(jdisp.Mean, "evaluate"), (jdisp.Quantile, "enclose"), (jdisp.Gini, "antiderivative")],
)
def test_a_formula_that_bounds_rest_on_cannot_be_replaced(parent, method):
    with pytest.raises(TypeError, match=f"cannot replace {parent.__name__}.{method}"):
        type("Changed", (parent,), {method: lambda self, x: x, "__module__": __name__})


@pytest.mark.parametrize("function", [lambda p: 2 * p, lambda p: 2 * p**2 - p])
def test_a_risk_must_be_an_average(function):
    class Odd(jdisp.Risk):
        def antiderivative(self, p):
            return function(p)

    with pytest.raises(ValueError, match="must never fall, and must rise by 1"):
        Odd()


class Powered(jdisp.Risk):
    def antiderivative(self, p):
        return power(p)


BUILDERS = {
    "weight": (lambda: QuantileIntegral(Weight(power)), lambda k: k / (k + 1)),
    "map": (lambda: QuantileIntegral(map=Map.increasing(power)), lambda k: 1 / (k + 1)),
    "map of a measure": (lambda: Map.increasing(power)(jdisp.Mean()), lambda k: 0.5**k),
    "class": (Powered, lambda k: k / (k + 1)),
}


@pytest.mark.parametrize("kind", BUILDERS)
def test_no_object_runs_an_earlier_ones_code(kind, monkeypatch):
    build, truth = BUILDERS[kind]
    for k in (2, 9):
        monkeypatch.setitem(globals(), "POWER", k)
        found = bound(build())
        assert found.lower < truth(k) < found.upper
        assert [found.estimate, build().estimate(LOSSES)] == pytest.approx([truth(k)] * 2, abs=1e-4)


def test_a_function_keeps_the_meaning_that_was_checked(monkeypatch):
    table = np.array([0.0, 1.0])
    weight, scaled = (
        Weight(power, increasing=True),
        Map.increasing(lambda x: jnp.interp(x, np.arange(2.0), table)),
    )
    monkeypatch.setitem(globals(), "POWER", 0.5)
    table *= -1
    for is_double in (False, True):
        with jax.enable_x64(is_double):
            assert copy.deepcopy(weight).antiderivative(0.5) == 0.25
            assert scaled(0.5) == 0.5
    assert QuantileIntegral(weight).tangent().value(np.array([0.5])) == 0.75


def test_a_pickled_weight_is_checked_again(monkeypatch):
    stored = pickle.dumps(Weight(power, increasing=True))
    assert pickle.loads(stored).antiderivative(0.5) == 0.25
    monkeypatch.setitem(globals(), "POWER", 0.5)
    with pytest.raises(ValueError, match="falls somewhere"):
        pickle.loads(stored)


def test_a_map_may_close_over_a_traced_number_or_expect_a_vector():
    def scaled_mean(factor):
        return Map.increasing(lambda x: factor * x)(jdisp.Mean()).estimate([1.0, 3.0])

    assert jax.jit(jax.grad(scaled_mean))(5.0) == 2
    assert Map.increasing(lambda x: x[:, None].sum(axis=1))(2.0) == 2
