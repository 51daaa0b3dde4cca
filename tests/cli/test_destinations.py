import json
import os

import pytest

JOB = "bound --example --loss=visited --support=binary --measure=mean --nocache"


@pytest.mark.parametrize("name", ["/dev/stdout", "log.txt"])
def test_a_log_that_takes_standard_output_is_added_to(command, tmp_path, name):
    log, saved = tmp_path / "log.txt", os.dup(1)
    log.write_text("earlier\n")
    with log.open("a") as stream:
        os.dup2(stream.fileno(), 1)
        try:
            status = command(f"{JOB} --csv={tmp_path / name}")[0]
        finally:
            os.dup2(saved, 1)
            os.close(saved)
    assert status == 0
    assert log.read_text().startswith("earlier\nmeasure,")


def test_a_dash_is_standard_output_and_takes_the_place_of_the_table(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("jdisp.reports.page.page_of", lambda _: "<page>")
    assert command(f"{JOB} --report=- --nobands") == (0, "<page>", "")
    output = command(f"{JOB} --csv=-")[1]
    assert not list(tmp_path.iterdir())
    command(f"{JOB} --csv=out.csv")
    assert output.encode() == (tmp_path / "out.csv").read_bytes()


def test_a_report_has_the_format_that_its_name_says(command, tmp_path):
    command(f"{JOB} --report={tmp_path}/out.JSON")
    plain = json.loads(command(f"{JOB} --json")[1])
    assert json.loads((tmp_path / "out.JSON").read_text())["results"] == plain["results"]
    command(f"{JOB} --report={tmp_path}/report.csv --csv={tmp_path}/table.csv")
    assert (tmp_path / "report.csv").read_text() == (tmp_path / "table.csv").read_text()
