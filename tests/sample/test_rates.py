"""Rates against scikit-learn, Clopper-Pearson, and populations whose rates are known."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics

import jdisp
from tests.coverage import allowed_misses

RNG = np.random.default_rng(0)
TRUTH, GROUP = RNG.random(200) < 0.4, RNG.choice(["a", "b"], 200)
DECISIONS = TRUTH[:, None] ^ (RNG.random((200, 2)) < [0.15, 0.35])


def negatives(metric):
    return lambda *given, **options: metric(*given, pos_label=False, **options)


def complement(metric):
    return lambda *given, **options: 1 - metric(*given, **options)


SCIKIT_LEARN = {
    "selection_rate": lambda _, decisions, sample_weight: np.average(decisions, weights=sample_weight),
    "tpr": metrics.recall_score,
    "fnr": complement(metrics.recall_score),
    "tnr": negatives(metrics.recall_score),
    "fpr": complement(negatives(metrics.recall_score)),
    "precision": metrics.precision_score,
    "fdr": complement(metrics.precision_score),
    "npv": negatives(metrics.precision_score),
    "false_omission_rate": complement(negatives(metrics.precision_score)),
    "accuracy": metrics.accuracy_score,
    "f1": metrics.f1_score,
    "mean": metrics.zero_one_loss,
}


@pytest.mark.parametrize("weights", [None, RNG.random(200)], ids=["plain", "weighted"])
def test_estimates_equal_scikit_learns(weights):
    found = jdisp.bound(
        [*SCIKIT_LEARN, "equalized_odds"],
        jdisp.outcomes(DECISIONS, TRUTH),
        groups=GROUP,
        **({} if weights is None else {"weights": weights, "max_weight": 1}),
    )
    weights, expected = np.ones(200) if weights is None else weights, {}
    for name, metric in SCIKIT_LEARN.items():
        expected[name] = [
            [metric(TRUTH[rows], column[rows], sample_weight=weights[rows]) for column in DECISIONS.T]
            for rows in (GROUP == "a", GROUP == "b")
        ]
        np.testing.assert_allclose(found[name].estimate, expected[name], err_msg=name)
    gaps = np.ptp([expected["tpr"], expected["fpr"]], axis=1)
    np.testing.assert_allclose(found["equalized_odds"].estimate, gaps.max(axis=0))


def table_of(counts):
    """Decisions with these numbers of true negatives, false positives, false negatives and true positives."""
    cells = np.repeat(np.arange(4), counts)
    return jdisp.outcomes(cells % 2, cells // 2)


@pytest.mark.parametrize(
    ("rate", "hits", "n"),
    [("fpr", 7, 47), ("precision", 20, 27), ("fnr", 0, 20), ("accuracy", 60, 67), ("f1", 20, 27)],
)
def test_one_rate_alone_is_clopper_pearson(rate, hits, n):
    found = jdisp.bound(rate, table_of([40, 7, 0, 20]), delta=0.1)
    ends = np.array(stats.binomtest(hits, n).proportion_ci(0.9))
    assert [found.lower, found.upper] == pytest.approx(
        2 * ends / (1 + ends) if rate == "f1" else ends, abs=1e-8
    )
    assert found.n == n


def test_a_rate_with_no_denominator_is_undefined():
    found = jdisp.bound("tpr", table_of([5, 2, 0, 0]))
    assert (found.lower, found.upper, found.n) == (0, 1, 0)
    assert np.isnan(found.estimate)
    assert "denominator" in " ".join(found.notes)


def rates_of(shares):
    tn, fp, fn, tp = np.moveaxis(shares, -1, 0)
    return {
        "tpr": tp / (tp + fn),
        "fpr": fp / (fp + tn),
        "precision": tp / (tp + fp),
        "f1": 2 * tp / (2 * tp + fp + fn),
    }


def test_exact_coverage_of_several_rates_on_every_small_table():
    """Sums the multinomial chances of all the tables of 7 rows on which some bound is wrong."""
    n, delta = 7, 0.4
    tables = np.array([counts for counts in itertools.product(range(n + 1), repeat=4) if sum(counts) == n])
    populations = np.random.default_rng(0).dirichlet(np.ones(4), 2000)
    chances = stats.multinomial.pmf(tables[:, None], n, populations)
    truths = rates_of(populations)

    def worst_miss_rate(bound):
        found = [bound(table_of(counts)) for counts in tables]
        misses = [
            np.any(
                [(one[name].lower > truth) | (one[name].upper < truth) for name, truth in truths.items()], 0
            )
            for one in found
        ]
        return (chances * misses).sum(axis=0).max()

    assert worst_miss_rate(lambda table: jdisp.bound(list(truths), table, delta=delta)) <= delta
    assert (
        worst_miss_rate(lambda table: {name: jdisp.bound(name, table, delta=delta) for name in truths})
        > delta
    )


def test_simulated_coverage_with_random_denominators_and_a_rare_group():
    """The rare group is often absent. Bounding each rate in a call of its own spends delta too often."""
    shares = np.array([[0.4, 0.2, 0.15, 0.25], [0.3, 0.2, 0.2, 0.3], [0.1, 0.3, 0.4, 0.2]])
    rng, truths, trials, delta = np.random.default_rng(0), rates_of(shares), 150, 0.3
    misses = np.zeros(2)
    for _ in range(trials):
        counts = rng.multinomial(400, (shares * [[0.6], [0.396], [0.004]]).ravel())
        group, cells = np.divmod(np.repeat(np.arange(12), counts), 4)
        seen = {name: truth[np.unique(group)] for name, truth in truths.items()}
        wanted = seen | {"equalized_odds": max(np.ptp(seen["tpr"]), np.ptp(seen["fpr"]))}
        options = {"losses": jdisp.outcomes(cells % 2, cells // 2), "groups": group, "delta": delta}
        apart = {name: jdisp.bound(name, **options) for name in seen}
        misses += [
            any(
                np.any((one.lower > wanted[name]) | (one.upper < wanted[name])) for name, one in found.items()
            )
            for found in (jdisp.bound(list(wanted), **options), apart)
        ]
    assert misses[0] <= allowed_misses(trials, delta) < misses[1]


def test_compas(shared_data, results):
    path = shared_data / "compas" / "compas.csv"
    line = "bound --score=high_risk --label=two_year_recid --group_by=race"
    where = "--where=race in (African-American, Caucasian)"
    (gap,) = results(line, path, where, "--measure=max_gap(fpr)")["results"]
    assert 0.172 <= gap["lower"] < gap["estimate"] < gap["upper"] <= 0.255
    table = pd.read_csv(path).query("race in ['African-American', 'Caucasian']")
    decisions = jdisp.outcomes(table.high_risk, table.two_year_recid)
    found = jdisp.bound("gap(fpr, 'African-American', Caucasian)", decisions, groups=table.race)
    assert [found.lower, found.estimate, found.upper] == pytest.approx([0.1813, 0.2139, 0.2461], abs=0.0015)
