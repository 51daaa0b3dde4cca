"""The library and the command read the labels of groups and clusters alike."""

import numpy as np
import pandas as pd
import pytest

from jdisp.sample import read_sample

CLUSTERED = "bound --loss=x --support=0,1 --measure=mean --cluster_by=c"


@pytest.mark.parametrize("pair", [("007", "7"), (7, "7"), ("P7", "p7 "), (7.0, "7"), ("7.00", "+7")])
def test_two_spellings_of_a_cluster_are_refused_with_a_remedy_that_works(pair):
    ids = pd.Series([*pair, "8"])
    with pytest.raises(ValueError, match="differ only.*factorize"):
        read_sample([0, 0, 1], (0, 1), clusters=ids)
    assert read_sample([0, 0, 1], (0, 1), clusters=pd.factorize(ids)[0]).size == 3


def test_clusters_that_only_share_digits_stay_apart():
    assert read_sample([0] * 6, (0, 1), clusters=["007", "70", "-7", "1.1", "1.10", "0"]).size == 6


@pytest.mark.parametrize(("one", "other"), [("007", "7"), ("P7", "p7 ")])
def test_the_user_says_whether_two_spellings_are_one_cluster(command, results, save, one, other):
    path = save(f"c,x\n{one},0\n{other},0\n8,1\n")
    assert "--similar_labels" in command(CLUSTERED, path)[2]
    for choice, clusters in ("merge", 2), ("keep", 3):
        (row,) = results(CLUSTERED, path, f"--similar_labels={choice}")["results"]
        assert (row["n"], row["estimate"]) == (clusters, pytest.approx(1 / clusters))


def test_columns_that_share_a_label_are_named_in_their_groups():
    frame = pd.DataFrame({"race": [1, 2], "sex": [2, 1], "site": ["a", "b"]})
    for groups in frame, [frame.race, frame.sex, frame.site]:
        assert read_sample([0, 0], (0, 1), groups).groups == ("race=1 & sex=2 & a", "race=2 & sex=1 & b")
    assert read_sample([0, 0], (0, 1), frame[["race"]]).groups == (1, 2)


@pytest.mark.parametrize("labels", [np.arange(5000), np.arange(5000) // 2, np.linspace(0, 1, 200)])
def test_ids_and_measurements_are_no_groups(labels):
    with pytest.raises(ValueError, match="an id or a measurement"):
        read_sample(np.zeros(len(labels)), (0, 1), labels)


@pytest.mark.parametrize("gap", [None, np.nan, pd.NA])
@pytest.mark.parametrize("role", ["groups", "clusters"])
def test_a_gap_in_numpys_text_is_a_missing_label(gap, role):
    labels = np.array(["a", gap, "b"], np.dtypes.StringDType(na_object=gap))
    with pytest.raises(ValueError, match="row 1.*missing"):
        read_sample([0, 0, 0], (0, 1), **{role: labels})


def test_clusters_and_weights_may_be_tables_of_one_column():
    frame = pd.DataFrame({"c": list("aab"), "w": [1, 3, 2]})
    sample = read_sample([0, 1, 1], (0, 1), clusters=frame[["c"]], weights=frame[["w"]], max_weight=4)
    assert sample.draws().values.tolist() == [[0.75, 1]]
