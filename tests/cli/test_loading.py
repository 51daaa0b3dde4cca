"""What the flags for filters, decisions, gains, pairs, clusters, weights and classes make of a file."""

import json
import shlex

import numpy as np
import pytest
from scipy.special import softmax

import jdisp
from jdisp.base.wording import in_command
from jdisp.cli.flags import parse_invocation
from jdisp.tables.loading.reader import Reader
from tests.cli.test_scores_and_groups import table

X = "--loss=x --support=0,9"
LONG = f"{X} --candidate_by=m"
CLASSES = "--class_scores='p*' --label=y --loss_fn"


def load_as_command(*arguments):
    """The sample that the command reads, with errors in the command's words."""
    try:
        invocation = parse_invocation("bound", arguments)
        return jdisp.load(invocation.path, **invocation.keywords)
    except ValueError as error:
        raise ValueError(in_command(error.args[0])) from None


@pytest.fixture
def load(save):
    def run(line, content=None, **columns):
        return load_as_command(save(content or table(**columns)), *shlex.split(line))

    return run


def losses(dataset):
    return dict(zip(dataset.candidates, dataset.row_losses.tolist(), strict=True))


def notes(dataset):
    return " ".join(map(in_command, dataset.notes))


def lines(*records):
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("'g in (a, \"c, d\")'", [1, 3, 4]),
        ("'g not in (a)'", [2, 3]),
        ("'g != z'", [1, 2, 3, 4]),
        ("'g == a & n > 1'", [4]),
        ("'g == a' --where='n > 1'", [4]),
        ("'n != 1'", [3, 4, 5]),
        ("'n <= 2'", [1, 4]),
    ],
)
def test_where_keeps_the_rows_that_are_known_to_meet_it(load, where, kept):
    found = load(f"{X} --where={where}", 'x,g,n\n1,a,1\n2,b,\n3,"c, d",3\n4,a,2\n5,,3\n')
    assert (losses(found)["x"], found.provenance.rows_kept, found.provenance.rows_read) == (
        kept,
        len(kept),
        5,
    )
    assert f"Kept {len(kept)} of 5 rows" in notes(found)


def test_rows_that_are_left_out_cause_no_refusal(load):
    columns = {"x": "8 oops 99 NA 6", "n": "1 ? 1 1 1", "g": "a B b b a", "id": "1 1 1 1 2"}
    found = load(f"{X} --id=id --group_by=g --where='n > 0 & g == a'", **columns)
    assert (losses(found), found.provenance.dropped_rows) == ({"x": [8, 6]}, 0)
    assert losses(load("--loss=x --support=1,10 --where='x > 0'", x="8 -1 6")) == {"x": [8, 6]}
    assert losses(load("--loss='x*' --support=1,10 --where='x1 > 0'", x1="8 -1", x2="2 3")) == {
        "x1": [8],
        "x2": [2],
    }


@pytest.mark.parametrize(
    ("label", "predicted", "truth", "positive"),
    [
        ("y", "0 1 0 1", "0 0 1 1", "y == 1"),
        ("y", "no yes no yes", "no no yes yes", "y == yes"),
        ("'y == spam'", "ham spam ham spam", "ham ham spam spam", "y == spam"),
        ("'y == spam'", "0 1 0 1", "ham ham spam spam", "y == spam"),
        ("'y == 2'", "1 2 1 2", "1 1 2 2", "y == 2"),
        ("'y == 2'", "0 1 0 1", "1 0 2 2", "y == 2"),
        ("'y == 0'", "1 0 1 0", "1 1 0 0", "y == 0"),
        ("'y in (a, b)'", "c a c b", "c c a b", "y in (a, b)"),
        ("'y > 5'", "0 1 0 1", "1 2 7 8", "y > 5"),
        ("y --thresholds=0.5", "0.1 0.5 0.4 0.9", "0 0 1 1", "y == 1"),
        ("y --loss_fn=zero_one", "0 1 0 1", "0 0 1 1", "y == 1"),
    ],
)
def test_decisions_fill_the_four_cells(load, label, predicted, truth, positive):
    found = load(f"--score=p --label={label}", p=predicted, y=truth)
    assert (found.row_cells.tolist(), found.positive) == ([[0, 1, 2, 3]], positive)
    assert list(losses(found).values()) == [[0, 1, 1, 0]]


@pytest.mark.parametrize("classes", ["cat dog", "1 2"])
def test_classes_with_no_positive_one_have_a_loss_but_no_rates(load, classes):
    assert load("--score=p --label=y --loss_fn=zero_one", p=classes, y=classes).row_cells is None


def test_decisions_in_a_long_table_keep_each_candidates_cells(load):
    columns = {"m": "a b b a", "id": "1 2 1 2", "p": "0.9 0.1 0.4 0.6", "y": "1 0 1 0"}
    found = load("--score=p --label=y --thresholds=0.3,0.5 --candidate_by=m --id=id", **columns)
    assert dict(zip(found.candidates, found.row_cells.tolist(), strict=True)) == {
        "a: p >= 0.3": [3, 1],
        "a: p >= 0.5": [3, 1],
        "b: p >= 0.3": [3, 0],
        "b: p >= 0.5": [2, 0],
    }


def test_a_gain_is_taken_from_the_top_of_the_support(load):
    found = load("--gain=x --support=0.8,1.1", x="1.0 0.8 1.1")
    assert (losses(found), found.support) == ({"x": [0.1, 0.3, 0]}, (0, 0.3))
    binary = load("--gain=x --support=binary", x="1 0")
    assert (losses(binary), binary.declared_support) == ({"x": [0, 1]}, "binary")


def test_long_tables_pair_by_id_and_say_what_they_drop(load):
    found = load(f"{LONG} --id=q --against=a --drop_missing", m="a a a b b", q="1 2 3 3 1", x="1 2 3 4 5")
    assert (losses(found), found.baseline) == ({"b": [4, 1]}, "a")
    assert "example '2' and the candidate 'b'" in notes(found)


def test_long_tables_with_repeats_pair_within_clusters(load):
    found = load(f"{LONG} --cluster_by=q --against=a", m="a a a b b b", q="u u v v u u", x="1 2 3 4 5 6")
    assert (losses(found), found.row_clusters.tolist()) == ({"b": [4, 4, 1]}, [0, 0, 1])


def test_a_dropped_row_is_no_repeat(load):
    events = lines({"id": "a"}, {"id": "a", "x": 1}, {"id": "b"}, {"id": "b", "x": 0})
    found = load(f"{X} --id=id --drop_missing", events)
    assert (losses(found), found.provenance.dropped_rows) == ({"x": [1, 0]}, 2)
    assert "independent" not in notes(load(f"{X} --drop_missing", events))


def test_a_repeated_id_is_noted_unless_a_flag_accounts_for_it(load):
    log = lines(*({"doc_id": doc, "run_id": 7, "filter": how, "x": doc} for how in "ab" for doc in (0, 1)))
    (note,) = load(X, log).notes
    assert "--cluster_by=doc_id" in in_command(note)
    for flags in (
        "--cluster_by=doc_id",
        "--where='filter == a'",
        "--candidate_by=filter",
        "--group_by=doc_id",
    ):
        assert "independent" not in notes(load(f"{X} {flags}", log))
    assert load(X, x="1 2 3", valid="0 0 1", grid="0 0 1").notes == ()


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        ("p0 p1 p2", "0 2"),
        ("p1 p2 p3", "1 3"),
        ("p10 p11 p12", "10 12"),
        ("p_01 p_02 p_03", "1 3"),
        ("p_cat p_cow p_crab", "Cat crab"),
        ("p(a) p(b) p(c)", "a c"),
        ("p_x p_y p_z", "0 2"),
    ],
)
def test_class_scores_are_matched_to_labels(load, names, labels):
    columns = dict(zip(names.split(), ["0.7 0.1", "0.2 0.6", "0.1 0.3"], strict=True), y=labels)
    assert losses(load(f"{CLASSES}=zero_one", **columns)) == {"p*": [0, 1]}
    found = load(f"{CLASSES}=brier", **columns)
    assert (losses(found), found.support) == ({"p*": [0.14, 0.86]}, (0, 2))
    assert ("by position" in notes(found)) == (names == "p_x p_y p_z")


def test_class_logits_go_through_the_softmax(load):
    found = load(f"{CLASSES}=brier --logits", p0="2 -1", p1="0 900", y="1 1")
    np.testing.assert_allclose(losses(found)["p*"], [2 * softmax([2, 0])[0] ** 2, 0])


def test_a_header_can_say_that_scores_are_percentages(load):
    line, content = "--score='sure (%)' --label=y", "sure (%),y\n90,1\n0.7,0\n"
    found = load(f"{line} --loss_fn=brier", content)
    assert list(losses(found).values()) == [[0.01, 0.000049]]
    assert "divided by 100" in notes(found)
    for threshold in (0.5, 50):
        assert list(losses(load(f"{line} --thresholds={threshold}", content)).values()) == [[0, 0]]


def test_too_many_candidates_are_refused_before_any_is_read(load, monkeypatch):
    monkeypatch.setattr(Reader, "numbers", lambda *_: pytest.fail("a column was read"))
    columns = {f"p{number}": "0.5" for number in range(5001)}
    with pytest.raises(ValueError, match="10,002 candidates"):
        load("--score='p*' --label=y --thresholds=0.1,0.2", y="1", **columns)


@pytest.mark.parametrize(
    ("line", "columns", "message"),
    [
        (f"{X} --where='g in (ant, bea)'", {"x": "1 2", "g": "ant bee"}, "Did you mean 'bee'"),
        (f"{X} --where='g == a'", {"x": "1 2", "g": "a A"}, "--similar_labels"),
        (f"{X} --where='x > 5'", {"x": "1 2"}, "No row"),
        ("--score=p --label=y", {"p": "a b", "y": "a b"}, "y == VALUE"),
        ("--score=p --label=y", {"p": "1 2", "y": "1 2"}, "y == VALUE"),
        ("--score=p --label=y", {"p": "3 9", "y": "0 1"}, "--thresholds"),
        ("--score=p --label='y == 1'", {"p": "1 5 9", "y": "0 1 1"}, "--thresholds"),
        ("--score=p --label='y == a'", {"p": "u v", "y": "a b"}, "the same way"),
        ("--score=p --label=y --candidate_by=m", {"p": "0 1", "y": "0 1", "m": "a b"}, "differ in 'y'"),
        ("--gain=x --support=0,inf", {"x": "1"}, "finite top"),
        ("--gain=x --support=0,1", {"x": "2"}, "every gain"),
        (f"{X} --gain=x", {"x": "1"}, "not both"),
        (f"{X} --against=y", {"x": "1"}, "needs two or more candidates"),
        (f"{LONG} --against=a", {"x": "1 2", "m": "a b"}, "needs --id"),
        (f"{LONG} --id=q", {"x": "1 2 3", "m": "a a b", "q": "1 2 1"}, "example '2' and the candidate 'b'"),
        (f"{LONG} --cluster_by=q", {"x": "1 2 3 4", "m": "a a b b", "q": "u u u v"}, "cluster 'u'"),
        (f"{X} --weight=w", {"x": "1", "w": "1"}, "--max_weight"),
        (f"{X} --weight=w --max_weight=2", {"x": "1 1", "w": "1 3"}, "line 3.*above --max_weight"),
        (f"{X} --weight=w --max_weight=2", {"x": "1 1", "w": "1 -1"}, "line 3.*below 0"),
        (f"{X} --weight=w --max_weight=2", {"x": "1 1", "w": "1 NA"}, "no value on line 3"),
        ("--score='p*' --label=y --loss_fn=zero_one", {"p0": "0.8", "p1": "0.2", "y": "1"}, "--class_scores"),
        (f"{CLASSES}=brier", {"p0": "0.5", "p1": "0.2", "y": "1"}, "add up to 0.7"),
        (f"{CLASSES}=zero_one", {"p1": "1 1", "p2": "0 0", "y": "1 0"}, "line 3.*matches none"),
        (f"{CLASSES}=zero_one", {"pa": "1 1", "pb": "0 0", "y": "1 2"}, "line 3.*matches none"),
    ],
)
def test_mistakes_are_named(load, line, columns, message):
    with pytest.raises(ValueError, match=message):
        load(line, **columns)


def test_regret_in_a_long_table_needs_ids(command, save):
    status, _, errors = command(f"bound {LONG} --measure=regret", save(table(m="a b", x="1 2")))
    assert (status, "needs --id" in errors) == (2, True)
