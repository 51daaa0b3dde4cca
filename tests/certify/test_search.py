"""Ordered thresholds, and searching some rows to prove on the others."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jdisp
from jdisp.certify import at_once, selecting
from jdisp.certify.engine import bound_questions
from jdisp.certify.orders import Order
from jdisp.sample import Sample, read_sample
from tests.coverage import allowed_misses

CUTS = np.arange(1, 40) / 40
TRIALS, DELTA = 80, 0.2


def scored(seed, n=600):
    """Negatives' scores are uniform, so a threshold t has an fpr of 1 - t. Positives' fnr is t squared."""
    rng = np.random.default_rng(seed)
    truth = rng.random(n) < 0.5
    return rng.random(n) ** np.where(truth, 0.5, 1), truth


def false_alarms(scores, truth, limit):
    """The exact p-value of each threshold."""
    return stats.binom.cdf((scores[~truth, None] >= CUTS).sum(axis=0), np.sum(~truth), limit)


@pytest.mark.parametrize(("objective", "level"), [(None, 0.049), ("fnr", 0.0245)])
@pytest.mark.parametrize("seed", range(4))
def test_thresholds_in_any_order_are_certified_as_each_would_be_alone(objective, level, seed):
    scores, truth = scored(seed)
    shuffle = np.random.default_rng(seed).permutation(len(CUTS))
    chosen = jdisp.select(
        objective, jdisp.outcomes(scores, truth, thresholds=CUTS[shuffle]), constraints="fpr <= 0.3"
    )
    assert chosen.certified.tolist() == list(false_alarms(scores, truth, 0.3)[shuffle] <= level)
    assert sum(share.delta for share in chosen.shares) == pytest.approx(0.05)
    assert all(record["proved"] == chosen.certified[at] for at, record in enumerate(chosen.records()[-39:]))


@pytest.mark.parametrize(
    ("limit", "is_ordered"),
    [
        *((one, True) for one in ("tpr >= 0.5", "fnr <= 0.5", "tnr >= 0.5", "selection_rate >= 0.5")),
        *((one, True) for one in ("fpr - fnr <= 0", "group_max(fpr) <= 0.5")),
        *((one, False) for one in ("precision >= 0.6", "accuracy >= 0.5", "f1 >= 0.5", "mean <= 0.5")),
        *((one, False) for one in ("fpr + fnr <= 0.9", "max_gap(fpr) <= 0.3", "fpr + overall(fpr) <= 1")),
    ],
)
def test_only_what_moves_one_way_is_ordered_and_that_certifies_no_less(limit, is_ordered):
    (scores, truth), options = scored(0), {"constraints": limit, "groups": [0, 1] * 300}
    chosen = jdisp.select(None, jdisp.outcomes(scores, truth, thresholds=CUTS), **options)
    unordered = jdisp.select(None, jdisp.outcomes(scores[:, None] >= CUTS, truth), **options)
    assert any("in order" in share.statement for share in chosen.shares) == is_ordered
    assert np.all(chosen.certified >= unordered.certified)
    assert (chosen.certified.sum() > unordered.certified.sum()) == is_ordered


def test_each_group_with_its_own_threshold_is_one_chain():
    (scores, truth), sex = scored(1), np.array(["f", "m"] * 300)
    decisions = jdisp.outcomes(scores, truth, thresholds=CUTS, threshold_by=sex)
    chosen = jdisp.select(None, decisions, groups=sex, constraints="fpr <= 0.3")
    f, m = (false_alarms(scores[sex == one], truth[sex == one], 0.3) <= 0.049 / 2 for one in "fm")
    assert chosen.certified.tolist() == np.outer(f, m).ravel().tolist()
    assert decisions.candidates[1] == "score >= 0.025 for f & 0.05 for m"
    assert np.array_equal(decisions.cells[1] % 2, scores >= np.where(sex == "f", 0.025, 0.05))
    assert any("laws" in note for note in chosen.notes)


def misses_of_thresholds():
    """Runs with a wrong bound or certificate. At one threshold of each score, the limit is only just false."""
    misses = 0
    for seed in range(TRIALS):
        rng = np.random.default_rng(seed)
        truth, groups = rng.random(400) < 0.5, rng.integers(2, size=400)
        scores = rng.random((400, 4)) ** np.where(truth, 0.5, 1)[:, None]
        decisions = jdisp.outcomes(scores, truth, thresholds=CUTS)
        chosen = jdisp.select("fnr", decisions, groups=groups, constraints="fpr <= 0.299", delta=DELTA)
        (limit,), fpr, fnr = chosen.constraint_bounds, np.tile(1 - CUTS, 4), np.tile(CUTS**2, 4)
        holds = np.all((limit.lower <= fpr) & (fpr <= limit.upper)) and np.all(fnr <= chosen.bound.upper)
        misses += not (holds and np.all(fpr[chosen.certified] <= 0.299))
    return misses


def test_all_bounds_on_ordered_thresholds_hold_at_once():
    assert misses_of_thresholds() <= allowed_misses(TRIALS, DELTA)


def test_the_tests_along_an_order_would_not_hold_at_once(monkeypatch):
    def each_test(request, limit, question, order, delta):
        return bound_questions(request, [question], candidate_delta=delta / 4, by_group=True)[0]

    monkeypatch.setattr(at_once, "bound_in_order", each_test)
    assert misses_of_thresholds() > allowed_misses(TRIALS, DELTA)


def wrong_certificates(**options):
    """Among 40 unrelated candidates that all just break the limit."""
    wrong = 0
    for seed in range(TRIALS):
        decisions = jdisp.outcomes(
            np.random.default_rng(seed).random((200, 40)), [0] * 200, thresholds=[0.7, 0.1]
        )
        wrong += jdisp.select(
            None, decisions, constraints="fpr <= 0.299", delta=DELTA, seed=seed, **options
        ).certified.any()
    return wrong


@pytest.mark.parametrize("correction", ["bonferroni", "split"])
def test_wrong_certificates_are_no_likelier_than_delta(correction):
    assert wrong_certificates(correction=correction) <= allowed_misses(TRIALS, DELTA)


def test_an_order_that_is_read_from_the_sample_would_certify_wrongly(monkeypatch):
    def by_errors(sample, question):
        return Order.along(np.argsort(sample.row_losses.sum(axis=1)))

    monkeypatch.setattr(selecting, "order_of_thresholds", by_errors)
    assert wrong_certificates() > allowed_misses(TRIALS, DELTA)


def misses_of_the_winner():
    misses = 0
    for seed in range(TRIALS):
        losses = np.random.default_rng(seed).random((200, 40)) < 0.3
        chosen = jdisp.select("mean", losses, support="binary", correction="split", delta=DELTA, seed=seed)
        misses += not np.all(chosen.bound.upper >= 0.3)
    return misses


def test_the_winners_bound_holds_after_a_search():
    assert misses_of_the_winner() <= allowed_misses(TRIALS, DELTA)


def test_searching_the_rows_that_are_bounded_would_be_wrong(monkeypatch):
    monkeypatch.setattr(Sample, "split", lambda self, seed, share: (self, self))
    assert wrong_certificates(correction="split") > allowed_misses(TRIALS, DELTA)
    assert misses_of_the_winner() > allowed_misses(TRIALS, DELTA)


def many(seed, n=800):
    return np.random.default_rng(seed).random((n, 50)) < np.where(np.arange(50) == 7, 0.1, 0.5)


def test_the_winner_of_a_search_pays_for_no_other_and_its_seed_repeats_it():
    chosen = jdisp.select("mean", many(0), support="binary", correction="split")
    ones = round(chosen.bound.estimate[7] * 600)
    assert (chosen.best, chosen.bound.n) == (7, 600)
    assert chosen.bound.upper[7] == pytest.approx(stats.beta.isf(0.049, ones + 1, 600 - ones))
    again = jdisp.select("mean", many(0), support="binary", correction="split", seed=chosen.seed)
    assert again.records() == chosen.records()
    assert f"seed={chosen.seed}" in repr(chosen)


def test_a_pilot_is_searched_and_all_rows_are_bounded():
    chosen = jdisp.select("1 - mean", many(0), support="binary", pilot=many(1, 100))
    assert (chosen.best, chosen.bound.n, chosen.seed, chosen.correction) == (7, 800, None, "split")
    ones = many(0)[:, 7].sum()
    assert chosen.bound.lower[7] == pytest.approx(1 - stats.beta.isf(0.049, ones + 1, 800 - ones))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pilot": many(0)}, "very rows"),
        ({"pilot": many(0)[::-1].astype(np.float32)}, "very rows"),
        ({"pilot": many(1)[:, :3]}, "candidates"),
        ({"pilot": many(1) * 2}, "In the pilot"),
        ({"pilot": many(1), "groups": [0, 1] * 400}, "pilot_groups"),
        ({"pilot": many(1), "correction": "holm"}, "goes with"),
        ({"pilot_groups": [0, 1]}, "goes with"),
    ],
)
def test_a_wrong_pilot_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        jdisp.select(None, many(0), support="binary", constraints="mean <= 0.2", **options)


def test_a_group_that_one_part_lacks_is_never_passed_over():
    groups, outcomes = ["rare"] + ["usual"] * 799, set()
    for seed in range(12):
        try:
            chosen = jdisp.select(
                None,
                many(0),
                support="binary",
                groups=groups,
                constraints="mean <= 0.2",
                correction="split",
                seed=seed,
            )
            outcomes.add(bool(chosen.certified.any()))
        except ValueError as error:
            outcomes.add(str(error).partition(",")[0])
    assert outcomes == {False, "The group 'rare' has only 1 row"}


def test_a_split_keeps_clusters_whole_and_is_the_one_that_nn_opt_was_released_with():
    clusters = np.arange(33) // 3
    searched, rest = read_sample(clusters, (0, 10), clusters=clusters).split(5, 0.5)
    is_searched = np.random.default_rng(5).permutation(11) < 5
    assert searched.row_losses[0].tolist() == np.repeat(np.flatnonzero(is_searched), 3).tolist()
    assert rest.row_losses[0].tolist() == np.repeat(np.flatnonzero(~is_searched), 3).tolist()


@pytest.mark.parametrize(("limit", "is_suggested"), [(0.12, True), (0.05, False), (0.2, False)])
def test_a_union_that_fails_for_slack_alone_suggests_a_split(limit, is_suggested):
    chosen = jdisp.select(None, many(0), support="binary", constraints=f"mean <= {limit}")
    assert any("fresh rows" in note for note in chosen.notes) == is_suggested


@pytest.mark.parametrize(
    ("options", "message"),
    [({}, "thresholds="), ({"thresholds": CUTS}, "too many candidates")],
)
def test_thresholds_for_each_label_need_a_grid_of_a_fair_size(options, message):
    with pytest.raises(ValueError, match=message):
        jdisp.outcomes(*scored(0), threshold_by=np.arange(600) % 30, **options)


def test_thresholds_for_each_label_cannot_hold_at_every_look():
    decisions = jdisp.outcomes(*scored(0), thresholds=[0.3, 0.5], threshold_by=[0, 1] * 300)
    with pytest.raises(ValueError, match="came later"):
        jdisp.select("mean", decisions, method="anytime")


@pytest.mark.parametrize(
    ("text", "expected"),
    [("0.1:0.3:0.1", [0.1, 0.2, 0.3]), ("0.9,0.5:0.2:-0.2", [0.9, 0.5, 0.3]), ("1:1:1", [1])],
)
def test_a_range_holds_its_last_threshold_if_the_steps_lead_to_it(text, expected):
    sample = jdisp.load({"p": [0.2, 0.8], "y": [0, 1]}, score="p", label="y", thresholds=text)
    assert sample.candidates == tuple(f"p >= {one}" for one in expected)


@pytest.mark.parametrize("text", ["0:1", "0:1:0", "1:0:0.1", "0:1:1e-9", "0:inf:1", "0:1:nan", "a:b:c"])
def test_a_range_that_leads_nowhere_is_refused(text):
    with pytest.raises(ValueError, match="FIRST:LAST:STEP"):
        jdisp.load({"p": [0.2, 0.8], "y": [0, 1]}, score="p", label="y", thresholds=text)


def test_the_command_searches_as_the_library_does(command, tmp_path):
    sex = np.array(["m", "f"] * 300)
    for seed, name in enumerate(["main", "pilot"]):
        pd.DataFrame(dict(zip("py", scored(seed), strict=True), sex=sex)).to_csv(
            tmp_path / f"{name}.csv", index=False
        )
    main, pilot = (
        jdisp.outcomes({"p": p}, y, thresholds=CUTS[3::4], threshold_by=sex) for p, y in map(scored, (0, 1))
    )
    line = (
        f"select {tmp_path}/main.csv --score=p --label=y --thresholds=0.1:0.9:0.1 --threshold_by=sex --group_by=sex "
        "--objective=fnr --require='fpr <= 0.36' --json"
    )
    for flags, options in {
        "": {},
        "--correction=split --seed=3": {"correction": "split", "seed": 3},
        f"--correction=split --pilot={tmp_path}/pilot.csv": {"pilot": pilot, "pilot_groups": sex},
    }.items():
        status, output, _ = command(f"{line} {flags}")
        chosen, printed = (
            jdisp.select("fnr", main, groups=sex, constraints="fpr <= 0.36", **options),
            json.loads(output),
        )
        assert (status, printed["results"], printed["seed"]) == (0, chosen.records(), chosen.seed)
    status, _, errors = command(f"{line} --correction=split --pilot={tmp_path}/main.csv")
    assert status == 2
    assert "very rows" in errors
