"""JSON, Parquet, Excel and NumPy files give what a CSV file would."""

import io
import sys

import numpy as np
import pandas as pd
import pytest

from tests.tables.test_text_files import GROUPS, LOSSES, labels, numbers

FRAME = pd.DataFrame({"group": GROUPS, "loss": LOSSES})


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


WRITERS = {
    "json lines": lambda file: FRAME.to_json(file, orient="records", lines=True),
    "json array": lambda file: FRAME.to_json(file, orient="records", indent=2),
    "parquet": FRAME.to_parquet,
    "parquet with categories": FRAME.astype({"group": "category"}).to_parquet,
    "excel": FRAME.to_excel,
    "excel with margins": lambda file: FRAME.to_excel(file, startrow=3, startcol=2, index=False),
    "npz": lambda file: np.savez_compressed(file, group=GROUPS, loss=LOSSES, seed=3),
    "structured npy": lambda file: np.save(file, np.rec.fromarrays([GROUPS, LOSSES], names="group,loss")),
}


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_the_same_table_in_another_format(save, write):
    path = save(written(write))
    assert numbers(path) == LOSSES
    assert labels(path) == GROUPS


def test_matrices(save):
    matrix = np.arange(6.0).reshape(3, 2)
    assert numbers(save(written(lambda file: np.save(file, matrix))), "#2") == [1, 3, 5]
    assert numbers(save(written(lambda file: np.savez(file, loss=matrix))), "loss_1") == [1, 3, 5]


def test_pickled_arrays_are_never_loaded(save):
    with pytest.raises(ValueError, match="never pickled"):
        numbers(save(written(lambda file: np.save(file, np.array([{}], object)))), "#1")


def test_arrays_of_different_lengths(save):
    from jdisp.tables import ReadOptions, read_table

    with pytest.raises(ValueError, match="'a' has 2 and 'b' has 1"):
        read_table(save(written(lambda file: np.savez(file, a=[1, 2], b=[3]))), ["a", "b"], ReadOptions())


def test_nulls_are_missing_and_whole_floats_are_whole_labels(save):
    path = save(written(pd.DataFrame({"group": [1, None], "loss": pd.array([True, None])}).to_parquet))
    assert labels(path) == ["1", None]
    np.testing.assert_array_equal(numbers(path), [1, np.nan])


def test_records_may_nest_and_lack_keys(save):
    path = save('{"id": 1}\n\n{"scores": {"a": 0.5}}\n{"scores": {"a": null}}\n{"scores": {"a": true}}\n')
    np.testing.assert_array_equal(numbers(path, "scores.a"), [np.nan, 0.5, np.nan, 1])


@pytest.mark.parametrize("line", ['{"loss": 1', '{"loss": 1, "loss": 2}', "[1]", '{"loss": [1]}'])
def test_a_bad_record_is_named_by_its_line(save, line):
    with pytest.raises(ValueError, match="line 2"):
        numbers(save('{"loss": 1}\n' + line))


def test_a_workbook_of_several_sheets_needs_a_choice(save):
    def write(file):
        with pd.ExcelWriter(file) as book:
            FRAME.head(1).to_excel(book, sheet_name="Train")
            FRAME.to_excel(book, sheet_name="Test")

    path = save(written(write))
    with pytest.raises(ValueError, match="'Train' and 'Test'. Choose one with --sheet"):
        numbers(path)
    assert numbers(path, sheet="test") == LOSSES


@pytest.mark.parametrize("name", ["parquet", "excel", "npz"])
def test_a_file_cut_short(save, name):
    with pytest.raises(ValueError, match="damaged or cut short"):
        numbers(save(written(WRITERS[name])[:-40]))


def test_a_reader_that_is_not_installed_is_named(save, monkeypatch):
    path = save(written(FRAME.to_excel))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ValueError, match="pip install openpyxl"):
        numbers(path)
