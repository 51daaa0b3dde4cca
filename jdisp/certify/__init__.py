"""The one-call layer: from a table of losses to certified NumPy float64 results."""

import sys

from jdisp.certify import selecting
from jdisp.certify.alarms import Monitoring
from jdisp.certify.auditing import audit
from jdisp.certify.audits import Audit
from jdisp.certify.bounding import bound
from jdisp.certify.discovering import worst_groups
from jdisp.certify.discovery import WorstGroups
from jdisp.certify.joint import JointBand, gini_correlation, joint_band
from jdisp.certify.monitoring import monitor
from jdisp.certify.planning import Plan, plan
from jdisp.certify.pure import bounder
from jdisp.certify.results import Bound, Bounds
from jdisp.certify.selecting import select
from jdisp.certify.selection import Selection

# One release held `select` in a module of this name, which imports and pickles may still use.
choosing = sys.modules[f"{__name__}.choosing"] = selecting

__all__ = [
    "Audit",
    "Bound",
    "Bounds",
    "JointBand",
    "Monitoring",
    "Plan",
    "Selection",
    "WorstGroups",
    "audit",
    "bound",
    "bounder",
    "gini_correlation",
    "joint_band",
    "monitor",
    "plan",
    "select",
    "worst_groups",
]
