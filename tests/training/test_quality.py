import jax
import numpy as np
import pytest

import jdisp
from jdisp.training import batches, descent
from tests.coverage import POPULATIONS, bound_each
from tests.crossing.exact import exact_crossing

MEAN = jdisp.Mean()


def upper(measure, levels):
    n = len(levels.floor)
    with jax.enable_x64():
        return float(measure.bound(jdisp.band(np.arange(1, n + 1) / (n + 1), levels, (0, 1))).upper)


@pytest.mark.parametrize(
    ("measure", "known", "quantiles"),
    [
        (MEAN, 0.62894, None),
        (jdisp.CVaR(0.75), 0.95184, (0.75, 1)),
        (jdisp.VaRInterval(0.5, 0.9), 0.82632, (0.5, 0.9)),
        (jdisp.QuantileWeighted(1), 0.78637, None),
        (jdisp.SmoothedQuantile(0.5), 0.62487, None),
    ],
    ids=str,
)
def test_known_answers(measure, known, quantiles):
    levels = jdisp.nn_opt(measure, 100, 0.01)
    assert upper(measure, levels) == pytest.approx(known, rel=1e-3)
    assert 0.0099 <= exact_crossing(*levels) <= 0.01
    assert levels.training["steps"] <= 500
    if quantiles:
        assert upper(measure, levels) < upper(
            measure, jdisp.truncated_berk_jones(100, 0.01, quantiles, "floor")
        )


@pytest.mark.parametrize(("n", "delta"), [(10, 0.05), (100, 1e-8), (300, 0.05)])
def test_other_sizes_beat_berk_jones(n, delta):
    levels = jdisp.nn_opt(MEAN, n, delta, steps=None if n <= 100 else 60)
    assert upper(MEAN, levels) < upper(MEAN, jdisp.berk_jones(n, delta, "floor"))
    with jax.enable_x64():
        assert 0.99 * delta <= np.exp(jdisp.log_crossing_probability(levels.floor)) <= delta


def test_gini_trains_both_edges_and_has_less_slack():
    levels = jdisp.nn_opt(jdisp.Gini(), 100, 0.05)
    assert 0.0495 <= exact_crossing(*levels) <= 0.05
    draws = np.random.default_rng(0).choice(POPULATIONS["continuous"], (100, 2000))
    trained, plain = (
        bound_each([jdisp.Gini()], draws, side="upper", method=one)[0] for one in (levels, "berk_jones")
    )
    assert trained.upper.mean() < plain.upper.mean()


@pytest.mark.parametrize("garbage", [np.nan, 0.0, 0.999])
def test_diverged_training_is_no_worse_than_berk_jones(garbage, monkeypatch):
    monkeypatch.setattr(descent, "train", lambda problem, schedule: 0 * problem.floors + garbage)
    monkeypatch.setattr(batches, "_solutions", lambda *request: {})
    levels = jdisp.nn_opt(MEAN, 100, 0.01)
    assert upper(MEAN, levels) <= upper(MEAN, jdisp.berk_jones(100, 0.01, "floor"))
    assert 0.0099 <= exact_crossing(*levels) <= 0.01


def test_the_papers_recipe_trains_and_certifies():
    levels = jdisp.nn_opt(MEAN, 10, 0.05, recipe="paper", warm_up_steps=3000, steps=3000)
    assert upper(MEAN, levels) < upper(MEAN, jdisp.berk_jones(10, 0.05, "floor"))
    assert exact_crossing(*levels) <= 0.05


def test_groups_of_unequal_size_train_together_on_the_edges_that_they_need():
    gap, sizes = jdisp.Gap(MEAN, "a", "b"), {"a": 30, "b": 21, "c": 5}
    trained = jdisp.nn_opt(gap, sizes, 0.1)
    assert [0.0495 <= exact_crossing(*trained[group]) <= 0.05 for group in "abc"] == [True, True, False]
    assert np.all(trained["a"].ceiling == 1)
    assert np.all(trained["b"].floor == 0)
    losses = np.concatenate([np.arange(1, n + 1) / (n + 1) for n in sizes.values()])
    options = {
        "support": (0, 1),
        "delta": 0.1,
        "side": "upper",
        "groups": np.repeat(list(sizes), list(sizes.values())),
    }
    given, fresh, plain = (
        jdisp.bound(gap, losses, method=one, **options).upper for one in (trained, "nn_opt", "berk_jones")
    )
    assert given == pytest.approx(fresh)
    assert given < plain
