"""The sizes at which `auto` changes methods. A benchmark chooses them, and writes the table below:

python -m experiments.benchmark --part=thresholds
"""

from typing import NamedTuple

FEWEST_FOR_TRACED_CURVES = 128
"""Set by hand. At a traced size, the lines overtake the band here, on the Gini index of a Beta(2, 5) loss."""


class Shares(NamedTuple):
    """The parts of one end's delta that each method gets. What they leave goes to the population's band."""

    averaged: float = 0
    tangent: float = 0


def shares_at(family: str, side: str, size: float) -> Shares:
    """Below a family's first threshold, the band gets everything."""
    reached = [shares for start, shares in THRESHOLDS[family, side].items() if size >= start]
    return reached[-1] if reached else Shares()


# By family of terms and by side, the shares from each size on. The families, and how their sizes are counted:
#   weight: a quantile weight that is not concave. Its width, in standard errors of the CDF.
#   hinge: CVaR. Its tail, in its own standard errors.
#   share: Lorenz and top shares. The rows on the shorter side of the corner.
#   curve: any other concave weight, and Gini. The rows that it looks at.
#   variance, power mean (Atkinson): the rows.
THRESHOLDS: dict[tuple[str, str], dict[float, Shares]] = {
    ("weight", "upper"): {3: Shares(averaged=1)},
    ("weight", "lower"): {9.5: Shares(averaged=1)},
    ("hinge", "upper"): {4.6: Shares(averaged=0.5, tangent=0.5), 11: Shares(tangent=1)},
    ("hinge", "lower"): {1.1: Shares(averaged=1), 2.3: Shares(tangent=1)},
    ("hinge, one of many", "upper"): {2: Shares(tangent=1)},
    ("hinge, one of many", "lower"): {1.3: Shares(tangent=0.5), 2: Shares(tangent=1)},
    ("curve", "upper"): {
        16: Shares(averaged=0.65),
        23: Shares(averaged=1),
        510: Shares(averaged=0.5, tangent=0.5),
        4000: Shares(averaged=0.25, tangent=0.75),
    },
    ("curve", "lower"): {4: Shares(averaged=0.9, tangent=0.1), 23: Shares(averaged=0.25, tangent=0.75)},
    ("share", "upper"): {
        1: Shares(averaged=0.65),
        2: Shares(averaged=0.5, tangent=0.5),
        4: Shares(averaged=0.25, tangent=0.75),
    },
    ("share", "lower"): {1: Shares(averaged=0.25, tangent=0.75)},
    ("variance", "upper"): {6: Shares(tangent=1)},
    ("variance", "lower"): {23: Shares(tangent=1)},
    ("power mean", "upper"): {16: Shares(tangent=0.65), 180: Shares(tangent=0.8)},
    ("power mean", "lower"): {23: Shares(tangent=1)},
    ("weighted hinge", "upper"): {4: Shares(tangent=0.8)},
    ("weighted hinge", "lower"): {2: Shares(tangent=0.35), 2.5: Shares(tangent=0.8)},
    ("weighted curve", "upper"): {180: Shares(tangent=0.8)},
    ("weighted curve", "lower"): {4: Shares(tangent=0.8)},
    ("weighted variance", "upper"): {16: Shares(tangent=0.8)},
    ("weighted variance", "lower"): {23: Shares(tangent=0.8)},
    ("weighted power mean", "upper"): {16: Shares(tangent=0.8)},
    ("weighted power mean", "lower"): {32: Shares(tangent=0.8)},
}
