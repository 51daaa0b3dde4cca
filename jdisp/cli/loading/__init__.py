"""From a table's columns to the losses, groups, clusters and weights that the library takes."""

from jdisp.cli.loading.dataset import Dataset
from jdisp.cli.loading.loading import load_dataset

__all__ = ["Dataset", "load_dataset"]
