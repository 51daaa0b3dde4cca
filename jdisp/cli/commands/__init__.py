"""One module a command, each with a `run(invocation)` that returns the exit status."""
