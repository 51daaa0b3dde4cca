"""A judge in each call, in `load` and in the command."""

import json

import numpy as np
import pandas as pd
import pytest

import jdisp
from jdisp.base.wording import Caution

ROWS, LABELS = 1100, 100


def graded(seed=0, accuracy=0.95, rate=0.4):
    """True losses of 0 or 1 that are blank after the first rows, and a judge's."""
    rng = np.random.default_rng(seed)
    losses = rng.random(ROWS) < rate
    scores = losses ^ (rng.random(ROWS) > accuracy)
    return np.where(np.arange(ROWS) < LABELS, losses, np.nan), scores.astype(float)


def loaded(seed=0, **options):
    return jdisp.load(
        dict(zip("xj", graded(seed, **options), strict=True)), loss="x", judge="j", support="binary"
    )


X, J = graded()
ALONE = jdisp.bound("mean", X[:LABELS], support="binary")


def said(result):
    return " ".join(result.notes)


def test_a_good_judge_narrows_the_bound_and_says_its_worth():
    found = jdisp.bound("mean", X, support="binary", judge=J)
    assert found.estimate == pytest.approx(np.mean((X - 0.6 * J)[:LABELS]) + 0.6 * J[LABELS:].mean())
    gain = (ALONE.upper - ALONE.lower) / (found.upper - found.lower)
    assert gain > 1.3
    assert f"worth about {round(LABELS * gain**2, -1):.0f}." in said(found)
    assert (found.n, found.basis.unlabelled, found.guaranteed) == (LABELS, ROWS - LABELS, True)
    assert "labelled rows are a random part" in found.promise
    assert "harm" not in said(found)
    assert not any(isinstance(note, Caution) for note in found.notes)


def test_a_judge_that_guesses_does_harm_and_a_weight_of_0_gives_the_labels_own_bound():
    guesses = graded(1)[1]
    assert "did harm, though the bounds hold. Next time, on fresh rows, use judge_weight=0." in said(
        jdisp.bound("mean", X, support="binary", judge=guesses)
    )
    found = jdisp.bound("mean", X, support="binary", judge=guesses, judge_weight=0)
    assert (found.lower, found.estimate, found.upper) == (ALONE.lower, ALONE.estimate, ALONE.upper)


def test_other_measures_use_the_labels_alone():
    found, alone = (
        jdisp.bound("variance", x, support="binary", judge=j) for x, j in [(X, J), (X[:LABELS], None)]
    )
    assert (found.lower, found.estimate, found.upper) == (alone.lower, alone.estimate, alone.upper)
    assert "variance uses the labels alone" in said(found)


def test_labels_that_followed_the_judge_are_warned_of():
    order = np.argsort(-J, kind="stable")
    found = jdisp.bound("mean", np.where(np.isnan(X), np.nan, 1), support="binary", judge=J[order])
    assert isinstance(found.notes[0], Caution)
    assert "do not look like a random part" in found.notes[0]


def test_a_pilot_gives_the_weight_and_cannot_be_the_sample():
    good, poor = (jdisp.bound("mean", loaded(), pilot=loaded(1, accuracy=one)) for one in (1, 0.4))
    assert (good.basis.judge_weight > 0.7, poor.basis.judge_weight) == (True, 0)
    with pytest.raises(ValueError, match="very rows"):
        jdisp.bound("mean", loaded(), pilot=loaded())
    with pytest.raises(ValueError, match="only to learn a judge's weight"):
        jdisp.bound("mean", loaded(), pilot=loaded(1), judge_weight=0.5)


def test_a_comparison_is_a_bound_on_the_differences_and_judges_are_matched_by_name():
    other, scores = graded(2)
    found = jdisp.bound(
        "mean", {"a": X, "b": other}, support="binary", judge={"b": scores, "a": J}, against="b"
    )
    same = jdisp.bound("mean", X - other, support=(-1, 1), judge=J - scores)
    assert (found.lower[0], found.upper[0]) == (same.lower, same.upper)


def test_clusters_are_their_means():
    found = jdisp.bound("mean", X, support="binary", judge=J, clusters=np.arange(ROWS) // 2)
    same = jdisp.bound("mean", X.reshape(-1, 2).mean(1), support=(0, 1), judge=J.reshape(-1, 2).mean(1))
    assert (found.lower, found.upper, found.n) == (same.lower, same.upper, LABELS // 2)


def test_a_group_with_no_label_is_named_and_one_with_only_labels_needs_no_judge():
    groups = np.r_[["all labelled"] * 40, ["mixed"] * 1000, ["none labelled"] * 60]
    found = jdisp.bound("mean", X, support="binary", judge=J, groups=groups)
    assert found.groups == ("all labelled", "mixed")
    assert found.estimate[0] == X[:40].mean()
    assert found.upper[0] < 0.8
    assert "No row in none labelled has a true loss" in said(found)


def test_a_split_divides_the_unlabelled_rows_too():
    whole = jdisp.sample.read_sample(X, "binary", judge=np.linspace(0, 1, ROWS))
    first, second = (
        one.draws().judge for one in jdisp.sample.judges.labelled_part(whole, 0.5).split(0, 0.25)
    )
    assert sorted(np.hstack([*first[:2], *second[:2]])[0]) == sorted(whole.row_judged[0])


@pytest.mark.parametrize("correction", ["bonferroni", "holm", "fixed_sequence", "split"])
def test_select_proves_with_the_judge(correction):
    losses, scores = (
        dict(zip("ab", pair, strict=True))
        for pair in zip(graded(3, rate=0.2), graded(4, rate=0.7), strict=True)
    )
    found = jdisp.select(
        None,
        losses,
        support="binary",
        judge=scores,
        constraints="mean <= 0.45",
        correction=correction,
        seed=0,
    )
    assert found.certified.tolist() == [True, False]
    assert found.method == "judged_dirichlet"


def test_an_audit_gives_each_attribute_its_own_unlabelled_rows():
    groups = pd.DataFrame({"sex": ["men", "women"] * (ROWS // 2), "site": ["old"] * 600 + ["new"] * 500})
    found = jdisp.audit(X, support="binary", judge=J, groups=groups, require="mean <= 0.8")
    records = {one["group"]: one for one in found.records()}
    for name, rows in [
        ("men", groups.sex == "men"),
        ("men & old", (groups.sex == "men") & (groups.site == "old")),
    ]:
        x, j = X[rows], J[rows]
        assert records[name]["estimate"] == pytest.approx(
            np.nanmean(x - 0.6 * j) + 0.6 * j[np.isnan(x)].mean()
        )
    assert found.verdict == "pass"
    assert {"new": 0} in [one.small for one in found.breakdowns]


def test_plan_counts_labels_with_and_without_the_judge():
    found = jdisp.plan("mean", X[:LABELS], support="binary", judge=J[:LABELS], width=0.2)
    alone = jdisp.plan("mean", X[:LABELS], support="binary", width=0.2)
    assert found.rows_without_judge == alone.rows
    assert found.records()[0]["rows"] < 0.7 * found.records()[0]["rows_without_judge"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"judge": J * 2}, "outside the support, 0 to 1. Clip"),
        ({"judge": X}, "at row 100 .* is missing"),
        ({"judge": J[1:]}, "each of the 1,100 rows"),
        ({"judge": {"a": J, "b": J}}, "one column for each candidate"),
        ({"judge_weight": -1}, "0 or more"),
        ({"losses": X * np.nan}, "No row has a true loss"),
        ({"losses": X * 2}, "support"),
        ({"losses": J, "judge": None, "judge_weight": 0.5}, "needs judge="),
        ({"losses": {"a": X, "b": X[::-1]}, "judge": {"a": J, "b": J}}, "same examples for every candidate"),
        ({"clusters": np.arange(ROWS) // 3}, "cluster 33 has a true loss on only some"),
        ({"weights": np.ones(ROWS), "max_weight": 1}, "no proof with weights"),
        ({"method": "dkw"}, "dkw cannot use a judge"),
        ({"groups": {"late": np.arange(ROWS) > 500}}, "No row in late has a true loss"),
    ],
)
def test_what_has_no_proof_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        jdisp.bound("mean", **{"losses": X, "support": "binary", "judge": J} | changes)


def test_a_call_that_cannot_use_a_judge_refuses_its_blanks():
    with pytest.raises(ValueError, match="Only bound, select, audit and plan"):
        jdisp.worst_groups("mean", loaded(), pd.DataFrame({"site": ["a", "b"] * (ROWS // 2)}))


def test_the_command_reads_gains_and_a_judges_verdicts_from_a_long_table(tmp_path, command):
    other, scores = graded(2)
    table = {
        "model": np.repeat(["a", "b"], ROWS),
        "id": np.tile(range(ROWS), 2),
        "right": 1 - np.r_[X, other],
    }
    pd.DataFrame(table | {"verdict": np.where(np.r_[J, scores], "bad", "good")}).to_csv(
        path := tmp_path / "runs.csv"
    )
    line = (
        f"bound {path} --gain=right --judge='verdict == good' --support=binary --candidate_by=model --id=id"
    )
    status, output, _ = command(f"{line} --judge_weight=0.5 --json")
    same = jdisp.bound(
        "mean", {"a": X, "b": other}, support="binary", judge={"a": J, "b": scores}, judge_weight=0.5
    )
    found = json.loads(output)
    assert (status, found["judge_weight"], found["unlabelled"]) == (0, 0.5, ROWS - LABELS)
    assert [one["upper"] for one in found["results"]] == same.upper.tolist()
    status, _, errors = command(f"{line} --missing=0")
    assert (status, "leave out --missing" in errors) == (2, True)
