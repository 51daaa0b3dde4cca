"""Parquet's and Feather's types keep their meaning, and a folder of Parquet files is one table."""

import datetime
import decimal
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import feather

from jdisp.tables import ReadOptions, read_table
from tests.tables.test_other_formats import written
from tests.tables.test_text_files import labels, numbers


@pytest.fixture(params=["parquet", "feather"])
def store(request, save):
    """Saves columns in parts of two rows."""

    def write(columns):
        table = pa.table(columns)
        if request.param == "parquet":
            return save(written(lambda file: pq.write_table(table, file, row_group_size=2)))
        return save(written(lambda file: feather.write_feather(table, file, chunksize=2)))

    return write


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([2**53, None, 2**53 + 1], ["9007199254740992", None, "9007199254740993"]),
        (pa.array([2**64 - 1, None, 7], pa.uint64()), ["18446744073709551615", None, "7"]),
        ([3, None, -1], ["3", None, "-1"]),
        (["é".encode(), None, b"\xff"], ["é", None, "\\xff"]),
        ([datetime.date(2024, 1, 2), None, None], ["2024-01-02", None, None]),
        ([decimal.Decimal("1.50"), None, None], ["1.50", None, None]),
        (pa.array(["b", None, "a", "c", "b"]).dictionary_encode(), ["b", None, "a", "c", "b"]),
        (pa.array([0.1, None, 2], pa.float32()), ["0.1", None, "2"]),
        ([None, None, None], [None, None, None]),
        (pa.array(pd.PeriodIndex(["2024Q1", None, "2024Q3"], freq="Q")), ["2024Q1", None, "2024Q3"]),
        (pa.array(pd.interval_range(0, 2).array), ["(0, 1]", "(1, 2]"]),
    ],
    ids=range(11),
)
def test_labels_of_each_type(store, values, expected):
    assert labels(store({"group": values})) == expected


def test_periods_are_known_to_a_process_that_has_not_used_pandas(save):
    path = save(written(pd.DataFrame({"month": pd.period_range("2024-01", periods=2, freq="M")}).to_parquet))
    code = f"from jdisp.tables import *; print(read_table({path!r}, ['month'], ReadOptions()).cells[0])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "['2024-01' '2024-02']\n"


def test_a_float32_is_its_shortest_decimal(store):
    values = np.random.default_rng(0).integers(0x7F000000, size=200, dtype=np.int32).view(np.float32)
    assert numbers(store({"loss": values})) == [float(str(value)) for value in values]


def test_structs_and_lists_have_dotted_names(store):
    rows = [{"a": {"loss": 1}, "p": [{"x": 0.5}, {"x": 0.25}]}, None, {"a": None, "p": [{"x": 2}]}]
    path = store({"s": rows, "fixed": pa.array([[1, 2], [3, None], [5, 6]], pa.list_(pa.int8(), 2))})
    np.testing.assert_array_equal(numbers(path, "s.a.loss"), [1, np.nan, np.nan])
    np.testing.assert_array_equal(numbers(path, "s.p.0.x"), [0.5, np.nan, 2])
    np.testing.assert_array_equal(numbers(path, "s.p.1.x"), [0.25, np.nan, np.nan])
    np.testing.assert_array_equal(numbers(path, "fixed.1"), [2, np.nan, 6])
    assert len(list(read_table(path, ["fixed.*"], ReadOptions()).columns(["fixed.*"]))) == 2


def test_lists_of_text_as_polars_writes_them(save):
    table = pa.table({"answer": pa.array([["a"], ["b"]], pa.large_list(pa.string_view()))})
    assert labels(save(written(lambda file: feather.write_feather(table, file))), "answer.0") == ["a", "b"]


def test_no_rows(store):
    with pytest.raises(ValueError, match="has no rows of data"):
        labels(store({"group": pa.array([], pa.date32())}))


def test_a_dotted_name_beside_a_struct_needs_its_position(store):
    path = store({"a.b": [1], "a": [{"b": 2}]})
    with pytest.raises(ValueError, match="2 columns named 'a.b'"):
        numbers(path, "a.b")
    assert (numbers(path, "#1"), numbers(path, "#2")) == ([1], [2])


def test_a_partitioned_folder(tmp_path):
    table = pa.table({"group": ["01", "1", "a/b", None], "loss": [1, 2, 3, 4]})
    pq.write_to_dataset(table, tmp_path, partition_cols=["group"])
    pq.write_table(pa.table({"loss": [0.5], "more": [1]}), tmp_path / "group=1" / "later.parquet")
    (tmp_path / "_SUCCESS").touch()
    folder = str(tmp_path)
    assert dict(zip(numbers(folder), labels(folder), strict=True)) == {
        1: "01",
        2: "1",
        3: "a/b",
        4: None,
        0.5: "1",
    }
    assert np.isnan(numbers(folder, "more")).sum() == 4
    origin = read_table(folder, ["loss"], ReadOptions()).origin
    assert "Read 5 files" in origin.notes[0]
    (tmp_path / "group=1").rename(tmp_path / "group=2")
    assert read_table(folder, ["loss"], ReadOptions()).origin.sha256 != origin.sha256


def test_a_folder_that_is_not_one_table(tmp_path):
    def refused(message):
        with pytest.raises(ValueError, match=message):
            numbers(str(tmp_path))

    refused("no Parquet file")
    pq.write_table(pa.table({"loss": [1]}), tmp_path / "a")
    pq.write_table(pa.table({"loss": ["x"]}), tmp_path / "b")
    refused("not parts of one table")
    (tmp_path / "b").write_text("loss\n1\n")
    refused("not Parquet")
    (tmp_path / "b").unlink()
    (tmp_path / "again").symlink_to(tmp_path)
    refused("would count twice")
    (tmp_path / "_delta_log").mkdir()
    refused("deleted rows")


@pytest.mark.parametrize("name", ["loss", "inner.loss", "items.0"])
def test_files_of_one_folder_may_differ_in_type(tmp_path, name):
    groups = [pa.array(["a"]), pa.array(pd.Categorical(["b"], ordered=True)), pa.array(["c"], "large_string")]
    for index, (kind, group) in enumerate(zip(["float32", "float64", "float32"], groups, strict=True)):
        loss = pa.array([0.7], kind)
        nested = {
            "inner": pa.StructArray.from_arrays([loss], ["loss"]),
            "items": pa.ListArray.from_arrays([0, 1], loss),
        }
        pq.write_table(pa.table({"loss": loss, "group": group} | nested), tmp_path / f"{index}.parquet")
    assert numbers(str(tmp_path), name) == [0.7] * 3
    assert labels(str(tmp_path)) == list("abc")
