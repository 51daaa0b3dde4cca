"""Whatever is asked, the shares add up to at most delta."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jdisp
from jdisp.expressions import measures_in
from jdisp.methods import Auto, BerkJones, Betting
from jdisp.methods.allocating import allocate
from jdisp.methods.questions import ends_of, question_for
from jdisp.sample import Design

TERMS = st.sampled_from(
    ["mean", "cvar(0.9)", "gini", "variance", "hoover", "quantile(0.5)", "cdf(0.2)", "mean + cvar(0.5)"]
)
SHAPES = st.sampled_from(
    [
        "{}",
        "overall({})",
        "group_max({})",
        "group_min({}) - overall({})",
        "max_gap({})",
        "abs(gap({}, 0, 1))",
        "min_ratio({})",
        "group_mean({}) + 0.5 * max_gap({})",
    ]
)
ASKED = st.tuples(SHAPES, TERMS, TERMS, st.sampled_from(["upper", "lower", "both"]), st.booleans())


@settings(max_examples=150)
@given(
    asked=st.lists(ASKED, min_size=1, max_size=4),
    sizes=st.lists(st.sampled_from([1, 30, 500, 200_000]), min_size=2, max_size=9),
    candidates=st.integers(1, 50),
    method=st.sampled_from([Auto(), Auto(), Auto(), BerkJones(), Betting()]),
    flags=st.tuples(st.booleans(), st.booleans(), st.booleans()),
)
def test_the_shares_add_up(asked, sizes, candidates, method, flags):
    (is_binary, is_drawn, are_independent), groups = flags, tuple(map(str, range(len(sizes))))
    questions = [
        question_for(*measures_in(shape.format(first, second)), ends_of(side), groups, 0)._replace(
            is_extra=is_extra and place > 0
        )
        for place, (shape, first, second, side, is_extra) in enumerate(asked)
    ]
    design = Design(
        sum(sizes),
        (0.0, 1.0),
        is_binary,
        groups=dict(zip(groups, sizes, strict=True)),
        are_independent=are_independent,
        keep_bands=is_drawn,
    )
    shares = [claim.delta for claim in allocate(questions, design, method, 0.05 / candidates)[1].claims]
    assert min(shares) > 0
    assert 0.045 - 1e-12 <= candidates * math.fsum(shares) <= 0.05 + 1e-12


def test_a_result_shows_what_was_paid_for():
    losses, labels = np.random.default_rng(0).random((60, 2)), np.arange(60) % 3
    bound = jdisp.bound("max_gap(mean) + overall(mean)", losses, support=(0, 1), groups=labels, side="upper")
    paid = {(share.statement, share.method): share.delta for share in bound.shares}
    assert paid == {
        ("upper end of mean", "dirichlet"): pytest.approx(0.025),
        ("upper end of max_gap(mean)", "joint_dirichlet"): pytest.approx(0.025),
    }
    assert bound.explain_delta().split()[-1] == "0.05"
