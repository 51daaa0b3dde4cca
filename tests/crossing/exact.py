"""The crossing probability by Steck's determinant, with so many digits that its cancellation does no harm."""

import decimal
import math
from decimal import Decimal


def exact_crossing(floor, ceiling=None):
    with decimal.localcontext(prec=260):
        low = [Decimal(float(level)) for level in floor]
        high = [Decimal(1)] * len(low) if ceiling is None else [Decimal(float(level)) for level in ceiling]
        minors = [Decimal(1)]
        for k in range(1, len(low) + 1):
            minors.append(
                sum(
                    (-1) ** (k - i - 1) * math.comb(k, i) * (high[i] - low[k - 1]) ** (k - i) * minors[i]
                    for i in range(k)
                    if high[i] > low[k - 1]
                )
            )
        return float(1 - minors[-1])
