"""Measures of scores against scikit-learn and brute force, and their coverage by enumeration and simulation."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path
from scipy import stats
from sklearn import metrics
from sklearn.calibration import calibration_curve

import jdisp
from jdisp.certify.engine import bound_questions
from jdisp.certify.request import read_request
from jdisp.expressions import measures_in
from jdisp.inequalities.convex_order import binomial_upper, lower_tail_mean
from jdisp.methods.scores import share_won
from tests.coverage import allowed_misses

RNG = np.random.default_rng(0)
P = RNG.random(400)
Y = RNG.random(400) < P
OLD, NEW = np.clip(P + RNG.normal(0.1, 0.3, 400), 0, 1).round(1), P
GROUPS = np.repeat(["a", "b"], 200)
BOTH = jdisp.outcomes({"old": OLD, "new": NEW}, Y, thresholds=0.5)


def each_column(text, scores, labels, delta, groups=None, against=None):
    """What `bound` gives for each column of scores on its own."""
    given = jdisp.outcomes(scores, labels, thresholds=[])
    request = read_request(given, None, delta, groups, "auto", None, False, None, against=against)
    return bound_questions(
        request, [request.question(*measures_in(text), ("lower", "upper"))], candidate_delta=delta
    )[0]


def misses(bound, truth, shrunk=1):
    """With `shrunk` below 1, the bound is made invalid on purpose."""
    lower, upper = (bound.estimate + shrunk * (end - bound.estimate) for end in (bound.lower, bound.upper))
    return ~((lower <= truth + 1e-12) & (truth - 1e-12 <= upper))


def comparisons(scores, labels):
    return (np.sign(scores[labels][:, None] - scores[~labels]) + 1) / 2


def delong_width(scores, labels):
    table = comparisons(scores, labels)
    return 2 * 1.959964 * sum(table.mean(axis).var(ddof=1) / table.shape[1 - axis] for axis in (0, 1)) ** 0.5


def test_estimates_are_those_of_scikit_learn():
    found = jdisp.bound("auc, brier, signed_error, calibration_error(4)", BOTH)
    for column, scores in enumerate((OLD, NEW)):
        seen, mean = calibration_curve(Y, scores, n_bins=4)
        sizes = np.bincount(np.maximum(np.ceil(4 * scores), 1).astype(int))[1:]
        wanted = [metrics.roc_auc_score(Y, scores), metrics.brier_score_loss(Y, scores), np.mean(scores - Y)]
        wanted.append(sizes @ abs(seen - mean) / len(Y))
        assert [one.estimate[column] for one in found.values()] == pytest.approx(wanted)


def test_changes_are_differences_of_the_models_own_estimates():
    text = "fpr, accuracy, brier, auc, precision, 1 - tpr, 2 * tpr - fpr, max_gap(fpr)"
    own, changes = (jdisp.bound(text, BOTH, groups=GROUPS, against=name) for name in (None, "old"))
    for name, change in changes.items():
        assert change.estimate[..., 0] == pytest.approx(np.diff(own[name].estimate)[..., 0])
    (note,) = (note for note in changes.notes if "own bounds" in note)
    assert "for precision, 1 - tpr and max_gap(fpr), so" in note


def test_a_paired_rate_is_the_mean_change_over_its_denominator():
    changes = ((NEW >= 0.5) * 1.0 - (OLD >= 0.5))[Y]
    paired, plain = jdisp.bound("tpr", BOTH, against="old"), jdisp.bound("mean", changes, support=(-1, 1))
    assert [*paired.lower, *paired.upper, paired.n] == pytest.approx(
        [plain.lower, plain.upper, Y.sum()], rel=1e-4
    )


def test_one_sentence_says_what_is_better_and_what_is_worse():
    models = jdisp.outcomes({"old": P / 2 + 0.1, "new": P}, Y, thresholds=[0.5])
    said = repr(jdisp.bound("tpr, fpr, auc, mean, selection_rate", models, against="old"))
    assert (
        "Against old, new >= 0.5 is proved better on tpr and mean; proved worse on fpr; not told apart on auc."
        in said
    )
    assert "on tpr (in every group)" in repr(jdisp.bound("tpr", models, against="old", groups=GROUPS))


@pytest.mark.parametrize("k", [1, 7, 300])
def test_the_lower_tail_mean_is_that_of_the_binomial(k):
    for chance, delta in itertools.product([0.003, 0.3, 0.98], [1e-6, 0.025, 0.5]):
        masses = np.diff(np.minimum(stats.binom.cdf(np.arange(-1, k + 1), k, chance), delta))
        exact = masses @ np.arange(k + 1) / delta / k
        assert exact - 1e-6 <= lower_tail_mean(k, np.array(chance), np.array(delta)) <= exact + 1e-13


def test_the_binomial_rule_meets_known_values():
    assert [1 - binomial_upper(10, 0.2, 0.05), binomial_upper(10, 0.8, 0.05)] == pytest.approx(
        [0.4795757367, 0.9651030310], abs=1e-9
    )
    assert binomial_upper(20, 0.0, 0.05) == pytest.approx(1 - 0.05 ** (1 / 20))


def test_auc_on_compas_is_near_delongs_width(shared_data):
    table = pd.read_csv(shared_data / "compas" / "compas.csv")
    scores, labels = table.decile_score.to_numpy(float), table.two_year_recid.to_numpy(bool)
    found = jdisp.bound("auc", jdisp.outcomes(scores, labels))
    assert [found.lower, found.estimate, found.upper] == pytest.approx(
        [0.6831804760, 0.7021662544, 0.7206651091], abs=1e-9
    )
    assert found.upper - found.lower <= 1.7 * delong_width(scores, labels)


def test_auc_of_a_rare_class_is_near_delongs_width():
    scores = np.r_[
        stats.norm.ppf((np.arange(100) + 0.5) / 100) + 0.75, stats.norm.ppf((np.arange(1000) + 0.5) / 1000)
    ]
    labels = np.arange(1100) < 100
    found, mirrored = (
        jdisp.bound("auc", jdisp.outcomes(*one)) for one in ((scores, labels), (-scores, ~labels))
    )
    assert found.upper - found.lower <= 2 * delong_width(scores, labels)
    assert (found.lower, found.upper) == pytest.approx((mirrored.lower, mirrored.upper))


def test_auc_covers_by_enumeration():
    labels, scores = np.arange(7) < 3, np.array([*itertools.product(range(3), repeat=7)]).T
    found, worst = each_column("auc", scores, labels, 0.4), np.zeros(2)
    for positive, negative in np.random.default_rng(1).dirichlet([0.4] * 3, (200, 2)):
        chances = positive[scores[labels]].prod(axis=0) * negative[scores[~labels]].prod(axis=0)
        truth = positive @ (np.cumsum(negative) - negative / 2)
        worst = np.maximum(worst, [chances @ misses(found, truth, shrunk) for shrunk in (1, 0.3)])
    assert worst[0] <= 0.4 < worst[1]


@pytest.mark.parametrize("noisy", ["positives", "negatives"])
def test_auc_in_two_steps_covers_whichever_class_holds_the_noise(noisy):
    labels, rng = np.arange(200) < 25, np.random.default_rng(2)
    scores = np.where((labels == (noisy == "positives"))[:, None], rng.random((200, 60)) < 0.3, 0.5)
    found, truth = each_column("auc", scores, labels, 0.2), 0.3 if noisy == "positives" else 0.7
    assert misses(found, truth).sum() <= allowed_misses(60, 0.2) < misses(found, truth, 0.15).sum()


def test_a_gap_in_auc_covers():
    labels, groups = np.arange(120) % 2 == 0, np.repeat(["a", "b"], 60)
    is_high = np.random.default_rng(3).random((120, 80)) < np.where(groups == "a", 0.7, 0.5)[:, None]
    found = each_column("gap(auc, a, b)", np.where(labels[:, None], is_high, 0.5), labels, 0.2, groups)
    assert misses(found, 0.2).sum() <= allowed_misses(80, 0.2) < misses(found, 0.2, 0.15).sum()


def test_the_share_of_pairs_won_is_that_of_brute_force():
    for own, baseline in np.random.default_rng(4).integers(0, [[6], [40]], (20, 2, 37)):
        change = comparisons(own, Y[:37]) - comparisons(baseline, Y[:37])
        assert share_won(own, baseline, Y[:37]) == pytest.approx(np.maximum(change, 0).mean())


def test_the_change_in_auc_covers():
    # The baseline ties every pair, and each positive's own score decides all of its pairs.
    labels = np.arange(200) < 60
    scores = np.where(labels[:, None], np.random.default_rng(5).random((200, 401)) < 0.8, 0.5)
    scores[:, 0] = 0.5
    found = each_column("auc", scores, labels, 0.2, against=0)
    assert misses(found, 0.3).sum() <= allowed_misses(400, 0.2) < misses(found, 0.3, 0.15).sum()


def test_pairing_tells_apart_two_models_whose_own_bounds_overlap():
    rng = np.random.default_rng(6)
    p = rng.random(4000)
    models = jdisp.outcomes({"old": p + rng.normal(0, 0.12, 4000), "new": p}, rng.random(4000) < p)
    own = jdisp.bound("auc", models)
    assert own.lower[1] < own.upper[0]
    assert jdisp.bound("auc", models, against="old").lower > 0


@pytest.mark.parametrize("tilts", [[0, 0, 0, 0], [0.1, 0.1, -0.1, -0.1], [0.1, -0.1, 0.1, -0.1]])
def test_the_calibration_error_covers(tilts):
    rng, means, found = np.random.default_rng(7), np.array([0.125, 0.375, 0.625, 0.875]), []
    for bins in rng.integers(0, 4, (150, 300)):
        given = jdisp.outcomes(means[bins], rng.random(300) < (means + tilts)[bins])
        found.append(jdisp.bound("calibration_error(4)", given, delta=0.2))
    wrong, if_shrunk = (sum(misses(one, abs(tilts[0]), shrunk) for one in found) for shrunk in (1, 0.1))
    assert wrong <= allowed_misses(150, 0.2) < if_shrunk


def test_a_miscalibrated_model_is_proved_so():
    assert jdisp.bound("ece", jdisp.outcomes(P**3, Y)).lower > 0.1


def test_a_group_with_one_class_gets_the_trivial_bound_and_a_note():
    groups = np.where(Y & (P > 0.9), "top", "rest")
    for against, least in ((None, 0), ("old", -1)):
        found = jdisp.bound("auc", BOTH, groups=groups, against=against)
        assert (found.lower[1, 0], found.upper[1, 0], np.isnan(found.estimate[1, 0])) == (least, 1, True)
        assert any("auc is undefined in top: no row is truly negative" in note for note in found.notes)


def test_means_of_scores_take_clusters_and_are_not_summed_with_the_loss():
    clusters = np.arange(400) // 2
    found = jdisp.bound("brier + mean", BOTH, clusters=clusters)
    assert found.estimate[1] == pytest.approx(np.mean((NEW - Y) ** 2) + np.mean((NEW >= 0.5) != Y))


def test_select_and_plan_take_measures_of_scores():
    assert jdisp.select("auc", BOTH, constraints="ece <= 0.5", method="betting").best == 1
    assert jdisp.select(None, BOTH, constraints="auc >= 0.74", correction="holm").certified.tolist() == [
        False,
        True,
    ]
    for against in (None, "old"):
        now = jdisp.bound("auc", BOTH, against=against)
        rows = jdisp.plan("auc", BOTH, width=float((now.upper - now.lower)[-1] / 2), against=against).rows
        assert rows[0, -1] == pytest.approx(1600, rel=0.25)


@pytest.mark.parametrize(
    ("measure", "given", "options", "message"),
    [
        ("auc", BOTH, {"clusters": np.arange(400) // 2}, "no proof for clusters"),
        ("auc", BOTH, {"clusters": np.arange(400) // 2, "against": "old"}, "no proof for clusters"),
        ("ece", BOTH, {"weights": P, "max_weight": 1}, "no proof for weighted rows"),
        ("auc", BOTH, {"method": "dkw"}, "no proof for auc"),
        ("auc", jdisp.outcomes(P, thresholds=0.5), {}, "needs the truth"),
        ("brier", BOTH, {"method": "berk_jones"}, "no proof for brier"),
        ("brier", jdisp.outcomes(2 * P, Y), {}, "needs probabilities"),
        ("auc", jdisp.outcomes(P > 0.5, Y), {}, "read as classes"),
        ("auc", P, {"support": (0, 1)}, "not losses"),
        ("calibration_error(2.5)", BOTH, {}, "whole number"),
    ],
)
def test_what_has_no_proof_is_refused(measure, given, options, message):
    with pytest.raises(ValueError, match=message):
        jdisp.bound(measure, given, **options)


def test_an_audit_of_scores_shows_what_needs_no_threshold():
    found = jdisp.audit(jdisp.outcomes(P * 10, Y), groups=GROUPS)
    levels = [one["estimate"] for one in found.records() if one["measure"] == "auc" and one["group"] == "a"]
    assert levels == pytest.approx([metrics.roc_auc_score(Y[:200], P[:200])])


def test_a_report_draws_the_scores_and_calls_a_change_a_change(tmp_path):
    jdisp.report(
        jdisp.bound("auc", jdisp.outcomes({"p": P}, Y, thresholds=[0.3, 0.5]), keep_bands=True),
        tmp_path / "a.html",
    )
    page = (tmp_path / "a.html").read_text()
    assert "ROC curve: p<" in page and "Reliability diagram: p<" in page
    jdisp.report(jdisp.bound("auc", BOTH, against="old"), tmp_path / "b.html")
    assert "The change in the AUC is" in (tmp_path / "b.html").read_text()


def test_the_pure_layer_refuses_scores():
    with pytest.raises(ValueError, match="not a measure of one sample of losses"):
        jdisp.bounder("brier", n=10, support=(0, 1))


def test_synonyms_stand_for_the_measures_that_they_say():
    typed = "recall, sensitivity, specificity, PPV, error_rate, demographic_parity, trimmed_mean(0.07), sqrt(variance)"
    meant = (
        "tpr, tpr, tnr, precision, mean, max_gap(selection_rate), var_interval(0.07, 0.93), variance ** 0.5"
    )
    assert ", ".join(map(str, measures_in(typed))) == meant


def test_pictures_are_paid_for_and_show_the_samples_own_curves():
    found = pickle.loads(pickle.dumps(jdisp.bound("auc, calibration_error(4)", BOTH, keep_bands=True)))["auc"]
    assert [share.delta for share in found.shares] == pytest.approx([0.045 / 4] * 4 + [0.005])
    curves = found.curves[None, "old"]
    assert np.allclose((curves.fpr[1], curves.tpr[1]), metrics.roc_curve(Y, OLD, drop_intermediate=False)[:2])
    assert np.allclose((curves.positives[1], curves.mean_scores), calibration_curve(Y, OLD, n_bins=4))
    assert not jdisp.bound("tpr", BOTH, keep_bands=True).curves


@pytest.mark.parametrize("rows", [300, 3000])
def test_the_drawn_bands_hold_the_true_curves_and_not_others(rows):
    # Calibrated uniform scores have tpr = 1 - t^2 and fpr = (1 - t)^2, at each threshold t.
    rng, t, ax = np.random.default_rng(8), np.linspace(0.01, 0.99, 99), Figure().subplots()
    for scores in rng.random((5, rows)):
        curves = jdisp.bound(
            "auc", jdisp.outcomes(scores, rng.random(rows) < scores), keep_bands=True
        ).curves[None, None]
        band = Path(jdisp.plots.roc_band(curves, ax).patches[-1].get_xy())
        assert band.contains_points(np.c_[(1 - t) ** 2, 1 - t**2]).all()
        assert not band.contains_points(np.c_[t, t]).all()
        middles = np.arange(0.05, 1, 0.1)
        assert np.all((curves.positives[0] <= middles) & (middles <= curves.positives[2]))
        assert np.any(curves.positives[0] > 1 - middles)
