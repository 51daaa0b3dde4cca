"""Polars and Arrow work wherever pandas does."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import jdisp
from jdisp.sample import read_sample
from jdisp.sample.losses import read_losses

pytestmark = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
COLUMNS = {"a": [0.5, 0.25, 1.0], "b": [0, 1, 1]}
LABELS = {"site": ["x", "x", "y"], "old": [True, True, False], "day": [datetime.date(2024, 1, 2)] * 3}


def test_losses_groups_clusters_and_weights(frame):
    losses, labels = frame(COLUMNS), frame(LABELS)
    sample = read_sample(losses, (0, 1), labels, clusters=labels["site"], weights=losses["a"], max_weight=1)
    assert (sample.candidates, sample.groups) == (
        ("a", "b"),
        ("x & True & 2024-01-02", "y & False & 2024-01-02"),
    )
    np.testing.assert_allclose(sample.draws().values, [[5 / 12, 1], [1 / 3, 1]])
    assert read_sample(losses["a"], (0, 1), [labels["site"], labels["old"]]).groups == (
        "x & True",
        "y & False",
    )
    assert read_sample(losses["a"], (0, 1), {"old": labels["old"]}).rows("old").tolist() == [0, 1]
    assert read_losses(losses, (0, 1)).candidates == ("a", "b")  # As pilots are read.


def test_outcomes_and_loss_functions(frame):
    scores, truth = frame(COLUMNS), frame(LABELS)["old"]
    assert jdisp.outcomes(scores, truth, thresholds=0.5).cells.tolist() == [[3, 2, 1], [2, 3, 1]]
    found = jdisp.losses.brier(scores, truth)
    assert type(found) is type(scores)
    assert np.asarray(found["a"]).tolist() == [0.25, 0.5625, 1]
    assert jdisp.losses.zero_one(scores, frame({"y": list("aab")})["y"], classes="ab").tolist() == [0, 1, 1]
    assert jdisp.losses.zero_one(frame(LABELS)["site"], list("xyy")).tolist() == [0, 1, 0]


@pytest.mark.parametrize("cells", [[1, None], [0.5, None], [True, None]])
def test_a_null_is_a_missing_loss(frame, cells):
    with pytest.raises(ValueError, match="row 1.*missing"):
        read_sample(frame({"a": cells}), (0, 1))


@pytest.mark.parametrize("cells", [[1, None], ["a", None], [True, None], [datetime.date(2024, 1, 2), None]])
def test_a_null_is_a_missing_label(frame, cells):
    with pytest.raises(ValueError, match="row 1.*missing"):
        read_sample([0, 0], (0, 1), frame({"g": cells}))


def test_categories_are_read_as_their_labels(frame):
    def categories(cells):
        if frame is pa.table:
            return pa.chunked_array([pa.array(cells).dictionary_encode()])
        return pl.Series(cells, dtype=pl.Categorical) if frame is pl.DataFrame else pd.Categorical(cells)

    assert read_sample([0, 0, 0], (0, 1), frame({"g": categories(list("bab"))})).groups == ("a", "b")
    with pytest.raises(ValueError, match="row 1.*missing"):
        read_sample([0, 0, 0], (0, 1), frame({"g": categories(["b", None, "a"])}))
