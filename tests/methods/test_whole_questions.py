"""Questions across groups miss at most delta of the time. Each check also catches a rule that is misapplied."""

import functools
import itertools

import numpy as np
import pytest
from scipy import stats

import jdisp
from jdisp.certify import engine
from jdisp.certify.request import read_request
from jdisp.expressions import measures_in
from jdisp.methods import whole_questions
from jdisp.methods.chi_bar_square import ladder
from jdisp.sample import Sample
from tests.coverage import POPULATIONS, allowed_misses, bound_each, truth

TRUTHS = {
    "group_max(mean)": lambda means: means.max(-1),
    "group_min(mean)": lambda means: means.min(-1),
    "max_gap(mean)": lambda means: np.ptp(means, axis=-1),
    "group_mean(mean)": lambda means: means.mean(-1),
    "gap(mean, 0, 1)": lambda means: means[..., 0] - means[..., 1],
    "abs(gap(mean, 0, 1))": lambda means: abs(means[..., 0] - means[..., 1]),
    "min_ratio(mean)": lambda means: means.min(-1) / means.max(-1),
}
CALLS = [
    *(([name], side) for name in TRUTHS for side in ("upper", "lower", "both")),
    (list(TRUTHS), "both"),
    (["group_max(mean)", "max_gap(mean)"], "upper"),
]
TRIALS = 2000


def bounds_on(names, draws, groups, **options):
    return bound_each(measures_in(", ".join(names)), draws, groups=groups, **options)


def is_missed(names, bounds, means):
    values = [TRUTHS[name](means)[..., None] for name in names]
    return np.any(
        [
            ~((one.lower <= v + 1e-12) & (one.upper >= v - 1e-12))
            for one, v in zip(bounds, values, strict=True)
        ],
        axis=0,
    )


@functools.cache
def every_outcome(sizes):
    """A column of losses for each count of ones in each group, a grid of rates with ties, and the chances."""
    counts = np.array(list(itertools.product(*(range(n + 1) for n in sizes))))
    losses = np.vstack([np.arange(n)[:, None] < counts[:, group] for group, n in enumerate(sizes)])
    grid = np.r_[0.002, np.linspace(0.01, 0.99, 50 if len(sizes) == 2 else 13), 0.998]
    rates = np.array(list(itertools.product(grid, repeat=len(sizes))))
    chances = np.prod(stats.binom.pmf(counts, sizes, rates[:, None]), axis=-1)
    return losses * 1.0, np.repeat(np.arange(len(sizes)), sizes), rates, chances


def worst_exact_rate(sizes, names, side, delta=0.1):
    losses, labels, rates, chances = every_outcome(sizes)
    bounds = bounds_on(names, losses, labels, side=side, delta=delta, support="binary")
    return np.sum(chances * is_missed(names, bounds, rates), axis=1).max()


@pytest.mark.parametrize("sizes", [(12, 30), (5, 8, 12)])
def test_exact_miss_rates_of_small_binary_groups(sizes):
    rates = [worst_exact_rate(sizes, names, side) for names, side in CALLS]
    assert 0.08 < max(rates) <= 0.1


def test_that_enumeration_catches_a_lower_end_of_a_maximum_taken_as_free(monkeypatch):
    monkeypatch.setitem(whole_questions._FREE_END, jdisp.GroupMax, "lower")
    assert worst_exact_rate((5, 8, 12), ["group_max(mean)"], "lower") > 0.1


@pytest.mark.parametrize("is_valid", [True, False])
@pytest.mark.parametrize("count", [6, 12])
def test_masks_that_overlap_almost_wholly(count, is_valid, monkeypatch):
    if not is_valid:
        monkeypatch.setattr(Sample, "groups_are_labels", True)
    draws = (np.random.default_rng(0).random((400, TRIALS)) < 0.5) * 1.0
    masks = {group: np.arange(400) != group for group in range(count)}
    (bound,) = bounds_on(["group_mean(mean)"], draws, masks, side="upper", support="binary")
    assert (np.sum(bound.upper < 0.5) <= allowed_misses(TRIALS, 0.05)) == is_valid


@pytest.mark.parametrize("is_valid", [True, False])
@pytest.mark.parametrize(
    ("name", "sizes", "population"),
    [
        ("gap(mean, 0, 1)", [24, 48], "continuous"),
        ("max_gap(mean)", [48, 48], "ends of the support"),
        ("group_mean(mean)", [48] * 8, "tied"),
    ],
)
def test_equal_groups_of_any_loss(name, sizes, population, is_valid):
    losses, trials = POPULATIONS[population], 256
    draws = np.random.default_rng(0).choice(losses, (sum(sizes), trials))
    labels, means = np.repeat(np.arange(len(sizes)), sizes), np.full(len(sizes), losses.mean())
    if not is_valid:
        draws = draws[np.arange(len(draws)) // 24 * 24]  # Each draw is counted 24 times.
    missed = is_missed([name], bounds_on([name], draws, labels, delta=0.1), means).sum()
    assert (missed <= allowed_misses(trials, 0.1)) == is_valid


def test_a_gap_of_tails():
    draws = np.random.default_rng(0).choice(POPULATIONS["tied"], (192, 64))
    draws[96:] /= 2
    (bound,) = bounds_on(["gap(cvar(0.75), 0, 1)"], draws, np.arange(192) // 96, delta=0.2)
    gap = truth(jdisp.CVaR(0.75), POPULATIONS["tied"]) / 2
    assert np.sum((bound.lower > gap) | (bound.upper < gap)) <= allowed_misses(64, 0.2)


@pytest.mark.parametrize(("delta", "is_valid"), [(0.1, True), (0.99, False)])
def test_selection_among_equal_candidates_with_groups_of_random_size_and_number(delta, is_valid):
    rng, rates, trials, wrong = np.random.default_rng(0), np.array([0.5, 0.3, 0.45, 0.1]), 200, 0
    for _ in range(trials):
        labels = rng.choice(4, 300, p=[0.6, 0.39, 0.006, 0.004])
        losses, seen = rng.random((300, 2)) < rates[labels, None], rates[np.unique(labels)]
        chosen = jdisp.select(
            "group_max(mean)",
            losses,
            support="binary",
            groups=labels,
            delta=delta,
            constraints="gap(mean, 0, 1) <= 0.1999",
        )
        wrong += chosen.certified.any() or chosen.bound.upper.min() < seen.max()
    assert (wrong <= allowed_misses(trials, 0.1)) == is_valid


@pytest.mark.parametrize(("groups", "known"), [(2, 4.23060), (4, 6.49789)])
def test_a_fine_ladders_budget_is_the_chi_bar_square_quantile(groups, known):
    assert known <= ladder(groups, 0.05, 1 / 64).budget / 64**2 <= known * 1.07


def test_fifty_small_groups_have_a_narrow_mean():
    losses, labels = np.random.default_rng(0).beta(2, 5, 5000), np.arange(5000) % 50
    bound = jdisp.bound("group_mean(mean)", losses, support=(0, 1), groups=labels)
    assert bound.lower < 2 / 7 < bound.upper < bound.lower + 0.025


def test_disproving_a_limit_reads_no_claim_that_shares_its_delta():
    losses, labels, rates, chances = every_outcome((12, 30))
    limit, delta = "abs(gap(mean, 0, 1)) <= 0.01", 0.1
    request = read_request(losses, "binary", delta, labels, "auto", None, False, None)
    asked = request.question(*measures_in(limit.partition("<")[0]), ("upper",))
    extra = asked._replace(ends=("lower",), is_extra=True)
    _, disproof = engine.bound_questions(request, [asked, extra], candidate_delta=delta)
    assert (
        np.sum(chances * is_missed(["abs(gap(mean, 0, 1))"], [disproof], rates), axis=1).max() <= delta / 10
    )
