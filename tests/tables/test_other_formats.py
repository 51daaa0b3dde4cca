"""JSON, Parquet, Feather, Stata, Excel and NumPy files give what a CSV file would."""

import io
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from jdisp.tables import ReadOptions, read_table
from tests.tables.test_text_files import GROUPS, LOSSES, labels, numbers

FRAME = pd.DataFrame({"group": GROUPS, "loss": LOSSES})


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def zip_of(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


WRITERS = {
    "json lines": lambda file: FRAME.to_json(file, orient="records", lines=True),
    "json array": lambda file: FRAME.to_json(file, orient="records", indent=2),
    "parquet": FRAME.to_parquet,
    "parquet with categories": FRAME.astype({"group": "category"}).to_parquet,
    "feather": FRAME.to_feather,
    "feather with categories": FRAME.astype({"group": "category"}).to_feather,
    "stata": FRAME.to_stata,
    "stata with value labels": lambda file: FRAME.astype({"group": "category"}).to_stata(file, version=118),
    "zipped parquet": lambda file: file.write(zip_of({"table": written(FRAME.to_parquet)})),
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


@pytest.mark.parametrize("name", ["parquet", "feather", "stata", "excel", "npz", "structured npy"])
def test_a_file_cut_short(save, name):
    with pytest.raises(ValueError, match="damaged or cut short"):
        numbers(save(written(WRITERS[name])[:-40]))


def test_a_reader_that_is_not_installed_is_named(save, monkeypatch):
    path = save(written(FRAME.to_excel))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ValueError, match="pip install openpyxl"):
        numbers(path)


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_with_bytes_changed_gives_numbers_or_a_message_that_names_it(save, name):
    whole, random = np.frombuffer(written(WRITERS[name]), np.uint8), np.random.default_rng(0)
    for _ in range(20):
        content = whole.copy()
        content[random.integers(len(content), size=2)] = random.integers(256, size=2)
        path = save(content.tobytes())
        try:
            assert numbers(path)
        except ValueError as error:
            assert path in str(error)


def test_arrays_that_are_not_named_are_not_loaded(save):
    huge = written(lambda file: np.save(file, np.zeros(7))).replace(b"(7,), }         ", b"(7000000000,), }")
    members = {"loss": np.array(LOSSES, ">f4"), "objects": np.array([{}])}
    content = {
        f"{name}.npy": written(lambda file, array=array: np.save(file, array))
        for name, array in members.items()
    }
    path = save(zip_of(content | {"huge.npy": huge}))
    assert numbers(path) == LOSSES
    with pytest.raises(ValueError, match="more than 50,000,000 rows"):
        numbers(path, "huge")


def test_statas_text_in_another_encoding_is_noted(save):
    path = save(written(lambda file: FRAME.to_stata(file, version=118)).replace("café".encode(), b"caf\xe9s"))
    assert labels(path)[0] == "cafés"
    assert "Latin-1" in read_table(path, ["group"], ReadOptions()).origin.notes[0]


def test_statas_value_labels_name_groups_and_leave_numbers_alone(save):
    frame = pd.DataFrame({"wrong": [0, 1, np.nan, 2], "twin": [1, 2, 2, 1]})
    words = {"wrong": {0: "right", 1: "wrong"}}
    path = save(written(lambda file: frame.to_stata(file, value_labels=words)))
    np.testing.assert_array_equal(numbers(path, "wrong"), [0, 1, np.nan, 2])
    assert labels(path, "wrong") == ["right", "wrong", None, "2"]
    path = save(written(lambda file: frame.to_stata(file, value_labels={"twin": {1: "same", 2: "same"}})))
    assert labels(path, "twin") == ["1", "2", "2", "1"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"$FL2@(#) IBM SPSS STATISTICS\0\0", "SPSS.*read_spss"),
        (bytes(12) + b"\xc2\xea\x81\x60\xb3\x14", "SAS.*read_sas"),
        (b"HEADER RECORD*******LIBRARY HEADER RECORD!!!!!!!", "SAS.*read_sas"),
        (b"table.csv".ljust(257, b"\0") + b"ustar\0", "tar archive"),
        (zip_of({}), "no file in it"),
        (zip_of({"folder/": ""}), "no file in it"),
        (zip_of({"a.csv": "", "b.csv": ""}), "archive of a.csv and b.csv"),
        (zip_of({"a.zip": zip_of({"a.csv": "loss\n1"})}), "packed twice"),
        (zip_of({"xl/workbook.xml": "<"}), "damaged"),
    ],
    ids=range(9),
)
def test_a_format_that_is_not_read_is_named(save, content, message):
    with pytest.raises(ValueError, match=message):
        numbers(save(content))
