"""From a table's cells to losses and groups: nothing is taken for what it is not."""

import numpy as np
import pytest

CLASSES = "bound --score=p --label=y --loss_fn=zero_one"
THRESHOLD = f"{CLASSES} --thresholds"
GROUPED = "bound --loss=x --support=0,1 --measure=mean"


def table(**columns):
    rows = [columns, *zip(*(cells.split() for cells in columns.values()), strict=True)]
    return "".join(",".join(row) + "\n" for row in rows)


def estimates(found):
    return [row["estimate"] for row in found["results"]]


@pytest.mark.parametrize(
    ("line", "content"),
    [
        (
            "bound --score=p --label='y == spam' --loss_fn=brier --measure=mean",
            table(p="1 0 1", y="spam ham NA"),
        ),
        (CLASSES, table(p="1 2 1", y="1 2 None")),
        (CLASSES, table(p="cat dog cat", y="cat dog NA")),
    ],
)
def test_a_truth_that_looks_missing_is_missing_unless_it_is_a_class(command, results, save, line, content):
    path = save(content)
    assert all(part in command(line, path)[2] for part in ("line 4", "--drop_missing", "--na_is_class"))
    assert estimates(results(line, path, "--drop_missing")) == [0]
    assert estimates(results(line, path, "--na_is_class")) == pytest.approx([1 / 3])


@pytest.mark.parametrize(
    ("predicted", "truth", "errors"),
    [
        ("T F N N", "T N F N", 0.5),
        ("N 0 1 2", "0 N 1 2", 0.5),
        (f"{2**53} {2**53 + 1}", f"{2**53 + 1} {2**53}", 1),
        ("1 0 1.0 0", "yes no Yes yes", 0.25),
    ],
)
def test_classes_are_numbers_only_if_that_keeps_them_apart(results, save, predicted, truth, errors):
    assert estimates(results(CLASSES, save(table(p=predicted, y=truth)))) == [errors]


@pytest.mark.parametrize(("one", "other"), [("01", "1"), ("N", "0"), ("Cat", "cat")])
def test_the_user_says_whether_two_spellings_are_one_class(command, results, save, one, other):
    path = save(table(p=f"{one} {other}", y=f"{other} {one}"))
    assert "--similar_labels" in command(CLASSES, path)[2]
    assert estimates(results(CLASSES, path, "--similar_labels=merge")) == [0]
    assert estimates(results(CLASSES, path, "--similar_labels=keep")) == [1]


def test_a_fraction_is_no_class(command, save):
    assert "line 3, column 'y'" in command(CLASSES, save(table(p="1 2", y="1 2.1")))[2]


def test_stray_quotes_swallow_no_rows_of_text(command, results, save):
    path = save(table(text='"big one 5"', p="a a b", y="b a b"))
    assert "--quotes" in command(CLASSES, path)[2]
    assert estimates(results(CLASSES, path, "--quotes=text")) == pytest.approx([1 / 3])


@pytest.mark.parametrize(
    ("line", "scores", "message"),
    [
        (f"{THRESHOLD}=0 --logits", "-2 3", "on the probability"),
        ("bound --score=p --label=y --loss_fn=brier", "-2 3", "Pass --logits"),
        ("bound --score=p --label=y --measure=fpr", "0.2 0.7", "--thresholds"),
        ("bound --score=p --label='y == 1' --loss_fn=zero_one", "ham spam", "--label=y"),
    ],
)
def test_scores_of_another_kind_are_refused(command, save, line, scores, message):
    status, _, errors = command(line, save(table(p=scores, y="0 1")))
    assert status == 2
    assert message in errors


@pytest.mark.parametrize(
    ("line", "scores", "loss", "note"),
    [
        (f"{THRESHOLD}=0.5", "-2 3", 0, "Pass --logits"),
        (f"{THRESHOLD}=50", "0.2 0.7", 0.5, "from 0 to 1"),
        ("bound --score=p --label=y --loss_fn=brier --logits", "20 70", 0.5, "as percentages do"),
        ("bound --score=p --label=y --loss_fn=brier --logits", "0 0", 0.25, "as probabilities do"),
    ],
)
def test_a_flag_that_looks_wrong_is_obeyed_with_a_note(results, save, line, scores, loss, note):
    found = results(line, "--measure=mean", save(table(p=scores, y="0 1")))
    assert estimates(found) == pytest.approx([loss])
    assert note in " ".join(found["notes"])


def test_thresholds_apply_to_raw_scores_or_to_the_probability_of_logits(results, save):
    path = save(table(p="-2 0.3 3", y="0 1 1"))
    (raw,), (squashed,) = (results(f"{THRESHOLD}={how}", path)["results"] for how in ("1", "0.5 --logits"))
    assert (raw["candidate"], raw["estimate"]) == ("p >= 1", pytest.approx(1 / 3))
    assert (squashed["candidate"], squashed["estimate"]) == ("sigmoid(p) >= 0.5", 0)


def test_float32_reads_as_its_text_would(results, tmp_path):
    np.savez(tmp_path / "t.npz", p=np.float32([0.7, 0.3]), y=[1, 0])
    assert estimates(results(f"{THRESHOLD}=0.7", tmp_path / "t.npz")) == [0]
    assert results("bound --loss=p --support=0.3,0.7 --measure=mean", tmp_path / "t.npz")["results"]


def test_groups_by_comparison(results, save):
    path = save(table(x="0.1 0.2 0.4", age="9 65 70", g="a b NA"))
    found = results(f"{GROUPED} --group='age >= 65' --group='age<65' --group='g != a & age > 65'", path)
    assert estimates(found) == pytest.approx([0.3, 0.1, 0.4])
    assert "'NA' in column 'g' was taken for a label" in found["notes"][0]


def test_a_column_of_percentages_is_compared_with_a_percentage(command, results, save):
    path = save(table(x="0.1 0.2 0.4", share="7% 20% 80%"))
    assert "write 50%" in command(f"{GROUPED} --group='share < 50'", path)[2]
    found = results(f"{GROUPED} --group='share <= 7%' --group='share > 0.07'", path)
    assert estimates(found) == pytest.approx([0.1, 0.3])


def test_groups_are_in_counting_order_and_name_columns_that_share_labels(results, save):
    path = save(table(x="0 0 0", site="10 2 1", a="0 1 1", b="1 0 0"))
    by_site, by_pair = (results(f"{GROUPED} --group_by={by}", path)["results"] for by in ("site", "a,b"))
    assert [row["group"] for row in by_site + by_pair] == ["1", "2", "10", "a=0 & b=1", "a=1 & b=0"]


def test_a_group_that_loses_every_row_is_named(results, save):
    found = results(f"{GROUPED} --group_by=g --drop_missing", save(table(x="0.1 NA 0.2 NA", g="a b a a")))
    assert "No row is left of 'b'," in found["notes"][1]
