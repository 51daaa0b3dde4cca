import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jdisp
from jdisp.expressions import catalogue, constraints_in, measures_in

CATALOGUE = [entry.name for entry in catalogue()]

PIECES = [
    *CATALOGUE,
    *"()()()[]{},,:=+-*/^'\"\\ .",
    "**",
    "<=",
    "0",
    "0.5",
    "2",
    "1e999",
    "m",
    "a",
    "weights",
    "é",
    "__import__",
]


def measure(source):
    (found,) = measures_in(source)
    return found


def test_precedence_is_pythons():
    assert (
        float(measure("-mean ** 2 + 6 / 2 * (mean - 1) - 2 ** -1").estimate([3.0]))
        == -(3**2) + 6 / 2 * (3 - 1) - 2**-1
    )


@pytest.mark.parametrize(
    "source",
    [
        "mean - (gini - 0.2 * hoover) / (variance * mean) ** 0.5",
        "gap(plug_in(atkinson(0.5)), 'a & b', 'c')",
        "cvar_fairness(smoothed_quantile(0.5, 0.1), 0.5, {'a': 1, 'b': 3})",
        "group_mean(abs(var_interval(0.1, 0.9) - overall(cdf(2))), [1, 2])",
    ],
)
def test_a_measure_prints_as_its_expression(source):
    assert str(measure(source)) == source


def test_every_measure_with_numbers_for_parameters_is_in_the_catalogue():
    public = (getattr(jdisp, name) for name in jdisp.__all__ if name[0].isupper())
    classes = {one.name for one in public if isinstance(one, type) and issubclass(one, jdisp.Measure)}
    assert classes - set(CATALOGUE) == {
        "measure",
        "risk",
        "quantile_integral",
        "cdf_integral",
    }


def test_a_limit_may_come_first():
    assert str(constraints_in("0.8 >= cvar(0.9)")[0]) == "cvar(0.9) <= 0.8"


@pytest.mark.parametrize(
    "source", ["(" * 500 + "mean", "-" * 500 + "mean", "+".join(["mean"] * 150), "mean" * 10**6], ids=len
)
def test_limits_on_size_and_depth(source):
    with pytest.raises(ValueError, match=r"\d (deep|measures|characters)"):
        measure(source)


numbers = st.sampled_from(["0", "0.5", "-1", "3", "1e308"])
expressions = st.recursive(
    numbers | st.sampled_from(list(CATALOGUE)),
    lambda inner: (
        st.builds(
            "{}({})".format, st.sampled_from(list(CATALOGUE)), st.lists(inner, max_size=3).map(", ".join)
        )
        | st.builds("({} {} {})".format, inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner)
    ),
    max_leaves=5,
)


@settings(max_examples=1500)
@given(expressions | st.lists(st.sampled_from(PIECES), max_size=10).map("".join) | st.text(max_size=10))
def test_any_text_gives_measures_or_a_message_that_points(source):
    try:
        built = measures_in(source)
    except ValueError as error:
        assert "^" in str(error)
    else:
        assert all(isinstance(one, jdisp.Measure) and str(one) for one in built)
