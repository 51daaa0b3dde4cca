"""A user's methods and terms, and what the engine refuses them."""

import math

import jax
import numpy as np
import pytest

import jdisp
from jdisp.methods import Auto, Claim
from jdisp.sample.sample import Variable

LOSSES = np.c_[np.linspace(0, 1, 120) ** 2, np.linspace(0, 0.5, 120)]
UNIT = {"support": (0, 1)}


class Hoeffding(jdisp.Method):
    def can_bound(self, target, design):
        return type(target.measure) is jdisp.Mean

    def evaluate(self, target, draws, deltas):
        slack = np.sqrt(-np.log(deltas) / (2 * draws.n))
        return draws.values.mean(axis=-1, keepdims=True) + (slack if target.end == "upper" else -slack)


class Traceable(Hoeffding):
    supports = frozenset({"jit", "clusters", "holm"})


def test_each_end_group_and_candidate_gets_its_share_and_the_result_says_whose_proof_it_is():
    found = jdisp.bound("mean", LOSSES, groups=np.arange(120) % 3, method=Hoeffding(), **UNIT)
    np.testing.assert_allclose(found.upper - found.estimate, math.sqrt(math.log(12 / 0.05) / 80))
    assert (found.method, found.guaranteed) == ("hoeffding", False)
    assert "your own method hoeffding is valid" in found.promise


@pytest.mark.parametrize("shares", [[1, 1], [0.6, 0.6], [2, -1], [math.nan, 0.5]])
def test_a_method_cannot_overspend(shares):
    class Greedy(Hoeffding):
        def prepare(self, targets, design):
            return [Claim((target,), self, share) for target, share in zip(targets, shares, strict=True)]

    with pytest.raises(ValueError, match="times their delta|not a chance"):
        jdisp.bound("mean", LOSSES, method=Greedy(), **UNIT)


@pytest.mark.parametrize(
    ("measure", "options", "cause"),
    [
        ("mean", {"weights": np.ones(120), "max_weight": 1}, "weighted rows"),
        ("mean", {"clusters": np.arange(120) // 2}, "clusters"),
        ("gini", {}, "gini"),
    ],
)
def test_what_a_method_does_not_claim_is_refused(measure, options, cause):
    with pytest.raises(ValueError, match=f"hoeffding has no proof for {cause}"):
        jdisp.bound(measure, LOSSES, method=Hoeffding(), **options, **UNIT)


def test_holm_and_jit_need_the_methods_word(x64):
    holm = {"constraints": "mean <= 0.4", "correction": "holm", **UNIT}
    with pytest.raises(ValueError, match="Holm"):
        jdisp.select(None, LOSSES, method=Hoeffding(), **holm)
    with pytest.raises(ValueError, match="no pure form"):
        jdisp.bounder("mean", 120, method=Hoeffding(), **UNIT)
    assert jdisp.select(None, LOSSES, method=Traceable(), **holm).certified.tolist() == [False, True]
    pure = jax.vmap(jdisp.bounder("mean", 120, method=Traceable(), delta=0.025, **UNIT), in_axes=1)(LOSSES)
    np.testing.assert_allclose(pure.upper, jdisp.bound("mean", LOSSES, method=Traceable(), **UNIT).upper)


def test_one_bound_for_several_candidates_is_refused():
    class Pooled(Hoeffding):
        def evaluate(self, target, draws, deltas):
            return draws.values.mean() + deltas

    with pytest.raises(ValueError, match="reshape"):
        jdisp.bound("mean", LOSSES, method=Pooled(), **UNIT)


def test_a_function_of_n_and_delta_is_a_method_that_the_kernel_certifies():
    options = {"groups": np.arange(120) < 50, **UNIT}
    own = jdisp.bound("mean", LOSSES, method=lambda n, delta: jdisp.dkw(n, delta), **options)
    np.testing.assert_array_equal(own.upper, jdisp.bound("mean", LOSSES, method="dkw", **options).upper)
    assert own.guaranteed
    with pytest.raises(ValueError, match="spend a delta of"):
        jdisp.bound("mean", LOSSES, method=lambda n, delta: jdisp.dkw(n, 2 * delta), **options)
    with pytest.raises(ValueError, match="must return jdisp.Levels"):
        jdisp.bound("mean", LOSSES, method=lambda n, delta: None, **options)


def test_auto_as_an_object_is_auto_by_name():
    options = {"constraints": "mean <= 0.2", "keep_bands": True, **UNIT}
    named, given = (jdisp.select(None, LOSSES, method=one, **options).records() for one in ("auto", Auto()))
    assert named == given
    assert named[0]["verdict"] == "disproved"


def test_a_mean_of_another_variable_needs_only_its_own_class():
    class Distance(jdisp.Mean):
        reads = "the distance from 1"

        def variable(self, sample):
            return Variable(1 - sample.row_losses, (0.0, 1.0))

    own, plain = jdisp.bound(Distance(), LOSSES, **UNIT), jdisp.bound("mean", 1 - LOSSES, **UNIT)
    np.testing.assert_allclose(
        [own.lower, own.estimate, own.upper], [plain.lower, plain.estimate, plain.upper]
    )


@pytest.mark.parametrize("scale", [10, -10])
def test_a_mean_of_another_variable_is_not_cut_to_the_support_of_the_loss(scale):
    support = tuple(sorted((0.0, float(scale))))

    class Cost(jdisp.Mean):
        reads = "the cost"

        def variable(self, sample):
            return Variable(scale * sample.row_losses, support)

    own, plain = jdisp.bound(Cost(), LOSSES, **UNIT), jdisp.bound("mean", scale * LOSSES, support=support)
    np.testing.assert_allclose([own.lower, own.upper], [plain.lower, plain.upper])
