"""Printing bounds so that the printed numbers are bounds too."""

import decimal
import math

_SMALLEST_PLAIN, _LARGEST_PLAIN = -5, 12
_MOST_DIGITS = 10  # A width that needs more is round-off.


def format_outward(lower: float, estimate: float, upper: float, digits: int = 4) -> tuple[str, str, str]:
    """The three numbers to `digits` significant digits, with the ends rounded away from each other.

    A narrow interval gets as many more digits as it takes to show its width.

    >>> format_outward(0.123456, 0.2, 0.765412)
    ('0.1234', '0.2000', '0.7655')
    """
    width, size = upper - lower, max(abs(lower), abs(upper))
    if 0 < width < math.inf:
        needed = math.ceil(math.log10(size / width)) + 2
        digits = max(digits, needed) if needed <= _MOST_DIGITS else digits
    return (
        _format(lower, digits, decimal.ROUND_FLOOR),
        _format(estimate, digits, decimal.ROUND_HALF_EVEN),
        _format(upper, digits, decimal.ROUND_CEILING),
    )


def _format(value: float, digits: int, rounding: str) -> str:
    if not math.isfinite(value):
        return str(float(value))
    if value == 0:
        return "0"
    # The shortest decimal that names the float, so that an end of 0.1 is not pushed to 0.1001.
    exact = decimal.Decimal(repr(float(value)))
    plain = _SMALLEST_PLAIN <= exact.adjusted() <= _LARGEST_PLAIN
    last_place = exact.adjusted() - digits + 1
    rounded = exact.quantize(decimal.Decimal(1).scaleb(min(last_place, 0) if plain else last_place), rounding)
    return format(rounded, "f" if plain else "e")
