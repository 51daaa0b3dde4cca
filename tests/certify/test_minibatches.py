"""`bounder` when the sizes are data: masks, group ids, weights and rates."""

import functools

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jdisp
from jdisp.inequalities import traced_lines
from jdisp.levels.beta import quantile_rank, quantile_ranks
from jdisp.methods.dirichlet import DirichletLines
from tests.coverage import POPULATIONS, allowed_misses, truth

UNIT, N, TRIALS, DELTA = (0, 1), 144, 80, 0.2
RANDOM = np.random.default_rng(0)
FIRST, SECOND = POPULATIONS["tied"], POPULATIONS["continuous"]
PLACES, IDS = RANDOM.integers(1000, size=(TRIALS, N)), (RANDOM.random((TRIALS, N)) < 0.3) * 1
# Each trial keeps its own share of the rows. The first four keep none, one, all and most.
KEPT = RANDOM.random((TRIALS, N)) < RANDOM.random((TRIALS, 1)) ** 0.5
KEPT[:4] = np.arange(N) < np.array([[0], [1], [N], [130]])
COPIES = 1 + np.arange(1000) // 334  # Weights that rise with the loss.


def masked(values):
    return np.where(KEPT, values, np.nan)


def assert_covers_with_clean_gradients(pure, value, sample, **columns):
    """Gives the bounds. The same check must fail once they are made too narrow."""

    def width(sample, columns):
        found = pure(sample, **columns)
        return found.upper - found.lower, found

    columns = {name: masked(column) for name, column in columns.items()} | {"where": KEPT}
    slopes, (lower, upper) = jax.device_get(
        jax.jit(jax.vmap(jax.grad(width, has_aux=True)))(masked(sample), columns)
    )
    assert np.isfinite(slopes).all()
    assert not slopes[~KEPT].any()
    assert slopes[2].any()

    def misses(part):
        return np.sum(~(np.abs(value - (lower + upper) / 2) <= part * (upper - lower) / 2 + 1e-12))

    assert misses(1) <= allowed_misses(TRIALS, DELTA) < misses(0.15)
    return np.transpose([lower, upper])


@pytest.mark.parametrize(
    ("measure", "method", "most_widening"),
    [
        (jdisp.CVaR(0.75), "auto", 1.1),
        (jdisp.Gini(), "auto", 1.5),
        (jdisp.Quantile(0.6), "auto", 1),
        (jdisp.Hoover(), "auto", 1.25),
        (jdisp.Mean(), "dkw", 1),
        (jdisp.Variance(), "auto", 1.001),
    ],
    ids=str,
)
def test_a_mask_keeps_the_guarantee_and_little_is_lost(x64, measure, method, most_widening):
    options = {"support": UNIT, "delta": DELTA, "method": method}
    pure, sample = jdisp.bounder(measure, N, **options), SECOND[PLACES]
    found = assert_covers_with_clean_gradients(pure, truth(measure, SECOND), sample)
    # On the host, auto shares CVaR's delta with other methods. The lines alone are what the tables stand in for.
    options |= {"method": DirichletLines()} if isinstance(measure, jdisp.CVaR) else {}
    on_host = jdisp.bound(measure, sample[3][KEPT[3]], **options)
    assert tuple(found[0]) == on_host.trivial
    assert 0.999 < np.diff(found[3])[0] / (on_host.upper - on_host.lower) <= most_widening + 1e-9


def test_weights_reweight_the_population(x64):
    measure = jdisp.CVaR(0.5)
    pure = jdisp.bounder(measure, N, support=UNIT, delta=DELTA, max_weight=3)
    value = truth(measure, np.repeat(SECOND, COPIES))
    assert_covers_with_clean_gradients(pure, value, SECOND[PLACES], weights=COPIES[PLACES])


def test_a_gap_between_ids_is_the_gap_between_labels(x64):
    options, sample = {"support": UNIT, "delta": DELTA}, np.where(IDS, SECOND[PLACES], FIRST[PLACES])
    pure = jdisp.bounder("gap(mean, a, b)", N, groups=["a", "b"], **options)
    found = assert_covers_with_clean_gradients(pure, FIRST.mean() - SECOND.mean(), sample, groups=IDS)
    on_host = jdisp.bound(
        "gap(mean, a, b)", sample[3][KEPT[3]], groups=np.array(["a", "b"])[IDS[3][KEPT[3]]], **options
    )
    np.testing.assert_allclose(found[3], (on_host.lower, on_host.upper), rtol=1e-3)
    assert found[0].tolist() == [-1, 1]


def test_chances_give_the_rate_of_a_coin(x64):
    pure, labels = jdisp.bounder("precision", N, support=UNIT, delta=DELTA), np.arange(1000) % 3 < FIRST * 3
    assert_covers_with_clean_gradients(
        pure, FIRST @ labels / FIRST.sum(), FIRST[PLACES], labels=labels[PLACES]
    )


@functools.cache
def rates_by_group():
    return jdisp.bounder("fpr, f1", 40, support="binary", side="upper", groups=2)


class TestWithAndWithoutJit(chex.TestCase):
    decisions, labels, ids = np.random.default_rng(1).integers(2, size=(3, 40))

    def setUp(self):
        super().setUp()
        self.enter_context(jax.enable_x64())

    @chex.variants(with_jit=True, without_jit=True)
    def test_rates_are_clopper_pearsons_and_share_delta(self):
        found = self.variant(rates_by_group())(self.decisions, labels=self.labels, groups=self.ids)
        expected = jdisp.bound(
            "fpr, f1", jdisp.outcomes(self.decisions, self.labels), side="upper", groups=self.ids
        )
        for name, bound in expected.items():
            for group, upper in zip(bound.groups, bound.upper, strict=True):
                assert upper <= found[name][group].upper <= upper + 1e-3

    @chex.variants(with_jit=True, without_jit=True)
    def test_an_empty_group_has_the_trivial_bound(self):
        found = self.variant(rates_by_group())(self.decisions, labels=self.labels, groups=0 * self.ids)
        assert found["fpr"][0].upper < 1
        chex.assert_trees_all_equal([tuple(one[1]) for one in found.values()], [(0.0, 1.0)] * 2)

    @chex.variants(with_jit=True, without_jit=True)
    def test_a_bad_id_or_label_raises_or_gives_nan(self):
        pure, good = self.variant(rates_by_group()), {"labels": self.labels, "groups": self.ids}
        for keyword, value in (("groups", 2), ("groups", -1), ("labels", 2)):
            bad = good | {keyword: np.where(np.arange(40) == 7, value, good[keyword])}
            if self.variant.type == chex.ChexVariantType.WITH_JIT:
                assert np.isnan(jax.tree.leaves(pure(self.decisions, **bad))).all()
            else:
                with pytest.raises(ValueError, match=f"{value} at row 7"):
                    pure(self.decisions, **bad)


def test_with_labels_the_loss_is_the_chance_of_an_error(x64):
    chances, labels = FIRST[PLACES[0]], IDS[0]
    found = jdisp.bounder("mean", N, support=UNIT, side="upper", method="dkw")(chances, labels=labels)
    assert found.upper == pytest.approx(
        jdisp.bound("mean", abs(chances - labels), support=UNIT, side="upper", method="dkw").upper
    )


def test_a_bad_weight_raises_or_gives_nan(x64):
    pure, losses = (
        jdisp.bounder("quantile(0.5)", 2, support=UNIT, side="upper", max_weight=2),
        np.array([0.1, 0.2]),
    )
    weights = np.array([[1, 2], [1, 2.5], [1, -1], [1, np.nan]])
    found = jax.vmap(lambda one: pure(losses, weights=one).upper)(weights)
    assert np.isnan(found).tolist() == [False, True, True, True]
    with pytest.raises(ValueError, match="2.5 at row 1.*max_weight"):
        pure(losses, weights=weights[1])


@pytest.mark.parametrize(
    ("made", "called", "message"),
    [
        ({"groups": 2}, {}, "both as groups="),
        ({}, {"groups": jnp.zeros(4)}, "both as groups="),
        ({"groups": [0, 1, 1, 0]}, {}, "distinct names"),
        ({"measure": "fpr"}, {}, "labels="),
        ({"support": (0, 2)}, {"labels": np.ones(4)}, "decisions or chances"),
        ({}, {"where": np.ones(4)}, "booleans"),
        ({}, {"where": np.ones(3, bool)}, r"where has shape \(3,\)"),
        ({"method": "berk_jones"}, {"where": np.ones(4, bool)}, "no proof for sizes that are data"),
        ({"max_weight": 0}, {}, "positive number"),
    ],
)
def test_a_call_that_does_not_fit_is_refused(made, called, message):
    with pytest.raises(ValueError, match=message):
        jdisp.bounder(**{"measure": "mean", "n": 4, "support": UNIT} | made)(np.zeros(4), **called)


def test_the_tables_err_outward_at_every_size(x64):
    n, rank = np.array([(n, rank) for n in range(1, 301, 13) for rank in range(1, n + 1)]).T
    floor = traced_lines._beta_table(300, 1e-3).floor(n, rank)
    assert np.all(stats.beta.cdf(floor, rank, n + 1 - rank) <= 1e-3)
    assert np.median(floor / stats.beta.ppf(1e-3, rank, n + 1 - rank)) > 0.9
    for end in ("lower", "upper"):
        expected = [quantile_rank(n, 0.7, 0.05, end) for n in range(60)]
        assert quantile_ranks(np.arange(60), 0.7, 0.05, end).tolist() == expected
