"""One locked config an experiment. The defaults are the paper's settings."""
