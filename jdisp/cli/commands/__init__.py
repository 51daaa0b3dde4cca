"""One module a command, each with a `run(request)` that returns the exit status."""
