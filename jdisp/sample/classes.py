"""Matches predictions to the truth by the classes' names, for the loss functions, `outcomes` and the command."""

import itertools
import numbers
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jdisp.base.similar import fold, lookalikes, loose_key
from jdisp.base.wording import listing

_SUM_SLACK = 0.005  # For each class: a probability may have been rounded to two places.
_MOST_SUM_SLACK = 0.1
CONFUSED_NOTE = (
    "Taking one negative class for another is an error in accuracy and mean, but in no other rate."
)


class Classes(NamedTuple):
    """The classes of one column, and each row's position among them: -1 where it has none."""

    names: Sequence[Hashable]
    codes: np.ndarray

    @property
    def seen(self) -> set[Hashable]:
        rows = np.bincount(self.codes + 1, minlength=len(self.names) + 1)[1:]
        return set(itertools.compress(self.names, rows))

    def each(self, value: Callable[[Any], float]) -> np.ndarray:
        """The value of each row's class, or NaN."""
        return np.array([*map(value, self.names), np.nan])[self.codes]


def is_fraction(label: Any) -> bool:
    """Whether it is a number of any type that is not whole, and so a score rather than a class."""
    return isinstance(label, numbers.Number) and not float(label).is_integer()  # type: ignore[arg-type]


def shown(classes: Sequence[Hashable]) -> str:
    return listing([repr(one) for one in dict.fromkeys(classes)], 5)


def errors(predicted: Classes, true: Classes) -> np.ndarray:
    """1 where the two name different classes, 0 where they name the same, and NaN where either has none."""
    places = {name: place for place, name in enumerate([*predicted.names, *true.names])}
    return np.sign(abs(predicted.each(places.__getitem__) - true.each(places.__getitem__)))


def classes_recur(predicted: Classes, true: Classes) -> bool:
    """Whether there are more rows than classes. If not, as with free text, a class in one column alone is normal."""
    return len(true.codes) > len(predicted.seen | true.seen)


def are_coded_apart(predicted: Classes, true: Classes) -> bool:
    """Whether the two seem to write classes differently, as 0 and 1 beside 1 and 2 do."""
    guessed, known = predicted.seen, true.seen
    if guessed <= known or known <= guessed or len(guessed | known) <= 2:
        return False
    if len(known) <= 2 or not guessed & known:
        return True
    # One column may count from 0, and the other from 1.
    first, second = predicted.each(_whole_number), true.each(_whole_number)
    return any(
        np.mean(first + shift == second) > 0.5
        or {_whole_number(one) + shift for one in guessed} == set(map(_whole_number, known))
        for shift in (-1, 1)
    )


def _whole_number(name: Hashable) -> float:
    return float(key) if re.fullmatch(r"-?\d+", key := loose_key(name)) else float("nan")


def check_same_coding(predicted: Classes, true: Classes, *, may_differ: bool = False) -> None:
    """Refuses a user's own columns if comparing them as written would count right predictions as wrong.

    `may_differ` lets pass the columns in which classes do not recur.
    """
    known = true.seen
    foreign = [name for name in predicted.names if name not in known]
    if not foreign:
        return
    remedy = "Write the classes the same way in both."
    share_a_kind = set(map(_kind, predicted.names)) & set(map(_kind, true.names))
    if may_differ and share_a_kind:
        remedy += " If they are meant to differ, the loss is predictions != labels."
    is_telling = not may_differ or classes_recur(predicted, true)
    if not share_a_kind or (is_telling and are_coded_apart(predicted, true)):
        raise ValueError(
            f"The predictions are {shown(predicted.names)}, but the labels are {shown(true.names)}. {remedy}"
        )
    twins = {loose_key(name): name for name in true.names}
    if not any(lookalikes(true.names)):  # Otherwise case or spaces do tell classes apart.
        for name in foreign:
            if loose_key(name) in twins:
                raise ValueError(
                    f"The prediction {name!r} and the label {twins[loose_key(name)]!r} differ only in case, "
                    f"spaces, type or form. {remedy}"
                )


def _kind(label: Hashable) -> type:
    """Labels of different kinds are never equal, as a date and a time of day are not."""
    return next((kind for kind in (numbers.Number, str) if isinstance(label, kind)), type(label))


def merged_note(classes: int, kept: str, merged: Sequence[Hashable], side: str = "negative") -> str:
    """For a reader who may not know of a third class, such as a code for no label."""
    return (
        f"Of the {classes:,} classes, all but {kept} count as one: {side}. They are {shown(merged)}. "
        "If one stands for no label, leave its rows out."
    )


def named_columns(headings: Sequence[Hashable], classes: Sequence[Hashable]) -> dict[Hashable, int]:
    """The place of each class's column of scores, under the reading of the headings that finds the most classes.

    >>> named_columns(["p.low.risk", "p.high.risk"], ["high risk", "low risk", "unknown"])
    {'high risk': 1, 'low risk': 0}
    """
    most: dict[Hashable, int] = {}
    readings = list(_readings(list(map(str, headings))))
    for key in (str, loose_key, _respelled, _letters):
        keys = [key(str(one)) for one in classes]
        # Spellings of one class may share a column, but classes that only a tool's respelling joins may not.
        if len(set(keys)) < len(set(map(loose_key, classes))):
            continue
        for reading in readings:
            places = {key(part): place for place, part in enumerate(reading)}
            found = {one: places[name] for one, name in zip(classes, keys, strict=True) if name in places}
            if len(places) == len(headings) and len(found) > len(most):
                most = found
            if len(most) == len(classes):
                return most
    return most


def _respelled(name: str) -> str:
    """What is left when R or the like has made a name of it: a dot for each sign, and X before a number."""
    name = {"true": "1", "false": "0"}.get(fold(name).removesuffix("."), fold(name))
    return re.sub(r"^x(?=[\d.])", "", re.sub(r"[\W_]", ".", name))


def _letters(name: str) -> str:
    """Without its signs, unless it has no letter: those of a number matter."""
    return re.sub(r"[\W_]", "", fold(name)) if any(map(str.isalpha, name)) else name


def _readings(headings: list[str]) -> Iterator[list[str]]:
    """The headings whole, and then without more and more of the start and the end that they share."""
    heads, tails = _cuts(headings), _cuts([heading[::-1] for heading in headings])
    for head, tail in sorted(itertools.product(heads, tails), key=sum):
        yield [heading[head : len(heading) - tail] for heading in headings]


def _cuts(headings: list[str]) -> list[int]:
    pairs = zip(min(headings), max(headings), strict=False)
    shared = "".join(letter for letter, _ in itertools.takewhile(lambda pair: pair[0] == pair[1], pairs))
    words = (sign.end() for sign in re.finditer(r"[\W_]", shared))
    return sorted({0, *words, len(shared.rstrip("0123456789")), len(shared)})


def ordered_classes(headings: Sequence[Hashable], classes: Sequence[Hashable]) -> list[Hashable]:
    """The class of each column of a data frame: the one that it is named after, or else the one in its place.

    >>> ordered_classes(["p_spam", "p_ham"], ["ham", "spam"])
    ['spam', 'ham']
    """
    places = named_columns(headings, classes)
    if all(classes[place] == one for one, place in places.items()):
        return list(classes)
    # Headings such as V1 and V2 may count the columns, and say nothing of their classes.
    counts = (list(range(first, first + len(headings))) for first in (0, 1))
    are_counted = any(list(named_columns(headings, one).values()) == [*range(len(one))] for one in counts)
    if len(set(places.values())) == len(classes) and not are_counted:
        return sorted(classes, key=places.__getitem__)
    if len(places) < len(classes) and are_counted:
        return list(classes)
    raise ValueError(
        f"The columns {shown(headings)} seem to name their classes, but not as the classes {shown(classes)} in "
        "that order. Give each column's class in its place; or pass .to_numpy(), if the names mean nothing."
    )


def add_up_to_one(totals: np.ndarray, classes: int) -> np.ndarray:
    """Whether each total is as near 1 as that of so many rounded probabilities."""
    return abs(totals - 1) <= min(_SUM_SLACK * classes, _MOST_SUM_SLACK) + 1e-9


def stray_column(scores: np.ndarray, suspects: Sequence[int]) -> int | None:
    """One of the suspects that holds no class's scores, but perhaps the predicted class or the top score."""
    totals, classes = scores.sum(axis=1), scores.shape[1]
    if add_up_to_one(totals, classes).all():
        return None
    others = [place for place in range(classes) if place not in suspects]
    others_suffice = add_up_to_one(scores[:, others].sum(axis=1), classes).all()
    are_whole = (scores % 1 == 0).all(axis=0)
    for place in sorted(suspects, key=lambda place: -scores[:, place].max()):
        is_coded = are_whole[place] and np.ptp(scores[:, place]) > 0 and are_whole.mean() < 0.5
        is_surplus = others_suffice or add_up_to_one(totals - scores[:, place], classes).all()
        if is_coded or is_surplus:
            return place
    return None
