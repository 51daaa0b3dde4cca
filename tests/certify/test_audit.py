import csv
import functools
import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import jdisp
from jdisp.certify import auditing
from jdisp.certify.engine import bound_questions
from tests.coverage import allowed_misses

FOUR_FIFTHS = "impact_ratio >= 0.8"


def applicants(**counts):
    """For each race_sex, the numbers hired and not."""
    rows = [(*name.split("_"), hired) for name, (yes, no) in counts.items() for hired in [1] * yes + [0] * no]
    return pd.DataFrame(rows, columns=["race", "sex", "hired"])


TABLE = applicants(
    Red_Men=(360, 240), Red_Women=(300, 200), Blue_Men=(120, 280), Blue_Women=(90, 210), Green_Men=(10, 10)
)


def audited(table=TABLE, by=("race", "sex"), **options):
    options = {"favourable": True, "require": FOUR_FIFTHS, **options}
    return jdisp.audit(jdisp.outcomes(table.hired), groups=table[list(by)], **options)


def by_group(found, key, measure="impact_ratio"):
    return {one["group"]: one[key] for one in found.records() if one["measure"] == measure}


@pytest.fixture(scope="module")
def found():
    return audited(reference={"race": "Red"}, min_group=30)


def test_each_attribute_is_judged_alone_and_then_with_the_others(found):
    assert by_group(found, "verdict") == {
        "Blue": "fail",
        "Men": "pass",
        "Women": "pass",
        "Blue & Men": "fail",
        "Blue & Women": "fail",
        "Red & Women": "pass",
    }
    assert by_group(found, "estimate")["Blue"] == pytest.approx(0.3 / 0.6)
    references = by_group(found, "reference")
    assert [references[name] for name in ("Blue", "Men", "Blue & Men")] == ["Red", None, "Red & Men"]
    assert found.verdict == "fail"
    assert "Green (20 rows) and Green & Men (20 rows)" in found.unknowns[-1]
    assert any("No row is in Green & Women" in note for note in found.notes)


def test_every_attribute_has_a_fixed_share_even_if_all_its_groups_are_small(found):
    def spent(result, attribute):
        return sum(one.delta for one in result.shares if one.statement.endswith(f", by {attribute}"))

    assert [spent(found, name) for name in ("race", "sex", "race & sex")] == pytest.approx([0.05 / 3] * 3)
    coarse = audited(min_group=700)
    assert [spent(coarse, name) for name in ("race", "sex", "race & sex")] == pytest.approx(
        [0.05 / 3] * 2 + [0]
    )


def test_a_lone_limit_is_as_tight_as_the_same_question_put_to_bound():
    two = TABLE[TABLE.race != "Green"]
    plain = jdisp.bound("ratio(selection_rate, Blue, Red)", jdisp.outcomes(two.hired), groups=two.race)
    for reference in ("Red", None):
        (record,) = [
            one for one in audited(two, ["race"], reference=reference).records() if one["group"] == "Blue"
        ]
        assert (record["lower"], record["upper"]) == pytest.approx((plain.lower, plain.upper), rel=1e-6)


def test_the_favourable_decision_must_be_stated_and_changes_the_ratio():
    with pytest.raises(ValueError, match="which decision a person would want"):
        audited(favourable=None)
    turned = audited(by=["race"], favourable=False, reference="Blue", min_group=30)
    assert by_group(turned, "estimate") == pytest.approx({"Red": 0.4 / 0.7})
    assert turned.findings[0].startswith("Favourable decisions are")


def test_the_default_reference_is_the_largest_group_whatever_the_losses():
    for hired in (TABLE.hired, 1 - TABLE.hired):
        result = audited(TABLE.assign(hired=hired), ["race"], require="reference_gap(selection_rate) >= -0.1")
        assert set(by_group(result, "reference", "reference_gap(selection_rate)").values()) == {"Red"}


def test_masks_are_bounded_alike_whatever_their_sizes():
    masks = {"green": TABLE.race == "Green", "men": TABLE.sex == "Men", "red": TABLE.race == "Red"}
    every, large = (
        jdisp.audit(jdisp.outcomes(TABLE.hired), groups=masks, min_group=least) for least in (1, 30)
    )
    assert every.shares == large.shares
    assert large.records() == [one for one in every.records() if one["group"] != "green"]
    assert every.breakdowns[0].reference == "green"


@pytest.mark.parametrize("options", [{"min_group": 5000}, {"min_group": 1000}])
def test_nothing_to_compare_is_never_a_pass(options):
    result = audited(by=["race"], **options)
    assert result.verdict == "undecided"
    assert "not judged" in repr(result)


def test_the_forecast_of_rows_is_about_right():
    def with_copies(times):
        return audited(
            applicants(A_x=(6 * times, 4 * times), B_x=(4 * times, 6 * times)), ["race"], reference="A"
        )

    (record,) = with_copies(20).records()
    assert record["verdict"] == "undecided"
    times = record["rows_needed"] // 20
    assert [with_copies(size).verdict for size in (times * 2 // 3, times * 3 // 2)] == ["undecided", "fail"]


def test_coded_groups_carry_their_column():
    codes = pd.DataFrame({"RAC1P": TABLE.race.map({"Red": 1, "Blue": 4, "Green": 7}), "sex": TABLE.sex})
    result = audited(codes.assign(hired=TABLE.hired), ["RAC1P", "sex"], reference={"RAC1P": 1}, min_group=30)
    assert {"RAC1P=4", "RAC1P=4 & Men", "Women"} <= set(by_group(result, "verdict"))
    assert "for RAC1P=4 as for RAC1P=1" in " ".join(result.findings)


def test_limits_on_all_rows_and_on_named_groups_are_bought_once():
    result = audited(require="overall(selection_rate) >= 0.3, gap(selection_rate, Men, Women) <= 0.2")
    assert [(one["attribute"], one["verdict"]) for one in result.records()] == [
        (None, "pass"),
        ("sex", "pass"),
    ]


def test_intersections_are_told_apart_in_a_list(found):
    assert "Broken for Blue, 'Blue & Men' and 'Blue & Women'." in found.explain()


def test_a_small_group_cannot_hand_the_share_of_all_rows_to_the_others():
    limit = "gap(selection_rate, Red, Green) / overall(selection_rate) <= 0.5"
    assert audited(by=["race"], require=limit, min_group=30).verdict == "undecided"
    with pytest.raises(ValueError, match="too small to judge, and reads all rows"):
        audited(by=["race"], require=[limit, FOUR_FIFTHS], min_group=30)


def test_a_mistake_in_a_persons_favour_is_worse_where_it_is_rarer():
    truth, groups = [1] * 1000, ["A"] * 600 + ["B"] * 400
    decisions = jdisp.outcomes([0] * 60 + [1] * 540 + [0] * 200 + [1] * 200, truth)
    standings = [
        by_group(
            jdisp.audit(decisions, groups=groups, measures="fnr", favourable=way),
            "standing",
            "reference_gap(fnr)",
        )
        for way in (None, True, False)
    ]
    assert [one["B"] for one in standings] == ["worse off", "worse off", "better off"]


def test_an_index_of_inequality_is_judged_like_a_rate():
    even, uneven = np.full(256, 0.5), np.resize([0, 0, 0, 1.0], 256)
    result = jdisp.audit(
        np.r_[even, uneven],
        support=(0, 1),
        groups=["Even"] * 256 + ["Uneven"] * 256,
        require="gini <= 0.4",
        method="dkw",
    )
    assert by_group(result, "verdict", "gini") == {"Even": "pass", "Uneven": "fail"}
    assert by_group(result, "estimate", "gini") == pytest.approx({"Even": 0, "Uneven": 0.75})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": "Red"}, "Say which of race and sex"),
        ({"reference": {"race": "Redd"}}, "Did you mean 'Red'"),
        ({"reference": {"age": 3}}, "no column of the groups"),
        ({"reference": {"race": "Green"}, "min_group": 30}, "Name another, or lower min_group"),
        ({"require": "fpr <= 0.1"}, "fpr needs the truth"),
        ({"require": "mean <= 0.1"}, "mean needs the truth"),
        ({"require": "gap(selection_rate, Red, Men) <= 0.1"}, "different attributes"),
        ({"require": "gap(selection_rate, Red, Bleu) <= 0.1"}, "Did you mean 'Blue'"),
        ({"favourable": "no"}, "favourable is True if"),
        ({"min_group": 0.05}, "whole number"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        audited(**options)


def test_other_calls_refuse_a_comparison_with_a_reference():
    with pytest.raises(ValueError, match="only an audit"):
        jdisp.select(None, jdisp.outcomes(TABLE.hired), groups=TABLE.race, constraints=FOUR_FIFTHS)


def test_every_output_has_the_verdict_and_the_groups_not_judged(found, tmp_path):
    for suffix in ("html", "json", "csv"):
        jdisp.report(pickle.loads(pickle.dumps(found)), tmp_path / f"audit.{suffix}")
    content = json.loads((tmp_path / "audit.json").read_text())
    assert (content["verdict"], content["findings"], len(content["results"])) == ("fail", found.findings, 6)
    assert [one["group"] for one in content["groups"] if not one["judged"]] == ["Green", "Green & Men"]
    rows = list(csv.DictReader((tmp_path / "audit.csv").read_text().splitlines()))
    assert [row["verdict"] for row in rows] == [*found.to_frame().verdict, "not judged", "not judged"]
    page = (tmp_path / "audit.html").read_text("utf-8")
    order = [
        "Fail: the limit is broken",
        "worst first",
        "still unknown",
        "limit: 80%",
        "The numbers",
        "is assumed",
    ]
    assert sorted(order, key=page.index) == order
    assert "Fail: the limit is broken" in found._repr_html_()


TRIALS, DELTA = 200, 0.2


def wrong_audits(monkeypatch, ratio, reference, inflation=1):
    """In how many samples any verdict is wrong, and any interval, when C's true impact ratio is `ratio`.

    A and B tie for the highest rate, so the sample's highest overstates it. Each candidate is a trial.
    """
    names = np.repeat(["A", "B", "C"], [150, 100, 300])
    truth = {"A": 1, "B": 1, "C": ratio}
    hired = (
        np.random.default_rng(0).random((len(names), TRIALS))
        < 0.6 * np.vectorize(truth.get, "d")(names)[:, None]
    )
    alone = functools.partial(bound_questions, candidate_delta=DELTA * inflation)
    monkeypatch.setattr(auditing, "bound_questions", alone)
    records = jdisp.audit(
        jdisp.outcomes(hired), groups=names, favourable=True, reference=reference, require=FOUR_FIFTHS
    ).records()
    wrong = {
        one["candidate"]
        for one in records
        if one["verdict"] == ("fail" if truth[one["group"]] >= 0.8 else "pass")
    }
    missed = {one["candidate"] for one in records if not one["lower"] <= truth[one["group"]] <= one["upper"]}
    assert wrong <= missed
    return len(wrong), len(missed)


@pytest.mark.parametrize("reference", [None, "A"])
@pytest.mark.parametrize("ratio", [math.nextafter(0.8, 0), 0.8])
def test_on_either_side_of_a_limit_wrong_verdicts_are_rarer_than_delta(monkeypatch, ratio, reference):
    assert wrong_audits(monkeypatch, ratio, reference)[1] <= allowed_misses(TRIALS, DELTA)


def test_the_simulation_catches_a_delta_that_is_not_divided(monkeypatch):
    assert wrong_audits(monkeypatch, 0.8, "A", inflation=4)[1] > allowed_misses(TRIALS, DELTA)


def test_the_highest_group_is_named_only_once_it_is_proved():
    result = audited(by=["race"], min_group=30, require=())
    assert by_group(result, "standing") == {"Blue": "worse off", "Red": "most favoured"}
    assert result.findings[0].endswith("for Blue as for Red, which is below four fifths.")
    assert "as for the most favoured group" in audited(by=["race"]).findings[0]


def test_measures_of_scores_are_audited():
    truth = np.resize([0, 1], 400)
    scores = np.r_[0.1 + 0.8 * truth[:200], np.full(200, 0.5)]
    result = jdisp.audit(
        jdisp.outcomes(scores, truth),
        groups=["Sharp"] * 200 + ["Blunt"] * 200,
        require="auc >= 0.8, brier <= 0.2",
    )
    for measure in ("auc", "brier"):
        assert by_group(result, "verdict", measure) == {"Blunt": "fail", "Sharp": "pass"}
