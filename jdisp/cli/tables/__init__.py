"""Reads the named columns of any ordinary table, or says exactly why it cannot."""

from jdisp.cli.tables.labels import Labels, read_labels
from jdisp.cli.tables.numbers import read_indicator, read_numbers
from jdisp.cli.tables.reading import read_table
from jdisp.cli.tables.table import Column, ReadOptions, Table

__all__ = [
    "Column",
    "Labels",
    "ReadOptions",
    "Table",
    "read_indicator",
    "read_labels",
    "read_numbers",
    "read_table",
]
