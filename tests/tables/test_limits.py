"""Each limit refuses what is past it, and large tables take the quick ways to the same values."""

import gzip
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jdisp.tables import Column, ReadOptions, cells, limits, read_labels, read_numbers, read_table
from jdisp.tables.spelling import number
from jdisp.tables.table import TEXT, Origin
from tests.tables.test_other_formats import written
from tests.tables.test_text_files import labels, numbers

FRAME = pd.DataFrame({"a": range(10), "b": ["text"] * 10, "c": range(10)})
FORMATS = {
    "csv": FRAME.to_csv(index=False),
    "json": FRAME.to_json(orient="records", lines=True),
    "parquet": written(FRAME.to_parquet),
    "feather": written(FRAME.to_feather),
    "stata": written(lambda file: FRAME.to_stata(file, write_index=False)),
    "excel": written(lambda file: FRAME.to_excel(file, index=False)),
    "npz": written(lambda file: np.savez(file, **FRAME.to_dict("list"))),
}


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(
    ("limit", "value"),
    [
        ("ROWS", 9),
        ("CELLS", 29),
        ("COLUMNS", 2),
        ("GLOB_COLUMNS", 2),
        ("KEPT_COLUMNS", 2),
        ("KEPT_BYTES", 39),
    ],
)
def test_each_format_keeps_to_each_limit(save, monkeypatch, name, limit, value):
    path = save(FORMATS[name])
    assert len(read_table(path, ["*"], ReadOptions()).cells) == 3
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(ValueError, match=f"more than {value} .*the limit"):
        read_table(path, ["*"], ReadOptions())


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("LINE_BYTES", "loss\n1\n" + "1" * 2000),
        ("JSON_BYTES", '{"loss": "' + "1" * 2000 + '"}'),
        ("JSON_BYTES", "[\n" + '{"loss": 1},\n' * 200 + "{}]"),
        ("JSON_VALUES", '[{"loss": 1}' + ",{}" * 2000 + "]"),
        ("BLANK_ROWS", "\n" * 2000 + "loss\n1\n"),
        ("BLANK_ROWS", "loss\n" + "1\n" * 200 + "\n" * 2000),
        ("BLANK_ROWS", '{"loss": 1}' + "\n" * 2000),
        ("BLANK_ROWS", "loss\n" + "1\n" * 200 + "# x\n" * 2000),
        ("UNPACKED_BYTES", gzip.compress(b"loss\n" + b"1\n" * 20_000)),
        ("WORKBOOK_BYTES", FORMATS["excel"]),
    ],
    ids=range(10),
)
def test_limits_on_a_files_form(save, monkeypatch, limit, content):
    path = save(content)
    assert numbers(path, "#1")
    monkeypatch.setattr(limits, limit, 1000)
    monkeypatch.setattr(limits, "PACKING", 0 if limit == "WORKBOOK_BYTES" else 1)
    with pytest.raises(ValueError, match="more than 1,000 .*the limit"):
        numbers(path, "#1")


def test_too_many_columns_are_refused_before_any_row_is_read(save):
    header = ",".join(f"m{index}" for index in range(10_001)) + "\n"
    path = save(header + ("1," * 10_000 + "1\n") * 30 + '"never closed')
    with pytest.raises(ValueError, match="more than 10,000 columns that match 'm\\*'"):
        read_table(path, ["m*"], ReadOptions())
    with pytest.raises(ValueError, match="never closed"):  # One of them has another role.
        read_table(path, ["m*", "m7"], ReadOptions())


def test_the_manual_states_each_limit():
    stated = re.findall(
        r"\d+(?:,\d{3})*",
        (Path(__file__).parents[2] / "docs/reference/files.md").read_text().split("## Limits")[1],
    )
    for name in filter(str.isupper, vars(limits)):
        assert f"{getattr(limits, name) // (10**6 if 'BYTES' in name else 1):,}" in stated, name


@pytest.mark.parametrize("name", ["csv", "json", "parquet", "feather", "stata", "excel"])
def test_other_columns_are_kept_on_request_and_rows_keep_their_lines(save, name):
    table = read_table(save(FORMATS[name]), ["a"], ReadOptions(), also=lambda name: name in ("c", "absent"))
    assert list(table.cells) == [0, 2]
    (column,) = table.keep(np.arange(10) % 4 == 1).columns_that("c".__eq__)
    assert read_numbers(column, ReadOptions()).tolist() == [1, 5, 9]
    assert column.lines.tolist() == table.lines[[1, 5, 9]].tolist()


def text_column(texts):
    return Column("x", np.array(texts, TEXT), np.arange(len(texts)), Origin("file", ""))


@pytest.mark.parametrize("decimal", ".,")
@given(
    st.lists(
        st.sampled_from(["0.5", "-.25", "3", "1e-3", " 2.5 ", "", "NA", " n/a ", "true", "12.5%"]), min_size=1
    )
)
def test_numbers_read_in_chunks_are_those_of_each_cell(monkeypatch, decimal, texts):
    monkeypatch.setattr(cells, "CHUNK_CELLS", 3)
    texts = [text.replace(".", decimal) for text in texts]
    if any("%" in text for text in texts):
        texts = [text for text in texts if not number(text, decimal) > 1]
    expected = [number(text, decimal) for text in texts]
    np.testing.assert_array_equal(read_numbers(text_column(texts), ReadOptions()), expected)


def test_a_fault_in_a_later_chunk_names_its_line(save, monkeypatch):
    monkeypatch.setattr(cells, "CHUNK_CELLS", 3)
    with pytest.raises(ValueError, match="line 9, column 'loss': 'oops'"):
        numbers(save("loss\n" + "1\n" * 7 + "oops\n"))
    assert labels(save("group,x\n" + ",1\n".join("baabcbd") + ",1\n")) == list("baabcbd")


@pytest.mark.parametrize("values", [[7, 3, 7, 5], [7.0, 3.0, 7.0, 5.0], ["7", "3", "7", "5"]])
def test_labels_keep_their_order_of_appearance(values):
    column = Column("x", np.array(values), np.arange(4), Origin("file", ""))
    found = read_labels(column, ReadOptions())
    assert (found.names, found.codes.tolist()) == (["7", "3", "5"], [0, 1, 0, 2])


def test_other_columns_never_cause_a_refusal(save, monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 15)
    for name in ["csv", "json", "parquet", "feather"]:
        assert list(read_table(save(FORMATS[name]), ["a"], ReadOptions(), also="c".__eq__).cells) == [0]
