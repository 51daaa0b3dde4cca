"""A user's losses and groups, checked."""
