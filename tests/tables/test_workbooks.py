"""Merged cells, formulas, stray cells and damage in a sheet."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest

from jdisp.tables import ReadOptions, read_table
from tests.tables.test_other_formats import written, zip_of
from tests.tables.test_text_files import labels, numbers


def workbook(rows, merged=(), edits=()):
    """`edits` are replacements in the workbook's XML."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    archive = zipfile.ZipFile(io.BytesIO(written(book.save)))
    members = {name: archive.read(name).decode().replace("<v></v>", "<v />") for name in archive.namelist()}
    for old, new in edits:
        assert any(old in text for text in members.values())
        members = {name: text.replace(old, new) for name, text in members.items()}
    return zip_of(members)


def test_a_merged_cell_fills_its_own_rows_and_no_others(save):
    rows = [["My title"], ["group", "loss"], ["a", 1], [None, 2], [None, 3], ["b", 4], [None, 5]]
    path = save(workbook(rows, ["A1:B1", "A3:A4", "A6:A7"]))
    assert labels(path) == ["a", "a", None, "b", "b"]
    assert numbers(path, "#2") == [1, 2, 3, 4, 5]
    assert "merged cell in column 'group'" in read_table(path, ["group"], ReadOptions()).origin.notes[-1]


def test_a_tall_row_is_one_example(save):
    rows = [["group", "loss"], [], ["a", 1], [], ["b", 2]]
    assert numbers(save(workbook(rows, ["A1:A2", "B1:B2", "A3:A4", "B3:B4"]))) == [1, 2]


FORMULAS = [["x", "loss"], [1, "=A2"], [2, "=A3"], [3, 0.5]]


@pytest.mark.parametrize("read", [numbers, labels])
@pytest.mark.parametrize("edits", [[], [("<v />", "<v>0</v>")]], ids=["no value", "a placeholder"])
def test_formulas_that_were_never_calculated(save, read, edits):
    path = save(workbook(FORMULAS, edits=edits))
    with pytest.raises(ValueError, match="rows 2 and 3, column 'loss': the formulas have no saved values"):
        read(path, "loss")
    assert numbers(path, "x") == [1, 2, 3]


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        ([("<v />", "<v>0</v>"), ('fullCalcOnLoad="1"', "")], [0, 0, 0.5]),
        ([("A2</f><v />", "A2</f><v>0</v>"), ("<v />", "<v>2</v>")], [0, 2, 0.5]),
        ([("><f>", ' t="str"><f>')], [np.nan, np.nan, 0.5]),
    ],
)
def test_formulas_with_saved_values(save, edits, expected):
    np.testing.assert_array_equal(numbers(save(workbook(FORMULAS, edits=edits))), expected)


def test_empty_cells_far_away_add_no_columns(save):
    content = workbook([["loss"], [1], [2]], edits=[("</row>", '<c r="XFD1" s="0"/></row>'), ("A1:A3", "A1")])
    table = read_table(save(content), ["loss"], ReadOptions())
    assert (table.header, table.lines.tolist()) == (["loss"], [2, 3])


def test_a_last_column_with_no_name_moves_no_other(save):
    assert numbers(save(workbook([["loss", "other"], [1, 4, "a"], [2, 5, "b"]]))) == [1, 2]


@pytest.mark.parametrize(
    "edit",
    [
        ("</sheetData>", "<"),
        ('<row r="3"', '<row r="2"'),
        ('<row r="3"', '<row r="2000000000"'),
        ("<v>2", "<v>x"),
    ],
)
def test_a_damaged_sheet(save, edit):
    with pytest.raises(ValueError, match="damaged or cut short"):
        numbers(save(workbook([["loss"], [1], [2]], edits=[edit])))


def test_hidden_rows_are_read_with_a_warning(tmp_path):
    book = openpyxl.Workbook()
    for value in ("loss", 1, 2, 3):
        book.active.append([value])
    book.active.row_dimensions[3].hidden = True
    book.save(path := tmp_path / "book.xlsx")
    assert numbers(str(path)) == [1, 2, 3]
    assert "hides row 3" in read_table(str(path), ["loss"], ReadOptions()).origin.notes[0]
