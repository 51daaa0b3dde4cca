"""The one-call layer: from a table of losses to certified NumPy float64 results."""

from jdisp.certify.bounding import bound
from jdisp.certify.choosing import select
from jdisp.certify.joint import JointBand, gini_correlation, joint_band
from jdisp.certify.results import Bound
from jdisp.certify.selection import Selection

__all__ = ["Bound", "JointBand", "Selection", "bound", "gini_correlation", "joint_band", "select"]
