import json

import pytest

import jdisp

_WATCH = "--loss=wrong --support=binary --time=day --require='mean <= 0.2'"


def write(path, errors_by_day, last=""):
    rows = [f"{day},{int(row < errors)}" for day, errors in errors_by_day.items() for row in range(100)]
    path.write_text("\n".join(["day,wrong", *rows[::-1], last]))
    return path


def periods_of(times, **options):
    sample = jdisp.load({"t": times, "x": [0] * len(times)}, loss="x", support="binary", time="t", **options)
    return sample.row_periods.tolist(), " ".join(sample.notes)


def test_the_last_period_is_open_until_through_closes_it_and_the_status_tells_of_an_alarm(command, tmp_path):
    path = write(tmp_path / "log.csv", {"2024-01-09": 15, "2024-03-31": 15, "2024-04-02": 60})
    status, output, _ = command(f"monitor {path} {_WATCH} --every=month")
    assert (status, "100 rows of 2024-04" in output, "No row is in 2024-02" in output) == (0, True, True)
    assert command(f"monitor {path} {_WATCH} --every=month --through=2024-04-29")[0] == 0
    status, output, _ = command(f"monitor {path} {_WATCH} --every=month --through=2024-04-30 --json")
    assert (status, json.loads(output)["alarm"]) == (1, "2024-04")


def test_the_page_names_an_open_period_above_its_verdict(command, tmp_path):
    path = write(tmp_path / "log.csv", {"2024-01-09": 15, "2024-02-09": 60})
    command(f"monitor {path} {_WATCH} --every=month --report={tmp_path}/page.html")
    above, _, below = (tmp_path / "page.html").read_text("utf-8").partition("No alarm in 1 period")
    assert ("Left out 100 rows of 2024-02" in above, "Left out" in below) == (True, False)


def test_a_note_says_under_what_name_a_synonym_is_shown(command, tmp_path):
    path = write(tmp_path / "log.csv", {"2024-01-09": 15, "2024-02-09": 15})
    assert "is shown as" not in command(f"monitor {path} {_WATCH}")[1]
    found = json.loads(command(f"monitor {path} {_WATCH.replace('mean', 'error_rate')} --json")[1])
    assert found["results"][0]["measure"] == "mean"
    assert "error_rate is shown as mean." in found["notes"]


def test_a_label_may_be_late_only_in_an_open_period(command, tmp_path):
    path = write(tmp_path / "log.csv", {"2024-01-09": 15, "2024-02-09": 15}, last="2024-02-10,")
    assert command(f"monitor {path} {_WATCH} --every=month")[0] == 0
    assert command(f"monitor {path} {_WATCH} --every=month --through=2024-02")[0] == 2
    dropped = command(f"monitor {path} {_WATCH} --every=month --through=2024-02 --drop_missing")[1]
    assert "Warning: Rows of closed periods lack values" in dropped


def test_the_reference_is_the_periods_that_end_by_its_date(command, tmp_path):
    path = write(tmp_path / "log.csv", {f"2024-0{month}-09": 10 + 50 * (month > 3) for month in range(1, 6)})
    flags = "--loss=wrong --support=binary --time=day --every=month --require=mean --tolerance=0.05 --json"
    found = json.loads(command(f"monitor {path} {flags} --reference_until=2024-03-15")[1])
    assert (found["reference_periods"], found["alarm"]) == (["2024-01", "2024-02"], "2024-04")
    page = tmp_path / "page.html"
    assert (
        command(f"monitor {path} {flags} --reference_until=2025 --report={page} --csv={tmp_path}/a.csv")[0]
        == 0
    )
    assert "Nothing has been watched yet" in page.read_text("utf-8")
    assert "No period has ended" in command(f"monitor {path} {flags} --reference_until=2023")[2]


@pytest.mark.parametrize(
    ("times", "options", "names"),
    [
        (["2021-01-03", "2021-01-04", "2024-12-30"], {"every": "week"}, ["2020-W53", "2021-W01"]),
        (["2021-01-03", "2021-01-04"], {"every": "week", "through": "2021-01-03"}, ["2020-W53"]),
        (["2024-03-31 23:59", "2024/4/1"], {"every": "quarter", "through": 2024}, ["2024-Q1", "2024-Q2"]),
        (["2023-12", "2024-01"], {"every": "year", "through": "2024-11"}, ["2023"]),
        (["2024-02-01T01:00+09:00", "2024-01-31T23:00-05:00"], {"every": "month"}, ["2024-01"]),
        (["2024/10/1", "2024/9/30", "2024/10/2"], {}, ["2024-10-01", "2024-09-30"]),
        (["2024-01-01 23:00", "2024-01-02 00:00"], {"through": "2024-01-01"}, ["2024-01-01T23:00:00"]),
        ([10, 9, 11], {}, [10, 9]),
        (["run 09", "run 10", "run 11"], {"through": "run 09"}, ["run 09"]),
        (["2024-Q1", "2024-Q2"], {"through": "2024-06-30"}, ["2024-Q1", "2024-Q2"]),
    ],
)
def test_times_make_periods(times, options, names):
    assert periods_of(times, **options)[0] == names


def test_time_zones_and_a_period_that_has_not_ended_are_named():
    assert "UTC" in periods_of(["2024-01-01T00:00Z", "2024-01-02T00:00Z"], every="day")[1]
    assert "has not ended yet" in periods_of(["2924-01-01"], every="day", through="2924")[1]


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (["01/02/2024", "02/01/2024"], {}, "begins with its year"),
        (["Jan", "Feb"], {}, "begins with its year"),
        ([1700000000, 1800000000], {"every": "day"}, "begins with its year"),
        (["2024-01", "2024-02"], {"every": "week"}, "names no week"),
        (["2024-01-01T00:00Z", "2024-01-02"], {"every": "day"}, "has no time zone"),
        (["2024-01-01", None], {}, "is no time"),
        (["2024-01-01", "2024-01-31"], {"every": "month"}, "is closed yet"),
        ([1, 2], {"through": "2024-01-01"}, "cannot be put in order"),
        (["2024-01-01", "2024-02-01"], {"through": "soon"}, "cannot be put in order"),
    ],
)
def test_times_that_are_in_doubt_are_refused(times, options, message):
    with pytest.raises(ValueError, match=message):
        periods_of(times, **options)


def test_the_hotel_model_raises_its_alarm_in_december_2016(command, shared_data):
    flags = "--score=y_pred --label=is_canceled --time=timestamp --every=month --require='mean <= 0.2' --json"
    status, output, _ = command(f"monitor {shared_data}/hotel/hotel.csv {flags}")
    assert (status, json.loads(output)["alarm"]) == (1, "2016-12")
