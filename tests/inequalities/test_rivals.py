"""Setting rivals aside changes no bound on regret, and each one that is set aside has a p-value within delta."""

import numpy as np
import pytest

import jdisp
from jdisp.inequalities.rivals import Rivals
from jdisp.methods.dirichlet import DirichletRegret
from tests.inequalities.test_dirichlet import exact_chance

_RNG = np.random.default_rng(0)
_TABLES = {
    "spread": _RNG.beta(2, 5, (120, 16)) * np.linspace(0.2, 1, 16),
    "zeros and ones": 1.0 * (_RNG.random((120, 16)) < np.linspace(0.02, 0.9, 16)),
    "skewed": _RNG.beta(0.1, 0.3, (120, 16)) ** np.linspace(0.02, 9, 16),
    "nested": 1.0 * (_RNG.random((120, 1)) < np.linspace(0.1, 0.9, 16)),
}


@pytest.mark.parametrize("weights", [None, _RNG.uniform(0.5, 1, 120)], ids=["equal", "weighted"])
@pytest.mark.parametrize("table", _TABLES)
def test_the_bounds_are_those_from_every_rival(table, weights, monkeypatch):
    options = {"support": (0, 1)} | ({} if weights is None else {"weights": weights, "max_weight": 1})
    found = jdisp.bound("regret", _TABLES[table], **options)
    monkeypatch.setattr(DirichletRegret, "sets_rivals_aside", False)
    every = jdisp.bound("regret", _TABLES[table], **options)
    assert every.lower.any()
    np.testing.assert_allclose([found.lower, found.upper], [every.lower, every.upper], atol=1e-12)


def test_a_copy_is_a_rival_too():
    losses = np.random.default_rng(0).random(120)
    found = jdisp.bound("regret", np.tile(losses[:, None], 3), support=(0, 1), side="upper")
    np.testing.assert_allclose(found.upper, 1 - (0.05 / 3) ** (1 / 120), rtol=1e-4)


def test_a_rival_is_set_aside_only_if_its_exact_p_value_allows():
    rng, set_aside = np.random.default_rng(1), 0
    for _ in range(20):
        values, weights = rng.integers(0, 9, (3, 24)) ** 2 / 64, rng.integers(2, 5, 24) / 4
        rivals, bounds = Rivals(values, weights, 1.0), rng.integers(0, 9, 3) / 16
        for own, rival in np.ndindex(3, 3):
            g = bounds[own]
            exact = float(exact_chance([*(weights * (values[own] - values[rival] - g)), 1 - g]))
            with np.errstate(all="ignore"):
                assert rivals.may_be_above(bounds, exact)[own, rival]
                set_aside += not rivals.may_be_above(bounds, min(10 * exact, 1))[own, rival]
    assert set_aside > 60


@pytest.mark.parametrize("unit", [2e-81, 1.0, 1e90])
def test_the_unit_of_the_losses_sets_no_rival_aside(unit):
    rivals = Rivals(unit * np.repeat([[0.0], [0.6]], 20, axis=1), np.ones(20), unit)
    with np.errstate(all="ignore"):
        # Each row's coefficient is minus the unseen one's, so the p-value is 2 ** -20.
        is_open = [rivals.may_be_above(np.full(2, 0.2 * unit), by * 2**-20)[0, 1] for by in (0.2, 5)]
    assert is_open == [True, False]
