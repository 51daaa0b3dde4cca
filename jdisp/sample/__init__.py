"""A user's losses, outcomes, groups, clusters and weights, checked."""

from jdisp.sample.columns import Column, Groups, Support, Table
from jdisp.sample.decisions import Outcomes, outcomes
from jdisp.sample.design import Design
from jdisp.sample.draws import Draws
from jdisp.sample.reading import read_sample
from jdisp.sample.sample import Sample

__all__ = [
    "Column",
    "Design",
    "Draws",
    "Groups",
    "Outcomes",
    "Sample",
    "Support",
    "Table",
    "outcomes",
    "read_sample",
]
