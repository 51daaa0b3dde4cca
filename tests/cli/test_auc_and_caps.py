"""Scores with no threshold, baselines by a column's name, and capped losses, through the command and `load`."""

import math

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import jdisp

RNG = np.random.default_rng(0)
NEW = RNG.random(200).round(3)
WIDE = pd.DataFrame({"old": RNG.random(200).round(3), "new": NEW, "y": (RNG.random(200) < NEW) * 1})
WIDE = WIDE.assign(decile=np.ceil(10 * NEW), kind=np.where(WIDE.y, "ill", "well"), row=range(200))
CHANGE = roc_auc_score(WIDE.y, WIDE.new) - roc_auc_score(WIDE.y, WIDE.old)


@pytest.mark.parametrize(
    ("flags", "column", "measures"),
    [
        ("--score=new --label=y", "new", ["auc", "brier", "calibration_error(10)"]),
        ("--score=decile --label=y", "decile", ["auc"]),
        ("--score=decile --label='kind == ill'", "decile", ["auc"]),
        ("--score=decile --label=y --logits --measure=auc", "decile", ["auc"]),
        ("--score=new --label=y --thresholds=0.5 --measure=auc,recall", "new", ["auc", "tpr"]),
    ],
)
def test_scores_need_no_threshold(results, save, flags, column, measures):
    found = results(f"bound {flags}", save(WIDE.to_csv(index=False)))["results"]
    assert [row["measure"] for row in found] == measures
    assert found[0]["estimate"] == pytest.approx(roc_auc_score(WIDE.y, WIDE[column]))


def test_a_rate_of_scores_asks_for_a_threshold(command, save):
    status, _, error = command("bound --score=new --label=y --measure=fpr", save(WIDE.to_csv(index=False)))
    assert status == 2 and "--thresholds" in error


def test_a_missing_score_is_refused_or_dropped():
    table = WIDE.assign(new=WIDE.new.mask(WIDE.row == 3))
    with pytest.raises(ValueError, match="drop_missing"):
        jdisp.load(table, score="new", label="y")
    assert jdisp.bound("auc", jdisp.load(table, score="new", label="y", drop_missing=True)).n == 199


@pytest.mark.parametrize("more", [{}, {"thresholds": 0.5}, {"thresholds": [0.55, 0.6], "logits": True}])
def test_a_baseline_needs_no_threshold_in_its_name(more):
    long = WIDE.melt(["row", "y"], ["old", "new"], "model", "p").sample(frac=1, random_state=0)
    for sample in (
        jdisp.load(WIDE, score="old,new", label="y", against="old", **more),
        jdisp.load(long, score="p", label="y", candidate_by="model", id="row", against="old", **more),
    ):
        assert jdisp.bound("auc", sample).estimate == pytest.approx(
            [CHANGE] * np.size(more.get("thresholds", 0))
        )


def test_a_cap_is_suggested_and_then_stated(command, results, save):
    path, line = save("x\n" + "1\n2\n900\n" * 20), "bound --loss=x --support=0,inf --measure=mean"
    assert "--cap sets" in command(line, path)[1]
    found = results(line, path, "--cap=6")
    plain = jdisp.bound("mean", [1, 2, 6] * 20, support=(0, 6))
    assert [found["results"][0][key] for key in ("estimate", "upper")] == pytest.approx([3, plain.upper])
    assert any("counts as 6, which changed 20 of 60" in note for note in found["notes"])


def test_each_loss_is_capped_before_the_baseline_is_taken_from_it():
    sample = jdisp.load(
        {"a": [9, 1], "b": [7, math.inf]}, loss="a,b", support=(0, math.inf), cap=5, against="a"
    )
    assert (sample.row_losses.tolist(), sample.support) == ([[0, 4]], (-5, 5))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"loss": "new", "support": (0, 1), "cap": 0}, "above 0"),
        ({"score": "new", "label": "y", "cap": 1}, "Leave out"),
    ],
)
def test_a_cap_that_makes_no_sense_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        jdisp.load(WIDE, **keywords)
