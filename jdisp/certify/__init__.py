"""The one-call layer: from a table of losses to certified NumPy float64 results."""

from jdisp.certify.bounding import bound
from jdisp.certify.choosing import select
from jdisp.certify.joint import JointBand, gini_correlation, joint_band
from jdisp.certify.planning import Plan, plan
from jdisp.certify.pure import bounder
from jdisp.certify.results import Bound, Bounds
from jdisp.certify.selection import Selection

__all__ = [
    "Bound",
    "Bounds",
    "JointBand",
    "Plan",
    "Selection",
    "bound",
    "bounder",
    "gini_correlation",
    "joint_band",
    "plan",
    "select",
]
