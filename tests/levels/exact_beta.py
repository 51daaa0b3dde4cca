"""The law of an order statistic as a binomial tail, in 50 digits."""

import decimal
import math
from decimal import Decimal

_DIGITS = decimal.Context(prec=50, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)


def _log_factorial(n):
    """Exact up to 1000, and from there by Stirling's series, whose next term is below 1e-24."""

    def stirling(x):
        return (x + Decimal("0.5")) * x.ln() - x + 1 / (12 * x) - 1 / (360 * x**3) + 1 / (1260 * x**5)

    known = min(n, 1000)
    return (+Decimal(math.factorial(known))).ln() + (
        n > known and stirling(Decimal(n)) - stirling(Decimal(known))
    )


def exact_cdf(n, rank, p):
    """The chance that at least `rank` of n uniforms are at most p."""
    if not 0 < p < 1:
        return Decimal(int(p >= 1))
    with decimal.localcontext(_DIGITS):
        p, q = +Decimal(p), 1 - Decimal(p)
        ways = _log_factorial(n) - _log_factorial(rank) - _log_factorial(n - rank)
        total = term = (ways + rank * p.ln() + (n - rank) * q.ln()).exp()
        for k in range(rank, n):
            term *= (n - k) * p / ((k + 1) * q)
            total += term
            if term < total.scaleb(-25):
                break
        return total
