"""How one cell spells a number, a truth value or a missing value."""

import re

UNSAVED = "#unsaved!"  # Stands for a formula with no saved value.
MISSING = frozenset(
    {
        "",
        "na",
        "n/a",
        "n.a.",
        "nan",
        "-nan",
        "null",
        "none",
        "<na>",
        "\\n",
        "-",
        "--",
        "\u2013",
        "\u2014",
        ".",
        "?",
    }
    | {"#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!", UNSAVED}
)
TRUTH_FAMILIES = (
    {"true": 1.0, "t": 1.0, "false": 0.0, "f": 0.0},
    {"yes": 1.0, "y": 1.0, "no": 0.0, "n": 0.0},
)
TRUTH = TRUTH_FAMILIES[0] | TRUTH_FAMILIES[1]

_SYMBOLS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2019": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "}
)
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_CURRENCY = re.compile("^([-+]?) ?[$€£¥] ?| ?[$€£¥]$")
_WRAPPED = re.compile("=\"(.*)\"|'([^']*)'?")  # How spreadsheets keep a number as text.


def _grammar(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{separator} ']\d{{3}})+|[1-9]\d?(?:{separator}\d\d)+{separator}\d{{3}}"
    return re.compile(
        rf"([-+]?)(?=[{mark}]?\d)({grouped}|\d*)(?:[{mark}](\d*))?(?:e([-+]?\d{{1,4}}))? ?(%?)", re.ASCII
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", r"\.")}


def number(cell: str, decimal: str) -> float | None:
    """The value of `cell` where `decimal` is the decimal mark: NaN if missing, None if it is no number."""
    text = cell.strip().lower()
    if text in MISSING:
        return float("nan")
    if text in TRUTH:
        return TRUTH[text]
    match = _GRAMMARS[decimal].fullmatch(text) or _GRAMMARS[decimal].fullmatch(text := _undress(text))
    if not match:
        return float(text) if re.fullmatch("[-+]?inf(inity)?", text) else None
    sign, whole, fraction, exponent, percent = match.groups()
    digits = whole if whole.isdigit() else re.sub(r"\D", "", whole)
    # A percentage moves the exponent, so that 7% is the very float that 0.07 is.
    return float(f"{sign}0{digits}.{fraction or 0}e{int(exponent or 0) - 2 * len(percent)}")


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def is_number(cell: str) -> bool:
    """Whether `cell` is a number or a truth value, under either decimal mark."""
    if _PLAIN.fullmatch(cell):
        return True
    return not is_missing(cell) and any(number(cell, decimal) is not None for decimal in ".,")


def _undress(text: str) -> str:
    text = text.translate(_SYMBOLS)
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped.group(1) or wrapped.group(2) or ""
    if text.startswith("(") and text.endswith(")"):  # An accountant's negative.
        text = "-" + text[1:-1]
    return _CURRENCY.sub(lambda match: match.group(1) or "", text)
