"""Conditions as filters, groups, labels, losses and gains."""

import pytest

from tests.cli import test_loading
from tests.cli.test_loading import X, lines, losses

load = test_loading.load
TABLE = (
    "x,site,g,ok,day,code,code.kind,R and D\n"
    "1,1.00,Trinidad and Tobago,true,2019-08-31 23:00,01,a,1\n"
    "2,2.00,north,false,2019-09-01 08:00,1,a,0\n"
    "3,3.00,north,true,2019/9/30,,a,1\n"
    "4,3e0,south,true,2019-10-01T01:00+02:00,NA,a,0\n"
    "5,,south,false,,2,a,0\n"
)


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("site != 3", [1, 2]),
        ("site in (1, 3.0)", [1, 3, 4]),
        ("code == 1", [2]),
        ("code == 01", [1]),
        ("ok == 1", [1, 3, 4]),
        ("g != south and site == 3", [3]),
        ("g != south AND ok", [1, 3]),
        ("g == 'north'", [2, 3]),
        ("g == Trinidad and Tobago", [1]),
        ("g in (Trinidad and Tobago, south) and ok and x < 9", [1, 4]),
        ("R and D", [1, 3]),
        ("R and D == 0 and ok", [4]),
        ("day >= 2019-09-01", [2, 3, 4]),
        ("day <= 2019-09-01", [1, 2]),
        ("day > 2019-09-01 07:59", [2, 3, 4]),
        ("day == 2019-09", [2, 3]),
        ("day == 2019-09-01", [2]),
        ("g == south and day < 2019-10-01T00:00Z", [4]),
        ("code is missing", [3, 4]),
        ("site is not missing & !ok", [2]),
    ],
)
def test_the_rows_that_meet_a_condition(load, where, kept):
    assert losses(load(f'{X} --where="{where}"', TABLE))["x"] == kept


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("g != nroth", "Did you mean 'north'"),
        ("g != north and sight == 1", "several tests"),
        ("g != north or ok", "several tests"),
        ("ok and sight", "no column 'sight'"),
        ("site == 7", "no label '7'"),
        ("day > 01/09/2019", "begins with its year"),
        ("g > 2019-09-01", "line 2.*year first"),
        ("day > 2019-09-01T00:00Z", "time zone"),
        ("sight is missing", "no column 'sight'"),
    ],
)
def test_a_condition_that_cannot_be_meant_is_refused(load, where, message):
    with pytest.raises(ValueError, match=message):
        load(f'{X} --where="{where}"', TABLE)


@pytest.mark.parametrize(("absent", "labels"), [("error", "ok"), ("south", "north"), ("site3", "site2")])
def test_leaving_out_what_no_row_has_is_a_warning(load, absent, labels):
    found = load(f"{X} --where='g != {absent}'", x="1", g=labels)
    assert found.notes[0].startswith("Warning: Column 'g' has no label")


def test_decimal_commas_compare_as_numbers(load):
    assert losses(load(f"{X} --where='s != 2.5'", "x;s\n1;2,50\n2;3,00\n"))["x"] == [2]


def test_a_nested_record_is_missing_where_all_its_keys_are(load):
    log = lines({"x": 1, "e": None}, {"x": 2, "e": {"a": 1}}, {"x": 3, "e": {"b": 1}}, {"x": 4})
    assert losses(load(f"{X} --where='e is missing'", log))["x"] == [1, 4]


def test_labels_and_groups_take_the_same_conditions(load):
    found = load(
        "--score=p --thresholds=0.5 --label='y == 1 and p > 0' --group='y == 0 and p < 1'",
        p="0.1 0.9 0.2 1",
        y="1.00 1.00 0.00 0.00",
    )
    assert found.row_cells.tolist() == [[2, 3, 0, 1]]
    assert [found.rows(group).tolist() for group in found.groups] == [[2]]


def test_predicted_classes_compare_as_numbers_too(load):
    found = load("--score=p --label='y == 0'", p="1.00 0.00 1.00 0.00", y="1.00 1.00 0.00 0.00")
    assert found.row_cells.tolist() == [[0, 1, 2, 3]]


def test_a_condition_is_a_loss_or_a_gain(load):
    columns = {"a": "PASS FAIL PASS NA", "b": "x y z z"}
    found = load("--gain='a == PASS, b in (x, y)' --support=binary --drop_missing", **columns)
    assert losses(found) == {"a == PASS": [0, 1, 0], "b in (x, y)": [0, 0, 1]}
    found = load("--loss='a != PASS' --support=binary --missing=1", **columns)
    assert losses(found) == {"a != PASS": [0, 1, 0, 1]}
    with pytest.raises(ValueError, match="no label 'PAS'"):
        load("--gain='a == PAS' --support=binary", **columns)


def test_a_column_whose_name_reads_as_a_condition_is_that_column(load):
    assert losses(load("--loss='p<0.5' --support=0,9", "p,p<0.5\n0,7\n1,8\n")) == {"p<0.5": [7, 8]}
