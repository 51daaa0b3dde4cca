"""A user's losses, outcomes, groups, clusters and weights, checked."""

from jdisp.sample.columns import Column, Groups, Support, Table
from jdisp.sample.decisions import Outcomes, outcomes
from jdisp.sample.draws import Draws, Sample
from jdisp.sample.reading import read_sample

__all__ = ["Column", "Draws", "Groups", "Outcomes", "Sample", "Support", "Table", "outcomes", "read_sample"]
