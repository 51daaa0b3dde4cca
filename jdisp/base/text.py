"""Plain text that the library's results and the command share."""

import decimal
import unicodedata
from collections.abc import Sequence

NO_PROOF = "NO PROOF: the levels were trained on the very rows that they bound, so no guarantee applies."

_INVISIBLE = {"Cc", "Cs", "Zl", "Zp"}
_DIRECTION_OVERRIDES = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def confidence(delta: float) -> str:
    """1 - delta as a percentage, never rounded up."""
    with decimal.localcontext(prec=400):
        percent = 100 - 100 * decimal.Decimal(repr(delta))
        places = decimal.Decimal(1).scaleb(decimal.Decimal(repr(delta)).adjusted() - 1)
        return f"{percent.quantize(places, decimal.ROUND_FLOOR).normalize():f}%"


def guarantee(delta: float, claim: str = "all of these bounds hold at once") -> str:
    return f"With {confidence(delta)} confidence, {claim}, if the rows are independent draws from the population."


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that a label cannot act on a terminal."""
    return "".join(
        repr(character)[1:-1]
        if unicodedata.category(character) in _INVISIBLE or character in _DIRECTION_OVERRIDES
        else character
        for character in text
    )


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int) -> list[str]:
    """The lines of a table whose first `labels` columns are text, and the rest numbers."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def fit(column: int, cell: str) -> str:
        space = " " * (widths[column] - _width(cell))
        return cell + space if column < labels else space + cell

    return ["  ".join(fit(column, cell) for column, cell in enumerate(row)).rstrip() for row in cells]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
