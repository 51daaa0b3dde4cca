"""What every part shares: pytrees, numerics, checks and wording."""
