"""`jdisp.load`, and the `Sample` that it gives, as a Python user meets them."""

import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import jdisp
from jdisp.base.wording import SWITCHES, Caution, advice, in_command
from jdisp.cli.flags.definitions import sections
from jdisp.sample import read_sample
from jdisp.tables.loading import values
from jdisp.tables.loading.options import PARSERS, LoadOptions

UNIT = {"support": (0, 1)}
FRAME = pd.DataFrame(
    {
        "a": [0, 1, 1, 0.5],
        "b": [1, 1, 0, 0.25],
        "g": list("xxyy"),
        "user": [1, 1, 2, 3],
        "day": pd.to_datetime(["2024-01-01", "2024-02-01", "2024-03-01", "2024-04-01"]),
    },
    index=[7, 5, 3, 1],
)
LONG = {"m": list("aabb"), "q": [1, 2, 2, 1], "x": [0, 1, 1, 0.5], "g": list("uvvu"), "j": [1, 2, 3, 4]}


def test_every_keyword_is_an_option_a_flag_and_in_the_help():
    flags = {
        flag.name for name in ("bound", "monitor") for section in sections(name).values() for flag in section
    }
    assert set(PARSERS) == {field.name for field in dataclasses.fields(LoadOptions)}
    assert set(PARSERS) - flags == {"columns"}
    assert [name for name in PARSERS if name not in jdisp.load.__doc__] == []
    assert {name for name, parse in PARSERS.items() if parse is values.switch} <= SWITCHES


def test_a_frame_a_dict_and_a_file_give_one_sample(tmp_path):
    FRAME.to_csv(path := tmp_path / "t.csv", index=False)
    for source, loss in ((FRAME, ["a", "b"]), (FRAME.to_dict("list"), "a, b"), (path, FRAME.columns[:2])):
        sample = jdisp.load(source, loss=loss, where="day >= 2024-02-01", group_by="g", **UNIT)
        assert sample.row_losses.tolist() == [[1, 1, 0.5], [1, 0, 0.25]]
        assert sample.columns["g"].tolist() == list("xyy")
    assert repr(pickle.loads(pickle.dumps(sample))) == (
        f"Sample(3 rows, 2 candidates, 2 groups, from {str(path)!r}, 1 note)"
    )


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"los": "a"}, TypeError, "Did you mean 'loss'"),
        ({"loss": "a", "clusters": "g"}, TypeError, "Did you mean 'cluster_by'"),
        ({"loss": "a"}, ValueError, "^loss= needs support="),
        ({"loss": "a", "gain": "b"}, ValueError, "either loss= or gain=,"),
        ({"loss": "a", "support": (1, 0)}, ValueError, r"support=\(1, 0\): the first end"),
        ({"loss": "a", "drop_missing": "no"}, ValueError, "True or False"),
        ({"loss": "a", "header": 0}, ValueError, "counted from 1"),
        ({"loss": "a", "support": (0, 0.5)}, ValueError, r"row 1, .* outside support=\(0, 0.5\),"),
        ({"loss": "gap", **UNIT}, ValueError, "pass drop_missing=True to"),
    ],
)
def test_mistakes_are_named_in_keywords(keywords, error, message):
    with pytest.raises(error, match=message):
        jdisp.load(FRAME.assign(gap=pd.array([0, None, 1, 1], "Int64")), **keywords)


@pytest.mark.parametrize(
    ("written", "in_python"),
    [
        ("pass --where='e is missing' --drop_missing.", "pass where='e is missing', drop_missing=True."),
        ("the file's --encoding (or --header=3).", "the file's encoding= (or header=3)."),
        ("Pass --records=. or --missing=NUMBER;", "Pass records='.' or missing=NUMBER;"),
        ("my--id.csv has 'a --id b' and \"it's --id\".", "my--id.csv has 'a --id b' and \"it's --id\"."),
    ],
)
def test_advice_respells_flags_and_leaves_a_users_text(written, in_python):
    assert (advice(written), in_command(advice(written))) == (in_python, written)


def test_a_sample_gains_what_it_lacks_as_arrays_would():
    more = {"groups": FRAME.g, "against": "a", "clusters": FRAME.user, "weights": FRAME.b, "max_weight": 2}
    found = read_sample(jdisp.load(FRAME, loss="a,b", **UNIT), **more)
    wanted = read_sample(FRAME[["a", "b"]], (0, 1), **more)
    assert found.design == wanted.design
    for group in (None, "x", "y"):
        np.testing.assert_array_equal(found.draws(group).values, wanted.draws(group).values)
        np.testing.assert_array_equal(found.draws(group).weights, wanted.draws(group).weights)


@pytest.mark.parametrize(
    ("loaded", "added", "message"),
    [
        ({"group_by": "g"}, {"groups": FRAME.g}, "groups already"),
        ({"cluster_by": "user"}, {"clusters": FRAME.g}, "clusters already"),
        ({"against": "a"}, {"against": "b"}, "against 'a' already"),
        ({"weight": "b", "max_weight": 1}, {"weights": FRAME.b, "max_weight": 1}, "weights already"),
        ({"weight": "b", "max_weight": 1}, {"clusters": FRAME.g}, "cluster's total"),
        ({}, {"support": (0, 2)}, "have the support"),
        ({}, {"groups": FRAME.g.sort_index()}, "different indices"),
        ({"where": "a > 0"}, {"groups": FRAME.g}, "each of the 3 rows"),
        ({"cluster_by": "g"}, {"groups": FRAME.user}, "cluster of row 2 has rows in"),
    ],
)
def test_what_would_contradict_a_sample_is_refused(loaded, added, message):
    with pytest.raises(ValueError, match=message):
        jdisp.bound("mean", jdisp.load(FRAME, loss="a,b", **UNIT, **loaded), **added)


def test_columns_line_up_with_a_long_tables_rows_and_nothing_else_is_taken_to():
    kinds = {"g": "labels", "q": "numbers", "j": "by_candidate"}
    sample = jdisp.load(LONG, loss="x", candidate_by="m", id="q", columns=kinds, **UNIT)
    second = sample.part(np.array([False, True])).columns
    assert {name: one.tolist() for name, one in second.items()} == {"g": ["v"], "q": [2], "j": [[2], [3]]}
    assert read_sample(sample, groups={"late": sample.columns["q"] > 1}).rows("late").tolist() == [1]
    with pytest.raises(ValueError, match="not known to line up"):
        read_sample(sample, groups=["v", "u"])
    with pytest.raises(ValueError, match="differ in 'j'"):
        jdisp.load(LONG, loss="x", candidate_by="m", id="q", columns="j", **UNIT)
    with pytest.raises(ValueError, match="needs id="):
        read_sample(jdisp.load(LONG, loss="x", candidate_by="m", **UNIT), against="a")


def test_results_and_reports_carry_the_readings_notes_and_origin(save, tmp_path):
    path = save("x,user\n" + "0,1\n1,2\n" * 20 + ",3\n")
    sample = jdisp.load(path, loss="x", support="binary", drop_missing=True)
    found = jdisp.bound("mean", sample)
    for result in (found, jdisp.select("mean", sample), jdisp.plan("mean", sample, width=0.4)):
        assert isinstance(result.notes[0], Caution)
        assert "cluster_by='user'" in result.notes[0]
    jdisp.report(found, tmp_path / "r.json")
    jdisp.report(found, tmp_path / "r.html")
    assert json.loads((tmp_path / "r.json").read_text())["dropped_rows"] == 1
    assert sample.provenance.sha256 in (tmp_path / "r.html").read_text("utf-8")


def test_a_sample_is_a_pilot_with_its_groups():
    method = jdisp.NNOpt(pilot=jdisp.load(FRAME, loss="a", group_by="g", **UNIT))
    assert method.pilot["a"].tolist() == FRAME.a.tolist()
    assert method.pilot_groups["y"].tolist() == [False, False, True, True]
    with pytest.raises(ValueError, match="plain rows"):
        jdisp.NNOpt(pilot=jdisp.load(FRAME, loss="a", cluster_by="g", **UNIT))


def test_the_command_lets_clusters_span_groups(save, command):
    line = f"bound {save(FRAME.to_csv(index=False))} --loss=a --support=0,1 --measure=mean --method=dkw"
    status, _, errors = command(line, "--group_by=user", "--cluster_by=g")
    assert (status, "pass --clusters_span_groups." in errors) == (2, True)
    status, output, _ = command(line, "--group_by=user", "--cluster_by=g", "--clusters_span_groups")
    assert (status, "no group but those seen" in " ".join(output.split())) == (0, True)


def tied(kind, precision=np.float32):
    """Questions on which two models' scores have the same mean."""
    random = np.random.default_rng(0)
    if kind == "any":
        halves = random.uniform(0, 0.5, (200, 1)).astype(precision)
        old, new = halves * [1, 1], halves * [2, 0]
    else:
        marks = random.multinomial(kind, [1 / 3] * 3, (2, 200))
        old, new = marks / kind
    columns = {"old": old.ravel().astype(precision), "new": new.ravel().astype(precision)}
    return pd.DataFrame(columns | {"question": np.arange(200).repeat(old.shape[1]), "y": 0})


@pytest.mark.parametrize(
    "losses",
    [
        {"loss": "old,new"},
        {"gain": "old,new"},
        {"score": "old,new", "label": "y", "loss_fn": "absolute_error"},
    ],
    ids=lambda losses: next(iter(losses)),
)
@pytest.mark.parametrize(
    ("kind", "form"),
    [
        (kind, form)
        for kind in (3, 6, "any")
        for form in ("csv", "parquet", "folder", "frame", "half")
        if (kind, form) != ("any", "csv")
    ],
)
def test_narrow_floats_that_tie_stay_tied(tmp_path, kind, form, losses):
    frame, path = tied(kind, np.float16 if form == "half" else np.float32), tmp_path / "t"
    (frame.to_csv if form == "csv" else frame.to_parquet)(path, index=False)
    source = {"folder": tmp_path, "frame": frame}.get(form, path)
    filled = {} if "score" in losses else {"missing": 0}
    sample = jdisp.load(source, against="old", cluster_by="question", **losses, **filled, **UNIT)
    assert not sample.draws().values.any()


@pytest.mark.parametrize("source", ["loss", "gain"])
def test_lists_of_float32_that_tie_stay_tied(tmp_path, source):
    frame = tied(6)
    lists = {name: list(frame[name].to_numpy().reshape(-1, 3)) for name in ("old", "new")}
    pd.DataFrame(lists).to_parquet(tmp_path / "t")
    assert not jdisp.load(tmp_path / "t", against="old", **{source: "old,new"}, **UNIT).row_losses.any()


def test_the_command_proves_no_change_from_round_off_but_sees_a_small_real_one(tmp_path, results):
    frame, path = tied("any"), tmp_path / "t"
    line = f"bound {path} --loss=old,new --support=0,1 --against=old --cluster_by=question"
    for shift, is_worse in ((0, False), (1e-5, True)):
        frame.assign(new=frame.new + np.float32(shift)).to_parquet(path)
        lower = results(line, "--measure=1 - cdf(0)")["results"][0]["lower"]
        assert lower > 0.9 if is_worse else lower == 0
