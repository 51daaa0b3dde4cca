"""Reads the named columns of any ordinary table, or says exactly why it cannot."""

from jdisp.tables.labels import Labels, read_labels
from jdisp.tables.numbers import read_indicator, read_numbers
from jdisp.tables.reading import read_table
from jdisp.tables.table import Column, RawTable, ReadOptions

__all__ = [
    "Column",
    "Labels",
    "RawTable",
    "ReadOptions",
    "read_indicator",
    "read_labels",
    "read_numbers",
    "read_table",
]
