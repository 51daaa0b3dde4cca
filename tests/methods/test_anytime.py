import numpy as np
import pytest
from scipy import stats

import jdisp
from jdisp.base.wording import in_command
from jdisp.inequalities import anytime
from jdisp.methods.binomial import clopper_pearson
from tests.coverage import POPULATIONS, allowed_misses, bound_each, truth


def chance_of_ever_crossing(p, least_counts):
    """Exactly, for a count of chance p that is read after every row, and stops at the first boundary it reaches."""
    alive = np.ones(1)
    for least in least_counts:
        alive = np.convolve(alive, [1 - p, p])[:least]
    return 1 - alive.sum()


def boundary(proves_more_than, rows):
    """For each n, the least count that proves it. That rises by 0 or 1 with each row."""
    least = 1
    for n in range(1, rows + 1):
        while least <= n and not proves_more_than(least, n):
            least += 1
        yield least


@pytest.mark.parametrize("p", [0.05, 0.5])
def test_stopping_at_the_first_wrong_bound_on_a_rate_is_rare_though_not_for_a_fixed_sample_bound(p):
    def by_anytime(count, n):
        return anytime.mean_lower(np.arange(n) < count, np.ones(n), 0.1) > p

    def by_counts(count, n):
        return clopper_pearson(np.array(count), n, np.array([0.1]), "lower")[0] > p

    assert 0.02 < chance_of_ever_crossing(p, boundary(by_anytime, 400)) <= 0.1
    assert chance_of_ever_crossing(p, boundary(by_counts, 400)) > 0.3


def test_the_floor_at_one_level_is_rarely_ever_wrong():
    least = (np.sum(anytime.floor_of(np.ones(n), [(0.3, 0.3)], 0.5) < 0.3) + 1 for n in range(1, 1500))
    assert 0.001 < chance_of_ever_crossing(0.3, least) <= 0.5


def test_the_shares_of_stakes_and_scales_add_up_to_one():
    assert anytime.BETS.shares.sum() == pytest.approx(1) == anytime._SCALE_SHARES.sum()


@pytest.mark.parametrize(
    ("measure", "population", "support"),
    [(jdisp.Mean(), "ends of the support", "binary"), (jdisp.Quantile(0.5), "continuous", (0, 1))],
)
def test_adding_rows_until_a_bound_is_wrong_beats_auto_and_not_anytime(measure, population, support):
    trials, delta, value = 64, 0.2, truth(measure, POPULATIONS[population])
    draws = np.random.default_rng(0).choice(POPULATIONS[population], (2000, trials))

    def runs_that_ever_miss(method):
        looks, options = np.geomspace(30, len(draws), 10).astype(int), {"method": method, "support": support}
        found = [bound_each([measure], draws[:n], delta=delta, **options)[0] for n in looks]
        return np.sum(~np.all([(one.lower <= value) & (value <= one.upper) for one in found], axis=0))

    assert runs_that_ever_miss("anytime") <= allowed_misses(trials, delta) < runs_that_ever_miss("auto")


def test_weighted_bounds_hold_at_every_look_and_would_not_without_the_weights():
    rng, trials, misses = np.random.default_rng(1), 30, np.zeros(2)
    for _ in range(trials):
        # Rows are uniform, and the weights make their density 2x: the mean is 2/3, and the CDF is x^2.
        x = rng.random(1000)
        for kind, weights in enumerate([x, np.ones(1000)]):
            is_wrong = False
            for n in (30, 200, 1000):
                order = np.argsort(x[:n])
                is_wrong |= 1 - anytime.mean_lower(1 - x[:n], weights[:n], 0.1) < 2 / 3
                is_wrong |= np.any(anytime.floor_of(weights[order], [(0, 1)], 0.1) > x[order] ** 2)
            misses[kind] += is_wrong
    assert misses[0] <= allowed_misses(trials, 0.2) < misses[1]


@pytest.mark.parametrize("rate", [0.05, 0.3, 0.5])
@pytest.mark.parametrize("n", [100, 1000, 10_000, 100_000])
def test_a_rate_is_at_most_1_8_times_as_wide_as_by_normal_theory(rate, n):
    found = jdisp.bound("mean", np.arange(n) < rate * n, support="binary", method="anytime")
    assert (
        1.5
        < (found.upper - found.lower) / (2 * stats.norm.isf(0.025) * np.sqrt(rate * (1 - rate) / n))
        <= 1.8
    )


def test_no_share_moves_with_the_rows_and_no_bound_with_their_order():
    rng = np.random.default_rng(2)
    x, young, weights = rng.beta(2, 5, 900), rng.random(900) < 0.4, rng.uniform(0.5, 1, 900)

    def look(rows, **options):
        groups = {"young": young[rows], "old": ~young[rows]}
        asked = "mean, cdf(0.3), quantile(0.5)"
        return jdisp.bound(asked, x[rows], support=(0, 1), groups=groups, method="anytime", **options)

    early, late, shuffled = (
        look(np.arange(20), keep_bands=True),
        look(np.arange(900)),
        look(rng.permutation(900)),
    )
    assert early.shares == late.shares
    assert late.records() == shuffled.records()
    assert "at this look and at every other" in late.promise
    weighted = look(np.arange(900), weights=weights, max_weight=1)
    for found in (late, weighted):
        for name, value in zip(
            found, (2 / 7, stats.beta.cdf(0.3, 2, 5), stats.beta.median(2, 5)), strict=True
        ):
            assert np.all((found[name].lower < value) & (value < found[name].upper))
            assert np.all(found[name].upper - found[name].lower < 0.3)


def test_a_model_is_proved_better_by_a_difference_by_regret_and_by_selection():
    rng = np.random.default_rng(3)
    labels = rng.random(1500) < 0.5
    calls = {name: labels ^ (rng.random(1500) < error) for name, error in (("old", 0.3), ("new", 0.1))}
    decisions = jdisp.outcomes(calls, labels)
    assert jdisp.bound("mean", decisions, against="old", method="anytime").upper < 0
    assert (jdisp.bound("regret", decisions, method="anytime").lower > 0).tolist() == [True, False]
    chosen = jdisp.select("f1", decisions, constraints="fpr <= 0.2", method="anytime")
    assert (chosen.certified.tolist(), chosen.method) == ([False, True], "anytime")
    assert "every other" in chosen.promise


def test_measures_of_scores_hold_their_true_values_and_narrow_with_more_rows():
    # The chance of a positive is x, so the AUC of x is 5/6, and x^2 is out by 1/6. A guess has an AUC of 1/2.
    rng, widths = np.random.default_rng(4), []
    x, guess = rng.random((2, 8000))
    labels = rng.random(8000) < x
    for n in (500, 8000):
        scores = jdisp.outcomes({"square": x[:n] ** 2, "guess": guess[:n]}, labels[:n], thresholds=[])
        found = jdisp.bound("auc, calibration_error, brier", scores, method="anytime")
        found["change"] = jdisp.bound("auc", scores, against="guess", method="anytime")
        for one, value in zip(found.values(), (5 / 6, 1 / 6, 1 / 5, 1 / 3), strict=True):
            assert one.lower[0] < value < one.upper[0]
        widths.append([one.upper[0] - one.lower[0] for one in found.values()])
    assert np.all(np.divide(*widths) > 2)


def test_an_end_of_the_support_that_is_infinite_leaves_the_other_bounded():
    found = jdisp.bound("mean", np.arange(200.0), support=(0, np.inf), method="anytime")
    assert (80 < found.lower < 99.5, found.upper) == (True, np.inf)


def test_what_would_move_a_share_is_refused_with_a_remedy_that_works():
    x = [0, 1] * 10
    with pytest.raises(ValueError, match="dict of masks") as refusal:
        jdisp.bound("mean", x, support="binary", groups=list("ab") * 10, method="anytime")
    assert "--group='sex == f'" in in_command(refusal.value.args[0])
    for search in ({"correction": "split"}, {"pilot": x[::-1]}):
        with pytest.raises(ValueError, match="cannot follow"):
            jdisp.select("mean", x, support="binary", method="anytime", **search)

    def long_table(**more):
        table = {"model": list("ab") * 10, "id": np.arange(20) // 2, "wrong": x}
        sample = jdisp.load(table, loss="wrong", support="binary", candidate_by="model", id="id", **more)
        return jdisp.bound("mean", sample, method="anytime")

    for loose in ({}, {"where": "model != a"}):
        with pytest.raises(ValueError, match=r"where='model in \(A, B\)'"):
            long_table(**loose)
    assert long_table(where="model in (a, b)").candidates == ("a", "b")
