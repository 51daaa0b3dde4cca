"""Measures as text and lists, and how results show themselves."""

import dataclasses
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jdisp
from jdisp.certify.results import Share

LOSSES = np.linspace(0, 1, 120) ** 2
OPTIONS = {"support": (0, 1), "method": "dkw"}


def test_text_lists_and_objects_give_the_same_bounds():
    objects = jdisp.bound({"mean": jdisp.Mean(), "2 * mean": 2 * jdisp.Mean()}, LOSSES, **OPTIONS)
    for asked in ("mean, 2*mean", ["mean", 2 * jdisp.Mean()], ("mean, 2*mean", jdisp.Mean())):
        assert jdisp.bound(asked, LOSSES, **OPTIONS).records() == objects.records()
    assert jdisp.bound("mean", LOSSES, **OPTIONS).records() == objects["mean"].records()
    assert list(jdisp.bound(["mean"], LOSSES, **OPTIONS)) == ["mean"]
    assert objects["2*mean"] is objects["2 * mean"]
    for absent in ("gini", "not a measure", 3):
        with pytest.raises(KeyError):
            objects[absent]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ([], "empty"),
        ({"both": "mean, gini"}, "one measure"),
        ("mean <= 1", "not a limit"),
        ([3], "not a measure"),
        (
            [jdisp.QuantileIntegral(map=jdisp.Map.increasing(lambda x, k=k: k * x)) for k in (1, 2)],
            "Name each",
        ),
    ],
)
def test_measures_that_cannot_be_named_are_refused(asked, message):
    with pytest.raises(ValueError, match=message):
        jdisp.bound(asked, LOSSES, **OPTIONS)


def test_constraints_may_be_text():
    losses = {"low": LOSSES / 4, "high": LOSSES}
    for limits in ("mean <= 0.3, mean <= 0.9", ["mean <= 0.3", jdisp.Mean() <= 0.9]):
        choice = jdisp.select("mean", losses, constraints=limits, **OPTIONS)
        assert (choice.certified.tolist(), len(choice.constraints)) == ([True, False], 2)


def test_several_bounds_are_a_dict_that_shows_as_one_table():
    bounds = pickle.loads(pickle.dumps(jdisp.bound("mean, 2*mean", LOSSES, **OPTIONS)))
    assert isinstance(bounds, dict)
    assert [line.split()[0] for line in repr(bounds).split("\n")] == ["measure", "mean", "2", "With"]
    assert bounds.to_frame().upper.tolist() == [one.upper for one in bounds.values()]
    bounds["later"] = jdisp.bound("mean", LOSSES, **OPTIONS)
    assert "confidence" not in repr(bounds)


def test_names_stay_text_in_a_notebook():
    losses, groups = dict.fromkeys(["<script>", "\x1b"], LOSSES), ["<img>", "b"] * 60
    for result in (
        jdisp.bound("mean", losses, groups=groups, **OPTIONS),
        jdisp.bound({"<img>": "mean"}, losses, **OPTIONS),
        jdisp.select("mean", losses, groups=groups, constraints="mean <= 0", **OPTIONS),
    ):
        page = result._repr_html_()
        assert all(part in page for part in ("<table>", "&lt;script&gt;", "&lt;img&gt;"))
        assert not any(part in page for part in ("<script>", "<img>", "\x1b"))


def test_sizes_may_differ_by_candidate():
    bound = jdisp.bound("mean", {"a": LOSSES, "b": LOSSES}, groups=[0, 1] * 60, **OPTIONS)
    assert [one["n"] for one in dataclasses.replace(bound, n=np.array([[1, 2], [3, 4]])).records()] == [
        1,
        2,
        3,
        4,
    ]
    assert [one["n"] for one in dataclasses.replace(bound, n=np.array([1, 2])).records()] == [1, 1, 2, 2]


def test_shares_are_shown_with_their_sum():
    shares = (Share("mean, upper", "a", "dkw", 0.03), Share("mean, upper", None, "dkw", 0.015))
    bound = dataclasses.replace(jdisp.bound("mean", LOSSES, **OPTIONS), shares=shares)
    bounds = jdisp.Bounds(first=bound, second=bound)
    assert [line.split()[-1] for line in bounds.explain_delta().split("\n")] == [
        "delta",
        "0.03",
        "0.015",
        "0.045",
    ]


@pytest.mark.parametrize("transform", [jax.jit, jax.vmap, jax.grad])
def test_under_a_transformation_the_message_points_to_the_pure_layer(transform):
    for call in (jdisp.bound, jdisp.select):
        with pytest.raises(ValueError, match=r"jdisp\.bounder"):
            transform(lambda losses, call=call: call("mean", losses, **OPTIONS))(jnp.zeros((2, 3)))
