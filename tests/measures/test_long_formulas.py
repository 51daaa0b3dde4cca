"""Sizes here would never finish, or would exhaust the stack, if a walk were not in step with the formula."""

import functools
import math
import operator
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jdisp
from jdisp import Map, Mean
from jdisp.measures.scope import POOLED, Scope

WRAPPERS = {
    "abs": lambda m: abs(Mean() - m),
    "product": lambda m: m * Mean(),
    "quotient": lambda m: Mean() / m,
    "power": lambda m: m**2,
    "map": Map.lipschitz(jnp.sin, 1),
    "gap": lambda m: jdisp.Gap(m, "a", "b"),
    "max_gap": jdisp.MaxGap,
}


def nested(wrap, depth):
    return functools.reduce(lambda m, _: wrap(m), range(depth), Mean())


def value_of(measure):
    """With each cdf(x) standing for x."""
    return measure.estimate_in(Scope(lambda term, _: term.x))


@pytest.mark.parametrize("name", WRAPPERS)
def test_each_end_of_a_term_is_named_once(name):
    measure = nested(WRAPPERS[name], 60)
    parts = list(measure.parts("upper", POOLED))
    assert len(parts) == len(set(parts))
    assert {part.end for part in parts} == {"lower", "upper"}
    assert measure.better == ("low" if name == "max_gap" else None)


def test_a_deep_formula_is_bounded():
    found = jdisp.bound(nested(WRAPPERS["abs"], 40), [0, 1] * 20, support="binary")
    assert found.lower <= found.estimate == 0.5 <= found.upper


def test_a_sum_of_400_objects_is_bounded_as_a_multiple():
    total, multiple = (
        jdisp.bound(one, [0, 1] * 20, support="binary")
        for one in (sum(Mean() for _ in range(400)), 400 * Mean())
    )
    assert (total.lower, total.upper) == pytest.approx((multiple.lower, multiple.upper))


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_long_sum_keeps_its_value_and_its_text(side):
    rng = np.random.default_rng(0)
    measure, value, text = jdisp.Cdf(0), 0, "cdf(0)"
    for x in range(1, 1200):
        symbol, action = (("+", operator.add), ("-", operator.sub))[rng.integers(2)]
        step = -1 if side == "right" else 1
        measure, value = action(*(measure, jdisp.Cdf(x))[::step]), action(*(value, x)[::step])
        text += f" {symbol} cdf({x})"
    copy = jax.tree.map(float, pickle.loads(pickle.dumps(measure)))
    assert value_of(copy) == value == eval(str(copy), {"cdf": int})
    assert side != "left" or str(copy) == text


def test_a_long_product_keeps_its_text_and_its_direction():
    measure = functools.reduce(operator.mul, [jdisp.F1() for _ in range(400)])
    assert str(measure) == " * ".join(["f1"] * 400)
    assert list((measure * 0).all_parts(POOLED)) == []
    assert math.prod(jdisp.F1() for _ in range(40)).better == "high"


def test_a_formula_too_deep_for_the_stack_is_refused():
    with pytest.raises(ValueError, match="nested 160 deep"):
        nested(abs, 400)
    assert jdisp.bound(nested(abs, 159), [0, 1] * 20, support="binary").estimate == 0.5
