"""Logs that hold more or less than results, and other layouts of them."""

import io
import json
import re
import struct
import zipfile
import zlib

import numpy as np
import pyarrow as pa
import pytest

from jdisp.base.wording import in_command
from tests.cli import test_loading
from tests.cli.test_loading import X, lines, losses, notes
from tests.tables.test_other_formats import zip_of

load = test_loading.load
GRADE = "--gain=scores.match.value --support=0,1"


def sample(example, grade, epoch=1):
    return {"id": example, "epoch": epoch, "scores": {"match": {"value": grade}}}


def mean(dataset):
    return np.mean(dataset.row_losses, axis=1).tolist()


def warnings(dataset):
    return " ".join(in_command(note) for note in dataset.notes if note.startswith("Warning"))


def advice(dataset):
    return re.search(r"pass (--where='.*?'( --drop_missing)?)", warnings(dataset))[1]


def promptfoo(prompts):
    """Each prompt fails one test in four, and prompt 0 gets no reply to the last four of the eight."""
    return json.dumps(
        [
            {"id": f"{test}-{prompt}", "promptId": f"h{prompt}", "promptIdx": prompt, "testIdx": test}
            | {"success": not reason, "failureReason": reason, "error": "no" if reason else None}
            for test in range(8)
            for prompt in range(prompts)
            for reason in [2 if test > 3 and not prompt else int(test % 4 == 0)]
        ]
    )


def test_provider_errors_are_named_with_a_filter_that_works(load):
    line = "--gain=success --support=binary --candidate_by=promptIdx --id=testIdx"
    found = load(line, promptfoo(2))
    assert "4 of 16 rows are provider errors" in warnings(found)
    replies = load(f"{line} {advice(found)}", promptfoo(2))
    assert (mean(replies), warnings(replies)) == ([0.25, 0.25], "")


def test_a_warning_comes_before_the_verdict(command, save, tmp_path):
    line = "bound --gain=success --support=binary --where='promptIdx == 0' --nobands"
    _, text, _ = command(line, save(promptfoo(2)), f"--report={tmp_path / 'page.html'}")
    for output in (text, (tmp_path / "page.html").read_text()):
        assert output.index("provider errors") < output.index("confidence")


@pytest.mark.parametrize(
    "mark",
    [
        {"error": {"message": "timed out"}},
        {"exception": "KeyError"},
        {"status": "Timeout"},
        {"perturbation": {"name": "typos"}},
        {"invalidation": {"author": "a reviewer"}},
    ],
)
def test_marked_rows_are_named_with_a_filter_that_works(load, mark):
    log = lines({"x": 1}, {"x": 9} | mark, {"x": 3, "status": "ok"})
    found = load(X, log)
    assert "1 of 3 rows" in warnings(found)
    kept = load(f"{X} {advice(found)}", log.replace('{"x": 1}', '{"x": 1, "status": "ok"}'))
    assert (losses(kept), warnings(kept)) == ({"x": [1, 3]}, "")


def test_a_measured_error_is_no_failure(load):
    assert load(X, x="1 2", error="0.5 NA", status="single married").notes == ()


def test_the_warning_on_repeats_names_the_examples_column(load):
    text = warnings(load("--gain=success --support=binary", promptfoo(3)))
    assert "--cluster_by=testIdx" in text
    assert "promptId" not in text
    for name in ("rowIndex", ".row", "question_number", "idx"):
        assert f"--cluster_by={name}" in warnings(load(X, x="1 2 3 4", **{name: "1 2 1 2"}))


def test_missing_says_what_a_gap_counts_as(load):
    log = json.dumps(
        {"samples": [{"id": 0, "error": "late"}, sample(1, "I"), sample(2, "C"), sample(3, "C")]}
    )
    with pytest.raises(ValueError, match="--missing=NUMBER"):
        load(GRADE, log)
    found = load(f"{GRADE} --missing=0", log)
    assert (mean(found), found.provenance.dropped_rows) == ([0.5], 0)
    assert "counts as 0, as --missing says: 1 of 4 rows" in notes(found)
    assert "--missing" in warnings(load(f"{GRADE} --drop_missing", log))
    for line in (f"{GRADE} --missing=2", "--score=p --label=y --missing=0"):
        with pytest.raises(ValueError, match="--missing"):
            load(line, log)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ({"status": "cancelled"}, "'cancelled'"),
        ({"results": {"total_samples": 5}}, "2 of the run's 5"),
        ({"invalidated": True}, "invalidated"),
        ({"eval": {"config": {"epochs_reducer": ["max"]}}}, "epochs_reducer is 'max'"),
        ({"eval": {"config": {"epochs_reducer": ["mean"]}}, "invalidated": False}, None),
    ],
)
def test_what_a_log_says_of_its_run(load, header, message):
    header, samples = {"status": "success"} | header, [sample(0, "C"), sample(1, "I")]
    archive = zip_of({"header.json": json.dumps(header), "summaries.json": json.dumps(samples)})
    document = json.dumps(header | {"samples": samples})
    for found in (load(GRADE, archive), load(GRADE, document), load(f"{GRADE} --records=samples", document)):
        assert mean(found) == [0.5]
        assert message in warnings(found) if message else not warnings(found)


def test_a_logs_own_reductions_can_be_read(load):
    members = {
        "header.json": {"status": "success", "eval": {"config": {"epochs_reducer": ["max"]}}},
        "summaries.json": [sample(0, "C"), sample(0, "I", 2), sample(1, "I"), sample(1, "I", 2)],
        "reductions.json": [{"samples": [{"sample_id": 0, "value": "C"}, {"sample_id": 1, "value": "I"}]}],
    }
    archive = zip_of({name: json.dumps(content) for name, content in members.items()})
    flags = re.search(r"pass (--records.*)\.", warnings(load(f"{GRADE} --cluster_by=id", archive)))[1]
    found = load(f"{flags} --support=0,1", archive)
    assert (mean(found), warnings(found)) == ([0.5], "")


def test_an_unfinished_archive_is_read_from_its_journal(load):
    members = {
        "_journal/start.json": "{}",
        "_journal/summaries/10.json": json.dumps([sample(0, "C")]),
        "_journal/summaries/2.json": json.dumps([sample(0, "I"), sample(1, "P")]),
    }
    found = load(GRADE, zip_of(members))
    assert list(losses(found).values()) == [[0, 0.5]]
    assert "'started'" in warnings(found)


def test_an_archive_in_frames_of_zstandard(load):
    text = json.dumps([sample(0, "C"), sample(1, "I")]).encode()
    packed = b"".join(pa.compress(part, "zstd", asbytes=True) for part in (text[:20], text[20:]))
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("header.json", "{}")
        archive.writestr("summaries.json", packed)
        entry = archive.getinfo("summaries.json")
        entry.compress_type, entry.file_size, entry.CRC = 93, len(text), zlib.crc32(text)
    assert mean(load(GRADE, file.getvalue())) == [0.5]
    with pytest.raises(ValueError, match="damaged"):
        load(GRADE, file.getvalue().replace(struct.pack("<I", entry.CRC), bytes(4)))


def test_a_list_of_marks_is_one_draw(load):
    log = lines({"m": [True]}, {"m": [True, False]}, {"m": [0, 1, 1]})
    found = load("--gain=m --support=0,1", log)
    assert mean(found) == [pytest.approx(5 / 18)]
    assert "one draw" in notes(found)
    gaps = lines({"m": [1, None]}, {"m": []}, {"m": 1})
    assert losses(load("--loss=m --support=0,1 --missing=0", gaps)) == {"m": [0.5, 0, 1]}
    assert losses(load("--loss=m --support=0,1 --drop_missing", gaps)) == {"m": [1]}


@pytest.mark.parametrize(
    ("marks", "support", "message"),
    [
        ([2, -1], "0,1", "outside"),
        ([0, 1], "binary", "--support=0,1"),
        ([[1], [0]], "0,1", "m.0"),
        ("0,1", "0,1", "not a list"),
    ],
)
def test_a_list_that_has_no_mean_within_the_support(load, marks, support, message):
    with pytest.raises(ValueError, match=f"line 2.*{message}"):
        load(f"--loss=m --support={support}", lines({"m": [1]}, {"m": marks}))


def test_json_keyed_by_example(load):
    by_column = json.dumps({"j_a": {"p": 1, "q": 2}, "j_b": {"q": 4, "p": 3}})
    assert losses(load("--loss='j_*' --support=0,9", by_column)) == {"j_a": [1, 2], "j_b": [3, 4]}
    by_row = {"p": {"x": 1}, "q": {"x": 2}}
    for document, path in [(by_row, "."), ({"run": by_row}, "run")]:
        with pytest.raises(ValueError, match=f"--records={path}"):
            load(X, json.dumps(document))
        assert losses(load(f"{X} --records={path} --id=key", json.dumps(document))) == {"x": [1, 2]}
