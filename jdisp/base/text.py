"""Plain text that the library's results and the command share."""

import decimal
import html
import unicodedata
from collections.abc import Iterable

NO_PROOF = "NO PROOF: the levels were trained on the very rows that they bound, so no guarantee applies."

_INVISIBLE = {"Cc", "Cs", "Zl", "Zp"}
_NOT_IN_XML = {"\ufffe", "\uffff"}
_DIRECTION_OVERRIDES = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
_UNSAFE = _NOT_IN_XML | _DIRECTION_OVERRIDES


def confidence(delta: float) -> str:
    """1 - delta as a percentage, never rounded up."""
    with decimal.localcontext(prec=400):
        percent = 100 - 100 * decimal.Decimal(repr(delta))
        places = decimal.Decimal(1).scaleb(decimal.Decimal(repr(delta)).adjusted() - 1)
        return f"{percent.quantize(places, decimal.ROUND_FLOOR).normalize():f}%"


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that a label cannot act on a terminal or break a picture."""
    return "".join(
        repr(character)[1:-1]
        if unicodedata.category(character) in _INVISIBLE or character in _UNSAFE
        else character
        for character in text
    )


def escaped(text: object) -> str:
    """`text` as HTML that shows it, and does nothing else."""
    return html.escape(printable(str(text)))


def tagged(tag: str, texts: Iterable[object]) -> str:
    """Each text in an HTML element of its own."""
    return "".join(f"<{tag}>{escaped(text)}</{tag}>" for text in texts)
