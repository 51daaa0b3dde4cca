import base64
import csv
import datetime
import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import jdisp

LOSSES = np.linspace(0, 1, 120) ** 2
OPTIONS = {"support": (0, 1), "method": "dkw"}


@pytest.fixture
def written(tmp_path):
    def write(result, suffix=".html", **options):
        jdisp.report(result, tmp_path / f"report{suffix}", **options)
        return (tmp_path / f"report{suffix}").read_text("utf-8")

    return write


def pictures_in(page):
    return [ElementTree.fromstring(base64.b64decode(one)) for one in re.findall(r'base64,([^"]+)', page)]


def test_a_report_from_python_explains_renamed_measures_and_names_no_flag(written):
    bounds = jdisp.bound({"gap": "max_gap(mean)"}, LOSSES, groups=[0, 1] * 60, **OPTIONS)
    page = written(bounds, title="<Audit>")
    assert all(part in page for part in ("&lt;Audit&gt;", "<dt>gap</dt><dd>max_gap(mean)", "<dt>max_gap(m)"))
    assert "Only the groups seen are covered" in page
    assert "--" not in page


def test_bounds_from_two_calls_get_no_joint_guarantee(written):
    first, second = (jdisp.bound("mean", LOSSES, **OPTIONS) for _ in range(2))
    with pytest.raises(ValueError, match="different calls"):
        written({"a": first, "b": second})
    with pytest.raises(ValueError, match="A report is of"):
        written([first])


def test_odd_labels_break_no_picture_and_stay_harmless_in_csv(written):
    labels = ["a\ufffe", "\x1b]0;x\x07", "\t=1+1", "b\r\n=1", "\u00a0=1"]
    bound = jdisp.bound("mean", LOSSES, groups=labels * 24, **OPTIONS)
    (picture,) = pictures_in(written(bound))
    assert r"a\ufffe" in "".join(picture.itertext())
    rows = list(csv.DictReader(written(bound, ".csv").splitlines()))
    assert {row["group"] for row in rows} == {r"a\ufffe", r"\x1b]0;x\x07", r"\t=1+1", r"b\r\n=1", "'\u00a0=1"}


def test_json_takes_labels_of_any_type(written):
    bound = jdisp.bound("mean", {np.int64(3): LOSSES}, groups=[datetime.date(2020, 1, 2)] * 120, **OPTIONS)
    (record,) = json.loads(written(bound, ".json"))["results"]
    assert (record["candidate"], record["group"]) == (3, "2020-01-02")


def test_a_choice_of_threshold_draws_each_trade_off_and_explains_its_rates(written):
    truth = np.random.default_rng(0).random(120) < LOSSES
    decisions = jdisp.outcomes(LOSSES, truth, thresholds=[0.01, 0.3, 0.6])
    page = written(jdisp.select("fnr", decisions, constraints="fpr <= 0.5", keep_bands=True))
    assert "False negative rate, against a limit: False positive rate (at most 50%)" in page
    assert all(f"<dt>{word}</dt>" in page for word in ("Positive", "fnr", "fpr", "proved", "disproved"))
    assert "Lorenz" not in page


@pytest.mark.parametrize(
    "error", [MemoryError(), RuntimeError("RESOURCE_EXHAUSTED: Out of memory allocating")]
)
def test_running_out_of_memory_gives_a_message_and_status_2(command, monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(jdisp, "bound", fail)
    status, _, errors = command("bound --example --loss=model_trees --support=0,1")
    assert (status, errors.count("\n")) == (2, 1)
    assert "Out of memory" in errors


def test_bounds_and_choices_open_in_plain_words(written):
    errors = {"Good": [0] * 95 + [1] * 5, "Bad": [0, 1] * 50}
    page = written(jdisp.bound("mean", errors, support="binary")).partition("How to read this")[0]
    assert re.search(r"The average loss is 0\.2\d to 0\.6\d higher for Bad than for Good\.", page)
    page = written(jdisp.select("mean", errors, support="binary", constraints="mean <= 0.2"))
    assert "The choice is Good." in page
    assert "is at most 0.2. Met for Good. Broken for Bad." in page


def test_a_pictures_axis_has_the_words_and_units_of_the_text(written):
    page = written(jdisp.bound("fnr", jdisp.outcomes([0, 1, 1, 1] * 25, [1] * 100)))
    assert {"False negative rate", "40%"} <= set(pictures_in(page)[0].itertext())
