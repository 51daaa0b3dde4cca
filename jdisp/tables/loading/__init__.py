"""From a table's columns to a `Sample`. Its options are read and checked without loading JAX."""
