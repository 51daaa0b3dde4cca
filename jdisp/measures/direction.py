"""Which way a measure is better, and how that passes through a formula."""

from typing import Literal, TypeAlias

Better: TypeAlias = Literal["low", "high"] | None


def turned(better: Better, trend: float) -> Better:
    """The direction of something that rises (trend > 0) or falls with such a measure, or may do either (0)."""
    if better is None or not trend:
        return None
    return "low" if (better == "low") == (trend > 0) else "high"


def agreed(*directions: Better) -> Better:
    """The direction that they all have, if there is one."""
    return directions[0] if len(set(directions)) == 1 else None
