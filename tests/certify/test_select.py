import numpy as np
import pytest
from scipy import stats

import jdisp

MEAN = jdisp.Mean()
LOSSES = {"bold": [0, 0, 0, 1] * 100, "steady": [0.3] * 400, "poor": [0.45] * 400}


def test_the_best_is_the_least_bound_among_the_certified():
    assert jdisp.select(jdisp.Quantile(0.5), LOSSES, support=(0, 1)).best == 0
    chosen = jdisp.select(jdisp.Quantile(0.5), LOSSES, support=(0, 1), constraints=[jdisp.CVaR(0.8) <= 0.6])
    assert (chosen.best, chosen.certified.tolist()) == (1, [False, True, True])
    assert "Best: steady" in repr(chosen)


def test_when_nothing_is_certified_it_says_what_failed_and_by_how_much():
    chosen = jdisp.select(MEAN, LOSSES, support=(0, 1), constraints=[MEAN >= 0.5])
    nearest = chosen.failures[0]
    assert (chosen.best, nearest.candidate, nearest.constraint) == (None, "poor", "mean >= 0.5")
    assert nearest.shortfall == pytest.approx(0.5 - chosen.constraint_bounds[0].lower[2])
    assert "poor: mean >= 0.5 is disproved" in chosen.explain()


def test_a_failure_tells_a_broken_limit_from_too_few_rows():
    chosen = jdisp.select(MEAN, LOSSES | {"steady": [0.2] * 400}, support=(0, 1), constraints=[MEAN <= 0.28])
    outlooks = {failure.candidate: str(failure).split(". ")[-1] for failure in chosen.failures}
    assert outlooks == {
        "bold": "A new, larger sample may prove it.",
        "poor": "The sample itself breaks the limit.",
    }
    assert chosen.to_frame().query("best").candidate.tolist() == ["steady"]


def test_a_sign_in_a_groups_name_does_not_turn_a_limit_round():
    groups = {"age <= 30": np.arange(40) < 20, "older": np.arange(40) >= 20}
    limit = jdisp.Gap(MEAN, *groups) >= 0.2
    chosen = jdisp.select(None, [0.5] * 20 + [0.2] * 20, support=(0, 1), groups=groups, constraints=[limit])
    assert "larger sample may prove it" in str(chosen.failures[0])


def test_bounds_that_say_nothing_leave_the_choice_to_the_estimates_and_say_so():
    chosen = jdisp.select(MEAN, {"bad": [9, 9], "good": [1, 2]}, support=(0, np.inf))
    assert chosen.best == 1
    assert "estimates alone" in chosen.explain()


def test_with_groups_a_plain_objective_is_pooled_and_a_plain_constraint_holds_in_each():
    chosen = jdisp.select(MEAN, LOSSES, support=(0, 1), groups=list("aaab") * 100, constraints=[MEAN <= 0.6])
    np.testing.assert_allclose(chosen.bound.estimate, [0.25, 0.3, 0.45])
    assert [(failure.candidate, failure.group) for failure in chosen.failures] == [("bold", "b")]


def errors(*counts):
    return np.arange(200)[:, None] < np.array(counts)


def certified(losses, correction, **options):
    options = {"constraints": [MEAN <= 0.3], **options}
    chosen = jdisp.select(None, losses, support="binary", correction=correction, **options)
    assert (chosen.best, chosen.bound) == (None, None)
    assert bool(chosen.constraint_bounds) == (correction == "bonferroni")
    return chosen.certified.tolist()


@pytest.mark.parametrize("seed", range(8))
def test_corrections_match_their_definitions_on_exact_p_values(seed):
    counts = np.random.default_rng(seed).integers(42, 51, 4)
    p_values = stats.binom.cdf(counts, 200, 0.3)
    order = np.argsort(p_values, kind="stable")
    holm = np.logical_and.accumulate(p_values[order] <= 0.05 / np.arange(4, 0, -1))[np.argsort(order)]
    assert certified(errors(*counts), "bonferroni") == list(p_values <= 0.05 / 4)
    assert certified(errors(*counts), "holm") == list(holm)
    assert certified(errors(*counts), "fixed_sequence") == list(np.logical_and.accumulate(p_values <= 0.05))


def test_tests_that_must_all_pass_each_get_the_whole_level():
    losses, groups = np.tile(errors(48), (2, 1)), np.repeat([0, 1], 200)  # A p-value of 0.036 in each group.
    for limit in (MEAN <= 0.3, jdisp.GroupMax(MEAN) <= 0.3):
        assert certified(losses, "fixed_sequence", groups=groups, constraints=[limit]) == [True]
        assert certified(losses, "bonferroni", groups=groups, constraints=[limit]) == [True]
    masks, limit = {"a": groups == 0, "b": groups == 1}, jdisp.GroupMean(MEAN) <= 0.3
    assert certified(losses, "fixed_sequence", groups=masks, constraints=[limit]) == [False]


@pytest.mark.parametrize(
    ("objective", "options", "message"),
    [
        (None, {}, "nothing to choose by"),
        (MEAN, {"correction": "holm"}, "objective=None"),
        (None, {"constraints": [MEAN <= 1], "correction": "holm", "method": "betting"}, "Holm"),
        (MEAN, {"constraints": [MEAN]}, "not a constraint"),
        (
            None,
            {"constraints": [MEAN <= jdisp.Overall(MEAN)], "correction": "holm", "groups": [0, 1] * 200},
            "mask",
        ),
        (None, {"constraints": None}, "nothing to choose by"),
        (MEAN <= 1, {}, "not a measure"),
        (jdisp.MaxGap(MEAN), {}, "compares groups"),
    ],
)
def test_mistakes_are_named(objective, options, message):
    with pytest.raises(ValueError, match=message):
        jdisp.select(objective, LOSSES, support=(0, 1), **options)


@pytest.mark.parametrize(
    "objective", ["accuracy", "f1", "-accuracy", "1 - f1", "tpr - fpr", "mean", "1 - mean"]
)
def test_the_best_is_the_better_model_whichever_way_the_objective_is_better(objective):
    truth = np.arange(200) % 2
    decisions = jdisp.outcomes(
        {"poor": truth ^ (np.arange(200) < 120), "good": truth ^ (np.arange(200) < 20)}, truth
    )
    chosen = jdisp.select(objective, decisions)
    assert chosen.best == 1
    assert f"is at {'least' if chosen.bound.side == 'lower' else 'most'}" in chosen.explain()
    assert (chosen.bound.side == "lower") == (objective in ("accuracy", "f1", "tpr - fpr", "1 - mean"))
    assert not any("which way" in note for note in chosen.notes)


@pytest.mark.parametrize("objective", ["selection_rate", "-fnr"])
def test_an_objective_with_no_clear_direction_is_minimised_and_says_so(objective):
    chosen = jdisp.select(objective, jdisp.outcomes({"all": [1] * 99, "none": [0] * 99}, [0, 1, 1] * 33))
    assert chosen.best == 1
    assert "the least is taken as best" in chosen.notes[-1]
