import html
import json
import re

import pytest

from tests.certify.test_audit import TABLE, applicants

LINE = "audit --score=hired --favourable=yes --group_by=race --min_group=30"


@pytest.mark.parametrize(("limit", "status"), [(0.3, 0), (0.8, 1), (0.5, 3)])
def test_the_status_tells_the_verdicts_apart(command, save, limit, status):
    assert command(f"{LINE} --require='impact_ratio >= {limit}'", save(TABLE.to_csv()))[::2] == (status, "")


def test_warnings_the_verdict_and_unmet_limits_come_before_the_table_and_only_there(command, save):
    limits = "--require='selection_rate <= 0.9' --require='impact_ratio >= 0.8'"
    _, output, _ = command(f"{LINE} {limits} --where='race != Purple'", save(TABLE.to_csv()))
    _, lead, table, rest = (" ".join(block.split()) for block in output.split("\n\n"))
    assert re.fullmatch(
        r"Warning: .* Fail: 1 of 2 limits is broken\. The limit .* 80% .* Broken for Blue\.", lead
    )
    assert table.startswith("measure")
    assert "at most 90%. Met for Blue and Red." in rest
    assert not re.search("Warning|Fail|Broken", rest)


def test_the_box_of_a_fail_names_no_group_that_is_worse_off_within_the_limit(command, save, tmp_path):
    rows = applicants(Red_Men=(1200, 800), Blue_Men=(600, 1400), Green_Men=(1080, 920))
    command(f"{LINE} --require='impact_ratio >= 0.8' --report={tmp_path}/audit.html", save(rows.to_csv()))
    page = (tmp_path / "audit.html").read_text("utf-8")
    box, _, rest = page.partition('<section class="verdict fail">')[2].partition("</section>")
    assert re.findall("Red|Blue|Green", box) == ["Blue"]
    assert "Also worse off than some other group: Green." in rest


def test_decisions_in_words_need_a_condition_and_no_label(command, save):
    path = save(TABLE.assign(hired=TABLE.hired.map({1: "offer", 0: "decline"})).to_csv())
    status, _, errors = command(LINE, path)
    assert (status, "--score='outcome == hired'" in errors) == (2, True)
    line = "audit --score='hired == offer' --favourable=yes --group_by=race --min_group=30 --json"
    status, output, _ = command(line, path)
    rates = {
        one["group"]: one["estimate"]
        for one in json.loads(output)["results"]
        if one["measure"] == "selection_rate"
    }
    assert (status, rates) == (0, pytest.approx({"Blue": 0.3, "Red": 0.6}))


@pytest.mark.parametrize(
    ("flags", "reference"),
    [
        ("--group_by=race --reference='race == Blue'", "Blue"),
        ("--group_by=race --reference=Blue", "Blue"),
        ("--group_by=male --reference=!male", "male=0"),
        ("--group=male --group='race == Red' --reference='race == Red'", "race == Red"),
    ],
)
def test_the_reference_is_a_condition(command, save, flags, reference):
    path = save(TABLE.assign(male=(TABLE.sex == "Men").astype(int)).to_csv())
    _, output, _ = command(
        f"audit --score=hired --require='reference_gap(selection_rate) <= 1' --json {flags}", path
    )
    assert {one["reference"] for one in json.loads(output)["results"]} == {reference}


@pytest.mark.parametrize(
    ("flags", "positive"),
    [
        ("--score=hired", "hired == 1"),
        ("--score='hired == 0'", "hired == 0"),
        ("--score=hired --thresholds=0.5", "hired >= 0.5"),
    ],
)
def test_with_no_label_the_page_says_what_is_favourable(command, save, tmp_path, flags, positive):
    line = f"audit {flags} --favourable=no --group_by=race,sex --require='impact_ratio >= 0.8'"
    _, output, _ = command(f"{line} --report={tmp_path}/audit.html", save(TABLE.to_csv()))
    page = html.unescape((tmp_path / "audit.html").read_text("utf-8"))
    assert f"The positive class is {positive!r}." in output
    assert f"the opposite of {positive!r}" in page
    assert page.count("whichever is truly most favoured") == 1


def test_a_reference_of_several_labels_is_refused(command, save):
    status, _, errors = command(f"{LINE} --reference='race != Blue'", save(TABLE.to_csv()))
    assert (status, "must give one label" in errors) == (2, True)


def test_a_groups_name_stays_text_on_the_page(command, save, tmp_path):
    path = save(TABLE.replace({"Blue": "<script>x</script>"}).to_csv())
    command(f"{LINE} --report={tmp_path}/audit.html", path)
    page = (tmp_path / "audit.html").read_text("utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;x" in page
