"""Levels from n and delta: a floor and a ceiling that the sorted uniforms stay within."""

from jdisp.levels.calibration import achieved_delta, calibrate
from jdisp.levels.classic import berk_jones, dkw, union_bound_cost
from jdisp.levels.focused import focused_berk_jones
from jdisp.levels.levels import EXACT_LIMIT, Levels, check_request, mirror, on_edges
from jdisp.levels.truncated import truncated_berk_jones

__all__ = [
    "EXACT_LIMIT",
    "Levels",
    "achieved_delta",
    "berk_jones",
    "calibrate",
    "check_request",
    "dkw",
    "focused_berk_jones",
    "mirror",
    "on_edges",
    "truncated_berk_jones",
    "union_bound_cost",
]
