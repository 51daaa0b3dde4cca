"""From a table's columns to the losses and groups that the library takes."""

from jdisp.cli.loading.loading import Sample, load_sample

__all__ = ["Sample", "load_sample"]
