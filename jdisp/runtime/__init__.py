"""Running work on the host: batching, compiling, progress and whole writes."""
