"""A small real table to try jdisp on: `jdisp bound --example ...`, or read `PATH` yourself.

Its 2,000 rows are a random held-out sample of the public-domain RAND Health Insurance Experiment table, as
statsmodels distributes it. `visited` is whether the person saw a doctor that year. Each `p_*` column is a model's
probability of that, and `model_*` is the same model's Brier loss. `health` and `plan` are groups.
`python -m experiments.make_example` makes it.
"""

from pathlib import Path

PATH = Path(__file__).with_name("rand_hie.csv")
