"""Readers of each experiment's data. The authors' own files are preferred wherever they are present."""

SYNTHETIC = "SYNTHETIC, for a smoke test only"
