"""JSON as evaluation tools write it: wrapped lists, lists within records, and named statistics."""

import json
import re

import numpy as np
import pytest

from jdisp.tables import ReadOptions, read_table
from tests.tables.test_other_formats import zip_of
from tests.tables.test_text_files import labels, numbers

ROWS = [{"loss": 0.25}, {"loss": 0.5}, {"loss": 1}]
LOSSES = [0.25, 0.5, 1]


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def notes(path, *patterns, **options):
    return " ".join(read_table(path, patterns, ReadOptions(**options)).origin.notes)


@pytest.mark.parametrize("indent", [None, 2])
def test_the_one_list_with_the_columns_is_read_and_named(save, indent):
    document = {"steps": [{"name": "a"}] * 5, "run": {"tags": ["x"], "rows": ROWS}}
    path = save(json.dumps(document, indent=indent))
    assert numbers(path) == LOSSES
    assert "'run.rows'" in notes(path, "loss")


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("rival", [{"loss": 0.58}, {"train": ROWS[:1]}], ids=["summary", "list"])
def test_a_rival_for_the_rows_needs_records(save, indent, rival):
    path = save(json.dumps(rival | {"test": ROWS}, indent=indent))
    with pytest.raises(ValueError, match=re.escape("--records=test (3 records)")):
        numbers(path)
    with pytest.raises(ValueError, match="--records=test"):
        numbers(path, "#1")
    assert numbers(path, records="test") == LOSSES


def test_records_reaches_through_lists_and_says_what_there_is(save):
    path = save(json.dumps({"runs": [{"rows": ROWS[:1]}, {"rows": ROWS}]}))
    assert numbers(path, records="runs.1.rows") == LOSSES
    with pytest.raises(ValueError, match="--records=run does not name one list.*'runs'"):
        numbers(path, records="run")
    assert numbers(save(lines([{"rows": ROWS[:1]}, {"rows": ROWS[1:]}])), records="rows") == LOSSES
    assert "--records does nothing" in notes(save("loss\n1\n"), "loss", records="rows")


@pytest.mark.parametrize(
    "content",
    [
        "// exported\n# on Monday\n\n" + lines(ROWS) + "# the end\n",
        f"```json\n{lines(ROWS)}```\n",
        "# exported\n" + json.dumps(ROWS, indent=1),
        "\n".join(json.dumps(row, indent=1) for row in ROWS),
        "".join(map(json.dumps, ROWS)),
        json.dumps({"loss": LOSSES, "model": "a"}),
    ],
)
def test_other_layouts_of_the_same_rows(save, content):
    assert numbers(save(content)) == LOSSES


def test_one_record_is_still_one_row(save):
    path = save('{"loss": 0.5, "messages": [{"role": "user"}]}')
    assert numbers(path) == [0.5]
    assert "may be only a summary" in notes(path, "loss")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Exported on Monday\n" + lines(ROWS), "line 1: not valid JSON"),
        ('{"loss": 1\n' + lines(ROWS), "line 1: not valid JSON"),
        ("{'loss': 1}\n", "line 1: not valid JSON"),
        ('{\n"rows": [\n{"loss": 1}\n{"loss": 2}]}', "on line 4"),
        (json.dumps(ROWS, indent=1)[:-9], "not valid JSON"),
        ("[0.25, 0.5, 1]", "expected a record"),
        ('{"a":' * 100_000, "nested too deeply"),
        (json.dumps({"a": [{"x": 1}], "b": [{"y": 1}]}), "no list in it has the key 'loss'"),
        (lines([{"loss": [1]}] * 2), "'loss.0'"),
        (zip_of({"header.json": "{}", "summaries.json": "[]"}), "no finished sample"),
    ],
    ids=range(10),
)
def test_a_bad_log_gets_a_message(save, content, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        numbers(save(content))


def test_items_of_lists_go_by_place(save):
    path = save(lines([{"r": [["-2.5", "False"], [0.5]], "n": 7}, {"r": [[-1, True]], "n": 8}]))
    assert numbers(path, "r.0.0") == [-2.5, -1]
    assert numbers(path, "r.0.1") == [0, 1]
    np.testing.assert_array_equal(numbers(path, "r.1.0"), [0.5, np.nan])

    def names(*patterns):
        return [column.name for column in read_table(path, patterns, ReadOptions()).columns(patterns)]

    assert names("r.*.0") == ["r.0.0", "r.1.0"]
    assert names("*") == ["r", "n"]
    assert names("r.0.0", "#2") == ["r.0.0", "n"]


def test_named_statistics_go_by_name_in_any_order(save):
    def stats(**means):
        return {"stats": [{"name": {"name": name, "split": "test"}, "mean": means[name]} for name in means]}

    path = save(json.dumps([stats(em=1, tokens=40), stats(tokens=30, em=0), stats(seconds=2)]))
    np.testing.assert_array_equal(numbers(path, "stats.em.mean"), [1, 0, np.nan])
    assert numbers(path, "stats.0.mean") == [1, 30, 2]


@pytest.mark.parametrize(
    "record",
    [{"a.b.c": 1, "a": {"b": {"c": 0}}}, {"a": [{"name": "b", "c": 1}, {"name": "b", "c": 0}]}],
)
def test_a_name_with_two_values_is_refused_only_if_it_is_read(save, record):
    path = save(lines([{"loss": 1}, record | {"loss": 0}]))
    with pytest.raises(ValueError, match="line 2: two values go by the name 'a.b.c'"):
        numbers(path, "a.b.c")
    assert numbers(path) == [1, 0]


def test_inspects_grades_are_numbers_only_where_it_writes_them(save):
    path = save(lines({"scores": {"match": {"value": grade}}, "grade": grade} for grade in "CIPN"))
    assert numbers(path, "scores.match.value") == [1, 0, 0.5, 0]
    assert labels(path, "scores.match.value") == list("CIPN")
    with pytest.raises(ValueError, match="'C' is not a number"):
        numbers(path, "grade")


def test_half_an_emoji_is_a_label(save):
    assert labels(save('{"group": "a\\ud83d"}\n{"group": "a"}')) == ["a\\ud83d", "a"]


def test_a_key_that_first_comes_late_keeps_its_rows(save):
    path = save(lines([{"a": 1}] * 20_000 + [{"b": 2, "a": 3}]))
    table = read_table(path, ["b", "a"], ReadOptions())
    assert table.column("a", "").cells.tolist() == ["1"] * 20_000 + ["3"]
    assert table.column("b", "").cells.tolist() == [""] * 20_000 + ["2"]
