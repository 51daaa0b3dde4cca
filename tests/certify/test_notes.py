"""What results say beside their numbers."""

import numpy as np
import pytest

import jdisp

RNG = np.random.default_rng(0)
LOSSES = np.linspace(0, 1, 120) ** 2
OPTIONS = {"support": (0, 1), "method": "dkw"}


def notes(*arguments, **options):
    return " ".join(jdisp.bound(*arguments, **options).notes)


def test_a_plain_bound_has_no_notes():
    assert notes("mean, max_gap(mean)", LOSSES, groups=[0, 1] * 60, **OPTIONS) == ""


@pytest.mark.parametrize(
    ("groups", "advice"), [({"m": LOSSES > 0.5}, "groups=mask"), (["m"] * 120, "Every row has that label")]
)
def test_one_group_proves_no_gap_and_a_note_says_what_was_meant(groups, advice):
    choice = jdisp.select(None, LOSSES, groups=groups, constraints="1 + max_gap(mean) <= 1.5", **OPTIONS)
    assert not choice.certified.any()
    assert advice in choice.notes[0]
    assert choice.records()[0]["verdict"] == "not proved"
    assert "larger sample" not in choice.explain()
    assert notes("group_max(mean)", LOSSES, groups=groups, **OPTIONS) == ""


def test_the_command_gives_that_advice_in_flags(results, save):
    path = save("wrong,sex\n" + "0,0\n1,1\n" * 60)
    found = results(
        "select --loss=wrong --support=binary --group=sex --require='max_gap(mean) <= 0.01'", path
    )
    assert found["certified"] == []
    assert "--group_by" in found["notes"][0]


def test_labels_cover_the_groups_seen_and_masks_cover_what_they_name():
    by_labels = jdisp.bound("mean", LOSSES, groups=[list("aab") * 40, list("xyx") * 40], **OPTIONS)
    assert by_labels.basis.seen_groups_only
    assert "for the groups seen" in by_labels.promise
    assert by_labels.notes == ("No row is in b & y, so nothing here covers it.",)
    assert "seen" not in repr(jdisp.bound("mean", LOSSES, groups={"a": LOSSES > 0.5}, **OPTIONS))


def test_advice_names_arguments_in_python():
    assert "support=" in notes("mean", LOSSES, support=(0, np.inf), method="dkw")
    assert "--" not in notes("mean", LOSSES, support=(0, np.inf), method="dkw", delta=0.95)


def test_a_small_group_is_named_only_where_it_spoils_the_answer():
    losses, groups = RNG.random(2006), np.repeat(["a", "b", "rare"], [1000, 1000, 6])
    assert "rare (6 rows)" in notes("max_gap(mean)", losses, groups=groups, **OPTIONS)
    assert notes("gap(mean, a, b)", losses, groups=groups, **OPTIONS) == ""


def test_clusters_are_said_to_count_once():
    bound = jdisp.bound("mean", LOSSES, clusters=np.arange(120) // 4, **OPTIONS)
    assert "120 rows form 30 clusters" in bound.notes[0]
    assert "the clusters are independent" in bound.promise


def test_weights_show_the_effective_number_of_rows():
    bound = jdisp.bound("mean", LOSSES, support=(0, 1), weights=[1, 3] * 60, max_weight=3)
    assert bound.basis.effective_rows == pytest.approx(240**2 / 600)
    assert "effective number is 96, of 120" in bound.notes[0]
    assert "weighted population" in bound.promise


def test_against_a_baseline_the_direction_is_in_words():
    losses = {"old": np.full(120, 0.5), "good": np.zeros(120), "bad": np.ones(120), "same": np.full(120, 0.5)}
    said = repr(jdisp.bound("mean", losses, against="old", **OPTIONS))
    assert "below 0 is better" in said
    assert "Proved better than old on average: good." in said
    assert "Proved worse than old on average: bad." in said
    assert "Not told apart from old: same." in said


def test_regret_says_who_is_proved_not_to_be_the_best():
    losses = {"a": LOSSES / 2, "twin": LOSSES[::-1] / 2, "bad": LOSSES / 2 + 0.5}
    bound = jdisp.bound("regret", losses, support=(0, 1))
    could, beaten = repr(bound).split("\n")[-3:-1]
    assert could.startswith("Could be the best") and "twin" in could and "bad" not in could
    assert beaten.startswith("Proved not the best: bad (trails by at most ")
    assert float(beaten.split()[-1].rstrip(").")) == pytest.approx(bound.upper[2], abs=1e-4)


def test_a_rate_with_no_denominator_says_so_and_the_positive_class_is_stated():
    decisions = jdisp.outcomes(["no", "yes"] * 60, ["no", "no", "no", "yes"] * 30, positive="yes")
    bounds = jdisp.bound("tpr, equalized_odds", decisions, groups=["a", "b"] * 60)
    assert bounds.notes[0] == "The positive class is 'yes'."
    assert [one.notes[1].split(":")[0] for one in bounds.values()] == ["tpr is undefined in a"] * 2
    assert "undefined" in repr(bounds).split("\n")[1]


@pytest.mark.parametrize("sign", ["<=", ">="])
def test_a_limit_is_disproved_only_from_an_end_that_was_paid_for(sign):
    errors = {"low": 6, "near": 58, "over": 62, "high": 114}
    losses = {name: (np.arange(120) < wrong) == (sign == "<=") for name, wrong in errors.items()}

    def verdicts(**options):
        choice = jdisp.select(None, losses, support="binary", constraints=f"mean {sign} 0.5", **options)
        assert ("high: mean " + sign + " 0.5 is disproved" in choice.explain()) == ("method" not in options)
        return [record["verdict"] for record in choice.records()]

    assert (
        verdicts()
        == verdicts(keep_bands=True)
        == ["proved", "not enough rows", "not enough rows", "disproved"]
    )
    unpaid = ["proved", "not enough rows", "not proved", "not proved"]
    assert verdicts(method="dkw") == verdicts(keep_bands=True, method="dkw") == unpaid


@pytest.mark.parametrize("measure", ["group_max(mean) - group_min(mean)", "mean - overall(mean)", "regret"])
def test_a_comparison_by_hand_with_nothing_to_compare_says_so(measure):
    found = jdisp.bound(measure, {"only": [0, 1] * 20}, support="binary", groups=["a"] * 40)
    assert "There is only one" in str(found)
    assert "the best" not in str(found)
