"""The crossing probability by Steck's determinant, with so many digits that its cancellation does no harm."""

import decimal
import math
from decimal import Decimal


def exact_crossing(floor, ceiling=None):
    with decimal.localcontext(prec=260):
        low = [Decimal(float(level)) for level in floor]
        high = [Decimal(1)] * len(low) if ceiling is None else [Decimal(float(level)) for level in ceiling]
        minors, shares = [Decimal(1)], [Decimal(-1) ** d / math.factorial(d) for d in range(len(low) + 1)]
        for k, start in enumerate(low, 1):
            minors.append(
                -sum(
                    shares[k - i] * (high[i] - start) ** (k - i) * minors[i]
                    for i in range(k)
                    if high[i] > start
                )
            )
        return float(round(1 - minors[-1] * math.factorial(len(low)), 150))
