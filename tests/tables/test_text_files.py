"""A file as people really save it gives the values of a clean one, or a message that names the cause."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jdisp.tables import ReadOptions, read_labels, read_numbers, read_table

CLEAN = "group,loss\ncafé,0.25\nNA,-0.52\n01,0.12\nNone,1\n"
GROUPS, LOSSES = ["café", "NA", "01", "None"], [0.25, -0.52, 0.12, 1.0]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def numbers(path, column="loss", **options):
    options = ReadOptions(**options)
    return read_numbers(read_table(path, [column], options).column(column, "--loss"), options).tolist()


def labels(path, column="group", **options):
    options = ReadOptions(**options)
    found = read_labels(read_table(path, [column], options).column(column, "--group_by"), options)
    return [found.names[code] if code >= 0 else None for code in found.codes]


def zipped(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("table.csv", text)
    return buffer.getvalue()


SAME_TABLE = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    },
    **{packing.__name__: packing.compress(CLEAN.encode()) for packing in (gzip, bz2, lzma)},
    "zip": zipped(CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "decimal commas": EUROPEAN,
    "decimal commas, tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas, quoted": 'group,loss\ncafé,"0,25"\nNA,"-0,52"\n01,"0,12"\nNone,1\n',
    "excel's hint": "sep=;\n" + EUROPEAN,
    "spellings": "group,loss\ncafé,2.5E-1\nNA,-.52\n01,12%\nNone, +1. \n",
    "typographic": "group,loss\ncafe\u0301,25\xa0%\nNA,\u22120.52\n01,$0.12\nNone,TRUE\n",
    "R's write.csv": '"","group","loss"\n"1","café",0.25\n"2","NA",-0.52\n"3","01",0.12\n"4","None",1\n',
    "R's write.table": '"group" "loss"\n"1" "café" 0.25\n"2" "NA" -0.52\n"3" "01" 0.12\n"4" "None" 1\n',
    "pandas's index": ",group,loss\n0,café,0.25\n1,NA,-0.52\n2,01,0.12\n3,None,1\n",
    "title": "Loss by group, second try\n\n" + CLEAN,
    "padded title with a number": "Year,2024\n,\n" + CLEAN,
    "title over semicolons": "Loss by group, second try\n" + EUROPEAN,
    "comments": "# made on Monday, by a script\n" + CLEAN + "# the end\n",
    "markdown": f"```csv\n{CLEAN}```\n",
    "a zero byte elsewhere": CLEAN.replace("loss", "loss,a long note").replace("0.25", "0.25,a\0b"),
    "footnote": CLEAN + "\nSource: our own survey\n",
    "blank rows": "\n\n" + CLEAN.replace("\nNA", "\n\n,\nNA") + ",\n\n",
    "blank columns": "".join(f",{line.replace(',', ',,')},\n" for line in CLEAN.splitlines()),
    "delimiter after each row": "group,loss\n" + "".join(f"{line},\n" for line in CLEAN.splitlines()[1:]),
    "untidy header": CLEAN.replace("group,loss", " Group , LOSS\xa0"),
    "space after commas": CLEAN.replace(",", ", "),
    "quoted prose": 'group,loss,note\ncafé,0.25,"a, ""b""\nc;d"\nNA,-0.52,\n01,0.12,x\nNone,1\n',
    "foreign text elsewhere": "group,loss,note\ncafé,0.25,".encode("cp1252")
    + "привет\nNA,-0.52,\n01,0.12,\nNone,1,\n".encode("cp1251"),
}


@pytest.mark.parametrize("content", SAME_TABLE.values(), ids=SAME_TABLE)
def test_the_same_table_saved_another_way(save, content):
    path = save(content)
    assert numbers(path) == LOSSES
    assert labels(path) == GROUPS


@pytest.mark.parametrize(
    ("content", "column", "expected"),
    [
        ("0.25\n0.5\n", "#1", [0.25, 0.5]),
        ("0.25\n0.5\n", "*", [0.25, 0.5]),
        ("a,0.25\nb,0.5\n", "#2", [0.25, 0.5]),
        ("a;0,25\nb;0,5\n", "#2", [0.25, 0.5]),
        ("1;0,25\n0;0,5\n", "#2", [0.25, 0.5]),
        ("My title\na,0.25\nb,0.5\n", "#2", [0.25, 0.5]),
        ("a,NA\nb,0.5\nc,1\n", "#2", [np.nan, 0.5, 1]),
        ("a,\nb,0.5\nc,1\n", "#2", [np.nan, 0.5, 1]),
        ("0,1\n1,1\n0,0\n1,1\n".replace(",", "\t"), "#2", [1, 1, 0, 1]),
        ("loss\n0,25\n0,5\n1\n", "loss", [0.25, 0.5, 1]),
        ("loss\n1,25\n2,5\n", "loss", [1.25, 2.5]),
        ("my loss\n1 000\n2 500\n", "my_loss", [1000, 2500]),
        ("Title\nloss\n0.25\n", "loss", [0.25]),
        ('loss\n0.25\n""\n0.5\n', "loss", [0.25, np.nan, 0.5]),
        ("loss\n0.25\n\n0.5\n\n", "loss", [0.25, np.nan, 0.5]),
        ("tag,loss\na,yes\n# b,NA\n", "loss", [1, np.nan]),
        ('text,loss\n"so, then\nmore",0.25\n', "loss", [0.25]),
        ("group,loss\na,\nb,0.5\n", "#2", [np.nan, 0.5]),
        (",loss\n0,0.25\n1,0.5\n", "*", [0.25, 0.5]),
        (",0\n0,0.25\n1,0.5\n", "0", [0.25, 0.5]),
        ("0,1\n0.1,0.25\n0.2,0.5\n", "1", [0.25, 0.5]),
        ("y\n1\n0\n", "y", [1, 0]),
        ("id,0.1,0.2\n1,0.3,0.25\n2,0.4,0.5\n", "0.2", [0.25, 0.5]),
        ("# loss other\n0.25 1\n0.5 2\n", "loss", [0.25, 0.5]),
        ("loss,loss\n1,0.25\n2,0.5\n", "#2", [0.25, 0.5]),
        ("loss,Loss\n1,0.25\n2,0.5\n", "Loss", [0.25, 0.5]),
        ("loss[1],loss1\n0.25,2\n", "loss[1]", [0.25]),
        ('id,loss\n1,"1,234.5"\n2,"1,234"\n', "loss", [1234.5, 1234]),
        ("id;loss\n1;1.234,5\n2;1.234\n", "loss", [1234.5, 1234]),
        ("id;loss\n1;0.5\n2;1.234\n", "loss", [0.5, 1.234]),
        ("id,loss\n1,1.234\n2,NA\n", "loss", [1.234, np.nan]),
        ("id,loss\n1,Yes\n2,no\n3,7%\n", "loss", [1, 0, 0.07]),
    ],
)
def test_layouts_and_spellings(save, content, column, expected):
    np.testing.assert_array_equal(numbers(save(content), column), expected)


@pytest.mark.parametrize(
    ("content", "message", "settled_by", "expected"),
    [
        ('id,loss\n1,"1,234"\n', "line 2, column 'loss': '1,234'.*--decimal", {"decimal": "."}, [1234]),
        ('id,loss\n1,"1,234"\n', "--decimal", {"decimal": ","}, [1.234]),
        (
            "id;loss\n1;1.234\n2;12\n",
            "'1.234' could be 1.234 or 1234.*--decimal",
            {"decimal": ","},
            [1234, 12],
        ),
        ("id,loss\na,1\nb,2\nTotal,3\n", "line 4.*--totals", {"totals": "drop"}, [1, 2]),
        ("id,loss\na,1\nSubtotal,1\nb,2\nc,3\nd,4\ne,5\n", "line 3", {"totals": "drop"}, [1, 2, 3, 4, 5]),
        ("loss,id\n1,a\n2,b\n1.5,Mean\n", "line 4.*--totals", {"totals": "keep"}, [1, 2, 1.5]),
        ("id,loss\na,1\nb,2\nc,4\n,7\n", "line 5.*--totals", {"totals": "drop"}, [1, 2, 4]),
        ("id,loss\na,1\nb,2\nc,6\nMean loss,3\n", "line 5.*--totals", {"totals": "drop"}, [1, 2, 6]),
        ('text\tloss\n"hi\t1\nok\t2\nsize 5"\t3\n', "lines 2 to 4.*--quotes", {"quotes": "text"}, [1, 2, 3]),
        (
            'text\tloss\n"hi\t1\nok\t2\n5"\tNA\n',
            "2 to 4.*--quotes",
            {"quotes": "text"},
            pytest.approx([1, 2, np.nan], nan_ok=True),
        ),
        ('text\tloss\n"a\t1\nb"\t3\n', "--quotes", {"quotes": "csv"}, [3]),
        ('text\tloss\n"hi" there\t1\n', "stray.*--quotes", {"quotes": "text"}, [1]),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(save, content, message, settled_by, expected):
    path = save(content)
    with pytest.raises(ValueError, match=message):
        numbers(path)
    assert numbers(path, **settled_by) == expected


def test_a_group_called_average_is_not_a_total(save):
    assert numbers(save("health,loss\naverage,1\ngood,2\naverage,3\n")) == [1, 2, 3]


def test_one_number_or_two(save):
    path = save("0,25\n0,5\n")
    with pytest.raises(ValueError, match="one number or two.*--delimiter"):
        numbers(path, "#1")
    assert numbers(path, "#1", delimiter=";") == [0.25, 0.5]
    assert numbers(path, "#2", delimiter=",") == [25, 5]


def test_a_header_of_numbers_needs_its_flag(save):
    path = save("0.1,0.2\n0.3,0.4\n")
    with pytest.raises(ValueError, match="no header.*--header"):
        numbers(path, "0.2")
    assert numbers(path, "0.2", header=1) == [0.4]
    assert "line 1 is data" in read_table(path, ["#1"], ReadOptions()).origin.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("group,loss\n", "no rows of data"),
        ("group,lose\na,1\n", "no column 'loss'. Did you mean 'lose'?"),
        ("loss,x,loss\n1,2,3\n", "2 columns named 'loss': #1 and #3"),
        ('id,loss\n"a\nb",1\n\nc,oops\n', "line 5, column 'loss': 'oops' is not a number"),
        ("loss\nT\nF\nN\n", "also has 'T'"),
        ('{"a": {"loss": 1}, "b": {"loss": 2}}', "--records=."),
        ("id,loss\na,1_0\n", "'1_0' is not a number"),
        ("id,loss\na,1\nid,loss\nb,2\nc,3\n", "repeats the header"),
        ("id;loss\na;0,5\nb;0.5\n", "another decimal mark"),
        ("id,loss\na,12%\nb,15\n", "'15' has no % sign"),
        ("id,loss\na,0.5\nb,0,5\n", "line 3: 3 cells, but the table has 2 columns"),
        ("id,loss\na,0,25\nb,0,5\n", "line 2: 3 cells"),
        ('id,loss\n"a,1\nb,2\n', "line 2: a quotation mark"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12\n", "git lfs pull"),
        ("<!DOCTYPE html><p>", "web page"),
        (b"\x80\x04\x95", "pickle"),
        (b"\xd0\xcf\x11\xe0", "Save it as plain .xlsx"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged or cut short"),
        (CLEAN.encode("utf-16")[:-1], "--encoding"),
    ],
)
def test_a_broken_file_gets_a_message(save, content, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        numbers(save(content))


@pytest.mark.parametrize("other", ["male", "Male ", " Male"])
def test_similar_labels(save, other):
    path = save(f"loss,group\n1,Male\n2,{other}\n")
    with pytest.raises(ValueError, match="line 3.*line 2.*--similar_labels"):
        labels(path)
    assert labels(path, similar_labels="merge") == ["Male", "Male"]
    assert labels(path, similar_labels="keep") == ["Male", other]


def test_codes_with_leading_zeros_are_different_labels(save):
    assert labels(save("group,loss\n01,1\n1,2\n,3\n")) == ["01", "1", None]


def test_a_code_page_that_is_not_western_is_asked_for(save):
    path = save("group,loss\nсевер,1\n".encode("cp1251"))
    with pytest.raises(ValueError, match="line 2.*--encoding"):
        labels(path)
    assert labels(path, encoding="cp1251") == ["север"]


def test_mixed_encodings_make_one_label(save):
    assert labels(save("group,loss\ncafé,1\n".encode() + "café,2\n".encode("cp1252"))) == ["café", "café"]


def test_long_files_keep_their_order_lines_and_only_the_named_columns(save):
    values = np.random.default_rng(0).random(40_000).tolist()
    path = save("id,loss,other\n" + "".join(f"{row},{value!r},x\n" for row, value in enumerate(values)))
    table = read_table(path, ["loss"], ReadOptions())
    assert list(table.cells) == [1]
    assert table.lines[-1] == 40_001
    assert read_numbers(table.column("loss", ""), ReadOptions()).tolist() == values


@given(
    st.text('ab01,;.\t" \n#%-{}[:', max_size=40) | st.binary(max_size=20), st.sampled_from(["a", "#1", "*"])
)
def test_any_content_gives_numbers_or_a_message(tmp_path_factory, content, column):
    path = tmp_path_factory.getbasetemp() / "fuzzed"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    try:
        assert numbers(str(path), column)
    except ValueError as error:
        assert "fuzzed" in str(error) or "takes one column" in str(error)


def test_real_files(shared_data):
    pandas = pytest.importorskip("pandas")
    for name, column, key, header in [
        ("blank_column_538_nba.csv", "prob1", "prob1", 0),
        ("crlf_churn_proba.csv", "proba", "proba", 0),
        ("headerless_named_residuals.csv", "#2", 1, None),
    ]:
        path = shared_data / "tables" / name
        expected = pandas.read_csv(path, header=header, dtype=str)[key].map(float).tolist()
        assert numbers(str(path), column) == expected


def test_totals_that_a_filter_leaves_out_need_no_flag(save, command):
    path = save("kind,loss\na,0\nb,1\nb,1\nTotal,2\n")
    line = f"bound {path} --loss=loss --support=0,1 --measure=mean --method=dkw"
    assert command(line, "--where=kind != Total")[0] == 0
    assert "row of totals" in command(line, "--where=kind != a")[2]
