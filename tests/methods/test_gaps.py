"""The rule for gaps, ratios and means of independent groups: its exact misses, and how tight it is.

test_whole_questions.py adds up its misses on zeros and ones.
"""

import itertools

import numpy as np
import pytest
from scipy import stats

import jdisp
from jdisp.inequalities import several_means
from jdisp.methods import joint_dirichlet
from tests.methods.test_whole_questions import bounds_on, worst_exact_rate


@pytest.mark.parametrize("is_valid", [True, False])
@pytest.mark.parametrize("name", ["gap(mean, 0, 1)", "ratio(mean, 0, 1)"])
def test_exact_miss_rates_on_three_points(name, is_valid, monkeypatch):
    if not is_valid:
        monkeypatch.setattr(several_means, "_LOCATING", -2)  # The test spends three times delta.
        monkeypatch.setattr(joint_dirichlet, "locating_delta", lambda delta, _: delta / 100)
    delta, sizes, points = 0.2, (3, 5), np.array([[0, 0.3, 1], [0, 0.8, 1]])
    laws = np.array([(a, b, 12 - a - b) for a in range(13) for b in range(13 - a)]) + 0.01
    laws /= laws.sum(axis=1, keepdims=True)
    outcomes = [np.array([*itertools.combinations_with_replacement(range(3), n)]) for n in sizes]
    chances = [
        stats.multinomial.pmf(np.eye(3, dtype=int)[one].sum(axis=1), n, laws[:, None])
        for one, n in zip(outcomes, sizes, strict=True)
    ]
    losses = np.array([np.r_[a, b] for a in points[0, outcomes[0]] for b in points[1, outcomes[1]]]).T
    a, b = (laws @ points[0])[:, None, None, None], (laws @ points[1])[None, :, None, None]
    truths = a - b if name.startswith("gap") else a / b

    (bound,) = bounds_on([name], losses, np.repeat([0, 1], sizes), delta=2 * delta)
    assert bound.method == "joint_dirichlet"
    for sign, end in ((-1, bound.lower), (1, bound.upper)):
        is_missed = ~(sign * end.reshape(len(outcomes[0]), -1) >= sign * truths)
        worst = np.einsum("ai,bj,abij->ab", *chances, is_missed).max()
        assert (worst <= delta) == is_valid


@pytest.mark.parametrize("name", ["max_gap(mean)", "min_ratio(mean)"])
def test_enumeration_catches_pairs_that_are_not_paid_for(name, monkeypatch):
    side = "lower" if name.startswith("max") else "upper"
    assert worst_exact_rate((5, 8, 12), [name], side) <= 0.1
    monkeypatch.setattr(joint_dirichlet.JointDirichlet, "_tests", lambda *_: 1)
    assert worst_exact_rate((5, 8, 12), [name], side) > 0.1


@pytest.mark.parametrize("support", ["binary", (0, 1)])
def test_the_largest_gap_is_the_best_that_any_pair_gives(support):
    rng, labels = np.random.default_rng(0), np.repeat(np.arange(4), [30, 60, 200, 400])
    losses = rng.beta(1 + labels[:, None] / 4, 2, (690, 4))
    losses = losses.round() if support == "binary" else losses

    def ends(name, groups, side, delta):
        rows = np.concatenate([np.flatnonzero(labels == group) for group in groups])
        places = np.repeat(np.arange(len(groups)), np.bincount(labels)[[*groups]])
        return getattr(
            bounds_on([name], losses[rows], places, side=side, delta=delta, support=support)[0], side
        )

    pairs = [*itertools.permutations(range(4), 2)]
    for whole, pair, pick, side, delta in [
        ("max_gap", "gap", np.max, "upper", 0.1),
        ("min_ratio", "ratio", np.min, "lower", 0.1),
        ("max_gap", "gap", lambda ends, axis: np.max(ends, axis, initial=0), "lower", 0.1 / 12),
    ]:
        by_pairs = pick([ends(f"{pair}(mean, 0, 1)", one, side, delta) for one in pairs], axis=0)
        np.testing.assert_allclose(ends(f"{whole}(mean)", range(4), side, 0.1), by_pairs, rtol=1e-4)


def test_a_gap_in_rates_is_nearly_as_narrow_as_normal_theory_says():
    hits, trials = np.array([805, 349]), np.array([1795, 1488])
    decisions = np.concatenate([np.arange(n + 50) < k for k, n in zip(hits, trials, strict=True)])
    labels = np.concatenate([np.arange(n + 50) >= n for n in trials])
    bound = jdisp.bound(
        "gap(fpr, 0, 1)", jdisp.outcomes(decisions, labels), groups=np.repeat([0, 1], trials + 50)
    )
    rates = hits / trials
    normal = 2 * stats.norm.isf(0.025) * np.sqrt(np.sum(rates * (1 - rates) / trials))
    assert normal < bound.upper - bound.lower < 1.04 * normal


def test_a_mean_of_four_groups_is_tight_and_misses_at_most_delta():
    rates, trials = np.array([0.45, 0.23, 0.22, 0.15]), 400
    labels = np.repeat(np.arange(4), 400)
    losses = np.random.default_rng(0).random((1600, trials)) < rates[labels, None]
    (bound,) = bounds_on(["group_mean(mean)"], losses, labels, side="upper", delta=0.2, support="binary")
    normal = stats.norm.isf(0.2) * np.sqrt(np.sum(rates * (1 - rates) / 400)) / 4
    assert 1 < np.mean(bound.upper - bound.estimate) / normal < 1.15
    assert np.sum(~(bound.upper >= rates.mean())) <= stats.binom.ppf(0.999, trials, 0.2)


def test_rates_with_few_rows_or_none_in_a_denominator():
    groups, decisions = np.arange(900) % 3, np.arange(900) % 2
    few = jdisp.bound("group_mean(tpr)", jdisp.outcomes(decisions, np.arange(900) < 60), groups=groups)
    assert 0.3 < few.lower < 0.5 < few.upper < 0.7
    none = jdisp.outcomes(decisions, groups == 0)
    gap, ratio = jdisp.bound("gap(tpr, 0, 1), ratio(tpr, 0, 1)", none, groups=groups).values()
    assert (-0.65 < gap.lower < -0.5, 0.5 < gap.upper < 0.65) == (True, True)
    assert (0.35 < ratio.lower < 0.5, ratio.upper) == (True, np.inf)


def test_a_tiny_delta_leaves_a_mean_of_middling_groups_to_the_ladder(monkeypatch):
    labels, losses = np.arange(640) % 4, np.random.default_rng(0).random(640) < 0.5

    def upper(delta):
        return jdisp.bound("group_mean(mean)", losses, support="binary", groups=labels, delta=delta).upper

    found = upper(0.05), upper(1e-12)
    monkeypatch.setattr(joint_dirichlet.JointDirichlet, "can_bound", lambda *_: False)
    assert found[0] < upper(0.05)
    assert found[1] == upper(1e-12)
