"""Measures and their intervals in plain words, for a reader who knows no statistics."""

import dataclasses
import decimal
import itertools
import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

from jdisp.base.wording import count
from jdisp.certify.basis import Basis
from jdisp.certify.relative import is_relative
from jdisp.expressions import measures_in
from jdisp.measures import Constraint, GroupMax, GroupMin, ImpactRatio, Measure, Rate, catalogue
from jdisp.measures.changes import reads_predictions
from jdisp.measures.direction import Better
from jdisp.measures.groups import OfMeasure
from jdisp.measures.references import Relative
from jdisp.sample.decisions import Cell

_STEPS_IN_A_WIDTH = 5  # At least this many, so that rounding outward widens an interval by under two fifths.
_COMMON_LABELS = {"Other", "Others", "Unknown", "None", "All", "Missing"}
_OWN_STARTS = {"the", "by", "false", "right", "wrong", "positive", "favourable", "unfavourable"}
_CALLED_POSITIVE = {Cell.TRUE_POSITIVE, Cell.FALSE_POSITIVE}


class Words(NamedTuple):
    """How to speak of one measure.

    Attributes:
      noun: Such as "the false positive rate".
      unit: "%" for a share, "points" for a difference of shares, and otherwise nothing.
      events: What it is the rate of, such as "false positives", if that has a name.
      meaning: A sentence or two that explain it, if the noun does not.
      better: Which way is better for the people in a group, if that is clear.
    """

    noun: str
    unit: Literal["%", "points", ""] = ""
    events: str = ""
    meaning: str = ""
    better: Better = None

    @property
    def title(self) -> str:
        """The noun as a heading."""
        return capitalised(self.noun.removeprefix("the ")) if self.noun.startswith("the ") else self.noun

    @property
    def of_gap(self) -> "Words":
        """The same words, in the unit of a difference."""
        return self._replace(unit=self.unit and "points")

    def exactly(self, value: float) -> str:
        """A number that the user gave, such as a limit, with all its digits."""
        return self._with_unit(f"{self._scaled(value).normalize():,f}")

    def numbers(self, lower: float, estimate: float, upper: float, marks: Iterable[float] = ()) -> list[str]:
        """The three with the digits that the width warrants, and the ends rounded outward.

        An end gets more digits if it would otherwise seem to reach one of the `marks`, such as a limit.
        """
        values = [self._scaled(value) for value in (lower, estimate, upper)]
        finite = [value for value in values if value.is_finite()]
        width = max(finite) - min(finite) if finite else decimal.Decimal(0)
        size = max(map(abs, finite), default=width)
        place = (
            (width / _STEPS_IN_A_WIDTH if width > size.scaleb(-9) else size / 1000).adjusted() if size else 0
        )
        place, scaled = min(place, 0), [self._scaled(mark) for mark in marks]
        shown = [
            _rounded(values[0], place, decimal.ROUND_FLOOR, scaled),
            _rounded(values[1], place, decimal.ROUND_HALF_EVEN, []),
            _rounded(values[2], place, decimal.ROUND_CEILING, scaled),
        ]
        return [f"{value:,f}" if value.is_finite() else "" for value in shown]

    def span(self, lower: float, upper: float, marks: Iterable[float] = (), near: float = math.nan) -> str:
        """Such as "18 to 25 points". A value `near` the finite end of an endless interval sets its digits.

        >>> Words("", "points").span(0.1832, 0.2471), Words("", "%").span(0.61, 0.7996, marks=[0.8])
        ('18 to 25 points', '61% to 79.96%')
        """
        least, _, most = self.numbers(lower, near, upper, marks)
        if least and most:
            return f"{least}{'%' * (self.unit == '%')} to {self._with_unit(most)}"
        if least or most:
            return f"at {'least' if least else 'most'} {self._with_unit(least or most)}"
        return "any amount"

    def about(self, estimate: float, width: float) -> str:
        """The estimate, with the digits of an interval of this width."""
        text = self.numbers(estimate, estimate, estimate + width)[1]
        return self._with_unit(text) if text else "undefined"

    def limit(self, limit: Constraint) -> str:
        """Such as "at least 80%"."""
        return f"at {'most' if limit.end == 'upper' else 'least'} {self.exactly(limit.limit)}"

    def demand(self, limit: Constraint) -> str:
        """A clause that states the limit."""
        if isinstance(limit.measure, ImpactRatio):
            return (
                f"the limit is that each group gets the favourable decision {self.limit(limit)} as often as the "
                "group that it is compared with (the impact ratio)"
            )
        return f"the limit is that {self.noun} is {self.limit(limit)}"

    def compared(
        self, lower: float, upper: float, first: object, second: object, marks: Iterable[float] = ()
    ) -> str:
        """A clause that says that the measure for `first`, less that for `second`, is from lower to upper.

        >>> Words("the false positive rate", "%", "false positives").compared(0.1832, 0.2471, "A", "B")
        'false positives are 18 to 25 points more common for A than for B'
        """
        gap, marks = self.of_gap, [0, *marks]
        less, more = ("less common", "more common") if self.events else ("lower", "higher")
        if lower >= 0:
            amount = f"{gap.span(lower, upper, marks)} {more}"
        elif upper <= 0:
            amount = f"{gap.span(-upper, -lower, [-mark for mark in marks])} {less}"
        elif math.isinf(lower) and math.isinf(upper):
            amount = f"{less} or {more}, by any amount,"
        else:
            least, _, most = gap.numbers(lower, math.nan, upper, marks)
            below, above = (gap._with_unit(end.lstrip("-")) if end else "any amount" for end in (least, most))
            amount = f"anywhere from {below} {less} to {above} {more}"
        subject = f"{self.events} are" if self.events else f"{self.noun} is"
        return f"{subject} {amount} for {first} than for {second}"

    def _scaled(self, value: float) -> decimal.Decimal:
        # The shortest decimal that names the float, so that an end of 0.1 is not pushed to 11%.
        return decimal.Decimal(repr(float(value))).scaleb(2 if self.unit else 0)

    def _with_unit(self, number: str) -> str:
        return number + {"points": " point" if number == "1" else " points"}.get(self.unit, self.unit)


# By name. A field in braces is the measure's own, and `rest` is 1 less its first.
_TERMS = {
    "mean": Words("the average {loss}"),
    "cvar": Words(
        "the average {loss} of the worst-served {rest}",
        meaning="The average over that share of the rows alone: those where the loss is highest.",
    ),
    "quantile": Words("the {loss} that {first} stay at or below"),
    "cdf": Words("the share with a {loss} of at most {x:g}", "%"),
    "variance": Words(
        "the variance of the {loss}", meaning="How widely it is spread. It is 0 if all bear the same."
    ),
    "regret": Words("the shortfall from the best candidate's average loss"),
    "gini": Words(
        "the inequality of loss (Gini)",
        meaning="It is 0 if all bear the same loss, and 1 if a few bear it all.",
    ),
    "atkinson": Words(
        "the inequality of loss (Atkinson, {eps:g})",
        meaning="It is 0 if all bear the same loss, and at most 1.",
    ),
    "hoover": Words("the share of all loss that must move to make it equal", "%"),
    "top_share": Words("the share of all loss that falls on the worst-served {first}", "%"),
    "lorenz": Words("the share of all loss that falls on the best-served {first}", "%"),
    "selection_rate": Words("the rate of {positive} decisions", "%", "{positive} decisions"),
    "fpr": Words(
        "the false positive rate",
        "%",
        "false positives",
        "Of those who are truly negative, the share wrongly called positive.",
    ),
    "fnr": Words(
        "the false negative rate",
        "%",
        "false negatives",
        "Of those who are truly positive, the share wrongly called negative.",
    ),
    "tpr": Words(
        "the true positive rate", "%", "", "Of those who are truly positive, the share called positive."
    ),
    "tnr": Words(
        "the true negative rate", "%", "", "Of those who are truly negative, the share called negative."
    ),
    "precision": Words("the precision", "%", "", "Of those called positive, the share who truly are."),
    "accuracy": Words("the accuracy", "%", "right decisions"),
    "auc": Words(
        "the AUC", "%", "", "How often a truly positive case gets a higher score than a truly negative one."
    ),
    "brier": Words(
        "the Brier score",
        meaning="The average squared gap between a predicted chance and what happened. Less is better.",
    ),
    "calibration_error": Words(
        "the calibration error",
        "points",
        meaning="How far the predicted chances are from how often things happen, on average. Less is better.",
    ),
    "signed_error": Words(
        "the over-prediction",
        "points",
        meaning="The average predicted chance, less the share who are truly positive.",
    ),
    "equalized_odds": Words("the largest gap between two groups in either kind of error", "points"),
    "impact_ratio": Words(
        "the impact ratio",
        "%",
        "",
        "How often a group gets the favourable decision, as a share of how often the group that it is compared with "
        "does. 100% is equally often, and 80% is four fifths as often.",
    ),
}
# By name: the noun, and whether it is a gap, a ratio or a level of the inner measure.
_ACROSS_GROUPS = {
    "overall": ("{m} over all rows", "level"),
    "group_max": ("{m} in the group where it is highest", "level"),
    "group_min": ("{m} in the group where it is lowest", "level"),
    "group_mean": ("{m}, averaged over the groups,", "level"),
    "max_gap": ("the largest gap between two groups in {m}", "gap"),
    "gap": ("{m} for {a}, less that for {b},", "gap"),
    "reference_gap": ("the gap from the reference in {m}", "gap"),
    "min_ratio": ("{m} in the lowest group, as a share of that in the highest,", "ratio"),
    "ratio": ("{m} for {a}, as a share of that for {b},", "ratio"),
}


def words_for(measure: Measure | str, basis: Basis, favourable: bool | None = None) -> Words:
    """Plain words for a measure or its text. One that has none keeps its expression.

    `favourable` says whether a positive decision is the one that a person would want.

    >>> words_for("max_gap(cvar(0.9))", Basis()).noun
    'the largest gap between two groups in the average loss of the worst-served 10%'
    """
    if isinstance(measure, str):
        try:
            (measure,) = measures_in(measure)
        except ValueError:  # A user's own functions have no text that can be read back.
            return Words(str(measure))
    is_of_changes = isinstance(measure, GroupMax | GroupMin)
    if basis.against is not None and reads_predictions(measure) and not is_of_changes:
        own = words_for(measure, dataclasses.replace(basis, against=None), favourable)
        return own.of_gap._replace(noun=f"the change in {own.noun}", events="")
    fields = {field.name: getattr(measure, field.name) for field in dataclasses.fields(measure)}
    if isinstance(measure, OfMeasure) and measure.name in _ACROSS_GROUPS:
        inner, (noun, kind) = words_for(measure.m, basis, favourable), _ACROSS_GROUPS[measure.name]
        unit = {"level": inner.unit, "gap": inner.of_gap.unit, "ratio": "%"}[kind]
        return Words(noun.format(**fields | {"m": inner.noun.rstrip(",")}), unit)  # type: ignore[arg-type]
    words = _TERMS.get(measure.name) or Words(
        str(measure).replace("{", "{{").replace("}", "}}"),
        "%" if isinstance(measure, Rate) else "",
        "",
        measure.summary,
    )
    if measure.name == "mean" and basis.is_decisions and basis.against is None:
        words = Words("the error rate", "%", "wrong decisions")
    first = next((value for value in fields.values() if isinstance(value, int | float)), 0)
    share = Words("", "%").exactly
    fields |= {"first": share(first), "rest": share(round(1 - first, 12))}
    fields["loss"] = "loss" if basis.against is None else "change in loss"
    fields["positive"] = {None: "positive", True: "favourable", False: "unfavourable"}[favourable]
    better = _better(measure, favourable)
    if words.meaning and favourable is not None and measure.name in ("fpr", "fnr"):
        effect = "counts against" if better == "low" else "works in favour of"
        words = words._replace(meaning=f"{words.meaning} This mistake {effect} the person.")
    return words._replace(
        noun=words.noun.format(**fields), events=words.events.format(**fields), better=better
    )


def outlook(rows: int | None, basis: Basis) -> str:
    """What `rows_to_settle` forecasts."""
    if rows is None:
        return "This sample cannot tell how much more data would settle it."
    return f"A new sample of about {count(rows, basis.unit)} in all might settle it."


def capitalised(clause: str) -> str:
    return clause[:1].upper() + clause[1:]


def sentence(clause: str) -> str:
    """A clause as a sentence. An expression or a name at its start keeps its case."""
    return (capitalised(clause) if clause.partition(" ")[0] in _OWN_STARTS else clause).rstrip(",") + "."


def named(label: object) -> str:
    """A group's or candidate's name in a sentence. One that could be taken for its words is put in quotes."""
    text = str(label)
    return f"'{text}'" if (text[:1].islower() and "=" not in text) or text in _COMMON_LABELS else text


def _better(measure: Measure, favourable: bool | None) -> Better:
    """A rate of one decision is good for people if that decision is, whether or not it was the right one.

    An index of inequality has no direction here, since a group with more of it may well have less loss.
    """
    if isinstance(measure, Rate) and favourable is not None:
        counted, among = (
            {cell in _CALLED_POSITIVE for cell in cells} for cells in (measure.numerator, measure.denominator)
        )
        if len(counted) < len(among):
            return "high" if counted == {favourable} else "low"
    is_formula_of_relatives = is_relative(measure) and not isinstance(measure, Relative)
    return None if measure.family == catalogue.INEQUALITY or is_formula_of_relatives else measure.better


def _rounded(
    value: decimal.Decimal, place: int, rounding: str, marks: list[decimal.Decimal]
) -> decimal.Decimal:
    """To this power of ten, or to as many more places as keep it on its own side of each mark."""
    if not value.is_finite():
        return value
    with decimal.localcontext(prec=800):
        shown = (
            value.quantize(decimal.Decimal(1).scaleb(place - more), rounding) + 0
            for more in itertools.count()
        )
        return next(one for one in shown if all(one.compare(mark) == value.compare(mark) for mark in marks))
