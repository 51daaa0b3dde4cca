"""The parts of `python -m experiments.benchmark`. Each has a `run(workspace, options)`."""
